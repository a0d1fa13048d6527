"""A SciPy-style `minimize`, and a custom method for `scipy.optimize.minimize`."""

from eda_adapters._public import publish
from eda_adapters.scipy._method import scipy_method
from eda_adapters.scipy._minimize import minimize

__all__ = ["minimize", "scipy_method"]
publish(__name__)
