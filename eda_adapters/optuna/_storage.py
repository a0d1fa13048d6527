"""What the sampler keeps on a trial, and every use of Optuna's private names."""

import math
from typing import Any, NamedTuple

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

FORMAT = 1
ASKED = "eda_adapters:asked"
FINISHED = "eda_adapters:finished"

#: A longer point is not stored, so that a record fits MySQL's 64 KB column.
_LONGEST_POINT = 2_000


class Trials:
    """A study's trials: all of them, also when Hyperband hands over a proxy for one bracket.

    Attributes
    ----------
    storage : BaseStorage
    key : tuple
        Tells the studies of one storage apart.
    """

    def __init__(self, study: Study) -> None:
        self.storage = study._storage
        self.key = (study._study_id, study.study_name)

    def read(self) -> list[FrozenTrial]:
        """The trials in order of number. They are not copies, and must not be changed."""
        return self.storage.get_all_trials(self.key[0], deepcopy=False)

    def write(self, trial: FrozenTrial, key: str, fields: dict[str, Any]) -> None:
        """Store a record on an unfinished trial."""
        record = {"format": FORMAT, "trial": trial.number, **fields}
        self.storage.set_trial_system_attr(trial._trial_id, key, record)


class Record(NamedTuple):
    """How a trial was proposed. Before there is a model, only its seed is known.

    Attributes
    ----------
    seed : int
    model : str
        The fingerprint of the model that the ticket and the point belong to.
    ticket : list of int
        The search, batch and slot.
    point : list of float
        The proposal in the engine's coordinates: unrounded, and with its inactive variables.
    """

    seed: int
    model: str
    ticket: list[int]
    point: list[float]


def write_record(trials: Trials, trial: FrozenTrial, record: Record) -> None:
    """Store how `trial` was proposed."""
    point = record.point if len(record.point) <= _LONGEST_POINT else []
    trials.write(trial, ASKED, record._asdict() | {"point": point})


def read_record(trial: FrozenTrial) -> Record | None:
    """The trial's record, or None if it has none that this version can use."""
    fields = _read(trial, ASKED)
    seed, model, ticket, point = (fields.get(name) for name in Record._fields)
    if not (isinstance(seed, int) and seed >= 0 and isinstance(model, str)):
        return None
    if not (isinstance(ticket, list) and len(ticket) == (3 if model else 0)):
        return None
    if not all(isinstance(x, int) and -1 <= x < 2**31 for x in ticket):
        return None
    if not isinstance(point, list):
        return None
    if not all(isinstance(x, float) and -1 <= x < math.inf for x in point):
        return None
    return Record(seed, model, ticket, point)


def write_finish(trials: Trials, trial: FrozenTrial) -> None:
    """Note how many trials exist as `trial` ends, unless it is the latest."""
    count = len(trials.read())
    if count > trial.number + 1:
        trials.write(trial, FINISHED, {"count": count})


def finish_order(trial: FrozenTrial) -> tuple[int, int]:
    """Sorts trials in the order in which they finished, without trusting any machine's clock."""
    count = _read(trial, FINISHED).get("count")
    return (count if isinstance(count, int) else trial.number + 1), trial.number


def known_params(trial: FrozenTrial) -> dict[str, Any]:
    """The values that a running trial has taken, or was enqueued with."""
    return trial.system_attrs.get("fixed_params", {}) | trial.params


def suggested(trial: FrozenTrial) -> dict[str, tuple[BaseDistribution, Any]]:
    """The distribution and value of each parameter that a running trial has so far."""
    params = trial.params.copy()  # the thread that runs the trial may be adding to it
    return {name: (trial.distributions[name], value) for name, value in params.items()}


def _read(trial: FrozenTrial, key: str) -> dict[str, Any]:
    """A record's fields: none if its format is unknown, or it was copied from another trial."""
    fields = trial.system_attrs.get(key)
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        return {}
    return fields if fields.get("trial") == trial.number else {}
