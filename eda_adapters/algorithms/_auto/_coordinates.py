"""Global line searches along every axis at once, for objectives that are sums over variables.

Each axis alternates between parabolic steps and STEP's choice of the interval where a better point
is easiest to imagine, after Baudiš and Pošík, "Global Line Search Algorithm Hybridized with
Quadratic Interpolation and Its Extension to Separable Functions" (2015). Three evaluations test the
premise first, and every round tests it again.
"""

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.algorithms._auto._sharing import Member
from eda_adapters.core._algorithm import Problem, Results

_MOST_ROUNDS = 400
#: Interactions up to this share of the variables' own effects are put up with.
_TOLERANCE = 1e-3
_ROUNDING = 1e-14
EPS = 1e-2
FORCE = 3


class CoordinateSearch(Member):
    """Searches from `point`, whose `value` is known, until the objective proves not to be a sum."""

    probing = True

    def __init__(self, problem: Problem, point: Array, value: float, rng: np.random.Generator) -> None:
        self._low, self._high = np.minimum(problem.low, point), np.maximum(problem.high, point)
        self._base, self._value = point, value
        #: For each axis, the positions tried, in order, and their values relative to the base.
        self._positions, self._heights = point[:, None], np.zeros((len(point), 1))
        self._expected_gain = 0.0
        self._last_gain = self._moved = 0
        self.phase = "test"
        half = rng.permutation(len(point)) % 2 == 0
        other = point + 0.3 * (problem.uniform(1, rng)[0] - point)
        self._test = np.array([other, np.where(half, other, point), np.where(half, point, other)])
        self.batch_size = 3
        if len(point) == 1:
            self._next_round()

    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        if self.phase == "test":
            return self._test[slots]
        points = np.tile(self._base, (len(slots), 1))
        rows = np.flatnonzero(slots < len(self._base))  # one more slot evaluates a new base
        points[rows, slots[rows]] = self._trials[slots[rows]]
        return points

    def update(self, results: Results, rng: np.random.Generator) -> None:
        values, dimension = results.values, len(self._base)
        if self.phase == "test":
            both, first, second = values - self._value
            additive = abs(both - first - second) < _TOLERANCE * min(abs(first), abs(second))
        else:
            additive = True
            if len(values) > dimension:
                error = abs(self._value - self._expected_gain - values[-1])
                noise = _ROUNDING * dimension * abs(self._value)
                additive = error <= 0.3 * self._expected_gain + noise
                self._value = float(values[-1])
            self._insert(self._trials, values[:dimension] - self._value)
        rounds = self._positions.shape[1]
        idle = rounds - self._last_gain > max(100, self._last_gain)
        self.converged = not additive or idle or rounds > _MOST_ROUNDS
        if not self.converged:
            self._next_round()

    def _insert(self, positions: Array, heights: Array) -> None:
        """Add a result to each axis, and move the base to every axis's best position."""
        positions = np.column_stack([self._positions, positions])
        heights = np.column_stack([self._heights, heights])
        axes, order = np.arange(len(positions)), positions.argsort(axis=1, kind="stable")
        self._positions, heights = positions[axes[:, None], order], heights[axes[:, None], order]
        best = heights.argmin(axis=1)
        gains = -heights[axes, best]
        self._base = np.where(gains > 0, self._positions[axes, best], self._base)
        self._heights = heights + gains[:, None]
        self._expected_gain = float(gains.sum())
        self._moved = int(np.count_nonzero(gains))
        if self._expected_gain > 1e-12 * abs(self._value):
            self._last_gain = positions.shape[1]

    def _next_round(self) -> None:
        rounds = self._positions.shape[1]
        if rounds < 3:  # the two ends, or a point between them if the search began at one
            end = (self._low, self._high)[rounds - 1]
            inner = self._low + (self._high - self._low) * 0.4
            self._trials = np.where((self._positions == end[:, None]).any(axis=1), inner, end)
        else:
            self._trials = self._choose_trials(rounds)
        new_base = rounds > 1 and self._moved > 1
        if not new_base:
            self._value -= self._expected_gain
        self.batch_size = len(self._base) + new_base
        self.phase = "search"

    def _choose_trials(self, rounds: int) -> Array:
        x, y, axes = self._positions, self._heights, np.arange(len(self._base))
        widths = np.maximum(np.diff(x), 1e-30)
        margin = EPS * np.median(y, axis=1, keepdims=True) + 1e-100
        roots = np.sqrt(y + margin)
        easiest = ((roots[:, 1:] + roots[:, :-1]) / widths).argmin(axis=1)
        halving = x[axes, easiest] + widths[axes, easiest] / 2

        slopes = np.diff(y) / widths
        left, right = widths[:, :-1], widths[:, 1:]
        valley = (slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0)
        curvature = np.where(valley, np.diff(slopes) / (left + right), 1.0)
        offsets = np.where(valley, -(slopes[:, :-1] / curvature + left) / 2, 0.0)
        depth = curvature * offsets**2
        noise = _ROUNDING * abs(self._value) + 1e-100
        floors = np.where(valley & (depth > noise) & (np.abs(offsets) > 1e-14), y[:, 1:-1] - depth, np.inf)
        deepest = floors.argmin(axis=1)
        pick = (axes, deepest)
        offset, left, right = offsets[pick], left[pick], right[pick]
        # A lopsided bracket makes parabolas crawl, so its long side is cut back.
        lopsided = (np.maximum(left, right) > 20 * np.minimum(left, right)) & (rounds % 2 == 0)
        offset = np.where(lopsided, np.where(right > left, 2 * left, -2 * right), offset)
        promising = floors[pick] < (np.inf if rounds % FORCE == 0 else -noise)
        return np.where(promising, x[axes, deepest + 1] + offset, halving)
