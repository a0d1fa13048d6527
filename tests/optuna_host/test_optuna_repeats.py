"""No trial repeats another, whatever the objective or a wrapper makes of a proposal."""

import numpy as np
import optuna
import pytest
from optuna.samplers import PartialFixedSampler
from optuna_helpers import current_model, distinct, grid, models, params, run, run_open, sphere

from eda_adapters import EDASampler

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def rate(trial):
    return (np.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) + 2.3) ** 2


def conditional(needs):
    def objective(trial):
        value = rate(trial)
        met = [trial.suggest_categorical(name, ["p", "q"]) == "p" for name in "ab"]
        return value + (1 + trial.suggest_float("extra", 0, 1) if needs(met) else 0)

    return objective


def layers(trial):
    high, value = 256, 0
    for layer in range(trial.suggest_int("layers", 1, 3)):
        high = trial.suggest_int(f"units{layer}", 4, high, log=True)
        value += np.log(high / 12) ** 2 - 1
    return value


def layers_and_rate(trial):
    return layers(trial) + trial.suggest_float("rate", 0, 1)  # best at a bound


@pytest.mark.parametrize("objective", [conditional(all), conditional(any), layers, layers_and_rate])
@pytest.mark.parametrize("width", [1, 4])
def test_irregular_spaces_have_no_repeats(objective, width):
    study = optuna.create_study(sampler=EDASampler(seed=0))
    run_open(study, objective, 70, width, np.random.default_rng(0))
    assert distinct(study) == 70


def test_a_fixed_parameter_is_not_searched():
    study = run(lambda t: sphere(t, 2), 50, PartialFixedSampler({"x1": 3}, EDASampler(seed=0)))
    assert distinct(study) == 50
    study.sampler = study.sampler._base_sampler
    assert current_model(study).engine.space.dimension == 1


def test_what_is_left_of_a_small_space_is_used_up_and_a_freed_parameter_comes_back():
    sampler = EDASampler(seed=0)
    study = run(grid, 9, PartialFixedSampler({"a": 3}, sampler))
    assert distinct(study) == 9
    study.sampler = sampler
    study.optimize(grid, 30)
    assert distinct(study) == 36


def test_trials_from_before_a_parameter_was_fixed_do_not_hold_the_search():
    def valley(trial):
        x, y = (trial.suggest_float(name, -5, 5) for name in "xy")
        return (x - y) ** 2 + y**2

    study = run(valley, 30, EDASampler(seed=0))
    study.sampler = PartialFixedSampler({"y": 4.0}, study.sampler)
    study.optimize(valley, 20)
    assert min(abs(p["x"] - 4) for p in params(study)[30:]) < 0.05


def test_a_wrapper_that_varies_its_value_seldom_rebuilds_the_model():
    study, sampler = optuna.create_study(), EDASampler(seed=0)
    for number in range(20):
        study.sampler = PartialFixedSampler({"x1": number / 10}, sampler)
        study.optimize(sphere, 1)
    assert len(set(models(study)[2:])) == 1
