"""What an engine adds to its schedule once results have constraints."""

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.constraints._descents import Descents
from eda_adapters.engine.constraints._region import Region
from eda_adapters.engine.constraints._repair import Repair
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._schedule import Schedule, SelfScheduling

#: Every step solves a dense programme in all the variables.
_MOST_DIMENSION = 300


class Constraints(State):
    """Stands in front of a `schedule`, and uses the constraints' slopes for its searches.

    With one objective, descents run beside them. With several, their points are repaired. Both
    need a continuous variable, and an algorithm whose settings allow them.
    """

    def __init__(self, schedule: Schedule, n_objectives: int) -> None:
        self._schedule = schedule
        self._descents: Descents | None = None
        self._repair: Repair | None = None
        space, algorithm = schedule.space, schedule.algorithm
        if not np.isinf(space.levels).any() or space.dimension > _MOST_DIMENSION:
            return
        if n_objectives > 1:
            self._repair = Repair(space) if algorithm.surrogate else None
        elif (
            algorithm._descends() if isinstance(algorithm, SelfScheduling) else algorithm.surrogate
        ):
            self._descents = Descents(schedule)

    def plan(
        self, count: int | None, pending: Indices, serial: int, rng: np.random.Generator
    ) -> list[tuple[Lane, Indices]]:
        """As `Schedule.plan`."""
        return (self._descents or self._schedule).plan(count, pending, serial, rng)

    def modelled(self, tickets: Indices) -> Mask:
        """As `Schedule.modelled`."""
        rows = self._schedule.modelled(tickets)
        return rows & ~self._descents.owns(tickets) if self._descents else rows

    def repair(self, points: Array, rng: np.random.Generator) -> None:
        """Move a search's `points`, in place, to where the constraints are expected to hold."""
        if self._repair:
            self._repair.apply(points, rng)

    def add(self, told: Proposal, outcomes: Outcomes, scores: Array, region: Region | None) -> None:
        """As `Schedule.add`."""
        if self._repair and (rows := self.modelled(told.tickets)).any():
            self._repair.learn(told.points[rows], outcomes.constraints[rows])
        if self._descents:
            self._descents.add(told, outcomes, scores, region)
        else:
            self._schedule.add(told, outcomes, scores)
