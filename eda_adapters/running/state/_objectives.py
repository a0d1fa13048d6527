"""Learning from a function's first result how many objectives it has."""

import numpy as np

from eda_adapters.checkpoints._batch import OpenBatch
from eda_adapters.engine._engine import Engine
from eda_adapters.engine._factory import check_objectives, create_engine
from eda_adapters.engine.results._outcomes import UNKNOWN, Outcomes

#: What a run with several objectives assumes until then.
ASSUMED = 2


def engine_for(count: int, engine: Engine, batch: OpenBatch) -> Engine:
    """An engine for `count` objectives, in place of one that has had only failures so far.

    The open `batch` is changed to suit it.
    """
    archive = engine.archive
    earlier = np.vstack([archive.outcomes.objectives, batch.outcomes.objectives[batch.done]])
    if (earlier < UNKNOWN).any():
        raise ValueError(f"fun returned {count} objectives, but {engine.n_objectives} before")
    check_objectives(count, engine.algorithm, "the number of values that fun returns")
    new = create_engine(engine.space, engine.algorithm, engine.budget, engine.seed, count)
    new.region = engine.region
    new.serial = engine.serial
    new.tell(new.foreign(archive.numbers), _repeated(archive.outcomes, count))
    new.archive.count = archive.count
    batch.proposal = new.foreign(batch.proposal.numbers)
    batch.outcomes = _repeated(batch.outcomes, count)
    return new


def _repeated(failures: Outcomes, count: int) -> Outcomes:
    objectives = failures.objectives[:, :1].repeat(count, axis=1)
    return Outcomes(objectives, failures.constraints, failures.handicaps)
