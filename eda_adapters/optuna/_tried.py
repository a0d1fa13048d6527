"""The points that a discrete study has tried, as the tree of its objective's suggestions.

The engine avoids repeats among its own numbers. That falls short if a range moves, so that several
numbers give one value, or if no single switch explains a condition. The tree needs no such
knowledge: the same answers lead an objective to the same next question.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from eda_adapters.optuna._distributions import count_levels, label, level_of, value_of_level
from eda_adapters.optuna._storage import read_record, suggested

#: A parameter's name and distribution.
_Question = tuple[str, BaseDistribution]


class _Step(NamedTuple):
    """One suggestion. `level` is None if its value is not one of finitely many."""

    question: _Question
    level: int | None


class _Node:
    """What follows a sequence of answers. `used` holds the levels that lead to nothing new."""

    def __init__(self) -> None:
        self.question: _Question | None = None
        self.children: dict[int, _Node] = {}
        self.used: set[int] = set()
        self.completed = False

    def used_with(self, question: _Question, running: list[list[_Step]]) -> set[int]:
        """The levels that will be used up as well once the `running` paths from here end."""
        groups: dict[int, list[list[_Step]]] = {}
        for path in running:
            if path and path[0].question == question and path[0].level is not None:
                groups.setdefault(path[0].level, []).append(path[1:])
        return {
            level
            for level, paths in groups.items()
            if self.children.get(level, _Node())._ends_with(paths)
        }

    def _ends_with(self, running: list[list[_Step]]) -> bool:
        question = self.question or next((path[0].question for path in running if path), None)
        if question is None:
            return True
        missing = count_levels(question[1]) - len(self.used)
        if missing > len(running):
            return False
        return missing == len(self.used_with(question, running) - self.used)


class Tried:
    """Steers a trial away from values below which every point has been tried.

    Attributes
    ----------
    count : int
        How many of the finished trials have been taken in. Taking one in again does no harm.
    """

    def __init__(self) -> None:
        self.count = 0
        self._root = _Node()
        #: The names that came last in a trial that did not fail, and those that others followed.
        self._last: set[str] = set()
        self._followed: set[str] = set()

    def catch_up(self, finished: list[FrozenTrial]) -> None:
        """Take in new trials. One that contradicts the tree shows that the objective changed."""
        for trial in finished[self.count :]:
            # An added trial may only list its parameters in another order.
            if not self._add(trial) and read_record(trial) is not None:
                self._root = _Node()
                self._add(trial)
        self.count = len(finished)

    def untried(
        self,
        trial: FrozenTrial,
        name: str,
        distribution: BaseDistribution,
        value: Any,
        others: Iterable[FrozenTrial],
    ) -> Any:
        """`value`, or if all points with it are taken, the nearest value that has one left.

        If none has, the point of one of the unfinished `others` is preferred to a finished one.
        """
        level, question = level_of(distribution, value), _question(name, distribution)
        path = _path(trial)
        node = self._find(path)
        if level is None or node.question not in (None, question):
            return value
        paths = [_path(t) for t in others if trial.params.keys() <= t.params.keys()]
        running = [
            p[len(path) :] for p in paths if p and p[: len(path)] == path and self._may_end(p)
        ]
        for busy in (node.used_with(question, running) - node.used, set()):
            if len(node.used) + len(busy) < count_levels(distribution):
                nearby = _nearest_first(distribution, level)
                free = next(x for x in nearby if x not in node.used and x not in busy)
                return value if free == level else value_of_level(distribution, free)
        return value

    def _add(self, trial: FrozenTrial) -> bool:
        """Note a finished trial, unless it contradicts the tree."""
        path = _path(trial)
        if not path:
            return True
        self._followed.update(step.question[0] for step in path[:-1])
        last = path[-1].question[0]
        if trial.state != TrialState.FAIL:
            self._last.add(last)
        # A crash between two suggestions must not close the branch that it happened in.
        used = trial.state != TrialState.FAIL or (last in self._last and last not in self._followed)
        node, trail = self._root, []
        for question, level in path:
            if node.completed or node.question not in (None, question):
                return False
            node.question = question
            if level is None:
                used = False
                break
            trail.append((node, level, count_levels(question[1])))
            node = node.children.setdefault(level, _Node())
        else:
            if node.question is not None:
                return trial.state != TrialState.COMPLETE
            used |= trail[-1][1] in trail[-1][0].used
            node.completed |= trial.state == TrialState.COMPLETE
        for node, level, levels in reversed(trail):
            (node.used.add if used else node.used.discard)(level)
            used = len(node.used) >= levels
        return True

    def _find(self, path: list[_Step]) -> _Node:
        """The node that `path` leads to: an empty one if no finished trial went that way."""
        node = self._root
        for question, level in path:
            if level is None or level not in node.children or node.question != question:
                return _Node()
            node = node.children[level]
        return node

    def _may_end(self, path: list[_Step]) -> bool:
        return path[-1].question[0] in self._last


def _question(name: str, distribution: BaseDistribution) -> _Question:
    """Equal for a running trial and a stored one, whose tuples and dicts may have been altered."""
    if isinstance(distribution, CategoricalDistribution) and any(
        isinstance(choice, tuple | list | dict) for choice in distribution.choices
    ):
        return name, CategoricalDistribution([label(choice) for choice in distribution.choices])
    return name, distribution


def _path(trial: FrozenTrial) -> list[_Step]:
    return [
        _Step(_question(name, distribution), level_of(distribution, value))
        for name, (distribution, value) in suggested(trial).items()
        if not distribution.single()
    ]


def _nearest_first(distribution: BaseDistribution, level: int) -> Iterator[int]:
    """Every level, starting from `level`. Choices have no ends, so none of them is favoured."""
    levels = int(count_levels(distribution))
    if isinstance(distribution, CategoricalDistribution):
        return itertools.chain(range(level, levels), range(level))
    pairs = ((level - distance, level + distance) for distance in range(levels))
    return (x for pair in pairs for x in pair if 0 <= x < levels)
