"""The archive by point: what all the results at one point say together."""

import numpy as np

from eda_adapters._state import Array, Indices
from eda_adapters.engine.noise.reviewing._tally import Tally
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._recommendation import Recommendation
from eda_adapters.engine.results._scores import FAILED

#: A point needs this many results to be both chosen and measured by them.
_ENOUGH = 5
#: So many of the most repeated points are compared.
_MOST_COMPARED = 200


def most_promising(archive: Archive, noise: float, count: int) -> list[Array]:
    """The numbers of `count` points, by their median score plus its standard error."""
    order, starts, sizes = _by_point(archive, archive.scores)
    scores = archive.scores[order]
    medians = (scores[starts + (sizes - 1) // 2] + scores[starts + sizes // 2]) / 2
    best = (medians + noise / np.sqrt(sizes)).argsort(kind="stable")[:count]
    best = best[(medians[best] < FAILED) | (best == best[0])]
    return list(archive.numbers[order[starts[best]]])


def best_repeated(archive: Archive) -> Recommendation | None:
    """The best of the points that were repeated, though no review of this run asked for that.

    A point's first result may be why it was repeated, so it is left out. The others take turns in
    choosing the point and in measuring it.
    """
    order, starts, sizes = _by_point(archive, np.arange(len(archive), dtype=float))
    most = (-sizes).argsort(kind="stable")[:_MOST_COMPARED]
    points = [order[starts[i] + 1 : starts[i] + sizes[i]] for i in most[sizes[most] >= _ENOUGH]]

    def caution(rows: Indices) -> tuple[float, float]:
        chooser = tally_of(archive, rows[::2])
        return chooser.violation(), chooser.mean + chooser.deviation / np.sqrt(len(rows))

    measured = tally_of(archive, min(points, key=caution)[1::2]) if points else None
    return measured.recommendation(0.0) if measured and measured.count > 1 else None


def tally_of(archive: Archive, rows: Indices) -> Tally:
    """The results in `rows`, which are all at one point."""
    tally = Tally(archive.numbers[rows[0]].copy())
    tally.add(archive.numbers[rows], archive.outcomes[rows])
    return tally


def _by_point(archive: Archive, within: Array) -> tuple[Indices, Indices, Indices]:
    """The rows sorted by point and then by `within`, and each point's first place and count."""
    numbers = np.ascontiguousarray(np.where(np.isnan(archive.numbers), np.inf, archive.numbers))
    keys = (numbers + 0.0).view(np.dtype((np.void, numbers[0].nbytes))).ravel()
    _, points, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return np.lexsort([within, points]), np.cumsum(sizes) - sizes, sizes
