"""The answer to a problem with several objectives: the results that no other one dominates."""

import numpy as np

from eda_adapters._state import Array, Indices, Mask
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._outcomes import UNKNOWN, Outcomes
from eda_adapters.engine.results._scores import INFEASIBLE, to_scores
from eda_adapters.models._ranks import mean_ranks

#: The front's largest size. Every result is compared with all of it.
MOST_POINTS = 2_000
#: A full front is thinned to this share, so that thinning is rare.
_KEPT_SHARE = 0.8
#: Results are compared with the front this many at a time, which bounds the memory for it.
_CHUNK = 256
#: Beyond this size, values are taken as equal when distances are measured.
LARGEST = 1e150


def standing(outcomes: Outcomes) -> Array:
    """Scores that leave the objectives out: 0 if feasible, and otherwise those of `to_scores`."""
    return to_scores(outcomes, np.where((outcomes.objectives < np.inf).all(axis=1), 0.0, np.nan))


def measured(outcomes: Outcomes) -> Mask:
    """Which results have objectives that can be compared: not the failed, nor the pruned."""
    return outcomes.objectives.max(axis=1) < UNKNOWN


def covers(first: Array, second: Array) -> Mask:
    """Entry (i, j) says whether row i of `first` is nowhere worse than row j of `second`."""
    covered = first[:, 0, None] <= second[:, 0]
    for column in range(1, first.shape[1]):
        covered &= first[:, column, None] <= second[:, column]
    return covered


class FrontArchive(Archive):
    """An archive that also knows its front, and never thins it away.

    No result that was ever added dominates a point of the front, even after the front has been
    thinned. For that, each point has a guard: a corner that is nowhere worse than the point and
    than the results that were dropped in its favour. A newcomer behind a guard may be dominated by
    one of those, so it is admitted only if it dominates a point of the front, which they cannot.

    Of results with equal objectives, the first is kept. The `best_` attributes describe the first
    feasible result or, while there is none, the least infeasible.

    Attributes
    ----------
    front_rows : ndarray
        The front's rows of the archive, in the order told.
    last_entry : int
        The `count` at the latest result that entered the front; 0 if none has.
    """

    def __init__(self, width: int, n_objectives: int) -> None:
        super().__init__(width, n_objectives)
        self.front_rows: Indices = np.empty(0, dtype=np.intp)
        self.last_entry = 0
        self._values, self._guards = np.empty((2, 0, n_objectives))
        self._guarded = False

    def front(self) -> tuple[Array, Outcomes]:
        """Copies of the front's numbers and outcomes, sorted by the objectives in their order."""
        rows = self.front_rows[np.lexsort(self._values.T[::-1])]
        return self.numbers[rows], self.outcomes[rows]

    def add(self, numbers: Array, outcomes: Outcomes, scores: Array | None = None) -> None:
        """Append results. Their `scores` are always their `standing`, whatever is passed."""
        scores = standing(outcomes)
        feasible = np.flatnonzero(scores < INFEASIBLE)
        for start in range(0, len(feasible), _CHUNK):
            rows = feasible[start : start + _CHUNK]
            self._admit(rows, outcomes.objectives[rows])
            if len(self.front_rows) > MOST_POINTS:
                self._thin_front(MOST_POINTS)
        super().add(numbers, outcomes, scores)

    def _admit(self, rows: Indices, values: Array) -> None:
        """Let in those of the feasible `rows` of a batch that belong to the front."""
        import moocore  # here, so that one objective does not wait for it to load

        fresh = covers(self._values, values).sum(axis=0) == 0
        if np.count_nonzero(fresh) > 1:
            fresh[fresh] = moocore.is_nondominated(_as_ranks(values[fresh]))
        if not fresh.any():
            return
        rows, values = rows[fresh], values[fresh]
        beaten, guards = covers(values, self._values), values.copy()
        if self._guarded:
            sure = beaten.any(axis=1) | ~covers(self._guards, values).any(axis=0)
            rows, values, guards, beaten = rows[sure], values[sure], guards[sure], beaten[sure]
            if not len(rows):
                return
            heirs, gone = beaten.nonzero()
            np.minimum.at(guards, heirs, self._guards[gone])
        kept = ~beaten.any(axis=0)
        self.front_rows = np.concatenate([self.front_rows[kept], len(self) + rows])
        self._values = np.concatenate([self._values[kept], values])
        self._guards = np.concatenate([self._guards[kept], guards])
        self.last_entry = self.count + int(rows[-1]) + 1

    def _thin_front(self, most: int) -> None:
        """Merge the closest pairs of points. The best in each objective stays."""
        from scipy.spatial import KDTree

        while (excess := len(self.front_rows) - int(_KEPT_SHARE * most)) > 0:
            values = self._values.clip(-LARGEST, LARGEST)
            # Ranks keep one far outlier from making all the rest look crowded.
            places = (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1e-300)
            places += 0.1 * _as_ranks(self._values) / len(values)
            distances, pairs = KDTree(places).query(places, 2)
            kept, needed = np.ones(len(values), dtype=bool), np.zeros(len(values), dtype=bool)
            needed[self._values.argmin(axis=0)] = True
            for row in distances[:, 1].argsort(kind="stable")[: 2 * excess + needed.sum()].tolist():
                heir = pairs[row, 1]
                if excess and kept[heir] and not needed[row]:
                    kept[row], needed[heir], excess = False, True, excess - 1
                    self._guards[heir] = np.minimum(self._guards[heir], self._guards[row])
            self.front_rows = self.front_rows[kept]
            self._values, self._guards, self._guarded = self._values[kept], self._guards[kept], True

    def _thin(self) -> None:
        """A wide archive holds few rows, so past 500 variables and constraints, fronts shrink."""
        if len(self.front_rows) > self.capacity // 4:
            self._thin_front(self.capacity // 4)
        self.scores[self.front_rows] = -1.0  # so that they are the best, which are kept
        super()._thin()
        self.front_rows = np.flatnonzero(self.scores < 0)
        self.scores[self.front_rows] = 0.0


def _as_ranks(values: Array) -> Array:
    """Finite numbers that compare as `values` do."""
    return np.column_stack([mean_ranks(column) for column in values.T])
