"""Four processes with one seed share a study, and one of them is killed in the middle of a trial.

The space has 48 points and the study 48 trials, so any repeated point would show.

It uses a temporary SQLite file unless given a storage URL. To run it on PostgreSQL, as a study over
several machines would, install Debian's postgresql and the psycopg2-binary package, and start a
throwaway server as any user but root:

    PATH=/usr/lib/postgresql/15/bin:$PATH
    data=$(mktemp -d)
    initdb -A trust -U postgres -D "$data"
    pg_ctl -D "$data" -l "$data/log" -o "-h 127.0.0.1 -p 55432 -k $data" start
    python examples/optuna_workers.py postgresql+psycopg2://postgres@127.0.0.1:55432/postgres
    pg_ctl -D "$data" stop
"""

import argparse
import multiprocessing
import tempfile
import time
from multiprocessing.synchronize import Event

import optuna
from optuna.trial import TrialState

from eda_adapters import EDASampler

optuna.logging.set_verbosity(optuna.logging.WARNING)


def work(url: str, study_name: str, n_trials: int, stuck: Event | None = None) -> None:
    """What each machine runs. With `stuck`, the last trial sets that event and never ends."""
    left = n_trials

    def objective(trial: optuna.Trial) -> float:
        nonlocal left
        layers = trial.suggest_int("layers", 1, 4)
        dropout = trial.suggest_float("dropout", 0, 0.3, step=0.1)
        activation = trial.suggest_categorical("activation", ["relu", "tanh", "gelu"])
        left -= 1
        if stuck and not left:
            stuck.set()
            time.sleep(600)
        return (layers - 3) ** 2 + abs(dropout - 0.1) + (activation != "gelu")

    study = optuna.load_study(study_name=study_name, storage=url, sampler=EDASampler(seed=0))
    study.optimize(objective, n_trials=n_trials)


def main(url: str) -> None:
    study = optuna.create_study(storage=url)
    context = multiprocessing.get_context("spawn")
    stuck = context.Event()
    jobs = [(3, stuck), (15,), (15,), (15,)]
    workers = [context.Process(target=work, args=(url, study.study_name, *job)) for job in jobs]
    for worker in workers:
        worker.start()
    while workers[0].is_alive() and not stuck.wait(0.1):
        pass
    workers[0].kill()
    for worker in workers:
        worker.join()

    states = [trial.state for trial in study.trials]
    points = {tuple(sorted(trial.params.items())) for trial in study.trials}
    print(f"{states.count(TrialState.COMPLETE)} trials complete")
    print(f"{states.count(TrialState.RUNNING)} left running by the killed worker")
    print(f"{len(points)} different points in {len(states)} trials")
    print(f"best: {study.best_params}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Share a study between four processes.")
    parser.add_argument("url", nargs="?", help="a storage URL (default: a temporary SQLite file)")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        main(parser.parse_args().url or f"sqlite:///{folder}/study.db?timeout=60")
