"""When reviews take place, how many evaluations they get, and which one's measurement stands."""

import math

from eda_adapters._state import State
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.noise.reviewing._review import Review
from eda_adapters.engine.noise.reviewing._tally import Tally
from eda_adapters.engine.results._outcomes import Outcomes

#: The first review, which shows whether there is noise, begins after this many results.
_FIRST = 16
#: Without a budget a run may end at any moment, so the recommendation is renewed whenever the
#: results have grown by this factor, and by at least this many.
_GROWTH, _LEAST_GAP = 1.25, 24
#: With a budget, reviews end at the whole of it, and at the powers of this part of it.
_PART = 0.45
#: A measurement takes the largest of: a few repeats, a multiple of the root of the count of
#: results, and a share of them.
_FEWEST, _PER_ROOT, _SHARE = 4, 0.55, 0.02
#: A race that stays open takes this share of the results so far, or half if a budget's end is far.
_RACE_SHARE = 0.05
#: It takes this many times more if there are fewer points than results: a race is then the search.
_FINITE_FACTOR = 5
#: Deviations that differ by this factor are those of different noise, such as proportional noise.
_CHANGED = 3.0
#: Stands for the objective's noise where only the constraints have some.
_SOME_NOISE = 1e-100


class Reviews(State):
    """The current review, and the earlier ones that still matter, in a space of so many `points`.

    Attributes
    ----------
    deviation : float
        That of the objective's values in the latest measurement where they differed.
    noise : float
        The same, but positive as soon as any repeats have differed.
    """

    def __init__(self, budget: int | None, points: float) -> None:
        self._points = points
        self.deviation = self.noise = 0.0
        self._reviews: list[Review] = []
        self.plan(0, budget, 0)

    @property
    def current(self) -> Review:
        return self._reviews[-1]

    def add(self, number: int, told: Proposal, outcomes: Outcomes) -> None:
        """Take in results of the review with this `number`."""
        for review in self._reviews:
            if review.number == number:
                review.add(told, outcomes)
                if review.measurement:
                    self.hear(review.measurement, review.noise)

    def hear(self, tally: Tally, earlier: float) -> None:
        """Learn the noise from the repeats of a point, and from an `earlier` deviation."""
        if tally.varies:
            self.deviation = _pooled(tally, earlier)
            self.noise = self.deviation or _SOME_NOISE

    def standing(self) -> Tally | None:
        """The latest measurement that is far enough along, and no less feasible than the last.

        Its values have no say, or the reported mean would be that of the luckier measurement.
        """
        standing = None
        for review in self._reviews:
            tally = review.measurement
            if tally is None or tally.count < 2:
                continue
            if standing is None or (
                tally.count >= min(standing.count, max(review.size // 2, 3))
                and tally.violation() <= standing.violation()
            ):
                standing = tally
        return standing

    def plan(self, count: int, budget: int | None, batch: int) -> None:
        """Open the review that follows `count` results, which lately came `batch` at a time."""
        standing, last = self.standing(), self._reviews[-1:]
        first = standing is None and not any(review.tallies for review in last)
        if first:
            end = max(count, _FIRST) + _measurement_size(count)
        else:  # it leaves a batch for the race, and one for the measurement
            end = max(round(_GROWTH * count), count + _LEAST_GAP, count + 2 * batch)
        race_share = _RACE_SHARE
        if budget and count < budget:
            stop = float(budget)
            while _PART * stop >= end:
                stop, race_share = _PART * stop, _RACE_SHARE / 2
            end = end if first and stop < budget else round(stop)
        race_share *= _FINITE_FACTOR if self._points <= end else 1
        race_size = max(round(race_share * end), 2) if self.noise else 0
        size = min(_measurement_size(end), end // 2)
        number = last[0].number + 1 if last else 0
        review = Review(number, end, race_size, size if size > 1 else 0, self.deviation)
        kept = [r for r in self._reviews[:-1] if standing and r.measurement is standing]
        self._reviews = [*kept, *last, review]


def _pooled(tally: Tally, earlier: float) -> float:
    """The deviation of `tally`, averaged with an `earlier` one unless the noise has changed."""
    if not tally.deviation or tally.count < _FEWEST - 1:
        return earlier or tally.deviation
    if not 1 / _CHANGED < earlier / tally.deviation < _CHANGED:
        return tally.deviation
    return math.hypot(tally.deviation, earlier) / math.sqrt(2)


def _measurement_size(count: int) -> int:
    return round(max(_FEWEST, _PER_ROOT * math.sqrt(count), _SHARE * count))
