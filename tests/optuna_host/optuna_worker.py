"""A worker process: for each JSON line on its input it runs one job, and prints a line."""

import json
import sys
import time

import optuna
import optuna_helpers
from optuna.storages.journal import JournalFileBackend, JournalStorage

from eda_adapters import GAEASampler


def open_storage(path):
    if path.endswith(".db"):
        return optuna.storages.RDBStorage(
            f"sqlite:///{path}", engine_kwargs={"connect_args": {"timeout": 120}}
        )
    return JournalStorage(JournalFileBackend(path))


def work(path, objective, n_trials, hang=False):
    def evaluate(trial):
        value = getattr(optuna_helpers, objective)(trial)
        if hang:
            print("hanging", flush=True)
            time.sleep(600)
        return value

    study = optuna.load_study(
        study_name="s", storage=open_storage(path), sampler=GAEASampler(seed=0)
    )
    study.optimize(evaluate, n_trials, catch=ArithmeticError)


if __name__ == "__main__":
    print("ready", flush=True)
    for line in sys.stdin:
        work(**json.loads(line))
        print("done", flush=True)
