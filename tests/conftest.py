import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from eda_adapters.algorithms._registry import ALGORITHMS

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", "15")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

_SETTINGS = {name: cls() for name, cls in ALGORITHMS.items()} | {
    f"{name}-paper": cls.paper() for name, cls in ALGORITHMS.items() if hasattr(cls, "paper")
}


@pytest.fixture(scope="session", params=list(_SETTINGS))
def any_algorithm(request):
    """Every registered algorithm, at its practical defaults and as published."""
    return _SETTINGS[request.param]


@pytest.fixture(scope="session", params=list(ALGORITHMS))
def practical_algorithm(request):
    """Every registered algorithm at its practical defaults."""
    return _SETTINGS[request.param]


class Recorded:
    """A function that remembers the points it was called at, and can fail at a given call."""

    def __init__(self, fun=None, fail_at=None, error=None):
        self.fun = fun or (lambda x: float(((x - 0.3) ** 2).sum()))
        self.fail_at, self.error = fail_at, error
        self.points, self.values = [], []

    def __call__(self, x, *args):
        if len(self.points) + 1 == self.fail_at:
            raise self.error
        self.points.append(np.array(x))
        self.values.append(self.fun(x, *args))
        return self.values[-1]


@pytest.fixture
def recorded():
    return Recorded
