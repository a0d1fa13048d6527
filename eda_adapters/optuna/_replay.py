"""Keeping a model equal to the one that a new process would build from the same finished trials."""

import bisect
import copy

from optuna.trial import FrozenTrial

from eda_adapters.optuna._layout import Layout
from eda_adapters.optuna._model import Model, Setup, fingerprint
from eda_adapters.optuna._records import finish_order, is_lost, read_record
from eda_adapters.optuna._tried import Tried

#: How many trials the fallback stays behind the latest one that came out of order.
_MARGIN = 32


class _Learner:
    """The space and the model that follow from the first `count` finished trials."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.layout = Layout()
        self.model: Model | None = None
        self.count = 0
        #: The lost trials that have been learnt: for each number, the trial that it came before.
        self.placed: dict[int, int] = {}

    def advance(self, finished: list[FrozenTrial], lost: dict[int, FrozenTrial], end: int) -> None:
        """Take in trials up to position `end`. A new space gets a new model, told from the top."""
        trials = self._with_lost(finished[self.count : end], lost)
        changes = [self.layout.observe(trial) for trial in trials]
        self.count = max(self.count, end)
        if any(changes):
            axes = self.layout.axes()
            if not self.model or self.model.fingerprint != fingerprint(self.setup, axes):
                self.model = Model(self.setup, axes) if axes else None
                trials = self._with_lost(finished[: self.count], lost)
        if self.model:
            for trial in trials:
                self.model.tell(trial)

    def _with_lost(
        self, trials: list[FrozenTrial], lost: dict[int, FrozenTrial]
    ) -> list[FrozenTrial]:
        """`trials`, with each lost trial before the first one that names it."""
        if not lost:
            return trials
        merged = []
        for trial in trials:
            record = read_record(trial)
            for number in record.lost if record else ():
                if number in lost and self.placed.setdefault(number, trial.number) == trial.number:
                    merged.append(lost[number])
            merged.append(trial)
        return merged


class Replay:
    """Tells finished trials in the order that the storage gives them.

    Two workers that finish at the same moment may see each other's trials in either order. The one
    that guessed wrong goes back to a fallback, a second learner that is kept some trials behind,
    and tells the rest again. A serial study never needs it.

    Nothing says when a lost trial ended, and its number would send every worker far back. So it
    counts as running until a trial ends whose record names it.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.finished: list[FrozenTrial] = []
        self.lost: dict[int, FrozenTrial] = {}
        self._current = _Learner(setup)
        self._fallback = _Learner(setup)
        self._tried = Tried({})

    @property
    def layout(self) -> Layout:
        return self._current.layout

    @property
    def model(self) -> Model | None:
        """None until a finished trial has shown a parameter."""
        return self._current.model

    def unplaced(self) -> list[FrozenTrial]:
        """The lost trials that have not been learnt yet."""
        if not self.lost:
            return []
        return [self.lost[n] for n in sorted(self.lost.keys() - self._current.placed.keys())]

    def tried(self) -> Tried:
        """The table of the finished trials. It is built only for a study that asks for it."""
        if (pinned := self.layout.pinned()) != self._tried.pinned:
            self._tried = Tried(pinned)
        self._tried.catch_up(self.finished)
        return self._tried

    def add(self, trials: list[FrozenTrial]) -> None:
        """Learn from newly finished trials."""
        self.lost |= {trial.number: trial for trial in trials if is_lost(trial)}
        # A trial without parameters teaches nothing, so it need not send anyone back.
        trials = [trial for trial in trials if trial.params and trial.number not in self.lost]
        if not trials:
            return
        trials.sort(key=finish_order)
        position = len(self.finished)
        if position and finish_order(trials[0]) < finish_order(self.finished[-1]):
            position = bisect.bisect(self.finished, finish_order(trials[0]), key=finish_order)
            trials = sorted(self.finished[position:] + trials, key=finish_order)
            self._go_back(position)
        self.finished[position:] = trials
        self._current.advance(self.finished, self.lost, len(self.finished))

    def _go_back(self, position: int) -> None:
        self._tried.count = min(self._tried.count, position)
        if self._fallback.count > position:
            self._fallback = _Learner(self.setup)
        self._fallback.advance(self.finished, self.lost, max(position - _MARGIN, 0))
        self._current = copy.deepcopy(self._fallback)
