"""Distances between arrays of points, each an (x, y, z) as `model.globe` makes them."""

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM
from siting.model.values import Array

EUCLIDEAN, MANHATTAN, CHEBYSHEV, SPHERE, ROAD = range(5)
BY_NAME = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "chebyshev": CHEBYSHEV, "road": ROAD}
NORM_ORDER = {EUCLIDEAN: 2.0, MANHATTAN: 1.0, CHEBYSHEV: np.inf, SPHERE: 2.0}  # a chord orders points as an arc does


def distances(metric: int, here: Array, there: Array) -> Array:
    offset = here - there
    if metric == MANHATTAN:
        return np.abs(offset[..., 0]) + np.abs(offset[..., 1])
    if metric == CHEBYSHEV:
        return np.maximum(np.abs(offset[..., 0]), np.abs(offset[..., 1]))
    straight = np.sqrt(np.einsum("...i,...i->...", offset, offset))
    if metric == EUCLIDEAN:
        return straight
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, straight / (2 * EARTH_RADIUS_KM)))


def chord(metric: int, distance: float) -> float:
    """The distance as a k-d tree sees it."""
    if metric != SPHERE:
        return distance
    return float(2 * EARTH_RADIUS_KM * np.sin(min(np.pi / 2, distance / (2 * EARTH_RADIUS_KM))))
