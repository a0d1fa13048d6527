"""An estimator that costs nothing to fit, and whose score is any function of its parameters."""

import numpy as np
from scipy.stats import uniform
from sklearn.base import BaseEstimator

from eda_adapters import EDASearchCV

X = np.arange(24.0).reshape(12, 2)
y = np.arange(12) % 2
UNIT = {"a": uniform()}
SQUARE = {"a": uniform(), "b": uniform()}


class Probe(BaseEstimator):
    """Scores ``objective(self)``. Its fit fails where ``fails(self)``."""

    def __init__(self, objective=None, fails=None, a=0, b=0, c=0):
        self.objective = objective
        self.fails = fails
        self.a = a
        self.b = b
        self.c = c

    def fit(self, X, y=None):
        if self.fails is not None and self.fails(self):
            raise ValueError("this candidate cannot be fitted")
        self.fitted_ = True
        return self

    def score(self, X, y=None):
        return 0.0 if self.objective is None else self.objective(self)


def bowl(probe):
    return -((probe.a - 0.8) ** 2) - (probe.b - 0.3) ** 2


def two_metrics(probe, X, y):
    return {"low": -((probe.a - 0.1) ** 2), "high": -((probe.a - 0.9) ** 2)}


def make_search(space, objective=None, fails=None, **options):
    defaults = {"cv": [(np.arange(6), np.arange(6, 12))], "random_state": 0}
    return EDASearchCV(Probe(objective, fails), space, **defaults | options)


def run(space, objective=None, fails=None, **options):
    return make_search(space, objective, fails, **options).fit(X, y)


def column(search, name="a"):
    return [candidate[name] for candidate in search.cv_results_["params"] if name in candidate]
