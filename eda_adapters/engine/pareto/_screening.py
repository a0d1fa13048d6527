"""Choosing among a search's candidates by what models say they would add to the front."""

from collections.abc import Callable

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.engine._novelty import Novelty
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.pareto._focus import Focus
from eda_adapters.engine.pareto._forecasts import ProcessForecast
from eda_adapters.engine.pareto._front import FrontArchive
from eda_adapters.engine.pareto._gains import margins, volumes
from eda_adapters.engine.pareto._schedule import FrontSchedule
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.space._activity import Activity
from eda_adapters.space._space import Space
from eda_adapters.surrogates._design import latin_hypercube

Draw = Callable[[Indices], Array]

# Every cost is capped by one of these counts.
_MOST_SCREENED = 64
_MOST_IMAGINED = 32
_LOCAL_CANDIDATES = 12
_PROCESS_CANDIDATES, _VARIATIONS, _ROUNDS = 200, 60, 2
#: One point in this many is a step downhill on the local model, in place of the search's own.
_DOWNHILL_INTERVAL = 4
#: Gains below this are all alike, and losses rank below them.
_LEAST_GAIN = 1e-9


class FrontScreening(State):
    """Takes the place of `Screening`. It reads the results from the archive and the `schedule`."""

    def __init__(
        self,
        schedule: FrontSchedule,
        archive: FrontArchive,
        activity: Activity,
        novelty: Novelty,
        seed: int,
    ) -> None:
        self.schedule, self._archive, self._novelty = schedule, archive, novelty
        self._space: Space = schedule.space
        self._processes = ProcessForecast(self._space, archive, activity)
        width = len(self._space.columns)
        fractions = latin_hypercube(min(width + 5, 10), width, np.random.default_rng([seed, 2]))
        self._design = self._space.from_fractions(fractions)

    @property
    def active(self) -> bool:
        """Whether evaluations are still few."""
        return self.schedule.uses_models

    def learn(self, numbers: Array, outcomes: Outcomes, relevant: Mask) -> None:
        """There is nothing to keep."""

    def guess(self, points: Array) -> None:
        """No score is guessed here: that needs the aim, which is the schedule's."""

    def choose(
        self, draw: Draw, slots: Indices, serial: int, pending: Proposal, rng: np.random.Generator
    ) -> tuple[Array, Mask]:
        """A point for each slot, and which of them are the models' own and not the search's."""
        injected, first = np.zeros(len(slots), dtype=bool), slots[:_MOST_SCREENED]
        if self._archive.count < len(self._design):
            design = self._design[serial : serial + len(slots)]
            points, injected[: len(design)] = design, True
        elif self.schedule.early:
            points = self._by_processes(draw, first, pending.numbers[-_MOST_IMAGINED:], rng)
        else:
            if self._space.dimension and not self.schedule.goes_downhill:
                injected[-serial % _DOWNHILL_INTERVAL : len(first) : _DOWNHILL_INTERVAL] = True
            points = self._by_local_model(self.schedule.focus, draw, first, injected, rng)
        if len(points) < len(slots):
            points = np.concatenate([points, draw(slots[len(points) :])])
        return points, injected

    def _by_local_model(
        self, focus: Focus, draw: Draw, slots: Indices, injected: Mask, rng: np.random.Generator
    ) -> Array:
        """For each slot, the best of a few candidates."""
        blind, each = self.schedule.blind(slots), _LOCAL_CANDIDATES
        if focus.forecast is None or blind.all():
            injected[:] = False
            return draw(slots)
        points = draw(np.concatenate([slots, np.repeat(slots[~blind], each)]))
        points, candidates = points[: len(slots)], points[len(slots) :]
        if (rows := np.flatnonzero(np.repeat(injected[: len(slots)][~blind], each))).size:
            numeric = slice(self._space.dimension)
            starts = focus.pool.points[rng.choice(focus.ranking[:4], len(rows)), numeric]
            steps = focus.downhill(rng.random(len(rows)) < 0.5, rng)
            candidates[rows, numeric] = (starts + steps).clip(-1, 1)
        places, doubt = focus.forecast.predict(self._space.snap(candidates))
        merit = margins(places, focus.rivals)
        if doubt is not None:
            merit = _weighed(merit, doubt)
        best = merit.reshape(-1, each).argmax(axis=1)
        points[~blind] = candidates[best + each * np.arange(len(best))]
        return points

    def _by_processes(
        self, draw: Draw, slots: Indices, waiting: Array, rng: np.random.Generator
    ) -> Array:
        """The best of many candidates, and of variations on the best ones.

        Points that are `waiting` or just chosen are imagined to turn out as hoped, which spreads a
        batch along the front.
        """
        space, frame = self._space, self.schedule.population.frame
        forecast = self._processes.fit(frame)
        front = frame.place(self._archive.front()[1].objectives)
        if len(front) and len(waiting):
            front = np.concatenate([front, forecast(waiting)[0]])

        def judge(points: Array) -> tuple[Array, Array, Array]:
            numbers = space.decode(points)
            places, doubt = forecast(numbers)
            if not space.continuous:
                doubt = doubt + 1e6 * self._novelty.repeats(numbers, waiting)
            return points, places, doubt

        points, places, doubt = judge(draw(np.resize(slots, _PROCESS_CANDIDATES + 8 * len(slots))))
        for _ in range(_ROUNDS if space.dimension else 0):
            order = np.argsort(-_weighed(volumes(places, front), doubt), kind="stable")
            varied = self._vary(points[np.resize(order[: 4 + len(slots)], _VARIATIONS)], rng)
            pairs = zip((points, places, doubt), judge(varied), strict=True)
            points, places, doubt = map(np.concatenate, pairs)
        chosen: list[int] = []
        for _ in slots:
            chosen.append(int(_weighed(volumes(places, front), doubt).argmax()))
            front = np.concatenate([front, places[chosen[-1:]]]) if len(front) else front
            doubt[chosen[-1]] = np.inf
        return points[chosen]

    def _vary(self, points: Array, rng: np.random.Generator) -> Array:
        """Move some or all numeric coordinates, in place, by 1% to 20% of their range."""
        (low, high), numeric = self._space.scales.start, points[:, : self._space.dimension]
        sizes, shares = rng.random((2, len(points), 1))
        steps = rng.standard_normal(numeric.shape) * (high - low) * 0.01 * 20**sizes
        numeric[:] = (numeric + steps * (rng.random(steps.shape) < 2 * shares)).clip(-1, 1)
        return points


def _weighed(gains: Array, doubt: Array) -> Array:
    """The logarithm of each gain times its chance."""
    return np.log(np.maximum(gains, _LEAST_GAIN)) + 10 * np.minimum(gains, 0) - doubt
