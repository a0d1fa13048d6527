"""How long a search may go without progress before it counts as done."""

import math

from eda_adapters.running._options import Options
from eda_adapters.running.state._run import Run
from eda_adapters.space._space import Space

#: Evaluations for each variable and one more. A search without bounds is a local one, whereas a box
#: is to be searched all over, which takes restarts.
_OPEN, _BOX = 150, 400
#: The same for a run whose budget has no room for those: enough for a few descents.
_LEAST = 50
#: Integers are refined by restarts, not by small steps, so progress comes at long intervals.
_STEPPED = 20_000
#: Unless the continuous variables have a single basin: then each setting of the stepped ones needs
#: only a short descent, of this length for each continuous variable and one more.
_DESCENT = 25
#: Patience also lasts this many iterations, which matters for large populations.
_ITERATIONS, _LEAST_ITERATIONS = 30, 10
#: It is this many times longer while the search is still testing its best point.
_UNSETTLED = 3


class Patience:
    """The user's `patience`, or one that suits the space and the budget.

    Attributes
    ----------
    evaluations : float
        The usual wait. The default one also follows the run.
    """

    def __init__(self, space: Space, options: Options) -> None:
        self._given = options.patience
        size, stepped = max(len(space.columns), 1) + 1, space.scales.stepped
        usual: float = (_OPEN if space.scales.open.size else _BOX) * size
        short = usual
        if stepped.size:
            descents = _DESCENT * (size - len(stepped)) * math.prod(space.levels[stepped].tolist())
            short, usual = max(usual, min(descents, _STEPPED)), max(usual, _STEPPED)
        self._least, half = _LEAST * size, options.most_evaluations / 2
        self._short = max(min(short, half), self._least)
        self.evaluations = self._given or max(min(usual, half), self._least)

    def spent(self, run: Run) -> float:
        """The share of the wait that has passed."""
        progress = run.progress
        if self._given:
            return progress.idle / self._given
        wait = self._short if run.engine.one_basin else self.evaluations
        wait = max(wait, progress.evaluations // 2)
        wait *= _UNSETTLED if run.engine.unsettled else 1
        return min(progress.idle / wait, (run.iterations - progress.iteration) / _ITERATIONS)

    def nearly_spent(self, run: Run) -> bool:
        """Whether a run that has no evaluations left had stopped improving by then."""
        progress = run.progress
        wait = self._given or max(self._least, progress.evaluations // 4)
        wait *= _UNSETTLED if run.engine.unsettled else 1
        return progress.idle >= wait and run.iterations - progress.iteration >= _LEAST_ITERATIONS
