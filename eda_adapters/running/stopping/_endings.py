"""The reasons for which a run ends, and what can be wrong with its best point."""

from typing import NamedTuple

import numpy as np

from eda_adapters.engine.results._archive import Archive
from eda_adapters.space._space import Space
from eda_adapters.space._variables import Open

SUCCESS, MAXFEV, MAXITER, NOT_FEASIBLE, NOT_FINITE, UNBOUNDED, MAXTIME = range(7)
INTERRUPTED, CALLBACK = 98, 99

#: An open variable that ends this many radii from its centre has run away.
_FAR = 1e14


class Ending(NamedTuple):
    """Why a run ended."""

    status: int
    message: str

    def despite(self, flaw: "Ending | None") -> "Ending":
        """This ending, with what is wrong with the result."""
        if flaw is None:
            return self
        status = flaw.status if self.status < INTERRUPTED else self.status
        return Ending(status, f"{self.message} {flaw.message}")


def find_flaw(space: Space, archive: Archive) -> Ending | None:
    """Why the best point is no solution, however the run ended."""
    if archive.best_numbers is None:
        return Ending(NOT_FINITE, "No evaluation gave a finite value.")
    if archive.best_violation > 0:
        return Ending(
            NOT_FEASIBLE,
            f"No feasible point was found: x breaks the constraints by {archive.best_violation:g}.",
        )
    if archive.best_value == -np.inf:
        return Ending(UNBOUNDED, "The function is unbounded below: it returned -inf.")
    for i, (variable, x) in enumerate(zip(space.variables, archive.best_numbers, strict=True)):
        if isinstance(variable, Open) and abs(x - variable.centre) / _FAR > variable.radius:
            return Ending(
                UNBOUNDED, f"The function may have no minimum: x[{i}] ran away to {x:.3g}."
            )
    return None
