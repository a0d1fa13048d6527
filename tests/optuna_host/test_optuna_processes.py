"""Real processes that share a study through SQLite and through a journal file."""

import json
import subprocess
import sys

import optuna
import optuna_worker
import pytest
from optuna.trial import TrialState
from optuna_helpers import distinct, eventful, grid, params, run

from eda_adapters import GAEASampler


class Worker(subprocess.Popen):
    def __init__(self):
        command = [sys.executable, optuna_worker.__file__]
        super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def start(self, **job):
        print(json.dumps(job), file=self.stdin, flush=True)

    def expect(self, word):
        assert self.stdout.readline().strip() == word


@pytest.fixture(scope="module")
def team():
    """Five processes: each of the two storages' tests kills one of the four that it uses."""
    team = [Worker() for _ in range(5)]
    try:
        for worker in team:
            worker.expect("ready")
        yield team
    finally:
        for worker in team:
            worker.kill()
            worker.communicate()


def test_resuming_from_sqlite_in_new_processes(team, tmp_path):
    path = str(tmp_path / "study.db")
    study = optuna.create_study(study_name="s", storage=optuna_worker.open_storage(path))
    for worker, count in zip(team[:3], (12, 12, 6), strict=True):
        worker.start(path=path, objective="eventful", n_trials=count)
        worker.expect("done")
    assert params(study) == params(run(eventful, 30))


@pytest.mark.parametrize(("file", "victim"), [("study.db", 3), ("study.journal", 4)])
def test_four_processes_with_one_seed_and_one_killed(team, tmp_path, file, victim):
    job = {"path": str(tmp_path / file), "objective": "grid"}
    study = optuna.create_study(study_name="s", storage=optuna_worker.open_storage(job["path"]))
    survivors, victim = team[:3], team[victim]

    for worker in [*survivors, victim]:
        worker.start(**job, n_trials=5)
    for worker in [*survivors, victim]:
        worker.expect("done")
    victim.start(**job, n_trials=1, hang=True)
    victim.expect("hanging")
    for worker in survivors:
        worker.start(**job, n_trials=5)
    victim.kill()
    for worker in survivors:
        worker.expect("done")

    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 35
    assert len(study.get_trials(states=[TrialState.RUNNING])) == 1
    assert distinct(study) == 36


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_worker_that_stalls_before_the_first_result_repeats_no_point(seed):
    storage = optuna.storages.InMemoryStorage()
    other = optuna.create_study(study_name="s", storage=storage, sampler=GAEASampler(seed=seed))

    class Stalling(GAEASampler):
        def sample_relative(self, study, trial, search_space):
            other.optimize(grid, 35)
            return super().sample_relative(study, trial, search_space)

    study = optuna.load_study(study_name="s", storage=storage, sampler=Stalling(seed=seed))
    study.optimize(grid, 1)
    assert distinct(study) == len(study.trials) == 36
