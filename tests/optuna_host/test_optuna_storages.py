"""What storages do to a study, and what the sampler asks of them."""

import socket
from concurrent.futures import ThreadPoolExecutor

import optuna
import pytest
from optuna.storages._grpc.server import make_server
from optuna.trial import TrialState
from optuna_helpers import current_model, distinct, run, sphere

from eda_adapters import EDASampler, GAEASampler
from eda_adapters.optuna._model import Model
from eda_adapters.optuna._storage import Trials


@pytest.fixture
def proxy():
    """A gRPC proxy, on a free local port, for a storage in memory."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with ThreadPoolExecutor(2) as pool:
        server = make_server(optuna.storages.InMemoryStorage(), "127.0.0.1", port, pool)
        server.start()
        storage = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        storage.wait_server_ready(timeout=60)
        yield storage
        storage.close()
        server.stop(None).wait()


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("names", [("low", "high"), ("high", "low")])
def test_a_proxy_that_reorders_parameters_causes_no_repeats(proxy, names):
    def objective(trial):
        low = trial.suggest_int(names[0], 0, 7)
        return low + trial.suggest_int(names[1], low, 8)

    assert distinct(run(objective, 44, EDASampler(seed=0), storage=proxy)) == 44


def test_the_trials_are_read_no_more_often_than_by_tpe(monkeypatch):
    def reads(sampler):
        study, calls = run(sphere, 12, sampler), []
        sphere(study.ask())
        read = study._storage.get_all_trials
        monkeypatch.setattr(
            study._storage, "get_all_trials", lambda *a, **k: calls.append(1) or read(*a, **k)
        )
        study.optimize(sphere, 3)
        return len(calls)

    assert reads(EDASampler(seed=0)) <= reads(optuna.samplers.TPESampler(seed=0))


def test_trials_are_counted_without_being_read():
    study = optuna.create_study()
    for count in range(1, 20):
        study.ask()
        assert {Trials(study).count(known) for known in range(count + 1)} == {count}


def test_a_heartbeat_failure_is_learnt_without_a_replay(monkeypatch):
    study = run(sphere, 3, GAEASampler(seed=0, surrogate=False))
    sphere(lost := study.ask())
    study.optimize(sphere, 100)
    current_model(study)
    told, tell = [], Model.tell
    monkeypatch.setattr(Model, "tell", lambda self, t: told.append(t.number) or tell(self, t))
    study._storage.set_trial_state_values(lost._trial_id, TrialState.FAIL)
    study.optimize(sphere, 3)
    assert told == [lost.number, 104, 105]


@pytest.mark.parametrize(("choices", "log"), [(["a", "b", "new"], False), (["a", "b"], True)])
def test_trials_added_from_a_study_of_ours_may_have_other_choices_and_scales(choices, log):
    def objective(trial, choices=("a", "b"), log=False):
        value = trial.suggest_float("x", 0.01, 1, log=log)
        return value - len(trial.suggest_categorical("c", choices))

    old = run(objective, 12, study_name="same")
    study = optuna.create_study(sampler=old.sampler, study_name="same")
    study.add_trials(old.trials)
    study.optimize(lambda trial: objective(trial, choices, log), 15)
    assert {t.params["c"] for t in study.trials[12:]} >= set(choices[2:])
    assert {t.state for t in study.trials} == {TrialState.COMPLETE}
