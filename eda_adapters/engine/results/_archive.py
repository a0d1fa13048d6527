"""The evaluated results, in bounded memory, with the best one and how it improved."""

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.results._outcomes import Outcomes, widened
from eda_adapters.engine.results._scores import FAILED

_MOST_ROWS = 20_000
_MOST_CELLS = 4_000_000
#: However many constraints there are.
_FEWEST_ROWS = 100


class Archive(State):
    """Results in the order told. When full, it keeps its best quarter and its latest quarter.

    Attributes
    ----------
    count : int
        How many results were ever added.
    best_numbers : ndarray or None
        The best result that did not fail, with `best_outcome`, `best_value`, `best_violation`
        and `best_score`.
    history : list of (int, float, float)
        The count, value and violation at each improvement of the best.
    """

    def __init__(self, width: int, n_objectives: int = 1) -> None:
        self.count = 0
        self.best_numbers: Array | None = None
        self.best_value = self.best_violation = np.inf
        self.best_score = FAILED
        self.history: list[tuple[int, float, float]] = []
        self._width = width
        #: The numbers, the objectives, the handicap, the total violation and the score.
        self._table = np.zeros((0, width + n_objectives + 3))
        self._constraints = np.zeros((0, 0))
        self._best_row, self._best_constraints = self._table, self._constraints
        self._rows = 0

    def __len__(self) -> int:
        return self._rows

    @property
    def capacity(self) -> int:
        cells = self._width + self._constraints.shape[1]
        return max(min(_MOST_ROWS, _MOST_CELLS // cells), _FEWEST_ROWS)

    @property
    def numbers(self) -> Array:
        return self._table[: self._rows, : self._width]

    @property
    def outcomes(self) -> Outcomes:
        return self._outcomes(self._table[: self._rows], self._constraints[: self._rows])

    @property
    def best_outcome(self) -> Outcomes:
        """One row, or none while there is no best result."""
        return self._outcomes(self._best_row, self._best_constraints)

    @property
    def values(self) -> Array:
        return self._table[: self._rows, self._width]

    @property
    def violations(self) -> Array:
        return self._table[: self._rows, -2]

    @property
    def scores(self) -> Array:
        return self._table[: self._rows, -1]

    def improvements(self) -> Array:
        """The history as users see it: rows of the evaluations so far and the best value."""
        return np.array(self.history).reshape(-1, 3)[:, :2]

    def add(self, numbers: Array, outcomes: Outcomes, scores: Array) -> None:
        """Append results."""
        start, end = self._rows, self._rows + len(scores)
        if end > len(self._table):
            size = max(end, min(2 * end + 64, self.capacity))
            self._table = _grown(self._table[:start], size)
            self._constraints = _grown(self._constraints[:start], size)
        rows = self._table[start:end]
        rows[:, : self._width] = numbers
        rows[:, self._width : -3] = outcomes.objectives
        rows[:, -3] = outcomes.handicaps
        rows[:, -2] = outcomes.violations
        rows[:, -1] = scores
        if width := max(self._constraints.shape[1], outcomes.constraints.shape[1]):
            self._constraints = widened(self._constraints, width)
            self._constraints[start:end] = widened(outcomes.constraints, width)
        best, lowest = None, self.best_score
        for row in (scores < lowest).nonzero()[0].tolist():
            if rows.item(row, -1) < lowest:
                best, lowest = row, rows.item(row, -1)
                value, violation = rows.item(row, self._width), rows.item(row, -2)
                self.history.append((self.count + row + 1, value, violation))
        if best is not None:
            self._take_as_best(start + best)
        self.count += len(scores)
        self._rows = end
        if end > self.capacity:
            self._thin()

    def adopt_best(self, other: "Archive") -> None:
        """Take the best result of `other` for the best one, whatever was added here."""
        for name in ("numbers", "value", "violation", "score"):
            setattr(self, f"best_{name}", getattr(other, f"best_{name}"))
        self._best_row, self._best_constraints = other._best_row, other._best_constraints

    def _take_as_best(self, row: int) -> None:
        self._best_row = best = self._table[row : row + 1].copy()
        self._best_constraints = self._constraints[row : row + 1].copy()
        self.best_numbers, self.best_value = best[0, : self._width], best.item(self._width)
        self.best_violation, self.best_score = best[0, -2:].tolist()

    def _outcomes(self, rows: Array, constraints: Array) -> Outcomes:
        return Outcomes(rows[:, self._width : -3], constraints, rows[:, -3])

    def _thin(self) -> None:
        quarter = self.capacity // 4
        keep = np.zeros(self._rows, dtype=bool)
        keep[np.argpartition(self.scores, quarter)[:quarter]] = True
        keep[-quarter:] = True
        self._rows = int(keep.sum())
        for table in (self._table, self._constraints):
            table[: self._rows] = table[: len(keep)][keep]
        if len(self.history) > _MOST_ROWS:
            del self.history[1:-1:2]


def _grown(table: Array, size: int) -> Array:
    grown = np.zeros((size, table.shape[1]))
    grown[: len(table)] = table
    return grown
