"""Saving an engine, and restoring it: exactly if the code is the same, else as a warm start.

The format is described in docs/checkpoints.md.
"""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from eda_adapters._checks import check_int
from eda_adapters._state import Array
from eda_adapters._version import __version__
from eda_adapters.checkpoints import _file as files
from eda_adapters.checkpoints import _settings as settings
from eda_adapters.checkpoints._batch import OpenBatch
from eda_adapters.checkpoints._fingerprint import (
    class_fingerprints,
    classes_match,
    package_fingerprint,
)
from eda_adapters.checkpoints._graph import Flattener, Rebuilder
from eda_adapters.engine._algorithm import Algorithm
from eda_adapters.engine._engine import Engine
from eda_adapters.engine.results._archive import Archive
from eda_adapters.engine.results._outcomes import Outcomes
from eda_adapters.engine.results._scores import to_scores
from eda_adapters.space._scales import extent
from eda_adapters.space._space import Space
from eda_adapters.space._variables import Categorical, Variable

#: Counts travel as float64 in the history, which is exact up to here.
_MOST_EVALUATIONS = 2**53


def write_checkpoint(
    path: files.PathLike,
    engine: Engine,
    batch: OpenBatch | None = None,
    notes: dict[str, Any] | None = None,
    *,
    with_state: bool = True,
) -> None:
    """Save `engine`, the `batch` that it has not been told yet, and a host's plain `notes`."""
    archive, width = engine.archive, len(engine.space.variables)
    best = untold = np.empty((0, width + 2))
    if archive.best_numbers is not None:
        best = np.append(archive.best_numbers, [archive.best_value, archive.best_violation])[None]
    if batch is not None:
        proposal, outcomes = batch.finished()
        untold = np.column_stack([proposal.numbers, outcomes.values, outcomes.violations])
    tables = {
        "results.npy": np.column_stack([archive.numbers, archive.values, archive.violations]),
        "untold.npy": untold,
        "best.npy": best,
        "history.npy": np.array(archive.history).reshape(-1, 3),
    }
    internals, state = _flatten(engine, batch) if with_state else (None, {})
    header = {
        "format": files.FORMAT,
        "version": files.VERSION,
        "written_by": __version__,
        "space": settings.describe_space(engine.space),
        "algorithm": settings.describe(engine.algorithm),
        "budget": engine.budget,
        "seed": engine.seed,
        "evaluations": archive.count,
        "notes": {key: settings.describe(value) for key, value in (notes or {}).items()},
        "internals": internals,
    }
    members = {files.HEADER: json.dumps(header, allow_nan=False).encode()}
    members |= {name: files.table_to_bytes(table) for name, table in tables.items()}
    files.write_members(path, members | state)


def _flatten(engine: Engine, batch: OpenBatch | None) -> tuple[Any, dict[str, bytes]]:
    flattener = Flattener(_by_reference(engine.space, engine.algorithm))
    try:
        root = flattener.flatten((engine, batch))
    except TypeError as error:
        warnings.warn(
            f"the algorithm's state cannot be saved: {error}. The checkpoint keeps the results, "
            "and will resume as a warm start",
            stacklevel=4,
        )
        return None, {}
    state = {"blocks": [len(block) for block in flattener.blocks], "root": root}
    internals = {"package": package_fingerprint(), "classes": class_fingerprints(flattener.classes)}
    memory = b"".join(block.data for block in flattener.blocks)
    return internals, {"state.json": json.dumps(state).encode(), "state.bin": memory}


def _by_reference(space: Space, algorithm: Algorithm) -> list[object]:
    return [space, space.scales, algorithm]


class Checkpoint:
    """A checkpoint file, read into memory. Whatever is wrong with it raises ValueError.

    Attributes
    ----------
    seed : int
    notes : dict
        What the host saved beside the engine.
    has_state : bool
        Whether the file holds internal state that this code can use.
    """

    def __init__(self, path: files.PathLike) -> None:
        self._path = path
        self._header, self._members = files.read_members(path)
        with self.blamed():
            header, internals = self._header, self._header["internals"]
            self.seed = check_int("seed", header["seed"], 0)
            self.notes = {key: settings.rebuild(value) for key, value in header["notes"].items()}
            self._count = check_int("evaluations", header["evaluations"], 0, _MOST_EVALUATIONS)
            budget = header["budget"]
            self._budget = None if budget is None else check_int("budget", budget, 1)
            self.has_state = (
                internals is not None
                and internals.get("package") == package_fingerprint()
                and classes_match(internals["classes"])
            )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report an error in the block as damage to the file."""
        try:
            yield
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
            cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise ValueError(f"checkpoint {self._path} is damaged: {cause}") from error
        except RecursionError:
            raise ValueError(f"checkpoint {self._path} is damaged: it nests too deeply") from None

    def space(self) -> Space:
        """The saved space."""
        return self._rebuild("space", settings.rebuild_space)

    def algorithm(self) -> Algorithm:
        """The saved algorithm settings."""
        algorithm = self._rebuild("algorithm", settings.rebuild)
        if not isinstance(algorithm, Algorithm):
            raise ValueError(f"checkpoint {self._path} is damaged: its algorithm is {algorithm!r}")
        return algorithm

    def check_space(self, space: Space) -> None:
        """Refuse a `space` that is not the saved one."""
        with self.blamed():
            difference = settings.space_difference(self._header["space"], space)
        if difference:
            raise ValueError(
                f"checkpoint {self._path} is for other bounds or choices: {difference}"
            )

    def other_algorithm(self, algorithm: Algorithm) -> str | None:
        """The saved algorithm in words, if it is not `algorithm`, whichever release saved it."""
        with self.blamed():
            saved = self._header["algorithm"]
            if settings.same_algorithm(saved, algorithm):
                return None
            return f"{saved['algorithm']} with {saved['settings']}"

    def restore(self, space: Space, algorithm: Algorithm) -> tuple[Engine, OpenBatch | None]:
        """The engine and its open batch. A warm start has been told the batch's finished part."""
        with self.blamed():
            width = len(space.variables)
            best, results, untold = (
                self._results(f"{name}.npy", space) for name in ("best", "results", "untold")
            )
            history = files.table_from_bytes("history.npy", self._members["history.npy"], 3)
            if max(len(results), len(history)) > self._count or len(best) != min(len(history), 1):
                raise ValueError("its count, results, best point and history disagree")
            improvements = [(int(count), *rest) for count, *rest in history.tolist()]
        if self.has_state and settings.alike(
            self._header.get("algorithm"), settings.describe(algorithm)
        ):
            return self._exactly(space, algorithm)
        if not self.has_state:
            warnings.warn(
                f"checkpoint {self._path} has no state that this version of the algorithm can use: "
                "the search starts afresh from its results",
                stacklevel=4,
            )
        # The new search plans for the budget that is left, though it is told fewer results.
        dropped, budget = self._count - len(results), self._budget
        engine = Engine(space, algorithm, budget and max(budget - dropped, 1), self.seed)
        engine.budget, engine.serial = budget, self._count + len(untold)
        _tell(engine, results, width)
        _restore_record(engine.archive, self._count, best, improvements)
        _tell(engine, untold, width)
        return engine, None

    def _exactly(self, space: Space, algorithm: Algorithm) -> tuple[Engine, OpenBatch | None]:
        with self.blamed():
            state = json.loads(self._members["state.json"])
            given = _by_reference(space, algorithm)
            rebuilder = Rebuilder(given, self._members["state.bin"], state["blocks"])
            engine, batch = rebuilder.rebuild(state["root"])
            if not isinstance(engine, Engine) or engine.archive.count != self._count:
                raise ValueError("its state and its results disagree")
        return engine, batch

    def _results(self, name: str, space: Space) -> Array:
        table = files.table_from_bytes(name, self._members[name], len(space.variables) + 2)
        low, high = np.array(list(map(_limits, space.variables))).T
        if not ((table[:, :-2] >= low) & (table[:, :-2] <= high)).all():
            raise ValueError(f"{name} has points outside the space")
        return table

    def _rebuild(self, part: str, rebuild: Any) -> Any:
        try:
            with self.blamed():
                return rebuild(self._header[part])
        except settings.NotStored as error:
            raise ValueError(
                f"the {part} of checkpoint {self._path} cannot be rebuilt: {error}. "
                f"Pass it as Optimizer.load(path, {part}=...)"
            ) from None


def _limits(variable: Variable) -> tuple[float, float]:
    if isinstance(variable, Categorical):
        return 0, len(variable.choices) - 1
    return extent(variable)[:2]


def _outcomes(table: Array) -> Outcomes:
    """Format 1 holds only the total of a point's violations."""
    return Outcomes(table[:, -2].copy(), handicaps=table[:, -1].copy())


def _tell(engine: Engine, table: Array, width: int) -> None:
    engine.tell(engine.foreign(table[:, :width].copy()), _outcomes(table))


def _restore_record(archive: Archive, count: int, best: Array, history: list[Any]) -> None:
    archive.count, archive.history = count, history
    if len(best):
        saved = Archive(best.shape[1] - 2)
        saved.add(best[:, :-2], _outcomes(best), to_scores(_outcomes(best)))
        archive.adopt_best(saved)
