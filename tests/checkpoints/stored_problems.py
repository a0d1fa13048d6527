"""The problems behind the fixtures, and a user's own classes. The fixtures name this module."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from eda_adapters import (
    AAVSEDA,
    EDAFL,
    GAEA,
    GCMEDA,
    Algorithm,
    AutoEDA,
    Categorical,
    EDcDE,
    Float,
    Int,
    Optimizer,
    Search,
)

BOX = [(-5, 5)] * 2
PUBLISHED = [GAEA, EDAFL, GCMEDA, EDcDE, AAVSEDA]
NAMED = {
    "rate": Float(1e-4, 1, log=True),
    "share": Float(0, 1, step=0.25),
    "depth": Int(1, 9),
    "reduce": Categorical([min, max, Fraction(1, 3), (8, 8), None]),
}
SETTINGS = [
    *(cls() for cls in [AutoEDA, *PUBLISHED]),
    *(cls.paper() for cls in PUBLISHED),
    AutoEDA(population_size=9, local_search=False),
    GAEA,
    *NAMED.values(),
]
X = np.random.RandomState(0).normal(size=(12, 2))  # its stream is the same in every NumPy
Y = X @ [1.0, -2.0]


def sphere(x):
    return float(((np.asarray(x) - 1) ** 2).sum())


def bumpy(x):
    return sphere(x) - float(np.cos(7 * np.asarray(x) + x[::-1]).sum())


def named_loss(point):
    return np.log(point["rate"]) ** 2 + point["depth"] + (point["reduce"] is not max)


def row_loss(row):
    return row[0] ** 2 + row[1] + (row[2] != "b")


def choice_loss(row):
    return "abcd".index(row[0]) + len(row[1])


def option_loss(rate, solver):
    return rate**2 + (1.0 if solver == "plain" else solver["momentum"])


def two_losses(x):
    return [sphere(x), sphere(-np.asarray(x))]


def front_of(values):
    """The rows that no other dominates, sorted, by the definition."""
    rows = sorted({tuple(row) for row in np.asarray(values).tolist()})
    return [list(b) for b in rows if not any(a != b and np.less_equal(a, b).all() for a in rows)]


def limits(x):
    """Signed constraints, of which the first shuts out the minimum of `sphere`."""
    return [x[0] + x[1], -4 - x[0]]


def below_two(x):
    """A cheap constraint, in Nevergrad's sign."""
    return float(2 - x[1])


def objective(trial):
    return sphere([trial.suggest_float(name, -5, 5) for name in "xy"])


class WalkSearch(Search):
    batch_size = 4

    def __init__(self, problem, step):
        self.problem, self.step, self.latest = problem, step, None

    def sample(self, slots, rng):
        if self.latest is None:
            return self.problem.uniform(len(slots), rng)
        centre = self.latest.points[self.latest.values.argmin()]
        return rng.normal(centre, self.step, (len(slots), len(centre)))

    def update(self, results, rng):
        self.latest = results


@dataclass(frozen=True, kw_only=True)
class Walk(Algorithm):
    step: float = 0.1

    def start(self, problem, rng):
        return WalkSearch(problem, self.step)


class LabelledOptimizer(Optimizer):
    label = ""


#: By name: the space, the algorithm, the objective, the constraints and the number of results.
OPTIMIZERS = {
    "auto": (BOX, AutoEDA(), bumpy, None, 300),
    **{cls.__name__: (BOX, cls(population_size=8), sphere, None, 20) for cls in PUBLISHED},
    "paper": (BOX, GAEA.paper(population_size=8), sphere, None, 16),
    "named": (NAMED, AutoEDA(), named_loss, None, 15),
    "mixed": ([(-1, 1), Int(0, 5), Categorical(["a", "b"])], AutoEDA(), row_loss, None, 15),
    "choices": ([Categorical([*"abcd"]), Categorical(["", "x"])], GAEA(), choice_loss, None, 4),
    "own": (BOX, Walk(step=0.2), sphere, None, 12),
    "constrained": (BOX, AutoEDA(), sphere, limits, 20),
    "unused": (BOX, AutoEDA(), sphere, None, 0),
}


def tell(optimizer, points, fun, constraints):
    violations = constraints and [constraints(point) for point in points]
    optimizer.tell(points, [fun(point) for point in points], violations)


def advance(optimizer, count, fun, constraints=None):
    """Evaluate `count` more points of an `Optimizer`."""
    end = optimizer.n_evaluations + count
    while left := end - optimizer.n_evaluations:
        tell(optimizer, optimizer.ask(min(left, 4)), fun, constraints)


def advance_nevergrad(optimizer, count, fun, constraints=None):
    """Evaluate `count` more candidates. Returns each one's loss and total violation."""
    told = []
    for _ in range(count):
        candidate = optimizer.ask()
        loss = fun(*candidate.args, **candidate.kwargs)
        signed = constraints and constraints(candidate.value)
        optimizer.tell(candidate, loss, signed)
        told.append((loss, float(np.maximum(signed or 0, 0).sum())))
    return told
