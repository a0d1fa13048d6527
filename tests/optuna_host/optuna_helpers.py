"""Objectives and shortcuts that the Optuna tests share."""

import json

import optuna

from eda_adapters import GAEASampler
from eda_adapters.algorithms._registry import ALGORITHMS

optuna.logging.set_verbosity(optuna.logging.ERROR)

NAMES = list(ALGORITHMS)
ASKED = "eda_adapters:asked"


def sphere(trial, dimension=3):
    return sum((trial.suggest_float(f"x{i}", -5, 5) - 1) ** 2 for i in range(dimension))


def grid(trial):
    """36 points."""
    a, b = trial.suggest_int("a", 0, 3), trial.suggest_float("b", 0, 0.2, step=0.1)
    return (a - 1) ** 2 + b + "pqr".index(trial.suggest_categorical("c", list("pqr")))


def tree(trial):
    """5 + 4 * 3 + 1 = 18 points."""
    kind = trial.suggest_categorical("kind", ["one", "two", "none"])
    if kind == "one":
        return trial.suggest_int("a", 0, 4)
    if kind == "two":
        return trial.suggest_int("b", 0, 3) + trial.suggest_categorical("c", [0, 1, 2])
    return 3


def eventful(trial):
    """Every kind of parameter and outcome, in a space that changes along the way."""
    x = trial.suggest_float("x", *((-5, 5) if trial.number < 22 else (-1, 8)))
    value = (x - 1) ** 2 + trial.suggest_float("above", x, 10)
    if trial.number % 11 == 7:
        raise ArithmeticError
    value += trial.suggest_float("rate", 1e-4, 1, log=True)
    if trial.suggest_categorical("kind", ["a", None]) == "a":
        value += trial.suggest_int("depth", 1, 64, log=True) / 10
    else:
        value += trial.suggest_float("share", 0, 1, step=0.1)
    if trial.number < 9:
        value += trial.suggest_float("early", 0, 1)
    if trial.number >= 14:
        value += trial.suggest_int("late", 0, 10, step=2)
    trial.set_constraint("positive", -x)
    if trial.number % 7 == 5:
        trial.report(value, 2)
        raise optuna.TrialPruned
    return value


def run(objective, n_trials, sampler=None, **options):
    study = optuna.create_study(sampler=sampler or GAEASampler(seed=0), **options)
    study.optimize(objective, n_trials, catch=ArithmeticError)
    return study


def params(study):
    return [trial.params for trial in study.get_trials(deepcopy=False)]


def distinct(study):
    return len({tuple(sorted(p.items())) for p in params(study)})


def record(trial):
    return json.loads(trial.system_attrs[ASKED])


def models(study):
    """The fingerprint of the model behind each trial."""
    return [record(trial).get("model", "") for trial in study.get_trials(deepcopy=False)]


def current_model(study):
    """The sampler's model, brought up to date."""
    with study.sampler._viewing(study) as (view, trials):
        view.refresh(trials)
        return view.replay.model


def run_open(study, objective, n_trials, width, rng, before_ask=lambda: None):
    """Keep `width` trials open, and finish them in random order."""
    waiting = []
    for _ in range(n_trials):
        before_ask()
        trial = study.ask()
        waiting.append((trial, objective(trial)))
        if len(waiting) == width:
            study.tell(*waiting.pop(rng.integers(width)))
    for trial, value in waiting:
        study.tell(trial, value)
