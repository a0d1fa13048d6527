"""Reading and writing a study's trials, with every use of Optuna's private names."""

from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial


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

    def count(self, at_least: int) -> int:
        """How many trials there are. A database would load every running one to `read` them."""
        low, stride = at_least, 1
        while self._exists(low + stride - 1):
            low, stride = low + stride, 2 * stride
        while stride := stride // 2:
            low += stride * self._exists(low + stride - 1)
        return low

    def write(self, trial: FrozenTrial, key: str, text: str) -> None:
        """Store a record on an unfinished trial."""
        self.storage.set_trial_system_attr(trial._trial_id, key, text)

    def _exists(self, number: int) -> bool:
        try:
            self.storage.get_trial_id_from_study_id_trial_number(self.key[0], number)
        except KeyError:
            return False
        return True


def enqueued_params(trial: FrozenTrial) -> dict[str, Any]:
    """The values that a trial was enqueued with."""
    return trial.system_attrs.get("fixed_params", {})


def suggested(trial: FrozenTrial) -> dict[str, tuple[BaseDistribution, Any]]:
    """The distribution and value of each parameter that a running trial has so far."""
    params = trial.params.copy()  # the thread that runs the trial may be adding to it
    return {name: (trial.distributions[name], value) for name, value in params.items()}
