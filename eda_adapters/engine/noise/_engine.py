"""The engine for a noisy objective."""

import math
from functools import partial
from typing import Any

import numpy as np

from eda_adapters._checks import MAX_POPULATION, check_batch
from eda_adapters._state import Array, Indices, Mask
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._proposal import BATCH, SEARCH, SERIAL, SLOT, Proposal
from eda_adapters.engine._threads import one_thread
from eda_adapters.engine.noise._refinements import Refinements
from eda_adapters.engine.noise._review import MEASURED, Review
from eda_adapters.engine.noise._sample import Sample
from eda_adapters.engine.noise._stalls import Stalls
from eda_adapters.engine.noise._tally import Tally
from eda_adapters.engine.noise._timetable import plan_review
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._recommendation import Recommendation, best_told
from eda_adapters.engine.results._scores import FAILED, to_scores
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._sharing import Sharing
from eda_adapters.space._space import Space

#: What a ticket has in the place of a search, if its point is a refinement's or a repeat.
_REFINED, _REPEATED = 2**30, 2**30 + 1
#: The algorithm's share of the evaluations while there is something to refine.
_ALGORITHM_SHARE = 0.5
#: An open point is taken for lost once a result has overtaken it by this many, and all open ones.
_LOST_AFTER = 20
#: A recommended point lies this many standard errors of its measurement inside a constraint.
_MARGIN = 3.0


class NoisyEngine(Engine):
    """Shares the evaluations among three kinds of work."""

    def __init__(self, space: Space, algorithm: Algorithm, budget: int | None, seed: int) -> None:
        super().__init__(space, algorithm, budget, seed)
        self._refinements, self._stalls = Refinements(space), Stalls()
        self._reviews = [plan_review(0, 0, budget, 0, urgent=True)]
        self._noise = 0.0
        self._debt = 0.0
        self._record = math.inf
        self._latest_serial = 0

    @property
    def used_up(self) -> bool:
        """Never: a repeat always tells something."""
        return False

    def repeats(self, numbers: Array) -> Mask:
        return np.zeros(len(numbers), dtype=bool)

    def replan(self, budget: int | None) -> None:
        if budget != self.budget:
            super().replan(budget)
            self._plan_review(0)

    def recommend(self) -> Recommendation | None:
        """The point that was measured last, with the mean of that measurement."""
        review = self._standing()
        if review is None or (tally := review.measurement) is None:
            best = best_told(self.archive)
            return best and best._replace(standard_error=math.inf)
        outcome = Outcomes(np.array([tally.mean]), tally.constraints[None].copy())
        return Recommendation(tally.numbers.copy(), outcome, tally.standard_error(self._noise))

    def ask(self, count: int | None = None, *, at_most: int | None = None) -> Proposal:
        if count is not None:
            check_batch("n", count, len(self.space.variables))
        with one_thread:
            if count is None:
                return self._ask_part(at_most or MAX_POPULATION, None)
            parts, left = [], count
            while left:
                parts.append(self._ask_part(left, left))
                left -= len(parts[-1])
        return Proposal.join(parts)

    def tell(self, proposal: Proposal, outcomes: Outcomes) -> None:
        if not len(proposal):
            return
        own = proposal.tickets[:, SEARCH] >= _REFINED
        with one_thread:
            if not own.any():
                self._tell_algorithm(proposal, outcomes)
            elif own.all():
                self._tell_own(proposal, outcomes)
            else:
                self._tell_algorithm(proposal[~own], outcomes[~own])
                self._tell_own(proposal[own], outcomes[own])
        self._latest_serial = max(self._latest_serial, int(proposal.tickets[:, SERIAL].max()))
        if self.archive.count >= self._reviews[-1].end:
            self._plan_review(len(proposal))

    def _ask_part(self, room: int, wanted: int | None) -> Proposal:
        review = self._reviews[-1]
        waiting = self.pending
        if len(waiting):
            waiting = waiting[
                waiting.tickets[:, SERIAL] > self._latest_serial - _LOST_AFTER - len(waiting)
            ]
        left = review.end - self.archive.count - len(waiting)
        if left > 0 and self.archive.best_numbers is not None:
            # The race has to be over before the measurement is asked for.
            lag = len(waiting) + (wanted or 1) - 1
            until_race = left - review.size - lag - review.race_size
            if until_race > 0:
                room = min(room, until_race)
            elif repeats := self._ask_repeats(
                review, waiting, left, left - review.size - lag, room
            ):
                return repeats
            elif left > review.size:
                room = min(room, left - review.size)
        return self._ask_search(waiting, room, wanted is not None)

    def _ask_repeats(
        self, review: Review, waiting: Proposal, left: int, racing: int, room: int
    ) -> Proposal | None:
        mine = waiting[
            (waiting.tickets[:, SEARCH] == _REPEATED) & (waiting.tickets[:, BATCH] == review.number)
        ]
        nominate = partial(self._nominees, review)
        if left <= review.size:
            count = min(left, room)
            slots, points = np.full(count, MEASURED), [review.subject(mine, nominate)] * count
        elif racing > 0 and self._noise:
            slots, points = review.race(
                min(racing, room, max(review.race_size // 6, 4)), mine, nominate
            )
        else:
            return None
        if not points:
            return None
        numbers = np.array(points)
        if (inactive := np.isnan(numbers)).any():
            middle = self.space.from_fractions(np.full((1, len(self.space.columns)), 0.5))
            numbers = np.where(inactive, self.space.decode(middle), numbers)
        return self._issue(_REPEATED, review.number, slots, self.space.encode(numbers), numbers)

    def _ask_search(self, waiting: Proposal, room: int, exactly: bool) -> Proposal:
        refinement, searches = self._refinements.turn, waiting.tickets[:, SEARCH]
        refining = int((searches == _REFINED).sum())
        debt = (
            self._debt
            + (1 - _ALGORITHM_SHARE) * (searches < _REFINED).sum()
            - _ALGORITHM_SHARE * refining
        )
        if refinement is None or (debt < 0 and not self._novelty.used_up):
            return super().ask(room) if exactly else super().ask(at_most=room)
        count = room if exactly else min(room, max(refinement.wanted - refining, 1))
        points = refinement.sample(count, np.random.default_rng([self.seed, 3, self.serial]))
        slots = np.zeros(count, dtype=np.intp)
        return self._issue(_REFINED, refinement.number, slots, points, self.space.decode(points))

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

    def _nominees(self, review: Review) -> list[Array]:
        """The numbers of the points that may be the best, the most trusted first."""
        margin = _MARGIN / math.sqrt(review.size or 1)
        ranked = self._refinements.ranked()
        points = [r.minimiser(margin) for r in ranked[:2]]
        modelled = list(self._activity.mask(self.space.decode(np.array(points)))) if points else []
        standing = self._standing()
        measured = [standing.measurement.numbers] if standing and standing.measurement else []
        scores = self.archive.scores
        rows = scores.argsort(kind="stable")[:30]
        lucky = list(self.archive.numbers[rows[scores[rows] < FAILED]])
        if not self._noise:
            return lucky + measured
        return modelled[:1] + lucky[:1] + measured + modelled[1:] + lucky[1:]

    def _tell_algorithm(self, proposal: Proposal, outcomes: Outcomes) -> None:
        sample, searches = Sample.of(self._points(proposal), outcomes), proposal.tickets[:, SEARCH]
        lanes = self._lanes()
        if self._noise and self.algorithm.restarts:
            self._stalls.watch(lanes, searches, sample.scores, self._noise)
        probing = [lane.number for lane in lanes if lane.search.probing]
        super().tell(proposal, outcomes)
        if probing:
            sample = sample[
                (searches[:, None] != probing).all(axis=1)
                | (sample.scores < self._record - 3 * self._noise)
            ]
        self._record = self._schedule.best.score
        self._refinements.notice(sample, len(proposal), self._noise)
        if self._refinements.running:
            self._debt += (1 - _ALGORITHM_SHARE) * len(proposal)

    def _lanes(self) -> list[Lane]:
        schedule: Any = self._schedule
        if isinstance(schedule, Sharing):
            return [run.lane for run in schedule.runs.values()]
        return [schedule.lane]

    def _points(self, told: Proposal) -> Array:
        """The points of `told`, with NaN for the inactive variables."""
        return np.where(np.isnan(told.numbers[:, self.space.columns]), np.nan, told.points)

    def _tell_own(self, proposal: Proposal, outcomes: Outcomes) -> None:
        self.end_warm_start()
        self.forget(proposal)
        self.archive.add(proposal.numbers, outcomes, to_scores(outcomes))
        self.trace.record(self.archive)
        kinds, numbers = proposal.tickets[:, SEARCH], proposal.tickets[:, BATCH]
        for kind, number in sorted(set(zip(kinds.tolist(), numbers.tolist(), strict=True))):
            rows = (kinds == kind) & (numbers == number)
            if kind == _REFINED:
                self._refinements.add(
                    number, Sample.of(self._points(proposal)[rows], outcomes[rows])
                )
                self._debt -= _ALGORITHM_SHARE * rows.sum()
            for review in self._reviews:
                if kind == _REPEATED and review.number == number:
                    review.add(proposal[rows], outcomes[rows])
                    if (tally := review.measurement) and tally.varies:
                        self._noise = tally.deviation or self._noise or 1e-300

    def _standing(self) -> Review | None:
        """The latest review whose measurement is fit to report."""
        standing: tuple[Review, Tally] | None = None
        for review in self._reviews:
            tally = review.measurement
            if tally is None or tally.count < 2:
                continue
            if standing is None or (
                tally.count >= min(standing[1].count, max(review.size // 2, 3))
                and (not tally.violation() or tally.violation() <= standing[1].violation())
            ):
                standing = review, tally
        return standing and standing[0]

    def _plan_review(self, batch: int) -> None:
        standing, last = self._standing(), self._reviews[-1]
        review = plan_review(
            last.number + 1, self.archive.count, self.budget, batch, standing is None
        )
        self._reviews = [r for r in self._reviews if r is standing or r is last] + [review]
