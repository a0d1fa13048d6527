"""Tune a scikit-learn pipeline with Optuna and GAEA, and compare it with the untuned one.

The search sees only the training rows. Both models are then scored on rows that it never saw.
"""

import optuna
from sklearn.datasets import load_diabetes
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from eda_adapters import GAEASampler

X, y = load_diabetes(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.3, random_state=0)


def pipeline(**params: object) -> Pipeline:
    return make_pipeline(StandardScaler(), SVR(**params))


def validate(model: Pipeline) -> float:
    return cross_val_score(model, X_train, y_train, cv=5).mean()


def objective(trial: optuna.Trial) -> float:
    trial.suggest_float("C", 1e-2, 1e3, log=True)
    trial.suggest_float("epsilon", 1e-2, 1e2, log=True)
    trial.suggest_float("gamma", 1e-4, 0.3, log=True)
    if trial.suggest_categorical("kernel", ["rbf", "sigmoid", "poly"]) == "poly":
        trial.suggest_int("degree", 1, 3)
    return validate(pipeline(**trial.params))


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(direction="maximize", sampler=GAEASampler())
study.optimize(objective, n_trials=100, show_progress_bar=True)

print("\nSupport vector regression on the diabetes data: R^2 (higher is better)")
print(f"{'':8}{'cross-validated':>17}{'held-out test':>15}")
for name, model in [("untuned", pipeline()), ("tuned", pipeline(**study.best_params))]:
    test_score = model.fit(X_train, y_train).score(X_test, y_test)
    print(f"{name:8}{validate(model):17.3f}{test_score:15.3f}")
print("Best parameters:", study.best_params)
