"""One score out of several objectives, whose minimum is a chosen part of the front."""

import numpy as np

from eda_adapters._state import Array, State
from eda_adapters.engine.pareto._population import Frame, Population, leads
from eda_adapters.engine.results._scores import INFEASIBLE

#: The weight of the objectives' mean, which keeps the minimum off merely weakly optimal points.
_AUGMENTATION = 0.05
#: The share of aims that try to extend the front at one objective's end.
_END_SHARE = 0.2


class Aim(State):
    """An augmented Chebyshev scalarisation: how far a result lags behind `target`, at worst.

    The frame is fixed with it, so a result's score never changes.
    """

    def __init__(self, frame: Frame, target: Array) -> None:
        self.frame, self.target = frame, target

    def scores(self, objectives: Array, standing: Array) -> Array:
        """A score for each result. Infeasible and failed ones keep their `standing`."""
        columns = self.frame.place(objectives).T.copy()  # NumPy reduces long rows much sooner
        values = (columns - self.target[:, None]).max(axis=0) + _AUGMENTATION * columns.mean(axis=0)
        return np.where(standing < INFEASIBLE, values, standing)


def next_aim(population: Population, rng: np.random.Generator) -> Aim:
    """An aim beyond an end of the front, or at a gap in it: the wider, the likelier."""
    places = population.places[: population.leaders]
    count, width = places.shape
    if count < 2:
        return Aim(population.frame, rng.dirichlet(np.ones(width)))
    if rng.random() < _END_SHARE:
        objective = rng.integers(width)
        target = places[places[:, objective].argmin()] + 1.0
        target[objective] = -0.1
        return Aim(population.frame, target)
    member = places[rng.integers(count)]
    # Two members border a gap if no third one is closer to their middle than they are.
    middles = (member + places) / 2
    gaps = leads(middles, places).min(axis=1)
    gaps[np.sqrt(gaps) < 0.499 * np.sqrt(leads(member[None], places)[0])] = 0
    other = places[(gaps * rng.random(count)).argmax()]
    return Aim(population.frame, member + rng.uniform(0.25, 0.75) * (other - member))
