"""A study with conditional parameters, a constraint and a pruner, stopped and resumed.

It looks for the most accurate classifier of the digits data that uses at most 20 components.
"""

import tempfile

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from eda_adapters import EDASampler

X, y = (data[:600] for data in load_digits(return_X_y=True))


def objective(trial: optuna.Trial) -> float:
    components = trial.suggest_int("components", 2, 40)
    trial.set_constraint("small", components - 20)  # feasible at zero or less
    if trial.suggest_categorical("model", ["svc", "neighbours"]) == "svc":
        model = SVC(
            C=trial.suggest_float("C", 1e-2, 1e3, log=True),
            gamma=trial.suggest_float("gamma", 1e-5, 1e-1, log=True),
        )
    else:
        model = KNeighborsClassifier(trial.suggest_int("neighbours", 1, 50, log=True))

    pipeline, scores = make_pipeline(PCA(components, random_state=0), model), []
    for fold, (train, test) in enumerate(StratifiedKFold(3).split(X, y)):
        scores.append(pipeline.fit(X[train], y[train]).score(X[test], y[test]))
        trial.report(np.mean(scores), fold)
        if fold < 2 and trial.should_prune():
            raise optuna.TrialPruned
    return np.mean(scores)


optuna.logging.set_verbosity(optuna.logging.WARNING)
with tempfile.TemporaryDirectory() as folder:
    for _ in range(2):  # the second sampler knows only what the file holds
        study = optuna.create_study(
            study_name="digits",
            storage=JournalStorage(JournalFileBackend(f"{folder}/digits.journal")),
            load_if_exists=True,
            direction="maximize",
            sampler=EDASampler(seed=0, n_trials=50),
            pruner=optuna.pruners.MedianPruner(),
        )
        study.optimize(objective, n_trials=25)
        pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
        print(
            f"after {len(study.trials)} trials ({len(pruned)} pruned): "
            f"cross-validated accuracy {study.best_value:.3f} with {study.best_params}"
        )
