"""The distance between two points, for kernels."""

import math
from typing import TypeAlias

from siting.core.jit import inline
from siting.geometry.metrics import CHEBYSHEV, EUCLIDEAN, MANHATTAN
from siting.model.problem import EARTH_RADIUS_KM

Point: TypeAlias = tuple[float, float, float]


@inline
def distance(metric: int, here: Point, there: Point) -> float:
    dx, dy = here[0] - there[0], here[1] - there[1]
    if metric == EUCLIDEAN:
        return math.sqrt(dx * dx + dy * dy)
    if metric == MANHATTAN:
        return abs(dx) + abs(dy)
    if metric == CHEBYSHEV:
        return max(abs(dx), abs(dy))
    dz = here[2] - there[2]
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(dx * dx + dy * dy + dz * dz) / (2 * EARTH_RADIUS_KM)))
