"""The Nevergrad host. Importing it registers every algorithm under the name of its class.

Examples
--------
>>> import nevergrad as ng
>>> import eda_adapters.nevergrad
>>> optimizer = ng.optimizers.registry["GAEA"](parametrization=2, budget=100)
>>> optimizer.minimize(lambda x: float(((x - 1) ** 2).sum())).value.round(1)
array([1., 1.])
"""

from eda_adapters._extras import require
from eda_adapters._public import publish
from eda_adapters.algorithms._registry import ALGORITHMS

require("nevergrad", "nevergrad")

from eda_adapters.nevergrad._optimizer import EDAOptimizer, ParametrizedEDA  # noqa: E402

__all__ = ["EDAOptimizer", "ParametrizedEDA"]
publish(__name__, __name__)

for _algorithm in ALGORITHMS.values():
    ParametrizedEDA(_algorithm()).set_name(_algorithm.__name__, register=True)
