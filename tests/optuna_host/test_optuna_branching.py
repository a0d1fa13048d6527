"""No repeats in discrete spaces with moving ranges, or conditions on several parameters."""

import numpy as np
import optuna
import pytest
from optuna.distributions import IntDistribution
from optuna_helpers import distinct, grid, params, run, run_open, sphere

from eda_adapters import GAEASampler


def triangle(trial, high=5):
    a = trial.suggest_int("a", 0, high)
    return a + trial.suggest_int("b", a, high)


def range_by_choice(trial):
    high = trial.suggest_categorical("high", [0.3, 0.9])
    return trial.suggest_float("x", 0, high, step=0.1)


def joint_condition(trial):
    total = trial.suggest_int("a", 0, 2) + trial.suggest_int("b", 0, 2)
    return total + (trial.suggest_int("c", 0, 3) if total == 2 else 0)


def shrinking_layers(trial):
    first = trial.suggest_int("first", 1, 6, log=True)
    return first + trial.suggest_int("second", 1, first, log=True)


SIZES = {triangle: 21, range_by_choice: 14, joint_condition: 18, shrinking_layers: 21}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("objective", SIZES)
def test_no_repeats_until_the_space_is_used_up(objective, seed):
    study = run(objective, SIZES[objective], GAEASampler(seed=seed))
    assert distinct(study) == SIZES[objective]
    study.optimize(objective, 3)


@pytest.mark.parametrize("ending", [optuna.TrialPruned, ArithmeticError])
def test_pruned_and_failed_points_are_not_repeated(ending):
    def objective(trial):
        value = range_by_choice(trial)
        if trial.number % 2:
            raise ending
        return value

    assert distinct(run(objective, 14)) == 14


def test_open_trials_are_not_repeated():
    study = run(triangle, 5)
    run_open(study, triangle, 16, 6, np.random.default_rng(0))
    assert distinct(study) == 21


def test_another_samplers_points_are_not_repeated():
    study = run(triangle, 12, optuna.samplers.RandomSampler(seed=0))
    study.sampler = GAEASampler(seed=0)
    study.optimize(triangle, 21 - distinct(study))
    assert distinct(study) == 21


def test_an_added_trial_in_another_order_makes_nothing_forgotten():
    study = run(triangle, 12)
    space = {"b": IntDistribution(0, 5), "a": IntDistribution(0, 5)}
    point = next(p for p in params(study) if p["a"] == 0)
    swapped = {name: point[name] for name in space}
    study.add_trial(optuna.create_trial(params=swapped, distributions=space, value=point["b"]))
    study.optimize(triangle, 9)
    assert distinct(study) == 21


def test_a_resumed_study_steers_in_the_same_way():
    study = optuna.create_study(storage="sqlite://")
    for count in (2, 9, 5):
        study.sampler = GAEASampler(seed=0)
        study.optimize(triangle, count)
    assert params(study) == params(run(triangle, 16))


def test_a_changed_objective_opens_used_branches_again():
    study = run(lambda t: triangle(t, 3), 10)
    study.optimize(triangle, 21)
    assert len({repr(p) for p in params(study)[10:]}) == 21


def test_a_crash_between_suggestions_closes_no_branch():
    def objective(trial):
        if trial.number == 3:
            trial.suggest_int("a", 0, 5)
            raise ArithmeticError
        return triangle(trial)

    assert distinct(run(objective, 22)) == 22


def test_equal_choices_are_all_offered_in_a_moving_space():
    seen = []

    def objective(trial):
        value = triangle(trial, 1)
        seen.append(type(trial.suggest_categorical("c", [1, 1.0, "all"])))
        return value

    run(objective, 20)
    assert set(seen[5:]) == {int, float, str}


@pytest.mark.parametrize("objective", [grid, sphere])
def test_spaces_that_are_always_the_same_build_no_table(objective, monkeypatch):
    monkeypatch.delattr("eda_adapters.optuna._tried.Tried.catch_up")
    run(objective, 10)


@pytest.mark.filterwarnings("ignore:Choices for a categorical distribution")
def test_choices_that_a_storage_alters_are_not_repeated():
    def objective(trial):
        return len(trial.suggest_categorical("layers", [(8,), (8, 8)])) + triangle(trial, 2)

    study = run(objective, 12, storage="sqlite://")
    assert len({repr(p) for p in params(study)}) == 12
