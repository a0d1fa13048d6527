"""The ask/tell loop that `Optimizer` and every host are built on."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from eda_adapters._checks import MAX_POPULATION, check_batch
from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.engine._algorithm import Algorithm, Problem
from eda_adapters.engine._discrete import NoNumbers, nudge_steps
from eda_adapters.engine._novelty import REMEMBERED, Novelty
from eda_adapters.engine._proposal import BATCH, NOBODY, SEARCH, SERIAL, SLOT, Proposal
from eda_adapters.engine._randomness import Randomness
from eda_adapters.engine._threads import one_thread
from eda_adapters.engine.constraints._descents import Descents, can_descend
from eda_adapters.engine.constraints._region import Region
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._recommendation import Recommendation, best_told
from eda_adapters.engine.results._scores import INFEASIBLE, to_scores
from eda_adapters.engine.results._trace import Trace
from eda_adapters.engine.schedules._lane import Lane
from eda_adapters.engine.schedules._restarts import Restarts
from eda_adapters.engine.schedules._schedule import Schedule, SelfScheduling
from eda_adapters.engine.schedules._sharing import Member
from eda_adapters.engine.screening._screening import Screening
from eda_adapters.models._categories import CategoryModel
from eda_adapters.space._activity import Activity
from eda_adapters.space._space import Space

#: Beyond this many open points, the oldest are taken for lost. They can still be told.
_MOST_PENDING = 10_000
#: An objective that has been evaluated this often is cheap.
_PLENTY = 5_000


class Engine(State):
    """Minimises over a `Space`. It works in numbers and tickets, and trusts its caller.

    What it has learnt depends only on the seed and on the sequence of `tell` calls. What `ask`
    returns depends only on that, on `pending` and on `serial`. So a host that stores tickets beside
    its results can rebuild an engine, in any process, by telling them again; no ask is replayed.

    Attributes
    ----------
    pending : Proposal
        The points that are out for evaluation. A host with its own record may assign to it.
    serial : int
        The number of the next point asked for, which seeds its randomness. A host whose workers
        share a study assigns a number that is unique among them.
    archive : Archive
        The results, their count, the best one and its history.
    region : Region or None
        Linear constraints that proposals are to meet. A host that knows some assigns them.
    """

    n_objectives = 1
    region: Region | None = None
    _score = staticmethod(to_scores)

    def __init__(self, space: Space, algorithm: Algorithm, budget: int | None, seed: int) -> None:
        if space.dimension > algorithm.max_dimension:
            raise ValueError(
                f"{type(algorithm).__name__} is limited to {algorithm.max_dimension:,} numeric "
                f"variables, and the space has {space.dimension:,}"
            )
        self.space = space
        self.algorithm = algorithm
        self.budget = budget
        self.seed = seed
        self.serial = 0
        self.archive = Archive(len(space.variables))
        self.trace = Trace(space)
        self.pending = self._nothing = self.foreign(np.empty((0, len(space.variables))))

        self._activity = Activity(space)
        self._novelty = Novelty(space, self._activity)
        choices = space.levels[space.dimension :]
        self._categories = CategoryModel(choices) if choices.size else None
        self._screening = None
        if algorithm.surrogate and space.size > 1:
            self._screening = Screening(space, self._activity, self._novelty, budget, seed)
        self._schedule = self._new_schedule()
        self._descends = self.n_objectives == 1 and can_descend(self._schedule)
        self._descents: Descents | None = None
        #: Whether a point that was asked for has been told, and how many results came before one.
        self._under_way = False
        self._warm_count = 0

    @property
    def restarts(self) -> int:
        """How many searches have converged and been replaced."""
        return self._schedule.restarts

    @property
    def unsettled(self) -> bool:
        """Whether the best point has yet to pass a test of being a minimum."""
        return self._schedule.unsettled

    @property
    def one_basin(self) -> bool:
        """Whether descents from random starts keep ending at the best point."""
        return self._schedule.one_basin

    @property
    def used_up(self) -> bool:
        """Whether every point of a small finite space has been told."""
        return self._novelty.used_up

    def ask(self, count: int | None = None, *, at_most: int | None = None) -> Proposal:
        """Propose `count` points, or else the natural batch, cut to `at_most`. Both are >= 1."""
        if count is not None:
            check_batch("n", count, len(self.space.variables))
        room = count or at_most or MAX_POPULATION
        if count is None and self.space.size <= REMEMBERED and not self.used_up:
            room = min(room, max(int(self.space.size) - self._novelty.count - len(self.pending), 1))
        randomness = Randomness(self.seed, self.serial)
        rng = cast(np.random.Generator, randomness)
        parts = []
        with one_thread:
            self._warm_start()
            plan = (self._descents or self._schedule).plan
            for lane, slots in plan(count, self.pending.tickets, self.serial, rng):
                if not (lane.search.probing and isinstance(lane.search, Member)):
                    rng = randomness.generator  # a user's search gets the real thing
                parts.append(self._propose(lane, slots[:room], rng))
                self.serial += len(parts[-1])
                self.pending = Proposal.join([self.pending, parts[-1]])
        proposal = Proposal.join(parts)
        if len(self.pending) > len(proposal) + _MOST_PENDING:
            self.pending = self.pending[-len(proposal) - _MOST_PENDING :]
        return proposal

    def tell(self, proposal: Proposal, outcomes: Outcomes) -> None:
        """Take a result for each row of `proposal`."""
        if len(proposal):
            with one_thread:
                self._learn(proposal, outcomes)

    def end_warm_start(self) -> None:
        """Take later unasked results one by one. The first result that was asked for does this."""
        if not self._under_way:
            with one_thread:
                self._warm_start()
            self._under_way = True

    def replan(self, budget: int | None) -> None:
        """Plan the searches that are yet to start for another budget."""
        self.budget = budget
        self._schedule.problem = replace(self._schedule.problem, budget=budget)

    def repeats(self, numbers: Array) -> Mask:
        """Which of the proposed `numbers` were told already, or are pending."""
        return self._novelty.repeats(numbers, self.pending.numbers)

    def recommend(self) -> Recommendation | None:
        """The best result told."""
        return best_told(self.archive)

    def forget(self, proposal: Proposal) -> None:
        """Stop waiting for points, so that their slots are handed out again."""
        if proposal is self.pending:
            self.pending = self._nothing
        elif len(self.pending):
            gone, waiting = proposal.tickets[:, SERIAL], self.pending.tickets[:, SERIAL]
            found = waiting == gone[0] if len(gone) == 1 else np.isin(waiting, gone)
            self.pending = self.pending[~found]

    def foreign(self, numbers: Array) -> Proposal:
        """Wrap points that were never asked for, so that they can be told."""
        tickets = np.full((len(numbers), 4), NOBODY, dtype=np.intp)
        return Proposal(tickets, self.space.encode(numbers), numbers)

    def amend(self, proposal: Proposal, numbers: Array) -> Proposal:
        """`proposal`, as it was really evaluated: at `numbers`, with NaN for inactive variables.

        A coordinate that still stands for its number, or is inactive, keeps its unrounded value. A
        coordinate that the host did not keep may be NaN.
        """
        if (numbers == proposal.numbers).all():
            return proposal
        told = numbers[:, self.space.columns]
        expected = self.space.decode(proposal.points)[:, self.space.columns]
        keep = (told == expected) | np.isnan(told)
        points = np.where(keep, proposal.points, self.space.encode(numbers))
        return Proposal(proposal.tickets, points, numbers)

    def _propose(self, lane: Lane, slots: Indices, rng: np.random.Generator) -> Proposal:
        draw = partial(self._draw, lane, rng)
        tickets = np.empty((len(slots), 4), dtype=np.intp)
        tickets[:, SERIAL] = np.arange(self.serial, self.serial + len(slots))
        tickets[:, SEARCH], tickets[:, BATCH], tickets[:, SLOT] = lane.number, lane.batch, slots
        if self._screening and lane.screened and self._screening.active:
            points, injected = self._screening.choose(draw, slots, self.serial, self.pending, rng)
            tickets[injected, SLOT] = NOBODY
        else:
            points = draw(slots)
        numbers = self.space.decode(points)
        if self.region:
            self.region.admit(points, numbers)
        if self._avoids_repeats(lane, slots):
            self._novelty.renew(
                points, numbers, self.pending.numbers, lambda r: draw(slots[r]), rng
            )
            if self.region and self.space.size > REMEMBERED:  # a small space is to be used up
                self.region.admit(points, numbers)
        return Proposal(tickets, points, numbers)

    @property
    def _repeats_matter(self) -> bool:
        """Continuous points rarely repeat, which is not worth preventing once they are cheap."""
        return not self.space.continuous or self.archive.count < _PLENTY

    def _avoids_repeats(self, lane: Lane, slots: Indices) -> bool:
        """A bare algorithm, driven in whole batches as in its paper, is left exactly as it is."""
        if not self.space.continuous or len(self.pending) or len(slots) > lane.search.batch_size:
            return True
        bare = not (self.algorithm.surrogate or self.algorithm.restarts)
        return self._repeats_matter and not (bare and len(slots) == lane.search.batch_size)

    def _draw(self, lane: Lane, rng: np.random.Generator, slots: Indices) -> Array:
        """The search's points for `slots`, completed with categories."""
        points, probing = lane.sample(slots, rng), lane.search.probing
        if self.space.scales.stepped.size and not probing:
            nudge_steps(self.space, points, rng)
        if self._categories is None:
            return points
        if probing:  # probes are compared with each other, so they share their categories
            choices = self._categories.best() if lane.choices is None else lane.choices
            return np.hstack([points, np.tile(choices, (len(slots), 1))])
        return np.hstack([points, self._categories.sample(len(slots), rng)])

    def _learn(self, proposal: Proposal, outcomes: Outcomes) -> None:
        if not self._under_way and proposal.tickets[:, SEARCH].max() != NOBODY:
            self.end_warm_start()
        self.forget(proposal)
        numbers, scores = proposal.numbers, self._score(outcomes)
        if self._activity.conditional or np.count_nonzero(np.isnan(numbers)):
            self._learn_activity(numbers, scores)
        self.archive.add(numbers, outcomes, scores)
        self.trace.record(self.archive)
        if self._repeats_matter:
            self._novelty.remember(numbers)
        screening = self._screening if self._screening and self._screening.active else None
        if screening or self._categories:
            rows = (self._descents or self._schedule).modelled(proposal.tickets)
            if screening:
                screening.learn(numbers, outcomes, rows)
            if self._categories:
                choices = numbers[:, self.space.columns[self.space.dimension :]]
                self._categories.learn(choices[rows], scores[rows])
        if self._under_way:
            self._feed(proposal, outcomes, scores)

    def _learn_activity(self, numbers: Array, scores: Array) -> None:
        """The earlier results are read once, when a variable is first inactive."""
        if not self._activity.conditional:
            numbers = np.concatenate([self.archive.numbers, numbers])
            scores = np.concatenate([self.archive.scores, scores])
        self._activity.learn(numbers, scores < INFEASIBLE)

    def _new_schedule(self) -> Schedule:
        problem = Problem(self.space.scales.start[0], self.space.scales.start[1], self.budget)
        return self._schedule_for(problem, np.random.default_rng([self.seed, 0]))

    def _schedule_for(self, problem: Problem, rng: np.random.Generator) -> Schedule:
        space, algorithm = self.space, self.algorithm
        if not space.dimension:
            algorithm = NoNumbers(restarts=algorithm.restarts)
        if isinstance(algorithm, SelfScheduling):
            return algorithm._schedule(problem, space, rng)
        return Restarts(algorithm, problem, space, rng)

    def _warm_start(self) -> None:
        """Begin from all the results that were told before any that was asked for, as one batch."""
        if not self._under_way and self._warm_count != self.archive.count:
            archive, self._warm_count = self.archive, self.archive.count
            self._schedule, self._descents = self._new_schedule(), None
            self._schedule.evaluations = archive.count - len(archive)
            self._feed(self.foreign(archive.numbers), archive.outcomes, archive.scores)

    def _feed(self, proposal: Proposal, outcomes: Outcomes, scores: Array) -> None:
        points, restarts = proposal.points, self.restarts
        if self._activity.conditional:  # an algorithm needs some value for an inactive variable
            anywhere = self.space.from_fractions(self._schedule.rng.random(points.shape))
            points = np.where(np.isnan(points), anywhere, points)
        numeric = points[:, : self.space.dimension]
        told = Proposal(proposal.tickets, numeric, proposal.numbers)
        if self._descends and self._descents is None and outcomes.constraints.size:
            self._descents = Descents(self._schedule)
        if self._descents:
            self._descents.add(told, outcomes, scores, self.region)
        else:
            self._schedule.add(told, outcomes, scores)
        self._schedule.advance(self._screening.guess if self._screening else None)
        if self._categories and self._under_way and self.restarts > restarts:
            self._categories.reset()
