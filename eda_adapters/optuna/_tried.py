"""What a study has tried, judged by the values that its trials really had.

The engine avoids repeats among its own numbers. That falls short if a range moves, so that several
numbers give one value, or if no single switch explains a condition. This table needs no such
knowledge: the same answers lead an objective to the same next question, so a trial that gives all
the answers of another is that trial again. Nor does it need the order of the questions, which a
storage may not keep.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from eda_adapters._state import Indices
from eda_adapters.optuna._answers import Answers, Proposed, Table
from eda_adapters.optuna._distributions import count_levels, level_of, value_of_level
from eda_adapters.optuna._outcomes import EXCUSED_FAILURES, FEW_COMBINATIONS
from eda_adapters.optuna._records import read_record
from eda_adapters.optuna._storage import suggested

#: Shares that add up to this cover everything.
_WHOLE = 1 - 1e-9
#: A proposal is compared with this many of the latest trials, which bounds the cost.
_COMPARED = 5_000
#: Answers as unlikely as this stand for so little of a space that avoiding them costs nothing.
_DEEP = math.log(FEW_COMBINATIONS)


class Tried:
    """Recognises a repeat, and steers a trial away from values that lead to nothing else.

    Attributes
    ----------
    pinned : dict
        The values that are fixed from outside. Trials with other values for them do not count.
    count : int
        How many of the finished trials have been taken in. Taking one in again does no harm.
    """

    def __init__(self, pinned: dict[str, Any]) -> None:
        self.pinned = pinned
        self.count = 0
        self._table = Table()
        #: The sets of names with which trials have ended without failing.
        self._endings: set[frozenset[str]] = set()
        #: For some answers, the numbers of the trials that failed with no more than those.
        self._crashes: dict[frozenset[Any], set[int]] = {}

    def catch_up(self, finished: list[FrozenTrial]) -> None:
        """Take in new trials."""
        for trial in finished[self.count :]:
            self._add(trial)
        self.count = len(finished)

    def twin(self, proposed: Proposed, running: Iterable[FrozenTrial]) -> list[str]:
        """The names of a finished or `running` trial that `proposed` would repeat, or none."""
        table = self._table
        rows = table.matching(table.rows()[-_COMPARED:], proposed)
        if rows.size:
            return list(table.answers(rows[0]))
        return next((list(a) for a in self._ending(running) if table.matches(a, proposed)), [])

    def untried(
        self,
        trial: FrozenTrial,
        name: str,
        distribution: BaseDistribution,
        value: Any,
        running: Iterable[FrozenTrial],
    ) -> Any:
        """`value`, or if all points with it are taken, the nearest value that has one left.

        If none has, the point of a `running` trial is preferred to a finished one.
        """
        level, given = level_of(distribution, value), self._answers(trial)
        if level is None or given is None:
            return value
        table, question = self._table, self._table.question(name, distribution)
        finished = table.coverage(given, name, question)
        expected = dict(finished)
        busy = {frozenset(a.items()) for a in self._ending(running) if given.items() <= a.items()}
        for answers in map(dict, busy):
            if answers.get(name, (None,))[0] == question and not table.having(answers).size:
                share = math.exp(table.depth(given | {name: answers[name]}) - table.depth(answers))
                expected[answers[name][1]] = expected.get(answers[name][1], 0.0) + share
        for covered in (expected, finished):
            for other in _nearest_first(distribution, level):
                if covered.get(other, 0.0) < _WHOLE:
                    return value if other == level else value_of_level(distribution, other)
        return value

    def _add(self, trial: FrozenTrial) -> None:
        answers, table = self._answers(trial), self._table
        if not answers:
            return
        names, complete = frozenset(answers), trial.state == TrialState.COMPLETE
        if trial.state != TrialState.FAIL:
            self._endings.add(names)
        elif self._excuse(trial, answers):
            return
        alike = table.never_parting_from(answers)
        if not complete and any(answers.items() <= table.answers(r).items() for r in alike):
            return
        if self._contradict(alike, answers):
            if read_record(trial) is None:  # added, and perhaps from another objective
                return
            alike = table.rows()  # the objective has changed
        table.remove(alike)
        table.add(answers, complete)

    def _excuse(self, trial: FrozenTrial, answers: Answers) -> bool:
        """A crash between two suggestions closes the branch that it is in only if it recurs."""
        names = frozenset(answers)
        if names in self._endings and not any(names < other for other in self._endings):
            return False
        if self._table.depth(answers) > _DEEP:
            return True
        crashes = self._crashes.setdefault(frozenset(answers.items()), set())
        crashes.add(trial.number)
        return len(crashes) <= EXCUSED_FAILURES

    def _contradict(self, rows: Indices, answers: Answers) -> bool:
        """Whether any of `rows` is neither these `answers`, nor was cut short on the way there."""
        for row in rows:
            earlier = self._table.answers(row)
            cut_short = earlier.items() < answers.items() and not self._table.complete(row)
            if earlier != answers and not cut_short:
                return True
        return False

    def _answers(self, trial: FrozenTrial) -> Answers | None:
        """None if the trial is not one that could be proposed."""
        answers = {}
        for name, (distribution, value) in suggested(trial).items():
            if name in self.pinned:
                if value != self.pinned[name]:
                    return None
            elif not distribution.single():
                if (answer := self._table.answer(name, distribution, value)) is None:
                    return None
                answers[name] = answer
        return answers

    def _ending(self, running: Iterable[FrozenTrial]) -> Iterator[Answers]:
        """The answers of the `running` trials that may have no more to ask."""
        for answers in filter(None, map(self._answers, running)):
            if frozenset(answers) in self._endings or self._table.depth(answers) > _DEEP:
                yield answers


def _nearest_first(distribution: BaseDistribution, level: int) -> Iterator[int]:
    """Every level, starting from `level`. Choices have no ends, so none of them is favoured."""
    levels = int(count_levels(distribution))
    if isinstance(distribution, CategoricalDistribution):
        return itertools.chain(range(level, levels), range(level))
    pairs = ((level - distance, level + distance) for distance in range(levels))
    return (x for pair in pairs for x in pair if 0 <= x < levels)
