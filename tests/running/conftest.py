import numpy as np
import pytest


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
