"""A batch under evaluation, whose finished part a checkpoint keeps beside the engine."""

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.core._proposal import Proposal


class OpenBatch(State):
    """Collects results until the batch can be told whole, so their order of arrival is immaterial.

    Attributes
    ----------
    told_before : int
        The engine's count when the batch was opened. Once the count is higher, it has been told.
    """

    def __init__(self, proposal: Proposal, told_before: int) -> None:
        self.proposal = proposal
        self.told_before = told_before
        self.values = np.zeros(len(proposal))
        self.violations = np.zeros(len(proposal))
        self.done = np.zeros(len(proposal), dtype=bool)

    def finished(self) -> tuple[Proposal, Array, Array]:
        """The rows that have a result, with their values and violations."""
        return self.proposal[self.done], self.values[self.done], self.violations[self.done]

    def cut(self, size: int) -> Proposal:
        """Remove and return the last unfinished rows, to leave `size` rows if that is possible."""
        keep = self.done | (np.cumsum(~self.done) <= size - self.done.sum())
        self.proposal, dropped = self.proposal[keep], self.proposal[~keep]
        self.values, self.violations = self.values[keep], self.violations[keep]
        self.done = self.done[keep]
        return dropped
