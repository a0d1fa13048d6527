"""Which variables a point will use, learnt from the results that left some out."""

import numpy as np

from eda_adapters._state import Array, Indices, Mask, State
from eda_adapters.space._space import Space

#: A variable with more values than this is not considered as a switch.
_MOST_LEVELS = 64
#: Stands for an inactive variable where NaN would not compare equal.
_OFF = np.inf


class Activity(State):
    """Finds, for each conditional variable, a discrete variable whose value switches it off."""

    def __init__(self, space: Space) -> None:
        self._switches: Indices = space.columns[space.levels <= _MOST_LEVELS]
        #: For each (switch, value): which variables were seen active, which absent, and which
        #: absent from an evaluation that surely ran to its end.
        self._seen: dict[tuple[int, float], np.ndarray] = {}
        self._rules: list[tuple[int, int, Array]] = []
        self.conditional = False

    def learn(self, numbers: Array, complete: Mask) -> None:
        """Note results, of which the `complete` ones surely ran to their end."""
        self.conditional = True
        changed = False
        for row, finished in zip(numbers, complete, strict=True):
            absent = np.isnan(row)
            states = np.array([~absent, absent, absent & finished])
            for switch in self._switches.tolist():
                key = (switch, _OFF if absent[switch] else float(row[switch]))
                seen = self._seen.setdefault(key, np.zeros_like(states))
                changed |= bool((states & ~seen).any())
                seen |= states
        if changed:
            self._rules = self._find_rules()

    def mask(self, numbers: Array) -> Array:
        """`numbers`, with NaN for the variables that are expected to be inactive."""
        if not self._rules:
            return numbers
        masked = numbers.copy()
        for variable, switch, off_values in self._rules * 2:  # twice, for nested conditions
            setting = np.where(np.isnan(masked[:, switch]), _OFF, masked[:, switch])
            masked[(setting[:, None] == off_values).any(axis=1), variable] = np.nan
        return masked

    def _find_rules(self) -> list[tuple[int, int, Array]]:
        """For each variable, the switch with the fewest values that explains all results."""
        rules: dict[int, tuple[int, int, Array]] = {}
        tables = {
            switch: {value: seen for (s, value), seen in self._seen.items() if s == switch}
            for switch in self._switches.tolist()
        }
        for switch, table in sorted(tables.items(), key=lambda i: (_OFF in i[1], len(i[1]))):
            values = np.array(list(table))
            active, absent, surely_absent = np.array(list(table.values())).transpose(1, 0, 2)
            inactive = surely_absent | (absent & ~active)
            explained = ~(active & inactive).any(axis=0) & inactive.any(axis=0) & active.any(axis=0)
            for variable in np.flatnonzero(explained).tolist():
                if variable != switch:
                    rules.setdefault(variable, (variable, switch, values[inactive[:, variable]]))
        return list(rules.values())
