"""A table of trials' answers: a row for each trial, and a column for each parameter."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution

from eda_adapters._state import Indices
from eda_adapters.optuna._distributions import count_levels, label, level_of

#: The number of a question, which is a name with a distribution, and the level or value given.
Answer = tuple[int, float]
Answers = dict[str, Answer]
#: The value that a trial would get for a name and a distribution; LookupError if it is unknown.
Proposed = Callable[[str, BaseDistribution], Any]

#: A continuous range counts as having this many values.
_FLOAT_LEVELS = 2.0**53
_NOT_ASKED = -1.0
#: A column with more ranges than this is compared last, in the few rows that are left by then.
_FEW_QUESTIONS = 4


class Table:
    """Distinct trials, which can be selected by their answers in any order."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, Any], int] = {}
        self._distributions: list[BaseDistribution] = []
        self._question_depths: list[float] = []
        self._answers: list[Answers] = []
        self._complete: list[bool] = []
        #: By row: whether it is still in the table, and its depth.
        self._kept, self._depths = np.zeros(0, dtype=bool), np.zeros(0)
        #: By name: each row's question, and each row's answer.
        self._columns: dict[str, np.ndarray] = {}

    def question(self, name: str, distribution: BaseDistribution) -> int:
        """Equal for a running trial and a stored one, whose tuples and dicts may be altered."""
        key: Any = distribution
        if isinstance(distribution, CategoricalDistribution):
            key = label(distribution.choices)
        if (name, key) not in self._numbers:
            self._numbers[name, key] = len(self._distributions)
            self._distributions.append(distribution)
            self._question_depths.append(math.log(min(count_levels(distribution), _FLOAT_LEVELS)))
        return self._numbers[name, key]

    def answer(self, name: str, distribution: BaseDistribution, value: Any) -> Answer | None:
        """None if a discrete distribution does not have `value`."""
        level = _level(distribution, value)
        return None if level is None else (self.question(name, distribution), level)

    def depth(self, answers: Answers) -> float:
        """Minus the logarithm of the chance of `answers`, if every level were equally likely."""
        return sum(self._question_depths[question] for question, _ in answers.values())

    def add(self, answers: Answers, complete: bool) -> None:
        row = len(self._answers)
        if row == len(self._kept):
            more = row + 64
            self._kept, self._depths = (
                np.pad(self._kept, (0, more)),
                np.pad(self._depths, (0, more)),
            )
            for name, column in self._columns.items():
                self._columns[name] = np.hstack([column, np.full((2, more), _NOT_ASKED)])
        for name, answer in answers.items():
            if name not in self._columns:
                self._columns[name] = np.full((2, len(self._kept)), _NOT_ASKED)
            self._columns[name][:, row] = answer
        self._kept[row], self._depths[row] = True, self.depth(answers)
        self._answers.append(answers)
        self._complete.append(complete)

    def remove(self, rows: Indices) -> None:
        self._kept[rows] = False

    def rows(self) -> Indices:
        return np.flatnonzero(self._kept)

    def answers(self, row: int) -> Answers:
        return self._answers[row]

    def complete(self, row: int) -> bool:
        return self._complete[row]

    def having(self, answers: Answers) -> Indices:
        """The rows that have all of `answers`."""
        found = self._kept.copy()
        for name, (question, level) in answers.items():
            questions, levels = self._columns.get(name, (_NOT_ASKED, 0))
            found &= (questions == question) & (levels == level)
        return np.flatnonzero(found)

    def never_parting_from(self, answers: Answers) -> Indices:
        """The rows that answer none of these questions differently."""
        found = self._kept.copy()
        for name, (question, level) in answers.items():
            questions, levels = self._columns.get(name, (_NOT_ASKED, 0))
            found &= (questions != question) | (levels == level)
        return np.flatnonzero(found)

    def coverage(self, given: Answers, name: str, question: int) -> dict[float, float]:
        """For each answer to `question` after those `given`, the share of its sequels found."""
        if name not in self._columns:
            return {}
        rows = self.having(given)
        rows = rows[self._columns[name][0, rows] == question]
        levels, groups = np.unique(self._columns[name][1, rows], return_inverse=True)
        shares = np.exp(self.depth(given) + self._question_depths[question] - self._depths[rows])
        return dict(zip(levels.tolist(), np.bincount(groups, shares).tolist(), strict=True))

    def matching(self, rows: Indices, proposed: Proposed) -> Indices:
        """Those of `rows` whose every answer is the `proposed` one."""
        if not rows.size:
            return rows
        # The latest trial's widest ranges rule out the most rows, so they go first.
        widths = {name: self._question_depths[q] for name, (q, _) in self._answers[-1].items()}
        for name in sorted(self._columns, key=lambda name: -widths.get(name, 0.0)):
            questions, levels = self._columns[name][:, rows]
            asked, groups = np.unique(questions, return_inverse=True)
            if len(asked) > _FEW_QUESTIONS:
                continue
            expected = np.array([self._expected(name, int(q), proposed) for q in asked.tolist()])
            rows = rows[levels == expected[groups]]
            if not rows.size:
                break
        return rows[np.array([self.matches(self._answers[r], proposed) for r in rows], dtype=bool)]

    def matches(self, answers: Answers, proposed: Proposed) -> bool:
        """Whether every one of `answers` is the `proposed` one."""
        return all(self._expected(n, q, proposed) == level for n, (q, level) in answers.items())

    def _expected(self, name: str, question: int, proposed: Proposed) -> float:
        if question == _NOT_ASKED:
            return _NOT_ASKED
        distribution = self._distributions[question]
        try:
            level = _level(distribution, proposed(name, distribution))
        except LookupError:
            return math.nan
        return math.nan if level is None else level


def _level(distribution: BaseDistribution, value: Any) -> float | None:
    if count_levels(distribution) >= _FLOAT_LEVELS:
        return float(value)
    return level_of(distribution, value)
