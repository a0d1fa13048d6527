"""Surrogate screening: a cheap model of the objective chooses among an algorithm's candidates.

Every model is a function of the archive alone, and every cost is capped by a count.
"""

from collections.abc import Callable

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.core._activity import Activity
from eda_adapters.core._archive import Archive
from eda_adapters.core._novelty import Novelty
from eda_adapters.core._proposal import NOBODY, SERIAL, SLOT, Proposal
from eda_adapters.core._scores import INFEASIBLE
from eda_adapters.core._space import Space
from eda_adapters.models._ranks import normal_scores
from eda_adapters.surrogates._design import latin_hypercube
from eda_adapters.surrogates._gaussian_process import GaussianProcess, fit_parameters
from eda_adapters.surrogates._quadratic import Quadratic, term_count

_MOST_COLUMNS = 60
_PROCESS_RESULTS = 300
_PROCESS_ROWS = 120
_CANDIDATES = 300
_MOST_SCREENED = 64
_MOST_IMAGINED = 32
KAPPA = 1.0
QSKILL = 0.5
QUSE = 0.85
QEVERY = 4
QCAND = 8
REACH = 1.0


class Screening(State):
    """Chooses points for a search's slots while evaluations are few."""

    def __init__(
        self, space: Space, archive: Archive, activity: Activity, novelty: Novelty, seed: int
    ) -> None:
        self._space, self._archive, self._activity = space, archive, activity
        self._novelty = novelty
        width = len(space.columns)
        size = int(np.clip(width + 4, 6, 16))
        self._design = space.from_fractions(
            latin_hypercube(size, width, np.random.default_rng([seed, 2]))
        )
        self._last = max(_PROCESS_RESULTS, min(200 * space.dimension, 3000))
        if width > _MOST_COLUMNS:
            self._last = size
        self._fitted_count = 0
        self._parameters = np.empty(0)

    @property
    def active(self) -> bool:
        return self._archive.count < self._last

    def guess(self, points: Array) -> Array | None:
        """Predicted scores for numeric `points`, or None if evaluations are no longer scarce."""
        if not self.active:
            return None
        quadratic = self._quadratic()
        return None if quadratic is None else quadratic.predict(points)

    def choose(
        self,
        draw: Callable[[Indices], Array],
        slots: Indices,
        serial: int,
        pending: Proposal,
        rng: np.random.Generator,
    ) -> tuple[Array, Mask]:
        """A point for each slot, and which of them are the surrogate's own and not the search's."""
        injected = np.zeros(len(slots), dtype=bool)
        count = self._archive.count
        if count < len(self._design):
            points = draw(slots)
            rows = self._design[serial : serial + len(slots)]
            points[: len(rows)], injected[: len(rows)] = rows, True
            return points, injected

        quadratic = self._quadratic()
        skill = -1.0 if quadratic is None else quadratic.skill()
        points, screened = draw(slots), slots[:_MOST_SCREENED]
        if (
            quadratic is not None
            and skill > (QUSE if count < _PROCESS_RESULTS else QSKILL)
            and (quadratic.full or count >= _PROCESS_RESULTS)
        ):
            candidates = draw(np.repeat(screened, QCAND))
            guesses = quadratic.predict(self._space.snap(candidates)[:, : self._space.dimension])
            best = guesses.reshape(len(screened), -1).argmin(axis=1)
            points[: len(screened)] = candidates[best + np.arange(len(screened)) * QCAND]
        elif count < _PROCESS_RESULTS:
            process = self._process()
            if count < 20 or process.skill() > 0.1:
                each = max(_CANDIDATES // len(screened), 16)
                candidates = draw(np.repeat(screened, each))
                waiting = pending.numbers[
                    pending.tickets[:, SERIAL] >= serial - 2 * _MOST_IMAGINED
                ][-_MOST_IMAGINED:]
                numbers = np.concatenate([self._space.decode(candidates), waiting])
                prediction = process.predict(self._inputs(self._activity.mask(numbers)))
                penalty = 0.0 if self._space.continuous else 100.0 * self._novelty.repeats(numbers, waiting)
                for row in range(len(candidates), len(numbers)):
                    prediction.imagine(row, 1.0)
                for i in range(len(screened)):
                    bound = prediction.mean - KAPPA * prediction.deviation + penalty
                    row = i * each + int(bound[i * each : (i + 1) * each].argmin())
                    points[i] = candidates[row]
                    if i + 1 < len(screened):
                        prediction.imagine(row, 1.0)

        due = np.flatnonzero((serial + np.arange(len(slots))) % QEVERY == 0)[:1]
        recent = pending.tickets[:, SERIAL] > serial - 4 * QEVERY
        if (
            quadratic is not None
            and skill > QSKILL
            and due.size
            and not (recent & (pending.tickets[:, SLOT] == NOBODY)).any()
        ):
            best = self._archive.best_numbers
            point = np.nan_to_num(self._space.encode(best[None]))
            point[0, : self._space.dimension] = quadratic.minimiser(
                REACH * 2 ** rng.uniform(-2, 1)
            ).clip(-1, 1)
            if not self._novelty.repeats(self._space.decode(point), pending.numbers)[0]:
                points[due], injected[due] = point, True
        return points, injected

    def _inputs(self, numbers: Array) -> Array:
        points = self._space.encode(numbers)
        low, high = self._space.scales.start
        numeric = points[:, : self._space.dimension]
        numeric -= (low + high) / 2
        numeric /= (high - low) / 2
        if self._activity.conditional:
            np.nan_to_num(numeric, copy=False)
            np.nan_to_num(points, copy=False, nan=-1.0)
        return points

    def _training_set(self, count: int) -> tuple[Array, Array]:
        scores = self._archive.scores[:count]
        rows = np.arange(count)
        if count > _PROCESS_ROWS:
            order = scores.argsort(kind="stable")
            half = _PROCESS_ROWS // 2
            rows = np.concatenate(
                [order[:half], order[np.linspace(half, count - 1, half).astype(int)]]
            )
        return self._inputs(self._archive.numbers[rows]), normal_scores(scores)[rows]

    def _process(self) -> GaussianProcess:
        count, dimension = len(self._archive), self._space.dimension
        milestone = len(self._design)
        while (following := milestone + 2 + milestone // 8) <= count:
            milestone = following
        if milestone != self._fitted_count:
            self._parameters = fit_parameters(*self._training_set(milestone), dimension)
            self._fitted_count = milestone
        return GaussianProcess(*self._training_set(count), dimension, self._parameters)

    def _quadratic(self) -> Quadratic | None:
        archive, space = self._archive, self._space
        if not space.dimension or archive.best_numbers is None:
            return None
        terms = term_count(space.dimension)
        latest = slice(-4 * terms - 20, None)
        numbers, scores = archive.numbers[latest], archive.scores[latest]
        usable = scores < INFEASIBLE
        if space.dimension < len(space.columns):
            categories = space.columns[space.dimension :]
            best = archive.best_numbers[categories]
            usable &= ((numbers[:, categories] == best) | np.isnan(best)).all(axis=1)
        rows = np.flatnonzero(usable)
        rows = rows[scores[rows].argsort(kind="stable")[: int(1.5 * terms) + 4]]
        if len(rows) < space.dimension + 3:
            return None
        points = space.encode(numbers[rows])[:, : space.dimension]
        if self._activity.conditional:
            points = np.nan_to_num(points)
        return Quadratic(points, scores[rows])
