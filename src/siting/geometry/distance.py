"""Points, and the distance between two, for kernels."""

import math
from typing import Any, TypeAlias

from siting.compiler.jit import inline
from siting.geometry.metrics import CHEBYSHEV, EUCLIDEAN, MANHATTAN, SPHERE
from siting.model.globe import EARTH_RADIUS_KM

Point: TypeAlias = tuple[float, float, float]


@inline
def at(record: Any) -> Point:
    return record["x"], record["y"], record["z"]


@inline
def dot(first: Point, second: Point) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@inline
def minus(first: Point, second: Point) -> Point:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


@inline
def moved(point: Point, times: float, way: Point) -> Point:
    return point[0] + times * way[0], point[1] + times * way[1], point[2] + times * way[2]


@inline
def on_surface(metric: int, point: Point) -> Point:
    if metric != SPHERE:
        return point
    return moved((0.0, 0.0, 0.0), EARTH_RADIUS_KM / max(math.sqrt(dot(point, point)), 1e-300), point)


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
    sine = math.sqrt(dx * dx + dy * dy + dz * dz) / (2 * EARTH_RADIUS_KM)
    if sine < 0.03:  # under 380 km the series is exact to rounding, and much quicker
        square = sine * sine
        tail = 1 / 6 + square * (3 / 40 + square * (15 / 336 + square * 105 / 3456))
        return 2 * EARTH_RADIUS_KM * sine * (1 + square * tail)
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, sine))


@inline
def gradient(metric: int, here: Point, there: Point) -> Point:
    """A subgradient of the distance, as `here` moves. On the globe too the distance is convex, over all of space."""
    offset = minus(here, there)
    if metric == MANHATTAN:
        return (offset[0] > 0) - 1.0 * (offset[0] < 0), (offset[1] > 0) - 1.0 * (offset[1] < 0), 0.0
    if metric == CHEBYSHEV:
        if abs(offset[0]) >= abs(offset[1]):
            return (offset[0] > 0) - 1.0 * (offset[0] < 0), 0.0, 0.0
        return 0.0, math.copysign(1.0, offset[1]), 0.0
    square = dot(offset, offset)
    if metric == SPHERE:
        square *= 1 - square / (4 * EARTH_RADIUS_KM**2)
    return moved((0.0, 0.0, 0.0), 1 / math.sqrt(square) if square > 0 else 0.0, offset)
