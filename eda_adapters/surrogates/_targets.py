"""What a Gaussian process is fitted to, in the place of raw scores."""

import numpy as np

from eda_adapters._state import Array, Mask
from eda_adapters.models._ranks import normal_scores

#: The spread of the worse half of the targets, as a share of the better half's.
_WORSE_SPREAD = 0.75


def softened(scores: Array, measured: Mask) -> Array:
    """Standardised targets: linear in the better half of the `measured` scores, and then by rank.

    Ranks alone would turn a smooth minimum into a spike, and raw scores would let a few bad results
    flatten all the rest. The idea is that of Vizier's half-rank warping (Song et al., 2024).
    """
    ranks, gaps = normal_scores(scores), scores - scores.min()
    ordered = np.sort(gaps[measured])
    if len(ordered) < 3 or not ordered[-1]:
        return ranks
    middle = ordered[len(ordered) // 2] or ordered[ordered > 0][0]
    better = measured & (gaps <= middle)
    values = gaps[better] / middle - 1
    targets = _WORSE_SPREAD * (ranks - ranks[better].max())
    targets[better] = values / np.sqrt(values @ values / len(values))
    targets -= targets.sum() / len(targets)
    return targets / np.sqrt(targets @ targets / len(targets))
