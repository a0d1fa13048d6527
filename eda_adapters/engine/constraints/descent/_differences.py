"""Finite differences at a point that may lie on faces which no probe must cross."""

import numpy as np

from eda_adapters._state import Array
from eda_adapters.models._programmes import least_distance

#: Probes that were moved onto equalities span fewer directions. One in which they spread by less
#: than this share of their length is not spanned. Wide ones spread by a face's curvature too.
_SPANNED, _WIDELY_SPANNED = 1e-3, 0.1
#: A tilted probe leaves a face by this share of its length, which outweighs the face's curvature.
_CLEARANCE = 0.02


def tangent_basis(equalities: Array) -> Array:
    """Orthonormal rows that span the directions along which the `equalities` do not change."""
    equalities = _unit_rows(equalities)
    if not len(equalities):
        return np.eye(equalities.shape[1])
    _, spreads, directions = np.linalg.svd(equalities)
    return directions[np.count_nonzero(spreads > 1e-7) :]


def inward(directions: Array, faces: Array) -> Array:
    """Turn and tilt orthonormal `directions` so that none crosses the outward normals `faces`.

    They stay independent: each is first turned towards one inward direction, and then gains a
    multiple of it.
    """
    normals = _unit_rows(faces @ directions.T)
    if not len(normals):
        return directions
    found = least_distance(normals, -np.ones(len(normals)))
    if found is None:  # the faces leave no room between them
        return directions
    signs = np.where(found[0] < 0, -1.0, 1.0)
    crossing = (normals * signs).max(axis=0)
    tilts = np.where(crossing > 0, crossing + _CLEARANCE, 0.0)
    return (np.diag(signs) + tilts[:, None] * found[0]) @ directions


def slopes(steps: Array, changes: Array, lengths: Array) -> tuple[Array, Array]:
    """The gradient of each column of `changes`, and orthonormal rows that span the `steps`.

    Twice as many steps as `lengths` are central differences: forwards, and then backwards.
    """
    count, least = len(lengths), _SPANNED
    if len(steps) > count:
        steps, changes = ((a[:count] - a[count:]) / 2 for a in (steps, changes))
        least = _WIDELY_SPANNED
    left, spreads, directions = np.linalg.svd(steps / lengths[:, None], full_matrices=False)
    spanned = spreads > least
    along = (changes / lengths[:, None]).T @ (left[:, spanned] / spreads[spanned])
    return along @ directions[spanned], directions[spanned]


def _unit_rows(rows: Array) -> Array:
    lengths = np.sqrt((rows * rows).sum(axis=1))
    kept = lengths > 0
    return rows[kept] / lengths[kept, None]
