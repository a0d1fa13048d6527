"""Workers change the time that a search takes, and nothing else."""

import os

import joblib
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from scipy.stats import loguniform
from sklearn.datasets import load_iris
from sklearn.svm import SVC

from eda_adapters import EDASearchCV

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")


def results(n_jobs):
    """A search with failing candidates, whose second metric tells where each fit ran."""
    return (
        EDASearchCV(
            SVC(),
            {"C": loguniform(1e-3, 1e2), "kernel": ["rbf", "poly", "no such kernel"]},
            n_iter=12,
            cv=2,
            scoring={"accuracy": "accuracy", "process": lambda *_: os.getpid()},
            refit="accuracy",
            error_score=-1,
            n_jobs=n_jobs,
            random_state=0,
        )
        .fit(*load_iris(return_X_y=True))
        .cv_results_
    )


def assert_same_but_elsewhere(parallel):
    serial = results(1)
    assert -1 in serial["mean_test_accuracy"]
    assert parallel["params"] == serial["params"]
    np.testing.assert_array_equal(parallel["mean_test_accuracy"], serial["mean_test_accuracy"])
    assert os.getpid() in serial["split0_test_process"]
    assert os.getpid() not in parallel["split0_test_process"]


def test_n_jobs_does_not_change_the_result():
    assert_same_but_elsewhere(results(2))


def test_under_the_dask_backend():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        parallel = results(-1)
        workers = set(client.run(os.getpid).values())
    assert set(parallel["split0_test_process"]) - {-1} <= workers
    assert_same_but_elsewhere(parallel)
