"""A review: a race among a few points, and then a measurement of the winner.

The measurement takes results of its own. They play no part in choosing the point, so their mean
is an unbiased estimate of its value.
"""

import math
from collections.abc import Callable

import numpy as np

from eda_adapters._state import Array, Indices, State
from eda_adapters.engine._proposal import SLOT, Proposal
from eda_adapters.engine.noise._tally import Tally
from eda_adapters.engine.results._outcomes import Outcomes

#: The slot of the measurement. The race's entrants have the next ones, the most trusted first.
MEASURED = 0
#: An entrant has to beat a more trusted one by this many standard errors of the difference.
_CONVINCING = 1.5
#: It leaves the race when it is this many short of that, or of meeting a constraint.
_HOPELESS = 2.5
#: With fewer repeats, an entrant's deviation is taken to be at least the typical one.
_FEW = 4

#: Gives the numbers of the points that are worth a race, the most trusted first.
Nominate = Callable[[], list[Array]]


class Review(State):
    """The repeats that lead to one recommendation.

    A slot's point is that of its first result or else of an open one. Only if there is neither is
    it nominated. So asking changes nothing, and the point stays the same however late results come.

    Attributes
    ----------
    end : int
        The count of results at which the review is over.
    race_size, size : int
        The most evaluations of the race, and those of the measurement.
    """

    def __init__(self, number: int, end: int, race_size: int, size: int) -> None:
        self.number, self.end, self.race_size, self.size = number, end, race_size, size
        self.tallies: dict[int, Tally] = {}

    @property
    def measurement(self) -> Tally | None:
        return self.tallies.get(MEASURED)

    def add(self, told: Proposal, outcomes: Outcomes) -> None:
        """Take in results that this review asked for."""
        slots = told.tickets[:, SLOT]
        for slot in np.unique(slots).tolist():
            numbers = told.numbers[slots == slot]
            tally = self.tallies.setdefault(slot, Tally(numbers[0].copy()))
            tally.add(numbers, outcomes[slots == slot])

    def race(
        self, count: int, pending: Proposal, nominate: Nominate
    ) -> tuple[Indices, list[Array]]:
        """Up to `count` slots and their points: the least tried of the entrants still running."""
        points = self._points(pending)
        points.pop(MEASURED, None)
        tried = {slot: int((pending.tickets[:, SLOT] == slot).sum()) for slot in points}
        for slot in tried.keys() & self.tallies.keys():
            tried[slot] += len(self.tallies[slot].outcomes)
        places = max(2, int(math.sqrt(self.race_size)))
        if sum(tried.values()) < places:
            for numbers in nominate()[:places]:
                if not any(np.array_equal(numbers, x, equal_nan=True) for x in points.values()):
                    slot = max(points, default=MEASURED) + 1
                    points[slot], tried[slot] = numbers, 0
        out = self._out_of_the_race()
        running = sorted(slot for slot in points if slot not in out)
        slots = []
        for _ in range(count if len(running) > 1 else 0):
            slots.append(min(running, key=tried.__getitem__))
            tried[slots[-1]] += 1
        return np.array(slots, dtype=np.intp), [points[slot] for slot in slots]

    def subject(self, pending: Proposal, nominate: Nominate) -> Array:
        """The point to measure."""
        points = self._points(pending)
        if MEASURED in points:
            return points[MEASURED]
        leader = self._leader()
        return nominate()[0] if leader is None else self.tallies[leader].numbers

    def _points(self, pending: Proposal) -> dict[int, Array]:
        slots, first = np.unique(pending.tickets[:, SLOT], return_index=True)
        points = dict(zip(slots.tolist(), pending.numbers[first], strict=True))
        return points | {slot: tally.numbers for slot, tally in self.tallies.items()}

    def _entrants(self) -> list[int]:
        return sorted(slot for slot, t in self.tallies.items() if slot != MEASURED and t.count)

    def _leader(self) -> int | None:
        """The most trusted entrant that no other one beats."""
        entrants = self._entrants()
        leader = entrants[0] if entrants else None
        for slot in entrants[1:]:
            rival, best = self.tallies[slot], self.tallies[leader or 0]
            if rival.violation() or best.violation():
                wins = rival.violation() < best.violation()
            else:
                wins = self._lead(rival, best) > _CONVINCING and not rival.violation(_CONVINCING)
            leader = slot if wins else leader
        return leader

    def _out_of_the_race(self) -> set[int]:
        out = {slot for slot, t in self.tallies.items() if len(t.outcomes) >= 2 and not t.count}
        if (leader := self._leader()) is None:
            return out
        best = self.tallies[leader]
        for slot in self._entrants():
            rival = self.tallies[slot]
            if slot == leader or min(len(rival.outcomes), len(best.outcomes)) < 2:
                continue
            needed = _CONVINCING if slot > leader else -_CONVINCING
            behind = self._lead(rival, best) < min(needed - _HOPELESS, -_HOPELESS * (slot < leader))
            if rival.violation(-_HOPELESS) > best.violation(_HOPELESS) or (
                behind and not best.violation(_HOPELESS)
            ):
                out.add(slot)
        return out

    def _lead(self, first: Tally, second: Tally) -> float:
        """By how many standard errors of the difference `first` is lower than `second`."""
        known = sorted(t.deviation for t in self.tallies.values() if t.count > 1)
        typical = known[len(known) // 2] if known else 0.0
        errors = [
            (t.deviation if t.count >= _FEW and t.deviation else max(t.deviation, typical))
            / math.sqrt(t.count)
            for t in (first, second)
        ]
        gap, error = second.mean - first.mean, math.hypot(*errors)
        return gap / error if error else math.copysign(math.inf, gap or -1)
