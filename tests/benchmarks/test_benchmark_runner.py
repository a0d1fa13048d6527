from functools import partial

import pytest

from eda_adapters.benchmarks._runner import Job, Store, run_jobs


def make_jobs(solver, count, **result):
    return [Job("demo", solver, (n, "x"), partial(dict, n=n, **result)) for n in range(count)]


def field(store, solver, name):
    return {key[0]: result[name] for key, result in store.read("demo", solver).items()}


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def test_a_second_call_runs_only_what_is_missing(store):
    run_jobs(make_jobs("a", 2, call=1), store)
    run_jobs(make_jobs("a", 3, call=2), store)
    assert field(store, "a", "call") == {0: 1, 1: 1, 2: 2}


def test_fresh_replaces_the_given_jobs_and_no_others(store):
    run_jobs(make_jobs("a", 2, call=1) + make_jobs("b", 1, call=1), store)
    run_jobs(make_jobs("a", 1, call=2), store, fresh=True)
    assert field(store, "a", "call") == {0: 2, 1: 1}
    assert field(store, "b", "call") == {0: 1}


def test_an_interrupted_fresh_run_leaves_no_old_result(store):
    def interrupt():
        raise KeyboardInterrupt

    run_jobs(make_jobs("a", 2, call=1), store)
    with pytest.raises(KeyboardInterrupt):
        jobs = [*make_jobs("a", 1, call=2), Job("demo", "a", (1, "x"), interrupt)]
        run_jobs(jobs, store, fresh=True)
    assert field(store, "a", "call") == {0: 2}


def test_half_a_line_costs_only_its_own_job(store, tmp_path):
    run_jobs(make_jobs("a", 2, call=1), store)
    path = tmp_path / "demo" / "a.jsonl"
    path.write_bytes(path.read_bytes()[:-10])
    run_jobs(make_jobs("a", 2, call=2), store)
    assert field(store, "a", "call") == {0: 1, 1: 2}


def test_a_failing_job_is_reported_and_the_rest_go_on(store, capsys):
    jobs = [Job("demo", "a", (9, "x"), lambda: 1 / 0), *make_jobs("a", 2)]
    assert run_jobs(jobs, store) == 1
    assert field(store, "a", "n") == {0: 0, 1: 1}
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_workers_store_each_result_under_its_own_key(store):
    assert run_jobs(make_jobs("a", 6), store, workers=2) == 0
    assert field(store, "a", "n") == {n: n for n in range(6)}
