"""Points on their way to be evaluated, with the tickets that route their results back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eda_adapters._state import Array, Indices, State

# The columns of a ticket: which ask it was, and which slot of which batch of which search it fills.
SERIAL, SEARCH, BATCH, SLOT = range(4)
#: Fills every column of the ticket of a point that was never asked for, and the slot of a point
#: that the surrogate, not the search, came up with.
NOBODY = -1


class Proposal(State):
    """Rows of tickets, shape (n, 4), with their points and numbers (see `Space`)."""

    def __init__(self, tickets: Indices, points: Array, numbers: Array) -> None:
        self.tickets = tickets
        self.points = points
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.tickets)

    def __getitem__(self, rows: Any) -> "Proposal":
        """Select rows by a slice, a mask or a list of indices."""
        return Proposal(self.tickets[rows], self.points[rows], self.numbers[rows])

    @staticmethod
    def join(parts: Sequence["Proposal"]) -> "Proposal":
        """Stack one or more proposals."""
        filled = [part for part in parts if len(part)]
        if len(filled) <= 1:
            return (filled or parts)[0]
        return Proposal(
            np.concatenate([part.tickets for part in filled]),
            np.concatenate([part.points for part in filled]),
            np.concatenate([part.numbers for part in filled]),
        )
