"""The interface between the optimizer and an algorithm."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from eda_adapters._checks import MAX_DIMENSION, check_flag
from eda_adapters._state import Array, Indices, Mask, State

#: Restarts stop doubling a population once a batch holds this many numbers.
_LARGEST_GROWN_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class Problem(State):
    """What an algorithm is told when a search starts. The task is to minimise over [-1, 1]^D.

    Attributes
    ----------
    low, high : ndarray of shape (D,)
        The region for the first points: the whole box, unless the user left variables unbounded.
        With several objectives, it is a box around the best points for one part of the front.
    budget : int or None
        The evaluations left, if known. It is a hint: the search may be run for longer.
    restart : int
        How many searches have converged before this one.
    """

    low: Array
    high: Array
    budget: int | None = None
    restart: int = 0

    @property
    def dimension(self) -> int:
        """D, the number of variables: at least 1."""
        return len(self.low)

    @property
    def largest_population(self) -> int:
        """The size at which restarts should stop growing a population."""
        return min(5_000, _LARGEST_GROWN_BATCH // self.dimension)

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` points uniformly from the start region."""
        return self.low + rng.random((count, self.dimension)) * (self.high - self.low)

    def population_size(self, smallest: int, largest: int, factor: float) -> int:
        """A population for this search, doubled at every restart.

        Before doubling it is ``factor * sqrt(budget)`` within [smallest, largest], and `smallest`
        if the budget is unknown.
        """
        size = max(smallest, min(largest, round(factor * math.sqrt(self.budget or 0))))
        ceiling = self.largest_population
        if self.budget is not None:
            ceiling = min(ceiling, self.budget // 10)
        return max(size, min(size * 2 ** min(self.restart, 20), ceiling))


class Results(NamedTuple):
    """A whole batch of results: row i answers slot i.

    Attributes
    ----------
    points : ndarray of shape (batch_size, D)
        The points as they were evaluated, inside the box. The search may keep or change the array.
    values : ndarray of shape (batch_size,)
        Finite, and lower is better. Infeasible and failed points have values above 1e60.
    own : ndarray of bool
        False where the slot's point never came back. In an ordinary batch that row holds a
        stand-in: a late result, or a point that the search did not propose. In a probing batch
        it holds nothing of use.
    """

    points: Array
    values: Array
    own: Mask


class Search(State, ABC):
    """One run of an algorithm, from its first batch until it converges.

    The optimizer fills the current batch's slots by calling `sample`, and then calls `update` once.
    Attributes must be plain data (arrays, numbers, strings, lists and dicts of them, the `Problem`
    and the `Algorithm`), so that a run can be saved.

    Attributes
    ----------
    batch_size : int
        How many slots the current batch has. `update` may change it.
    probing : bool
        True if the current batch measures the objective at particular points, so that no other
        point can stand in for one of them. `update` may change it.
    converged : bool
        Set it to ask for a restart. The optimizer also restarts a search that has collapsed
        or stalled.
    """

    batch_size: int
    probing: bool = False
    converged: bool = False

    @abstractmethod
    def sample(self, slots: Indices, rng: np.random.Generator) -> Array:
        """Return one point for each entry of `slots`, in shape (len(slots), D).

        It must not change the search: it is called any number of times per batch, and a slot may
        be repeated, to get alternatives for it. Points outside the box are clipped.
        """

    @abstractmethod
    def update(self, results: Results, rng: np.random.Generator) -> None:
        """Learn from the finished batch and prepare the next."""


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """An algorithm's settings: immutable, comparable, and free of run state.

    To write one, subclass this as a frozen dataclass and return a `Search` from `start`.

    Parameters
    ----------
    surrogate : bool
        Start from a space-filling design, and let a cheap model of the objective choose among the
        algorithm's candidates while evaluations are few.
    restarts : bool
        Start again, with a larger population, when a search has converged.
    noisy : bool
        The same point can give different results. Evaluations are then spent on averaging the
        noise out, and the run recommends a point whose value it has measured by repeats.
    """

    surrogate: bool = True
    restarts: bool = True
    noisy: bool = False

    #: Problems with more numeric variables are refused.
    max_dimension: ClassVar[int] = MAX_DIMENSION

    def __post_init__(self) -> None:
        check_flag("surrogate", self.surrogate)
        check_flag("restarts", self.restarts)
        # A subclass may have a setting of its own by this name. Only True means noise.
        if self.__dataclass_fields__["noisy"] is Algorithm.__dataclass_fields__["noisy"]:
            object.__setattr__(self, "noisy", check_flag("noisy", self.noisy))

    @abstractmethod
    def start(self, problem: Problem, rng: np.random.Generator) -> Search:
        """Begin a search."""
