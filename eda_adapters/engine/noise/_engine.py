"""The engine for a noisy objective."""

import math

import numpy as np

from eda_adapters._checks import MAX_POPULATION, check_batch
from eda_adapters._state import Array, Indices, Mask
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._proposal import BATCH, SEARCH, SERIAL, SLOT, Proposal
from eda_adapters.engine._threads import one_thread
from eda_adapters.engine.noise._stalls import Stalls
from eda_adapters.engine.noise._suspects import Suspects
from eda_adapters.engine.noise._values import valued
from eda_adapters.engine.noise.refining._refinements import Refinements
from eda_adapters.engine.noise.refining._sample import Sample
from eda_adapters.engine.noise.reviewing._ledger import best_repeated, most_promising, tally_of
from eda_adapters.engine.noise.reviewing._reviews import Reviews
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._recommendation import Recommendation, best_told
from eda_adapters.engine.results._scores import to_scores
from eda_adapters.space._space import Space

#: What a ticket has in the place of a search, if its point is a refinement's or a repeat. In the
#: place of a batch it then has the number of the refinement or of the review.
_REFINED, _REPEATED = 2**30, 2**30 + 1
#: An open point is taken for lost once a result has overtaken it by this many, and all open ones.
_LOST_AFTER = 20
#: A recommended point lies this many standard errors of its measurement inside a constraint.
_MARGIN = 2.5


class NoisyEngine(Engine):
    """Shares the evaluations among three kinds of work.

    The algorithm searches as it always does, and sees only its own results. `Refinements` start
    from its best points and find minima that the noise hides. `Reviews` choose a point to recommend
    and measure it. Until their repeats have shown noise, there are no refinements.
    """

    def __init__(self, space: Space, algorithm: Algorithm, budget: int | None, seed: int) -> None:
        super().__init__(space, algorithm, budget, seed)
        self._refinements, self._stalls = Refinements(space), Stalls()
        self._reviews, self._suspects = Reviews(budget, space.size), Suspects(self.pending)
        self._latest_serial = 0
        self._inherited: tuple[Array, Outcomes, float] | None = None

    @property
    def used_up(self) -> bool:
        """Never: a repeat always tells something."""
        return False

    def repeats(self, numbers: Array) -> Mask:
        """None that should be avoided."""
        return np.zeros(len(numbers), dtype=bool)

    def replan(self, budget: int | None) -> None:
        if budget != self.budget:
            super().replan(budget)
            self._reviews.plan(self.archive.count, budget, 0)

    def inherit(self, recommendation: Recommendation) -> None:
        """Stand by an earlier run's `recommendation` until this one has measured a point."""
        if math.isfinite(recommendation.standard_error):
            self._inherited = recommendation[:]
            same = np.isclose(self.archive.numbers, recommendation.numbers, 0, 0, equal_nan=True)
            if (rows := np.flatnonzero(same.all(axis=1))).size:
                self._reviews.hear(tally_of(self.archive, rows), 0.0)
                self._reviews.plan(self.archive.count, self.budget, 0)

    def recommend(self) -> Recommendation | None:
        """The point that was measured last. Before that, the best that the results support."""
        if tally := self._reviews.standing():
            return tally.recommendation(self._reviews.deviation)
        if self._inherited:
            return Recommendation(*self._inherited)
        best = best_told(self.archive)
        return best and (best_repeated(self.archive) or best._replace(standard_error=math.inf))

    def ask(self, count: int | None = None, *, at_most: int | None = None) -> Proposal:
        with one_thread:
            if count is None:
                return self._ask_part(at_most or MAX_POPULATION, whole=False)
            check_batch("n", count, len(self.space.variables))
            parts = []
            while count:
                parts.append(self._ask_part(count, whole=True))
                count -= len(parts[-1])
        return Proposal.join(parts)

    def tell(self, proposal: Proposal, outcomes: Outcomes) -> None:
        if not len(proposal):
            return
        own = proposal.tickets[:, SEARCH] >= _REFINED
        with one_thread:
            for rows, take in ((~own, self._tell_algorithm), (own, self._tell_own)):
                if rows.all():
                    take(proposal, outcomes)
                elif rows.any():
                    take(proposal[rows], outcomes[rows])
        self._latest_serial = max(self._latest_serial, int(proposal.tickets[:, SERIAL].max()))
        if self.archive.count >= self._reviews.current.end:
            self._reviews.plan(self.archive.count, self.budget, len(proposal))

    def _ask_part(self, room: int, whole: bool) -> Proposal:
        """Up to `room` points of one kind. If `whole`, the caller asks on until it has them all."""
        review, waiting = self._reviews.current, self.pending
        if len(waiting):
            oldest = self._latest_serial - _LOST_AFTER - len(waiting)
            waiting = waiting[waiting.tickets[:, SERIAL] > oldest]
        kinds, numbers = waiting.tickets[:, SEARCH], waiting.tickets[:, BATCH]
        left = review.end - self.archive.count - len(waiting)
        # The race's results have to be back before the measurement is asked for.
        lag = len(waiting) + (room - 1 if whole else 0)
        racing, measuring, searching = review.timetable(left, lag)
        if (racing or measuring) and valued(self.archive.best_outcome).any():
            out = waiting[(kinds == _REPEATED) & (numbers == review.number)]
            ask = review.measure if measuring else review.race
            slots, points = ask(min(measuring or racing, room), out, self._nominees)
            if points:
                return self._repeat(_REPEATED, review.number, slots, np.array(points))
        if suspect := self._suspects.next(self.pending):
            _, search, batch, slot = suspect.tickets[0].tolist()
            return self._repeat(search, batch, np.array([slot]), suspect.numbers)
        return self._search(kinds, min(room, searching or room), whole)

    def _search(self, waiting: Indices, room: int, whole: bool) -> Proposal:
        """Points of the algorithm or of a refinement, while these kinds of points are `waiting`."""
        searching, refining = int((waiting < _REFINED).sum()), int((waiting == _REFINED).sum())
        refinement = self._refinements.turn(searching, refining)
        if refinement is None:
            return super().ask(room) if whole else super().ask(at_most=room)
        count = room if whole else min(room, max(refinement.wanted - refining, 1))
        points = refinement.sample(count, np.random.default_rng([self.seed, 3, self.serial]))
        slots = np.zeros(count, dtype=np.intp)
        return self._issue(_REFINED, refinement.number, slots, points, self._admit(points))

    def _admit(self, points: Array) -> Array:
        """The numbers of `points`, which are first moved inside the constraints that are known."""
        numbers = self.space.decode(points)
        if self.region:
            self.region.admit(points, numbers)
        return numbers

    def _repeat(self, kind: int, number: int, slots: Indices, numbers: Array) -> Proposal:
        if (inactive := np.isnan(numbers)).any():  # a host wants some value for every variable
            middle = self.space.from_fractions(np.full((1, len(self.space.columns)), 0.5))
            numbers = np.where(inactive, self.space.decode(middle), numbers)
        return self._issue(kind, number, slots, self.space.encode(numbers), numbers)

    def _issue(
        self, kind: int, number: int, slots: Indices, points: Array, numbers: Array
    ) -> Proposal:
        tickets = np.empty((len(slots), 4), dtype=np.intp)
        tickets[:, SERIAL] = np.arange(self.serial, self.serial + len(slots))
        tickets[:, SEARCH], tickets[:, BATCH], tickets[:, SLOT] = kind, number, slots
        proposal = Proposal(tickets, points, numbers)
        self.serial += len(slots)
        self.pending = Proposal.join([self.pending, proposal])
        return proposal

    def _nominees(self) -> list[Array]:
        """The numbers of the points that may be the best, the most trusted first."""
        review, noise = self._reviews.current, self._reviews.noise
        told = most_promising(self.archive, noise, review.places)
        if not noise:
            return told
        points = self._refinements.minimisers(_MARGIN / math.sqrt(review.size), noise)
        modelled = [self._activity.mask(self._admit(point[None]))[0] for point in points]
        told = [] if self._refinements.wild else told
        if standing := self._reviews.standing():
            return [*modelled[:1], *told[:1], standing.numbers, *modelled[1:], *told[1:]]
        return ([self._inherited[0]] if self._inherited else []) + modelled + told

    def _tell_algorithm(self, told: Proposal, outcomes: Outcomes) -> None:
        sample, noise = self._sample(told, outcomes), self._reviews.noise
        if (held := self._suspects.hold(told, sample.scores, noise)).any():
            self._record(told[held], outcomes[held])
            if held.all():
                return
            told, outcomes, sample = told[~held], outcomes[~held], sample[~held]
        if noise and self.algorithm.restarts:
            self._stalls.watch(self._schedule.lanes, told.tickets[:, SEARCH], sample.scores, noise)
        super().tell(told, outcomes)
        self._refinements.notice(sample, noise)

    def _tell_own(self, told: Proposal, outcomes: Outcomes) -> None:
        self._record(told, outcomes)
        kinds, numbers = told.tickets[:, SEARCH], told.tickets[:, BATCH]
        for kind, number in sorted(set(zip(kinds.tolist(), numbers.tolist(), strict=True))):
            rows = (kinds == kind) & (numbers == number)
            if kind == _REFINED:
                sample = self._sample(told[rows], outcomes[rows])
                self._refinements.add(number, sample, self._reviews.noise)
            else:
                self._reviews.add(number, told[rows], outcomes[rows])
                self._schedule.noise = self._reviews.noise

    def _record(self, told: Proposal, outcomes: Outcomes) -> None:
        """Count results that the algorithm does not see."""
        self.end_warm_start()
        self.forget(told)
        self.archive.add(told.numbers, outcomes, to_scores(outcomes))
        self.trace.record(self.archive)

    def _sample(self, told: Proposal, outcomes: Outcomes) -> Sample:
        inactive = np.isnan(told.numbers[:, self.space.columns])
        return Sample.of(np.where(inactive, np.nan, told.points), outcomes)
