"""A SciPy-style `minimize`, and a custom method for `scipy.optimize.minimize`."""

from eda_adapters._public import publish
from eda_adapters.scipy._method import scipy_method
from eda_adapters.scipy._minimize import minimize
from eda_adapters.scipy._pareto import minimize_pareto
from eda_adapters.scipy.evolution._global import minimize_global

__all__ = ["minimize", "minimize_global", "minimize_pareto", "scipy_method"]
publish(__name__)
