"""The optimizer that Nevergrad drives, and its configurable family."""

from typing import Any

import numpy as np
from nevergrad import p
from nevergrad.optimization import base

from eda_adapters._checks import check_int
from eda_adapters._version import __version__
from eda_adapters.algorithms._registry import DEFAULT, resolve
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.nevergrad._run import Run


class ParametrizedEDA(base.ConfiguredOptimizer):
    """A Nevergrad optimizer for any algorithm and settings.

    Call it like an optimizer class, with ``(parametrization, budget, num_workers)``.

    Parameters
    ----------
    algorithm : Algorithm or str
        An algorithm's settings, or its name.

    Examples
    --------
    >>> from eda_adapters import GAEA
    >>> published = ParametrizedEDA(GAEA.paper()).set_name("GAEAPaper")
    >>> published(parametrization=10, budget=5000).ask().value.shape
    (10,)
    """

    def __init__(self, algorithm: Algorithm | str = DEFAULT) -> None:
        # With as_config, Nevergrad does not try the algorithm out on a problem of its own.
        super().__init__(_EDAOptimizer, {"algorithm": resolve(algorithm)}, as_config=True)


class _EDAOptimizer(base.Optimizer):
    """Users' dumps name this class and its module, so neither may be renamed."""

    def __init__(
        self,
        parametrization: base.IntOrParameter,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        config: ParametrizedEDA,
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._algorithm = config.config()["algorithm"]
        self._told_constraints = np.empty(0)
        self._run = self._new_run()

    def ask(self) -> p.Parameter:
        """As in Nevergrad, which hands out suggestions without consulting the search."""
        candidate = super().ask()
        self._run.watch(candidate)
        return candidate

    def tell(
        self,
        candidate: p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """As in Nevergrad, but feasible points rank first in the search, whatever the penalty."""
        told = [] if constraint_violation is None else constraint_violation
        self._told_constraints = np.array(told, dtype=float).ravel()
        super().tell(candidate, loss, constraint_violation, penalty_style)

    def _internal_ask_candidate(self) -> p.Parameter:
        return self._run.ask(self._asked)

    def _internal_tell_candidate(self, candidate: p.Parameter, loss: float) -> None:
        self._run.tell(candidate, loss, self._told_constraints)

    def _new_run(self) -> Run:
        budget = check_int("budget", self.budget, 1) if self.budget else None
        return Run(self.parametrization, self._algorithm, budget)

    def __getstate__(self) -> dict[str, Any]:
        """Wrap the run, so that a release with other internals need not open it."""
        return self.__dict__ | {"_run": (__version__, self._run.pack())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Continue a dump of this release exactly, and one of another from its archive."""
        self.__dict__.update(state)
        version, packed = state["_run"]
        self._run = self._new_run()
        if version == __version__:
            self._run.unpack(packed)
        else:
            for result in self.archive.values():
                self._run.tell(result.parameter, result.mean, np.empty(0))
