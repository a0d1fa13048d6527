"""The arguments that all entry points share, turned into a task."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from eda_adapters._checks import check_batch
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.running._options import Options
from eda_adapters.running._task import Task
from eda_adapters.running.evaluation._linear import confine
from eda_adapters.running.evaluation._objective import Objective
from eda_adapters.running.evaluation._projection import Projection
from eda_adapters.running.evaluation._values import OneValue
from eda_adapters.running.workers._choice import check_workers
from eda_adapters.scipy._bounds import read_space
from eda_adapters.scipy._constraints import read_constraints


def read_task(
    fun: Callable[..., Any],
    x0: Any,
    args: Any,
    algorithm: Algorithm,
    bounds: Any,
    constraints: Any,
    options: Options,
    reader: OneValue | None = None,
    guarded: bool = False,
) -> Task:
    """Check the problem, as `minimize` takes it. If `guarded`, `fun` sees only feasible points."""
    if not callable(fun):
        raise TypeError(f"fun must be callable, got {fun!r}")
    check_workers(options)
    space, start = read_space(x0, bounds, options.integrality, options.radius)
    if isinstance(options.batch_size, int):
        check_batch("batch_size", options.batch_size, len(space.variables))
    limits = read_constraints(constraints, len(space.variables), options.eq_tol)
    limits, region = confine(space, limits, options.project)
    if guarded:
        limits = [replace(limit, guards=np.ones_like(limit.guards)) for limit in limits]
    args = args if isinstance(args, tuple) else (args,)
    projection = Projection(space, options.eq_tol, start) if limits and options.project else None
    objective = Objective(fun, args, limits, projection, options.on_error == "rank_last", reader)
    return Task(space, algorithm, objective, options, limits, start, region=region)
