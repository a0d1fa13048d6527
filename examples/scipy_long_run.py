"""A long run: several workers, an objective that sometimes fails, and a checkpoint to resume."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

from scipy.optimize import rosen

from eda_adapters import minimize

calls = count(1)


def simulate(x):
    """Stands in for a simulation. At its 120th call, someone presses Ctrl-C."""
    if next(calls) == 120:
        raise KeyboardInterrupt
    time.sleep(0.02)
    if x[0] < -1.5:
        raise RuntimeError("the solver diverged")
    return rosen(x)


def run(path, executor):
    return minimize(
        simulate,
        bounds=[(-2, 2)] * 2,
        maxfev=300,
        workers=executor,
        checkpoint=path,
        options={"asynchronous": True, "on_error": "rank_last"},
        disp=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory, ThreadPoolExecutor(4) as executor:
        path = Path(directory, "run.checkpoint")
        try:
            run(path, executor)
        except KeyboardInterrupt as interrupt:
            so_far = interrupt.partial_result
            print(f"Stopped after {so_far.nfev} evaluations, at f = {so_far.fun:.3g}.")
        result = run(path, executor)  # the same call goes on from the checkpoint
    print(f"Finished at f = {result.fun:.3g}, x = {result.x.round(3)}. {result.message}")
