"""The random numbers of one ask, which depend on the seed and the ask's serial number alone."""

from functools import cached_property
from typing import Any

import numpy as np


class Randomness:
    """Acts as its `generator`, which is seeded only if it is used: a descent's asks seldom do."""

    def __init__(self, seed: int, serial: int) -> None:
        self._key = [seed, 1, serial]

    @cached_property
    def generator(self) -> np.random.Generator:
        key = self._key  # as 32-bit words, NumPy reads the same key sooner
        return np.random.default_rng(np.array(key, np.uint32) if max(key) < 2**32 else key)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.generator, name)
