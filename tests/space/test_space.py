import numpy as np
import pytest
from scipy import stats

from eda_adapters import Float, Int
from eda_adapters.space._space import Space
from eda_adapters.space._variables import Open

EVEN = np.linspace(-1, 1, 20_001)[:, None]


def test_a_log_float_follows_the_log_uniform_quantiles():
    numbers = Space([Float(1e-5, 1e3, log=True)]).decode(EVEN)
    np.testing.assert_allclose(numbers, stats.loguniform(1e-5, 1e3).ppf((EVEN + 1) / 2))
    assert 1e-5 < numbers[0] < 1e-5 * (1 + 1e-14) and 1e3 * (1 - 1e-14) < numbers[-1] < 1e3


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Int(-2, 1), [-2, -1, 0, 1]),
        (Int(1, 11, step=4), [1, 5, 9]),
        (Float(0, 0.4, step=0.1), [0, 0.1, 0.2, 0.3, 0.4]),
        (Float(0.05, 1, step=0.3), [0.05, 0.35, 0.65, 0.95]),
    ],
)
def test_every_step_has_an_equal_share(variable, values):
    space = Space([variable])
    found, counts = np.unique(space.decode(EVEN), return_counts=True)
    assert found.tolist() == values == space.decode(space.grid())[:, 0].tolist()
    assert np.ptp(counts) <= 2


def test_symmetric_bounds_keep_full_precision_near_zero():
    assert Space([(-100, 100)]).decode(np.array([[1e-50]])) == pytest.approx(
        1e-48, rel=1e-15, abs=0
    )


@pytest.mark.parametrize("number", [3.0, 2.5, -40.0, 1e3, -1e12])
def test_an_open_variable_starts_near_its_centre_and_reaches_far(number):
    space = Space([Open(3, 2)])
    np.testing.assert_allclose(space.decode(space.scales.start), [[1], [5]])
    assert space.decode(space.encode(np.array([[number]]))) == pytest.approx(number, rel=1e-12)
