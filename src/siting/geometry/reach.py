"""The points from which a facility reaches all of its members: an intersection of discs, caps or squares."""

import math

import numpy as np

from siting.compiler.jit import inline, inner
from siting.geometry.distance import Point, at, distance, dot, minus, moved, on_surface
from siting.geometry.metrics import CHEBYSHEV, MANHATTAN, SPHERE
from siting.model.globe import EARTH_RADIUS_KM
from siting.model.values import Array

MEMBER = np.dtype([("x", "f8"), ("y", "f8"), ("z", "f8"), ("weight", "f8")])
LENIENCY = 1 + 5e-11  # half of what the solvers allow, so that another formula for the distance still agrees
NOWHERE = (np.nan, np.nan, np.nan)

_ROUNDS = 40  # of the active set; a handful is usual


@inner
def farthest(metric: int, members: Array, point: Point) -> tuple[int, float]:
    found, most = 0, 0.0
    for index in range(len(members)):
        length = distance(metric, point, at(members[index]))
        if length > most:
            found, most = index, length
    return found, most


@inner
def toward(metric: int, start: Point, end: Point, length: float) -> Point:
    """The point so far from `start` on the shortest way to `end`."""
    whole = distance(metric, start, end)
    share = length / whole
    if metric == SPHERE:
        ahead, behind = math.sin(length / EARTH_RADIUS_KM), math.sin((whole - length) / EARTH_RADIUS_KM)
        share = ahead / (ahead + behind)
    return on_surface(metric, moved(start, share, minus(end, start)))


@inner
def crossing(metric: int, first: Point, second: Point, radius: float, side: float) -> Point:
    """Where the circles around two points cross, on the side +1 or -1. If they do not, the point midway."""
    way = minus(second, first)
    middle, half = moved(first, 0.5, way), dot(way, way) / 4
    normal, height = (-way[1], way[0], 0.0), radius * radius - half
    if metric == SPHERE:
        normal = (
            middle[1] * way[2] - middle[2] * way[1],
            middle[2] * way[0] - middle[0] * way[2],
            middle[0] * way[1] - middle[1] * way[0],
        )
        angle = radius / EARTH_RADIUS_KM
        height = (EARTH_RADIUS_KM**2 * math.sin(angle) ** 2 - half) / math.cos(angle) ** 2
        height *= 1 - half / EARTH_RADIUS_KM**2  # the chord's middle lies below the surface
        if angle > math.pi / 2:
            middle = minus((0.0, 0.0, 0.0), middle)
    if height <= 0 or half == 0:
        return on_surface(metric, moved(first, 0.5, way))
    return on_surface(metric, moved(middle, side * math.sqrt(height / dot(normal, normal)), normal))


@inline
def safe_radius(reach: float, near: Point) -> float:
    """Far from the origin, coordinates are so coarse that a point aimed at the rim could land outside."""
    return reach - min(
        reach, max(0.0, 4e-16 * (abs(near[0]) + abs(near[1]) + abs(near[2])) - reach * (LENIENCY - 1) / 2)
    )


@inline
def turned(metric: int, point: Point, scale: float) -> Point:
    """Manhattan balls are squares after a turn of 45 degrees. `scale` is 1 on the way there, and 0.5 back."""
    if metric == MANHATTAN:
        return (point[0] + point[1]) * scale, (point[0] - point[1]) * scale, 0.0
    return point


@inner
def box(metric: int, members: Array, reach: float) -> tuple[Point, Point]:
    """The lowest and highest corner, in turned coordinates, of the members' common square."""
    radius = safe_radius(reach, at(members[0]))
    left, bottom, right, top = -np.inf, -np.inf, np.inf, np.inf
    for index in range(len(members)):
        x, y, _ = turned(metric, at(members[index]), 1.0)
        left, bottom, right, top = max(left, x), max(bottom, y), min(right, x), min(top, y)
    wide, high = max(radius, (left - right) / 2), max(radius, (bottom - top) / 2)
    return (left - wide, bottom - high, 0.0), (right + wide, top + high, 0.0)


@inner
def project(metric: int, members: Array, reach: float, target: Point) -> Point:
    """The point nearest to `target` that reaches all members, or NOWHERE. It lies on two circles at most."""
    limit, radius = reach * LENIENCY, safe_radius(reach, target)
    point, first, second = target, -1, -1
    for _ in range(_ROUNDS):
        newest, length = farthest(metric, members, point)
        if length <= limit:
            return point
        if metric == MANHATTAN or metric == CHEBYSHEV:  # noqa: SIM109
            low, high = box(metric, members, reach)
            x, y, _ = turned(metric, target, 1.0)
            point = turned(metric, (min(max(x, low[0]), high[0]), min(max(y, low[1]), high[1]), 0.0), 0.5)
            return point if farthest(metric, members, point)[1] <= limit else NOWHERE
        centre, least, partner = at(members[newest]), np.inf, -1
        for choice in range(5):  # on the newest circle alone, or on one of its crossings with the two that were active
            other = -1 if choice == 0 else first if choice < 3 else second
            if choice == 0 and distance(metric, centre, target) > radius:
                tried = toward(metric, centre, target, radius)
            elif other >= 0:
                tried = crossing(metric, centre, at(members[other]), radius, 2.0 * (choice % 2) - 1)
            else:
                continue
            length = distance(metric, tried, centre)
            for active in (first, second):
                if active >= 0:
                    length = max(length, distance(metric, tried, at(members[active])))
            if length <= limit and distance(metric, tried, target) < least:
                point, least, partner = tried, distance(metric, tried, target), other
        if least == np.inf:
            break
        first, second = newest, partner
    return NOWHERE
