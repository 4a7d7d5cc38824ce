"""Distances between arrays of points.

Solvers hold every point as (x, y, z). On the globe that is a position in space, in kilometres; otherwise z is 0.
"""

import numpy as np

from siting.model.problem import EARTH_RADIUS_KM
from siting.model.values import Array

EUCLIDEAN, MANHATTAN, CHEBYSHEV, SPHERE = range(4)
BY_NAME = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "chebyshev": CHEBYSHEV}
NORM_ORDER = {EUCLIDEAN: 2.0, MANHATTAN: 1.0, CHEBYSHEV: np.inf, SPHERE: 2.0}  # a chord orders points as an arc does


def embed(points: Array, geographic: bool) -> Array:
    if not geographic:
        return np.column_stack([points, np.zeros(len(points))])
    lon, lat = np.radians(points).T
    return EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distances(metric: int, here: Array, there: Array) -> Array:
    offset = here - there
    if metric == MANHATTAN:
        return np.abs(offset).sum(axis=-1)
    if metric == CHEBYSHEV:
        return np.abs(offset).max(axis=-1)
    straight = np.sqrt(np.einsum("...i,...i->...", offset, offset))
    if metric == EUCLIDEAN:
        return straight
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, straight / (2 * EARTH_RADIUS_KM)))
