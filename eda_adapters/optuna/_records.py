"""What the sampler keeps on a trial.

A record is a JSON object. Format 2 stores it as text, so that a table of trials can be hashed;
format 1 stored the object itself.
"""

import json
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from optuna.trial import FrozenTrial, TrialState

from eda_adapters.optuna._storage import Trials

FORMAT = 2
ASKED = "eda_adapters:asked"
FINISHED = "eda_adapters:finished"

#: Longer lists are not stored, so that a record fits MySQL's 64 KB column.
_LONGEST_POINT = 2_000
_MOST_LOST = 500
_MOST_FIXED = 500

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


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
    lost : list of int
        The numbers of lost trials (see `is_lost`), which are learnt just before this one.
    """

    seed: int
    model: str = ""
    ticket: Sequence[int] = ()
    point: Sequence[float] = ()
    lost: Sequence[int] = ()


def write_record(trials: Trials, trial: FrozenTrial, record: Record) -> str | None:
    """Store how `trial` was proposed. Return the text, unless the point had to be left out."""
    point = record.point if len(record.point) <= _LONGEST_POINT else ()
    fields = record._asdict() | {"point": point, "lost": record.lost[:_MOST_LOST]}
    text = _write(trials, trial, ASKED, fields)
    return text if point else None


def read_record(trial: FrozenTrial) -> Record | None:
    """The trial's record, or None if it has none that this version can use."""
    fields = _read(trial, ASKED)
    seed, model = fields.get("seed"), fields.get("model", "")
    if not (isinstance(seed, int) and seed >= 0 and isinstance(model, str)):
        return None
    if fields["format"] == 1:  # its ticket is for a search that no longer exists
        return Record(seed)
    ticket, point, lost = (fields.get(name, []) for name in ("ticket", "point", "lost"))
    if not (_are(ticket, int) and _are(point, float) and _are(lost, int)):
        return None
    if len(ticket) != (3 if model else 0) or not all(-1 <= x < 2**31 for x in ticket):
        return None
    if not all(-1 <= x < math.inf for x in point):
        return None
    return Record(seed, model, ticket, point, lost)


def write_finish(
    trials: Trials, trial: FrozenTrial, state: TrialState, count: int, fixed: list[str]
) -> None:
    """Note the `count` of trials as `trial` ends, and the names that were `fixed` from outside.

    A trial of a serial study seldom needs the note.
    """
    if count > trial.number + 1 or fixed or state == TrialState.FAIL:
        _write(trials, trial, FINISHED, {"count": count, "fixed": fixed[:_MOST_FIXED]})


def finish_order(trial: FrozenTrial) -> tuple[int, int]:
    """Sorts trials in the order in which they finished, without trusting any machine's clock."""
    count = _read(trial, FINISHED).get("count")
    return (count if isinstance(count, int) else trial.number + 1), trial.number


def fixed_names(trial: FrozenTrial) -> list[str]:
    """The parameters that a wrapper, such as PartialFixedSampler, chose in the sampler's place."""
    names = _read(trial, FINISHED).get("fixed", [])
    return names if _are(names, str) else []


def is_lost(trial: FrozenTrial) -> bool:
    """Whether `trial` was failed without the sampler, as by a heartbeat: nothing says when."""
    attrs = trial.system_attrs
    failed = trial.state == TrialState.FAIL
    return failed and isinstance(attrs.get(ASKED), str) and FINISHED not in attrs


def _write(trials: Trials, trial: FrozenTrial, key: str, fields: dict[str, Any]) -> str:
    filled = {name: value for name, value in fields.items() if value or value == 0}
    record = {"format": FORMAT, "trial": trial.number, **filled}
    trials.write(trial, key, text := _encode(record))
    return text


def _read(trial: FrozenTrial, key: str) -> dict[str, Any]:
    """A record's fields: none if its format is unknown, or it was copied from another trial."""
    stored = trial.system_attrs.get(key)
    fields, form = (_parse(stored), FORMAT) if isinstance(stored, str) else (stored, 1)
    if not isinstance(fields, dict) or fields.get("format") != form:
        return {}
    return fields if fields.get("trial") == trial.number else {}


@lru_cache(maxsize=8)  # a record is read several times in a row
def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _are(values: Any, kind: type) -> bool:
    return isinstance(values, list) and all(isinstance(x, kind) for x in values)
