"""The private names in the pickles of release 0.1.0. Nothing else imports this module.

Unpickling imports it, as the parent of ``eda_adapters.core._optimizer`` and the like. It then puts
the old names in place: a public class for itself, and a `Relic` for a part of a run, whose results
are read from its attributes.

The settings, the samplers, `EDASearchCV`, `minimize`, `scipy_method`, ``_Method`` and
``_EDAOptimizer`` are pickled without this module, so they stay importable from where they were.
"""

import sys
from importlib import import_module
from types import ModuleType

import eda_adapters
from eda_adapters.space._variables import Open

_OLD_NAMES = {
    "algorithms._aavseda": "_AAVSEDASearch",
    "algorithms._auto._coordinates": "CoordinateSearch",
    "algorithms._auto._elite": "EliteSearch",
    "algorithms._auto._gaussian": "GaussianSearch",
    "algorithms._auto._held": "HeldSearch",
    "algorithms._auto._local": "Probes",
    "algorithms._auto._portfolio": "Portfolio",
    "algorithms._auto._quasi_newton": "QuasiNewtonSearch",
    "algorithms._auto._rehearsal": "RehearsingSearch",
    "algorithms._auto._sharing": "Run",
    "algorithms._auto._steps": "StepSearch",
    "algorithms._edafl": "_EDAFLSearch",
    "algorithms._edcde": "_EDcDESearch",
    "algorithms._gaea": "_GAEASearch",
    "algorithms._gcmeda": "_GCMEDASearch",
    "core._activity": "Activity",
    "core._algorithm": "Algorithm Problem Results Search",
    "core._archive": "Archive",
    "core._discrete": "NoNumbers _EmptySearch",
    "core._engine": "Engine",
    "core._lane": "Lane",
    "core._novelty": "Novelty",
    "core._optimizer": "Optimizer",
    "core._proposal": "Proposal",
    "core._restarts": "Convergence Restarts",
    "core._scales": "Scales",
    "core._schedule": "Best",
    "core._screening": "Screening",
    "core._space": "Space",
    "core._surrogates": "Surrogates",
    "core._trace": "Trace",
    "core._variables": "Categorical Float Int Open",
    "models._categories": "CategoryModel",
    "models._empirical_copula": "EmpiricalCopula GridCopula MixedMarginals",
    "models._gaussian": "Gaussian",
    "models._gaussian_copula": "GaussianCopula",
    "models._knowledge_gradient": "IntervalBeliefs",
    "models._memory": "Memory",
    "models._shapes": "DiagonalShape FullShape",
    "surrogates._quadratic": "Quadratic",
}
_KEPT = vars(eda_adapters) | {"Open": Open}


class Relic:
    """An object of a class that is gone: its attributes, and nothing else."""


def _module(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ModuleNotFoundError:
        return sys.modules.setdefault(name, ModuleType(name))


for _path, _names in _OLD_NAMES.items():
    for _name in _names.split():
        vars(_module(f"eda_adapters.{_path}")).setdefault(_name, _KEPT.get(_name, Relic))
