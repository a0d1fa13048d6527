"""The recommended parameters and value are those of one trial, however the space has changed."""

import optuna
import pytest

from eda_adapters import EDASampler


@pytest.fixture
def study():
    return optuna.create_study(sampler=EDASampler(seed=0, surrogate=False))


def test_after_a_parameter_was_dropped(study):
    study.optimize(lambda t: t.suggest_int("a", 0, 3) + t.suggest_float("b", -9, 0), 10)
    study.optimize(lambda t: t.suggest_int("a", 0, 3), 30)
    best = study.sampler.recommend(study)
    assert (best.params, best.value) == (study.best_params, study.best_value)


def test_beside_a_trial_outside_the_range(study):
    study.optimize(lambda t: t.suggest_int("a", 3, 9), 7)
    wider = {"a": optuna.distributions.IntDistribution(0, 9)}
    study.add_trial(optuna.trial.create_trial(params={"a": 0}, distributions=wider, value=0))
    study.optimize(lambda t: t.suggest_int("a", 3, 9), 16)
    study.enqueue_trial({"a": 1})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(lambda t: t.suggest_int("a", 3, 9), 1)
    best = study.sampler.recommend(study)
    assert best.params == {"a": best.value}
