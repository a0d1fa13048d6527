"""What a run has found, apart from how it searches, and a new search that starts from that."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from eda_adapters._state import Array
from eda_adapters.checkpoints._batch import OpenBatch
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._factory import create_engine
from eda_adapters.engine.noise._engine import NoisyEngine
from eda_adapters.engine.pareto._engine import ParetoEngine
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._recommendation import Recommendation
from eda_adapters.engine.results._scores import FAILED, to_scores
from eda_adapters.space._space import Space

#: Counts travel as float64 in the history, which is exact up to here.
MOST_EVALUATIONS = 2**53


class Rows(NamedTuple):
    """Points, with what their evaluations returned."""

    numbers: Array
    outcomes: Outcomes

    def none(self) -> "Rows":
        """No rows, of the same width."""
        return Rows(self.numbers[:0], self.outcomes[:0])


@dataclass(frozen=True)
class Record:
    """The part of a run that every later release can use.

    Attributes
    ----------
    count, asked : int
        How many results were told, and how many points were handed out.
    results : Rows
        Those that the archive has kept.
    untold : Rows
        The finished part of an open batch, which nothing else here includes.
    best : Rows
        The best result, or none if all have failed. With several objectives, the front.
    history : ndarray of shape (n, 3)
        The count, value and violation at each improvement. Empty with several objectives.
    recommended : Rows
        Under noise, the point that has been measured by repeats, with their mean; else none.
    standard_error : float or None
        That of the mean, if there is one.
    """

    seed: int
    budget: int | None
    count: int
    asked: int
    results: Rows
    untold: Rows
    best: Rows
    history: Array
    recommended: Rows
    standard_error: float | None = None

    @classmethod
    def of(cls, engine: Engine, batch: OpenBatch | None = None) -> Self:
        """The record of `engine`, and of the `batch` that it has not been told yet."""
        archive = engine.archive
        results = Rows(archive.numbers, archive.outcomes)
        best = untold = recommended = results.none()
        history, error = archive.history, None
        if isinstance(engine, ParetoEngine):
            best, history = Rows(*engine.front()), []
        elif archive.best_numbers is not None:
            best = Rows(archive.best_numbers[None], archive.best_outcome)
        measured = engine.recommend() if isinstance(engine, NoisyEngine) else None
        if measured is not None and math.isfinite(measured.standard_error):
            recommended = Rows(measured.numbers[None], measured.outcome)
            error = float(measured.standard_error)
        if batch is not None:
            proposal, outcomes = batch.finished()
            untold = Rows(proposal.numbers, outcomes)
        return cls(
            seed=engine.seed,
            budget=engine.budget,
            count=archive.count,
            asked=engine.serial,
            results=results,
            untold=untold,
            best=best,
            history=np.array(history).reshape(-1, 3),
            recommended=recommended,
            standard_error=error,
        )

    @property
    def n_objectives(self) -> int:
        return self.results.outcomes.objectives.shape[1]

    def check(self) -> None:
        """Refuse parts that contradict each other."""
        counts, best = self.history[:, 0], self.best.outcomes
        best_fits = self.n_objectives > 1 or (
            len(best) == min(len(counts), 1) and (to_scores(best) < FAILED).all()
        )
        if not (
            best_fits
            and len(self.recommended.numbers) == (self.standard_error is not None)
            and min(self.count, 1) <= len(self.results.numbers) <= self.count
            and len(counts) <= self.count
            and ((counts >= 1) & (counts <= MOST_EVALUATIONS)).all()
        ):
            raise ValueError("its count, results, best point and history disagree")

    def warm_start(self, space: Space, algorithm: Algorithm) -> Engine:
        """A new engine that has been told all the results, and has the same count and history."""
        # The new search plans for the budget that is left, though it is told fewer results.
        dropped = self.count - len(self.results.numbers)
        left = self.budget and max(self.budget - dropped, 1)
        engine = create_engine(space, algorithm, left, self.seed, self.n_objectives)
        engine.budget = self.budget
        engine.serial = max(self.asked, self.count + len(self.untold.numbers))
        _tell(engine, self.results)
        engine.archive.count = self.count
        if self.n_objectives == 1:  # a front is among the results, and is found again
            self._restore_best(engine.archive)
        if isinstance(engine, NoisyEngine) and self.standard_error is not None:
            numbers, outcomes = self.recommended
            engine.inherit(Recommendation(numbers[0].copy(), outcomes, self.standard_error))
        _tell(engine, self.untold)
        return engine

    def _restore_best(self, archive: Archive) -> None:
        archive.history = [
            (int(n), value, violation) for n, value, violation in self.history.tolist()
        ]
        numbers, outcomes = self.best
        if len(numbers):
            saved = Archive(numbers.shape[1])
            saved.add(numbers, outcomes, to_scores(outcomes))
            archive.adopt_best(saved)


def _tell(engine: Engine, rows: Rows) -> None:
    engine.tell(engine.foreign(rows.numbers.copy()), rows.outcomes)
