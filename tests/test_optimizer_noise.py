"""`Optimizer.recommend`, with and without noise, through checkpoints and pickles too."""

import math
import pickle

import numpy as np
import pytest

from eda_adapters import AutoEDA, Categorical, Optimizer
from eda_adapters.checkpoints import _checkpoint

BOX = [(-5, 5)] * 2


def true_value(points):
    return ((points - 1) ** 2).sum(axis=-1)


def advance(optimizer, count, seed=0):
    rng, told = np.random.default_rng(seed), []
    for _ in range(count // 5):
        told.append(optimizer.ask(5))
        optimizer.tell(told[-1], true_value(told[-1]) + rng.normal(size=5))
    return np.vstack(told)


@pytest.fixture(scope="module")
def finished():
    optimizer = Optimizer(BOX, AutoEDA(noisy=True), budget=300, seed=0)
    advance(optimizer, 300)
    return optimizer


def test_without_the_setting_the_recommendation_is_the_best_result():
    optimizer = Optimizer({"x": (0, 1), "kind": Categorical(["a", "b"])})
    optimizer.tell({"x": 0.5, "kind": "a"}, math.nan)
    assert optimizer.recommend() is None
    optimizer.tell({"x": 0.25, "kind": "b"}, 3.0, 0.5)
    best = optimizer.recommend()
    assert (best.x, best.value, best.violation) == ({"x": 0.25, "kind": "b"}, 3, 0.5)
    assert math.isnan(best.standard_error)


def test_the_recommended_value_is_honest_and_the_best_value_is_luck(finished):
    best = finished.recommend()
    assert abs(best.value - true_value(best.x)) < 3 * best.standard_error < 3
    assert finished.best_value < -1 and true_value(best.x) < 0.5


@pytest.mark.filterwarnings("error")
def test_a_checkpoint_and_a_pickle_continue_exactly(tmp_path):
    optimizer = Optimizer(BOX, AutoEDA(noisy=True), budget=120, seed=0)
    advance(optimizer, 80)
    optimizer.save(tmp_path / "run")
    twins = [optimizer, Optimizer.load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))]
    assert len({(advance(o, 40, 1).tobytes(), o.recommend()[1:]) for o in twins}) == 1


def test_other_code_keeps_the_recommendation(finished, tmp_path, monkeypatch):
    finished.save(tmp_path / "run")
    monkeypatch.setattr(_checkpoint, "package_fingerprint", lambda: "other")
    with pytest.warns(UserWarning, match="starts afresh"):
        loaded = Optimizer.load(tmp_path / "run")
    np.testing.assert_equal(tuple(loaded.recommend()), tuple(finished.recommend()))
    advance(loaded, 50, 1)
    assert loaded.n_evaluations == 350 and loaded.recommend().standard_error < 1
