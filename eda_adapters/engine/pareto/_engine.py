"""The engine for several objectives."""

from typing import Any

import numpy as np

from eda_adapters._state import Array
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._discrete import NoNumbers
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.pareto._episodes import Episodes
from eda_adapters.engine.pareto._front import FrontArchive, standing
from eda_adapters.engine.pareto._schedule import FrontSchedule, FrontScheduling
from eda_adapters.engine.pareto._screening import FrontScreening
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.space._space import Space


class ParetoEngine(Engine):
    """Minimises several objectives at once. It is asked and told like any `Engine`.

    Its archive's scores say only whether a result is feasible, infeasible or failed.
    """

    archive: FrontArchive
    _schedule: FrontSchedule
    _screening: Any  # a FrontScreening, which is used like a Screening
    _score = staticmethod(standing)  # type: ignore[assignment]

    def __init__(
        self, space: Space, algorithm: Algorithm, budget: int | None, seed: int, n_objectives: int
    ) -> None:
        self.n_objectives = n_objectives
        super().__init__(space, algorithm, budget, seed)
        self.archive = FrontArchive(len(space.variables), n_objectives)
        if self._screening:
            self._screening = FrontScreening(
                self._schedule, self.archive, self._activity, self._novelty, seed
            )

    def front(self) -> tuple[Array, Outcomes]:
        """The feasible results that no other dominates, sorted by their objectives."""
        return self.archive.front()

    def recommend(self) -> None:
        """No single result is the best."""

    def _learn(self, proposal: Proposal, outcomes: Outcomes) -> None:
        if outcomes.objectives.shape[1] != self.n_objectives:
            raise ValueError(
                f"expected {self.n_objectives} objectives, got {outcomes.objectives.shape[1]}"
            )
        super()._learn(proposal, outcomes)

    def _schedule_for(self, problem: Problem, rng: np.random.Generator) -> FrontSchedule:
        space, algorithm = self.space, self.algorithm
        if not space.dimension:
            algorithm = NoNumbers(surrogate=algorithm.surrogate)
        if isinstance(algorithm, FrontScheduling):
            return algorithm._front_schedule(problem, space, rng, self.n_objectives)
        return Episodes(algorithm, problem, space, rng, self.n_objectives)

    def _feed(self, proposal: Proposal, outcomes: Outcomes, scores: Array) -> None:
        schedule = self._schedule
        if self._screening:
            self._screening.schedule = schedule  # a warm start makes a new one
        super()._feed(proposal, outcomes, scores)
        if self._categories:  # they follow the aim
            focus = schedule.focus
            rows = focus.ranking[::-1]
            self._categories.reset()
            self._categories.learn(
                focus.pool.points[rows, self.space.dimension :], focus.scores[rows]
            )
