import os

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
