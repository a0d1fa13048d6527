"""The search space of a study, which Optuna only reveals trial by trial.

The space is a function of the sequence of finished trials, so every process arrives at the same
one. A change of space costs a new engine; each time a parameter proves fickle, it takes twice as
much evidence to change the space for it again.
"""

import math

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from eda_adapters.optuna._axes import Axis, Moving, steady_axis
from eda_adapters.optuna._distributions import Range, count_levels

#: How many trials it takes to believe that a range has settled, or that a parameter is gone.
_PATIENCE = 8
#: A parameter with more values than this is not thought to switch others on and off.
_MOST_SWITCH_LEVELS = 64
#: What an absence counts for if some switch may be the reason for it.
_EXCUSED = 0.05

#: The names and values of a trial's switches.
Switches = set[tuple[str, float]]


class _Parameter:
    """What the trials so far say about one name."""

    def __init__(self, distribution: BaseDistribution) -> None:
        self.distribution = distribution
        self.levels = count_levels(distribution)
        self.moving = False
        self.suggested = False
        self._patience = _PATIENCE
        self._streak = 0
        self._absences = 0.0
        self._most_levels = 0.0
        self._switches: Switches = set()
        self._note_levels()

    @property
    def dropped(self) -> bool:
        return self._absences >= self._patience

    def axis(self) -> Axis:
        return Moving(self._most_levels) if self.moving else steady_axis(self.distribution)

    def present(self, distribution: BaseDistribution, switches: Switches, suggested: bool) -> bool:
        """Note a trial that has this parameter, and say whether the axis may have changed."""
        changed = self.dropped
        if changed:
            self._patience *= 2
        self._absences = 0.0
        self._switches |= switches
        if distribution != self.distribution:
            changed |= self._follow(distribution)
        self.suggested |= suggested
        self._streak += 1
        if self.moving and self._streak >= self._patience:
            self.moving, changed = False, True
        return changed

    def absent(self, switches: Switches) -> bool:
        """Note a complete trial without this parameter, and say whether that drops it."""
        if self.dropped:
            return False
        untried = {name for name, _ in switches - self._switches}
        excused = any(name in untried for name, _ in self._switches)
        self._absences += _EXCUSED if excused else 1
        return self.dropped

    def _follow(self, distribution: BaseDistribution) -> bool:
        """A range that had lasted is replaced by the new one. One that had not is moving."""
        numeric = isinstance(distribution, Range) and isinstance(self.distribution, Range)
        was_moving, most_levels = self.moving, self._most_levels
        self.moving = numeric and (was_moving or self._streak < self._patience)
        if self.moving and not was_moving:
            self._patience *= 2
        self.distribution, self.levels = distribution, count_levels(distribution)
        self.suggested, self._streak = False, 0
        self._note_levels()
        return not (self.moving and was_moving and most_levels == self._most_levels)

    def _note_levels(self) -> None:
        self.countable = self.levels < math.inf and not _has_equal_choices(self.distribution)
        uneven = isinstance(self.distribution, Range) and self.distribution.log
        self._most_levels = max(self._most_levels, math.inf if uneven else self.levels)


class Layout:
    """The parameters that a study is using, in the order in which they first appeared."""

    def __init__(self) -> None:
        self._parameters: dict[str, _Parameter] = {}
        #: Whether the space is discrete, and trials have differed in their parameters or ranges.
        self.branching = False

    def observe(self, trial: FrozenTrial, suggested: bool) -> bool:
        """Take in the next finished trial, and say whether `axes` may have changed.

        `suggested` says that the trial is known to have been run in this study, and not added.
        """
        free = {name: d for name, d in trial.distributions.items() if not d.single()}
        switches = {
            (name, d.to_internal_repr(trial.params[name]))
            for name, d in free.items()
            if count_levels(d) <= _MOST_SWITCH_LEVELS
        }
        changed, known = False, bool(self._parameters)
        for name, distribution in free.items():
            if name not in self._parameters:
                self._parameters[name], changed = _Parameter(distribution), True
            changed |= self._parameters[name].present(distribution, switches, suggested)
        if trial.state == TrialState.COMPLETE:  # any other may have stopped before its last suggest
            for name in self._parameters.keys() - free.keys():
                changed |= self._parameters[name].absent(switches)
        if known and (changed or len(free) < len(self._parameters)):
            self.branching = all(p.countable or p.dropped for p in self._parameters.values())
        return changed

    def axes(self) -> dict[str, Axis]:
        """The axes, sorted by name: storages need not keep the order of a trial's parameters."""
        return {name: self._parameters[name].axis() for name in sorted(self.distributions())}

    def distributions(self) -> dict[str, BaseDistribution]:
        """The latest distribution of each parameter."""
        return {name: p.distribution for name, p in self._parameters.items() if not p.dropped}

    def relative_space(self) -> dict[str, BaseDistribution]:
        """The parameters whose values can be handed over before the objective asks for them.

        That rules out a moving range, a distribution that is known only from added trials, and
        choices that a storage may have altered: Optuna fails the trial if the objective then asks
        for other choices or another scale. In a branching space, each value has to wait for those
        before it, which decide whether it would repeat a point.
        """
        if self.branching:
            return {}
        return {
            name: p.distribution
            for name, p in self._parameters.items()
            if p.suggested and not (p.moving or p.dropped or _may_be_altered(p.distribution))
        }


def _has_equal_choices(distribution: BaseDistribution) -> bool:
    """Optuna stores equal choices, such as 1 and True, as the first of them."""
    if not isinstance(distribution, CategoricalDistribution):
        return False
    choices = distribution.choices
    try:
        return len(set(choices)) < len(choices)
    except TypeError:  # lists or dicts
        return any(choices.index(choice) != i for i, choice in enumerate(choices))


def _may_be_altered(distribution: BaseDistribution) -> bool:
    """A storage's JSON turns tuples into lists, and a dict's keys into strings."""
    return isinstance(distribution, CategoricalDistribution) and any(
        isinstance(choice, list | dict) for choice in distribution.choices
    )
