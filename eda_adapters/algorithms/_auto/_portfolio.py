"""AutoEDA's schedule: it runs the searches that its roles start."""

import math
from collections.abc import Sequence

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.schedules._schedule import Oracle
from eda_adapters.engine.schedules._sharing import Sharing
from eda_adapters.space._space import Space


class Role(State):
    """A kind of search: when one starts, from where, and with what share of the evaluations.

    A role has at most one run at a time, `portfolio.runs[role]`. Every method is optional.
    """

    def notice(self, points: Array, outcomes: Outcomes, scores: Array) -> None:
        """Hear of results, whichever search they came from."""

    def review(self, portfolio: "Portfolio") -> None:
        """Start or end runs as needed. It is called at the start, and after every tell."""

    def ended(self, portfolio: "Portfolio") -> None:
        """Replace, remove or keep the role's run, which is done."""
        del portfolio.runs[self]

    def restarted(self, portfolio: "Portfolio") -> None:
        """Hear that the main search has been replaced by a new one."""


class Portfolio(Sharing[Role]):
    """Passes every event to the `roles`, in their order.

    Attributes
    ----------
    found : float
        The best score of the main searches that have ended.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        problem: Problem,
        space: Space,
        rng: np.random.Generator,
        roles: Sequence[Role],
    ) -> None:
        super().__init__(algorithm, problem, space, rng)
        self.found = math.inf
        self._roles = list(roles)
        self._review()

    def advance(self, oracle: Oracle | None) -> None:
        super().advance(oracle)
        self._review()

    def announce_restart(self) -> None:
        """Tell the roles that there is a new main search."""
        for role in self._roles:
            role.restarted(self)

    def anywhere(self, problem: Problem) -> Array:
        """A random point of the start region."""
        return problem.uniform(1, self.rng)[0]

    def _review(self) -> None:
        for role in self._roles:
            role.review(self)

    def _route(self, told: Proposal, outcomes: Outcomes, scores: Array) -> None:
        for role in self._roles:
            role.notice(told.points, outcomes, scores)
        super()._route(told, outcomes, scores)

    def _ended(self, role: Role) -> None:
        role.ended(self)
