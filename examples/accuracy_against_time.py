"""Trade a random forest's accuracy against its prediction time, and draw the front."""

import math
import time
import timeit

import optuna
from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

from eda_adapters import EDASampler, plot

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, train_size=600, random_state=0)


def objective(trial):
    forest = RandomForestClassifier(
        n_estimators=trial.suggest_int("n_estimators", 1, 100, log=True),
        max_depth=trial.suggest_int("max_depth", 2, 20, log=True),
        max_features=trial.suggest_float("max_features", 0.03, 0.5, log=True),
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        random_state=0,
    ).fit(X_train, y_train)
    seconds = timeit.repeat(lambda: forest.predict(X_test), timer=time.process_time, number=1)
    # With the logarithm, halving the time counts the same for fast and for slow models.
    return math.log10(1e6 * max(min(seconds), 1e-6) / len(X_test)), forest.score(X_test, y_test)


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(directions=["minimize", "maximize"], sampler=EDASampler(seed=0))
study.optimize(objective, n_trials=40)

front = sorted(study.best_trials, key=lambda trial: trial.values)
points = [(10 ** trial.values[0], trial.values[1]) for trial in front]
print("µs a row  accuracy  trees  depth")
for (microseconds, accuracy), trial in zip(points, front, strict=True):
    trees, depth = trial.params["n_estimators"], trial.params["max_depth"]
    print(f"{microseconds:8.2f}  {accuracy:8.3f}  {trees:5}  {depth:5}")

ax = plot.pareto(points, names=["prediction time (µs a row)", "accuracy"], label="front")
others = [(10 ** trial.values[0], trial.values[1]) for trial in study.trials if trial not in front]
ax.scatter(*zip(*others, strict=True), s=12, color="silver", label="other trials")
ax.set(xscale="log", title="Random forests on the digits")
ax.legend()
ax.figure.savefig("accuracy_against_time.png")
print("Wrote accuracy_against_time.png")
