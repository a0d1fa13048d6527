"""The search behind one optimizer, in terms of Nevergrad's candidates."""

import math
import pickle
from collections.abc import Container
from typing import Any

import numpy as np
from nevergrad import p

from eda_adapters._checks import check_seed
from eda_adapters._state import Array
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._proposal import Proposal
from eda_adapters.engine.results._outcomes import UNKNOWN, Outcomes
from eda_adapters.nevergrad._internals import cheap_violation
from eda_adapters.nevergrad._layout import Layout
from eda_adapters.nevergrad._repair import repair

#: What Nevergrad turns NaN, inf and any larger loss into.
_CLIPPED_LOSS = 5e20


class Run:
    """Asks an engine for candidates, and tells it what became of them."""

    def __init__(
        self, parametrization: p.Parameter, algorithm: Algorithm, budget: int | None
    ) -> None:
        self._parametrization = parametrization
        self._layout = Layout(parametrization)
        # This engine only refuses, early, what cannot run. `_start` replaces it by a seeded one.
        self._engine = Engine(self._layout.space, algorithm, budget, 0)
        self._started = False
        self._early: list[tuple[Array, Outcomes]] = []
        self._proposals: dict[str, Proposal] = {}
        #: The ids of open candidates that the engine did not propose, by their place.
        self._unproposed: dict[bytes, str] = {}
        self._latest: p.Parameter | None = None

    def ask(self, handed_out: Container[str]) -> p.Parameter:
        """The next candidate. The first is the user's own guess, except in a bare algorithm.

        `handed_out` holds the ids of the candidates that reached the user. Nevergrad drops a
        candidate that breaks a cheap constraint without a word, and asks again.
        """
        if not self._started:
            self._start()
            algorithm = self._engine.algorithm
            practical = algorithm.surrogate or algorithm.restarts
            if self._layout.has_guess and practical and not self._engine.archive.count:
                guess = self._layout.guess()
                if self._place(guess) not in self._unproposed:
                    return guess
        proposal, latest = None, self._latest
        if latest is not None and latest.uid in self._proposals and latest.uid not in handed_out:
            proposal = self._replace(latest)
        if proposal is None:
            proposal = self._engine.ask(1)
        candidate = self._layout.candidate(proposal.numbers[0])
        while (twin := self._pop_unproposed(candidate)) is not None:
            self._proposals[twin] = proposal  # it is being evaluated already
            proposal = self._engine.ask(1)
            candidate = self._layout.candidate(proposal.numbers[0])
        self._latest = candidate
        self._proposals[candidate.uid] = proposal
        return candidate

    def watch(self, candidate: p.Parameter) -> None:
        """Note a candidate that reached the user, so that a guess or suggestion is not repeated."""
        if candidate.uid not in self._proposals:
            self._unproposed[self._place(candidate)] = candidate.uid

    def tell(self, candidate: p.Parameter, loss: float, constraints: Array) -> None:
        """Take a result, with the signed values of any constraints beyond the cheap ones."""
        self._pop_unproposed(candidate)
        value = loss if loss < _CLIPPED_LOSS else math.nan
        result = (
            self._layout.numbers(candidate),
            _outcome(value, constraints, cheap_violation(candidate)),
        )
        if self._started:
            self._learn(*result, self._proposals.pop(candidate.uid, None))
        else:
            self._early.append(result)

    def pack(self) -> tuple[bytes, Any]:
        """The state for a dump: our own classes as opaque bytes, then Nevergrad's objects."""
        ours = self._engine, self._started, self._early, self._proposals, self._unproposed
        return pickle.dumps(ours), self._latest

    def unpack(self, packed: tuple[bytes, Any]) -> None:
        """Take over the state that this same release packed."""
        ours, self._latest = pickle.loads(packed[0]), packed[1]
        self._engine, self._started, self._early, self._proposals, self._unproposed = ours

    def _pop_unproposed(self, candidate: p.Parameter) -> str | None:
        return self._unproposed.pop(self._place(candidate), None) if self._unproposed else None

    def _place(self, candidate: p.Parameter) -> bytes:
        return (self._layout.numbers(candidate) + 0.0).tobytes()  # -0.0 becomes 0.0

    def _replace(self, rejected: p.Parameter) -> Proposal | None:
        """A feasible stand-in for a rejected candidate. Without one, its violation is learnt."""
        proposal, violation = self._proposals.pop(rejected.uid), cheap_violation(rejected)
        if not violation:  # it was on the tabu list
            self._engine.forget(proposal)
            return None
        numbers = repair(self._engine, proposal.points[0], self._is_feasible)
        if numbers is None:
            self._learn(
                self._layout.numbers(rejected), _outcome(UNKNOWN, np.empty(0), violation), proposal
            )
            return None
        moved = self._engine.amend(proposal, numbers[None])
        self._engine.forget(proposal)
        self._engine.pending = Proposal.join([self._engine.pending, moved])
        return moved

    def _is_feasible(self, numbers: Array) -> bool:
        return not cheap_violation(self._layout.candidate(numbers))

    def _learn(self, numbers: Array, outcome: Outcomes, asked: Proposal | None = None) -> None:
        engine, row = self._engine, numbers[None]
        proposal = engine.foreign(row) if asked is None else engine.amend(asked, row)
        engine.tell(proposal, outcome)

    def _start(self) -> None:
        """Draw the seed only now, as users seed the parametrization of a built optimizer."""
        seed = check_seed("random_state", self._parametrization.random_state)
        self._engine = Engine(self._layout.space, self._engine.algorithm, self._engine.budget, seed)
        self._started = True
        for result in self._early:
            self._learn(*result)
        self._early.clear()


def _outcome(value: float, constraints: Array, cheap: float) -> Outcomes:
    return Outcomes(np.array([value]), constraints[None], np.array([cheap], dtype=float))
