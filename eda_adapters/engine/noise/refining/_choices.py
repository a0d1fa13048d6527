"""The categories of a refinement: how likely each choice is to be drawn."""

from typing import NamedTuple

import numpy as np

from eda_adapters._state import Array, Mask, State

#: A choice is drawn as if its effect were this many standard errors better than estimated, and
#: recommended as if it were one worse.
_OPTIMISM = 2.0
#: The chance that a new refinement keeps a choice of the point that it starts from.
_KEPT = 0.6
#: No choice gets less likely than e to this power, so that it can come back within a few batches.
_LEAST_LOG = -8.0
#: A choice is drawn often above this power.
_OFTEN_LOG = -2.5


class Merits(NamedTuple):
    """For each choice: its effect, that effect's standard error, and if it breaks a constraint."""

    effects: Array
    errors: Array
    barred: Mask


class Choices(State):
    """Independent distributions over the categories, with one entry for each choice of each."""

    def __init__(self, levels: Array, start: Array) -> None:
        counts = levels.astype(np.intp)
        self._owners = np.repeat(np.arange(len(counts)), counts)
        self._firsts = np.cumsum(counts) - counts
        self._codes = np.arange(len(self._owners)) - self._firsts[self._owners]
        kept = _KEPT * (self._codes == start[self._owners])
        self._logs = np.log(kept + (1 - _KEPT) / counts[self._owners])

    def __len__(self) -> int:
        return len(self._owners)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` rows of choices."""
        return self._highest(self._logs + rng.gumbel(size=(count, len(self))))

    def columns(self, choices: Array) -> Array:
        """A column for each choice: 1 where it was made. An inactive category has its shares."""
        made = choices[:, self._owners]
        columns = (made == self._codes).astype(float)
        if (inactive := np.isnan(made)).any():
            shares = columns.sum(axis=0) / np.maximum((~inactive).sum(axis=0), 1)
            columns = np.where(inactive, shares, columns)
        return columns

    def likeliest(self) -> Array:
        """The likeliest choice of each category."""
        return self._highest(self._logs[None])[0] if len(self) else np.empty(0)

    def likely(self) -> Array:
        """The row of `columns` for those."""
        return self.columns(self.likeliest()[None])[0]

    def draws(self, choices: Array) -> bool:
        """Whether each of these `choices` is drawn often."""
        return bool((self._logs[choices[self._owners] == self._codes] > _OFTEN_LOG).all())

    def change(self, effects: Array) -> Array:
        """`effects`, less that of each category's likeliest choice."""
        return effects - effects[self.likely() > 0][self._owners]

    def relative(self, effects: Array, counts: Array) -> Array:
        """`effects`, less the average of each category's. A choice never made has none."""
        total = np.bincount(self._owners, counts * effects) / np.maximum(
            np.bincount(self._owners, counts), 1
        )
        return np.where(counts > 0, effects - total[self._owners], 0.0)

    def best(self, merits: Merits) -> Array:
        """The choices to recommend."""
        fears = merits.effects + merits.errors
        return self._highest(-(fears + merits.barred * (np.ptp(fears) + 1))[None])[0]

    def learn(self, merits: Merits, temperature: float, rate: float) -> None:
        """Move towards the Boltzmann distribution of the effects."""
        hopes = merits.effects - _OPTIMISM * merits.errors
        hopes += merits.barred * (np.ptp(hopes) - _LEAST_LOG * temperature)
        logs = (1 - rate) * self._logs - rate * hopes / temperature
        logs -= np.maximum.reduceat(logs, self._firsts)[self._owners]
        self._logs = np.maximum(logs, _LEAST_LOG)

    def _highest(self, merits: Array) -> Array:
        parts = np.split(merits, self._firsts[1:], axis=1)
        return np.column_stack([part.argmax(axis=1) for part in parts]).astype(float)
