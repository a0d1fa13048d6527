"""Use `minimize` directly, and as a method of SciPy's own `minimize` and `basinhopping`."""

import numpy as np
from scipy import optimize

from eda_adapters import minimize, scipy_method


def rastrigin(x):
    """Many local minima, and the lowest, 0, at (1.5, ..., 1.5)."""
    return ((x - 1.5) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.5))).sum()


def show(title, result):
    print(f"{title}: f = {result.fun:.3g} at {result.x.round(3)}, {result.nfev:,} evaluations")


if __name__ == "__main__":
    start, bounds = np.array([-3.3, 4.2, -0.4, 2.7]), [(-5, 5)] * 4
    show("L-BFGS-B", optimize.minimize(rastrigin, start, bounds=bounds))
    show("minimize", minimize(rastrigin, start, bounds=bounds, maxfev=3000, rng=0, disp=True))

    method = scipy_method("edcde", maxfev=3000, rng=0)
    show("EDcDE through SciPy", optimize.minimize(rastrigin, start, bounds=bounds, method=method))

    local = {"method": scipy_method(maxfev=300, rng=np.random.default_rng(0))}
    show("basinhopping", optimize.basinhopping(rastrigin, start, 3, minimizer_kwargs=local, rng=0))
