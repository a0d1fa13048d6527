"""An integer beyond the range of floats is refused under its argument's name."""

import pytest
from scipy.optimize import NonlinearConstraint

from eda_adapters import GAEA, Optimizer, minimize

HUGE = 10**400


def run(fun=sum, **options):
    return minimize(fun, **{"bounds": [(0, 1)], "maxfev": 5, **options})


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("high", lambda: Optimizer([(0, HUGE)])),
        ("selection_ratio", lambda: GAEA(selection_ratio=HUGE)),
        ("points", lambda: Optimizer([(0, 1)]).tell([[HUGE]], [1.0])),
        ("values", lambda: Optimizer([(0, 1)]).tell([[0.5]], [HUGE])),
        ("bounds", lambda: run(bounds=[(0, HUGE)])),
        ("x0", lambda: run(x0=[HUGE])),
        ("tol", lambda: run(tol=HUGE)),
        ("fun", lambda: run(lambda x: HUGE)),
        ("constraints", lambda: run(constraints=NonlinearConstraint(sum, 0, HUGE))),
    ],
)
def test_the_error_names_the_argument(name, call):
    with pytest.raises((ValueError, OverflowError), match=f"{name}.*too large"):
        call()
