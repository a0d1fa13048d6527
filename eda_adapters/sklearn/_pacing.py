"""How many candidates are evaluated before the search learns again."""

import itertools
import math
import warnings

#: The first candidates depend on no result, so they run together.
_FIRST_BATCH = 6
#: Later batches add one candidate for every this many results, up to the largest.
_RESULTS_PER_CANDIDATE = 20
_LARGEST_BATCH = 64
#: The share of the workers that a batch sized to them keeps busy, at the least.
_BUSY = 0.9


def default_batch(done: int) -> int:
    """Small batches find better candidates, and large ones cost less."""
    return min(1 + done // _RESULTS_PER_CANDIDATE, _LARGEST_BATCH) if done else _FIRST_BATCH


def filling_batch(done: int, workers: int, splits: int) -> int:
    """A batch whose fits come in nearly full rounds: about the default one, or the next above."""
    fewest = max(default_batch(done) * splits // workers, 1)
    sizes = ((rounds * workers // splits, rounds) for rounds in itertools.count(fewest))
    return next(size for size, rounds in sizes if size * splits >= _BUSY * rounds * workers)


def warn_of_idle_workers(n_iter: int, workers: int, splits: int) -> None:
    """Warn if default batches need over twice as many rounds of fits as a single batch would."""
    done = rounds = 0
    while done < n_iter:
        size = min(default_batch(done), n_iter - done)
        done, rounds = done + size, rounds + math.ceil(size * splits / workers)
    if (slowdown := rounds / math.ceil(n_iter * splits / workers)) > 2:
        warnings.warn(
            f"Most of the {workers} workers will be idle, as the search runs in small batches: "
            f"it may take {slowdown:.1f} times as long as RandomizedSearchCV. Set "
            "batch_size='workers' to use them all, or a number to choose for yourself.",
            stacklevel=2,
        )
