"""An algorithm as a custom method of `scipy.optimize.minimize`."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from eda_adapters.algorithms._registry import DEFAULT, resolve
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.scipy._minimize import minimize
from eda_adapters.scipy._options import canonical, is_known, read_options


def scipy_method(algorithm: Algorithm | str = DEFAULT, **options: Any) -> "_Method":
    """Make a `method` for `scipy.optimize.minimize`, `basinhopping`, `dual_annealing` or `shgo`.

    Parameters
    ----------
    algorithm : Algorithm or str
        An algorithm's settings, or its name.
    **options
        Any of the `options` of `eda_adapters.minimize`, such as `maxfev`, `rng` and `workers`.
        Options that SciPy passes in a call take precedence. Derivatives are ignored.

    Examples
    --------
    >>> from scipy import optimize
    >>> method = scipy_method(rng=0)
    >>> optimize.minimize(optimize.rosen, [-1.2, 1], method=method).x.round(3)
    array([1., 1.])
    """
    settings = resolve(algorithm)
    read_options(settings, options)
    return _Method(settings, canonical(settings, options))


class _Method:
    def __init__(self, algorithm: Algorithm, options: dict[str, Any]) -> None:
        self._algorithm, self._options = algorithm, options

    def __call__(
        self,
        fun: Callable[..., Any],
        x0: Any,
        args: Any = (),
        *,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **options: Any,
    ) -> OptimizeResult:
        # SciPy asks a custom method to accept any keyword, and its own methods only warn.
        unknown = [key for key in options if not is_known(self._algorithm, key)]
        if ignored := [key for key in unknown if options.pop(key) is not None]:
            message = f"Unknown solver options: {', '.join(ignored)}"
            warnings.warn(message, OptimizeWarning, stacklevel=3)
        if options.get("ftol") is not None:  # SciPy's `tol` yields to a specific tolerance
            options.pop("tol", None)
        if type(fun).__name__ == "MemoizeJac":
            # The private wrapper for ``jac=True``. Its cache suits neither threads nor batches.
            fun = partial(_without_gradient, vars(fun)["fun"])
        return minimize(
            fun,
            x0,
            args,
            self._algorithm,
            bounds=bounds,
            constraints=constraints,
            callback=callback,
            options=self._options | canonical(self._algorithm, options),
        )

    def lower(self) -> str:
        """SciPy's own name for a custom method. `shgo` treats every method as a string."""
        return "_custom"

    def __reduce__(self) -> tuple[Any, ...]:
        return scipy_method, (self._algorithm,), {"_options": self._options}

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self._options.items())
        return f"scipy_method({self._algorithm!r}{options})"


def _without_gradient(fun: Callable[..., Any], x: Any, *args: Any) -> Any:
    return fun(x, *args)[0]
