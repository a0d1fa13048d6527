"""The evaluated results, in bounded memory, with the best one and how it improved."""

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.core._scores import FAILED

_MOST_ROWS = 20_000
_MOST_CELLS = 4_000_000


class Archive(State):
    """Results in the order told. When full, it keeps its best quarter and its latest quarter.

    Attributes
    ----------
    count : int
        How many results were ever added.
    best_numbers : ndarray or None
        The best result that did not fail, with `best_value`, `best_violation` and `best_score`.
    history : list of (int, float, float)
        The count, value and violation at each improvement of the best.
    """

    def __init__(self, width: int) -> None:
        self.capacity = min(_MOST_ROWS, _MOST_CELLS // width)
        self.count = 0
        self.best_numbers: Array | None = None
        self.best_value = self.best_violation = np.inf
        self.best_score = FAILED
        self.history: list[tuple[int, float, float]] = []
        self._table = np.zeros((0, width + 3))
        self._rows = 0

    def __len__(self) -> int:
        return self._rows

    @property
    def numbers(self) -> Array:
        return self._table[: self._rows, :-3]

    @property
    def values(self) -> Array:
        return self._table[: self._rows, -3]

    @property
    def violations(self) -> Array:
        return self._table[: self._rows, -2]

    @property
    def scores(self) -> Array:
        return self._table[: self._rows, -1]

    def improvements(self) -> Array:
        """The history as users see it: rows of the evaluations so far and the best value."""
        return np.array(self.history).reshape(-1, 3)[:, :2]

    def add(self, numbers: Array, values: Array, violations: Array | None, scores: Array) -> None:
        """Append results."""
        end = self._rows + len(scores)
        if end > len(self._table):
            grown = np.zeros((max(end, min(2 * end + 64, self.capacity)), self._table.shape[1]))
            grown[: self._rows] = self._table[: self._rows]
            self._table = grown
        rows = self._table[self._rows : end]
        rows[:, :-3] = numbers
        rows[:, -3] = values
        rows[:, -2] = 0.0 if violations is None else violations
        rows[:, -1] = scores
        for row in (scores < self.best_score).nonzero()[0].tolist():
            if scores[row] < self.best_score:
                self.best_value, self.best_violation, self.best_score = rows[row, -3:].tolist()
                self.best_numbers = numbers[row].copy()
                self.history.append((self.count + row + 1, self.best_value, self.best_violation))
        self.count += len(scores)
        self._rows = end
        if end > self.capacity:
            self._thin()

    def _thin(self) -> None:
        quarter = self.capacity // 4
        keep = np.zeros(self._rows, dtype=bool)
        keep[np.argpartition(self.scores, quarter)[:quarter]] = True
        keep[-quarter:] = True
        kept = self._table[: self._rows][keep]
        self._rows = len(kept)
        self._table[: self._rows] = kept
        if len(self.history) > _MOST_ROWS:
            del self.history[1:-1:2]
