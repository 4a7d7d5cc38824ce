"""Distances between arrays of points, each an (x, y, z) as `model.globe` makes them."""

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM
from siting.model.values import Array

EUCLIDEAN, MANHATTAN, CHEBYSHEV, SPHERE, ROAD = range(5)
BY_NAME = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "chebyshev": CHEBYSHEV, "road": ROAD}
NORM_ORDER = {EUCLIDEAN: 2.0, MANHATTAN: 1.0, CHEBYSHEV: np.inf, SPHERE: 2.0}  # a chord orders points as an arc does

_WORTH_LOADING = 20_000  # distances; fewer are found before SciPy would be imported


def distances(metric: int, here: Array, there: Array) -> Array:
    offset = here - there
    if metric == MANHATTAN:
        return np.abs(offset[..., 0]) + np.abs(offset[..., 1])
    if metric == CHEBYSHEV:
        return np.maximum(np.abs(offset[..., 0]), np.abs(offset[..., 1]))
    straight = np.sqrt(np.einsum("...i,...i->...", offset, offset))
    return straight if metric == EUCLIDEAN else arc(straight)


def distance_table(metric: int, here: Array, there: Array) -> Array:
    """From each point `here` to each point `there`."""
    if len(here) * len(there) < _WORTH_LOADING:
        return distances(metric, here[:, None], there)
    from scipy.spatial.distance import cdist

    table = cdist(here, there, {MANHATTAN: "cityblock", CHEBYSHEV: "chebyshev"}.get(metric, "euclidean"))
    return arc(table) if metric == SPHERE else table


def arc(straight: Array) -> Array:
    """The way over the globe between points that are so far apart through it."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, straight / (2 * EARTH_RADIUS_KM)))


def chord(metric: int, distance: float) -> float:
    """The distance as a k-d tree sees it."""
    if metric != SPHERE:
        return distance
    return float(2 * EARTH_RADIUS_KM * np.sin(min(np.pi / 2, distance / (2 * EARTH_RADIUS_KM))))
