"""Line searches along the axes: once, and only while the objective acts like a sum."""

from functools import partial

from eda_adapters.algorithms._auto._portfolio import Portfolio, Role
from eda_adapters.algorithms._auto.roles._opening import Opening
from eda_adapters.algorithms._auto.searches._coordinates import CoordinateSearch, batches_per_round
from eda_adapters.algorithms._auto.searches._held import start_on
from eda_adapters.engine.schedules._variables import Variables

#: A search that has passed its test of the premise solves the problem outright, so it goes first.
_SHARE = 5.0
#: Its first rounds test that premise and bracket each axis, and cannot be expected to gain.
_GRACE = 3


class Axes(Role):
    """Runs one `CoordinateSearch` from the opening's best point."""

    def __init__(self, opening: Opening, enabled: bool) -> None:
        self._opening, self._enabled = opening, enabled
        self._due = True

    def review(self, portfolio: Portfolio) -> None:
        if not (self._due and self._opening.allows_probing(portfolio)):
            return
        self._due = False
        variables, best = Variables(portfolio.space), portfolio.best
        if self._enabled and variables.can_probe:
            start = partial(
                CoordinateSearch, value=best.score, rng=portfolio.rng, noise=portfolio.noise
            )
            search = start_on(variables.free(best), portfolio.problem, best.point, start)
            grace = _GRACE * batches_per_round(portfolio.problem.dimension)
            run = portfolio.begin(self, search, _SHARE, grace=grace)
            run.lane.choices = variables.choices(best)

    def done_gaining(self, portfolio: Portfolio) -> bool:
        """Whether it has had its turn."""
        run = portfolio.runs.get(self)
        return not self._due and (run is None or run.discounted_batches <= 0)
