"""What a user's function must return."""

from typing import Any

import numpy as np

from eda_adapters._state import Array
from eda_adapters.running.evaluation._constraint import as_reals


class OneValue:
    """Reads a number for each point."""

    def one(self, returned: Any) -> Any:
        """The value of one point."""
        if isinstance(returned, float):
            return returned
        value = as_reals("fun", returned)
        if value.size != 1:
            raise ValueError(f"fun must return a scalar value, got shape {value.shape}")
        return value.item()

    def many(self, returned: Any, points: Array) -> Array:
        """The values of the rows of `points`, from one vectorized call."""
        values = returned
        if type(values) is not np.ndarray or values.dtype != float:
            values = as_reals("fun", values)
        if values.shape == (len(points),):
            return values
        if values.size != len(points) or values.squeeze().ndim > 1:
            raise ValueError(
                f"with vectorized=True, fun gets shape (variables, points) = {points.T.shape} and "
                f"must return shape ({len(points)},), got {values.shape}"
            )
        return values.ravel()


class SeveralValues(OneValue):
    """Reads a vector of objectives for each point. A lone NaN or +inf marks a failure."""

    def one(self, returned: Any) -> Any:
        values = as_reals("fun", returned).squeeze()
        if values.ndim == 0 and not values < np.inf:
            return np.nan
        if values.ndim != 1 or not len(values):
            raise ValueError(
                f"fun must return a sequence of two or more objectives, got shape {values.shape}; "
                "for one objective use minimize"
            )
        return values

    def many(self, returned: Any, points: Array) -> Array:
        values = as_reals("fun", returned)
        if values.ndim != 2 or values.shape[1] != len(points) or len(values) < 2:
            raise ValueError(
                f"with vectorized=True, fun gets shape (variables, points) = {points.T.shape} and "
                f"must return shape (objectives, {len(points)}) with two or more objectives, "
                f"got {values.shape}"
            )
        return values.T
