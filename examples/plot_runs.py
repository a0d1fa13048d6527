"""Compare three algorithms on Rosenbrock's function, and watch one of them learn its valley."""

from scipy.optimize import rosen

from eda_adapters import GAEA, minimize, plot

bounds = [(-5, 10)] * 5
methods = {"auto": "auto", "gaea": "gaea", "GAEA.paper()": GAEA.paper()}
runs = {
    name: [
        minimize(rosen, bounds=bounds, method=method, maxfev=3000, rng=seed) for seed in range(5)
    ]
    for name, method in methods.items()
}
plot.compare(runs, optimum=0).figure.savefig("comparison.png")

long_run = minimize(rosen, bounds=bounds, method=GAEA.paper(), maxfev=25_000, rng=0)
plot.model(long_run).savefig("model.png")
print("Wrote comparison.png and model.png")
