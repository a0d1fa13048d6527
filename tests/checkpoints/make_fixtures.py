"""Stores one of everything that users store, in fixtures/VERSION/ for the installed release.

Run it once for each release, with that release and the lowest dependencies that it allows: other
libraries read their older pickles, and not their newer ones. Never replace a release's files.
Each pickle holds the stored object under "it", beside what the object reported at the time.
"""

import pickle
from contextlib import suppress
from pathlib import Path

import joblib
import nevergrad as ng
import numpy as np
import stored_problems as problems
from scipy.optimize import NonlinearConstraint
from scipy.stats import loguniform
from sklearn.linear_model import Ridge
from stored_problems import BOX, OPTIMIZERS, advance, advance_nevergrad, limits, sphere

import eda_adapters as eda
from eda_adapters.nevergrad import ParametrizedEDA

FOLDER = Path(__file__).parent / "fixtures" / eda.__version__


def store(name, it, **facts):
    (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps({"it": it, **facts}, protocol=4))


def store_settings():
    store("settings", problems.SETTINGS)
    named = [eda.GAEASampler, eda.EDAFLSampler, eda.GCMEDASampler, eda.EDcDESampler]
    samplers = [cls(seed=1) for cls in [eda.EDASampler, *named, eda.AAVSEDASampler]]
    store("samplers", [*samplers, eda.EDASampler(algorithm=eda.GAEA.paper(), seed=1, n_trials=9)])
    store("scipy", [eda.scipy_method("edcde", maxfev=30, rng=1), eda.scipy_method, eda.minimize])


def store_searches():
    spaces = {
        "distributions": ({"alpha": loguniform(1e-3, 10), "fit_intercept": [True, False]}, "auto"),
        "variables": ({"alpha": eda.Float(1e-3, 10, log=True)}, eda.GAEA(population_size=8)),
    }
    for name, (space, algorithm) in spaces.items():
        search = eda.EDASearchCV(Ridge(), space, n_iter=7, algorithm=algorithm, cv=2)
        search.set_params(random_state=0).fit(problems.X, problems.Y)
        facts = {"params": search.best_params_, "predictions": search.predict(problems.X)}
        joblib.dump({"it": search, **facts}, FOLDER / f"search-{name}.joblib", compress=3)


def store_optimizers():
    for name, (space, algorithm, fun, constraints, count) in OPTIMIZERS.items():
        cls = problems.LabelledOptimizer if name == "own" else eda.Optimizer
        optimizer = cls(space, algorithm, budget=2 * count or None, seed=1)
        optimizer.label = name
        advance(optimizer, count, fun, constraints)
        members = ["best_x", "best_value", "best_violation", "history"]
        facts = {member: getattr(optimizer, member) for member in members}
        store(f"optimizer-{name}", optimizer, open=optimizer.ask(2), **facts)


def store_dumps():
    def new(parametrization, algorithm="auto"):
        optimizer = ParametrizedEDA(algorithm)(parametrization, budget=40)
        optimizer.parametrization.random_state.seed(1)
        return optimizer

    def dump(name, optimizer, told, **facts):
        optimizer.dump(FOLDER / f"nevergrad-{name}.dump")
        store(f"nevergrad-{name}", None, told=told, **facts)

    dump("unused", new(2), [])

    optimizer = new(2, "gaea")
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=[-1.0, 0.0]), 5.0, [-1, -3])
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=[1.0, 1.0]), 0.0, [2, -5])
    dump("before-any-ask", optimizer, [(5.0, 0.0), (0.0, 2.0)])

    optimizer = new(ng.p.Array(shape=(2,)))
    optimizer.parametrization.register_cheap_constraint(problems.below_two)
    told = advance_nevergrad(optimizer, 12, sphere, limits)
    dump("constrained", optimizer, told, open=optimizer.ask())

    solver = ng.p.Choice(["plain", ng.p.Dict(momentum=ng.p.Scalar(lower=0, upper=1))])
    optimizer = new(ng.p.Instrumentation(rate=ng.p.Scalar(), solver=solver), eda.EDAFL())
    dump("conditional", optimizer, advance_nevergrad(optimizer, 6, problems.option_loss))

    optimizer = new(2)
    dump("two-objectives", optimizer, advance_nevergrad(optimizer, 18, problems.two_losses))


def store_checkpoints():
    """The run of `minimize` is interrupted in its third batch."""
    calls = []

    def fun(x):
        if len(calls) == 25:
            raise KeyboardInterrupt
        calls.append(x.copy())
        return sphere(x)

    with suppress(KeyboardInterrupt):
        eda.minimize(
            fun,
            method=eda.GAEA(population_size=10),
            bounds=BOX,
            constraints=NonlinearConstraint(limits, -np.inf, 0),
            maxfev=40,
            rng=0,
            checkpoint=FOLDER / "constrained.checkpoint",
        )
    store("checkpoint-constrained", None, points=np.array(calls))


def store_fronts_and_noise():
    """Release 0.1.0 had neither."""
    optimizer = eda.Optimizer(BOX, n_objectives=2, seed=1)
    advance(optimizer, 20, problems.two_losses, limits)
    optimizer.save(FOLDER / "front.checkpoint")
    store("front", optimizer, x=optimizer.pareto_x, values=optimizer.pareto_values)

    optimizer = eda.Optimizer(BOX, eda.AutoEDA(noisy=True), budget=60, seed=1)
    rng = np.random.default_rng(0)
    advance(optimizer, 60, lambda x: sphere(x) + rng.normal())
    optimizer.save(FOLDER / "noisy.checkpoint")
    store("noisy", optimizer, recommendation=optimizer.recommend())


if __name__ == "__main__":
    FOLDER.mkdir()
    store_settings()
    store_searches()
    store_optimizers()
    store_dumps()
    store_checkpoints()
    if eda.__version__ != "0.1.0":
        store_fronts_and_noise()
