"""When reviews take place, and how many evaluations they get."""

import math

from eda_adapters.engine.noise._review import Review

#: The first review, which shows whether there is noise, begins after this many results.
_FIRST = 16
#: Without a budget a run may end at any moment, so the recommendation is renewed whenever the
#: results have grown by this factor, and by at least this many.
_GROWTH, _LEAST_GAP = 1.25, 24
#: With a budget, reviews end at the whole of it, and at these powers of a part of it.
_PART = 0.45
#: A measurement takes the largest of: a few repeats, a multiple of the root of the count of
#: results, and a share of them.
_FEWEST, _PER_ROOT, _SHARE = 4, 0.55, 0.02
#: The race's share of the results so far, if it stays open to the end.
_RACE_SHARE = 0.05


def plan_review(number: int, count: int, budget: int | None, batch: int, urgent: bool) -> Review:
    """The review that follows `count` results, which have lately come `batch` at a time.

    It is `urgent` while no point has been measured.
    """
    if urgent:
        end = max(count, _FIRST)
        end += sum(_sizes(end))
    else:  # a batch for the race and one for the measurement
        end = max(round(_GROWTH * count), count + _LEAST_GAP, count + 2 * batch)
    if budget and count < budget:
        last = float(budget)
        while _PART * last >= end:
            last *= _PART
        end = end if urgent and last < budget else round(last)
    race_size, size = _sizes(end)
    size = min(size, end // 2)
    return Review(number, end, race_size, size if size > 1 else 0)


def _sizes(end: int) -> tuple[int, int]:
    race_size = round(_RACE_SHARE * end)
    size = round(max(_FEWEST, _PER_ROOT * math.sqrt(end), _SHARE * end))
    return race_size if race_size >= _FEWEST else 0, size
