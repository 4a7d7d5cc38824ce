"""The best point for one facility: free, within reach of its members, or on a segment."""

import math

import numpy as np

from siting.compiler.jit import inline, inner
from siting.geometry.distance import Point, at, distance, dot, gradient, minus, moved, on_surface
from siting.geometry.metrics import CHEBYSHEV, MANHATTAN, SPHERE
from siting.geometry.reach import LENIENCY, box, farthest, project, toward, turned
from siting.model.globe import EARTH_RADIUS_KM
from siting.model.values import Array

_LINE_STEPS = 60
_OVERSHOOT = 1.6  # any step under twice Weiszfeld's still descends, and a longer one converges sooner


@inner
def total_cost(metric: int, members: Array, point: Point) -> float:
    total = 0.0
    for index in range(len(members)):
        total += members[index]["weight"] * distance(metric, point, at(members[index]))
    return total


@inner
def relocate(
    metric: int, members: Array, reach: float, start: Point, steps: int, precision: float
) -> tuple[Point, int]:
    """A point no dearer than `start`, which must reach all members, and the number of passes over them that it took.

    It stops after so many steps, or after one that gained `precision` or less.
    """
    if metric == MANHATTAN or metric == CHEBYSHEV:  # noqa: SIM109
        return _median(metric, members, reach, start), 12
    point, best, least = start, start, np.inf
    for step in range(steps + 1):
        cost, target, pull, anchor, held = _survey(metric, members, point)
        if not cost < least:
            return best, step + 1
        best, gain, least = point, least - cost, cost
        if gain <= precision or step == steps:
            break
        point = _step(metric, members, reach, point, target, pull, anchor, held)
    return best, step + 1


@inline
def _survey(metric: int, members: Array, point: Point) -> tuple[float, Point, float, Point, float]:
    """The cost; Weiszfeld's next point for all but the nearest member, and its pull; the nearest, and its weight."""
    cost, least, anchor, held = 0.0, np.inf, point, 0.0
    pull, drift, anchor_pull = 0.0, (0.0, 0.0, 0.0), 0.0
    for index in range(len(members)):
        place, weight = at(members[index]), members[index]["weight"]
        length = distance(metric, point, place)
        cost += weight * length
        if weight == 0:
            continue
        offset = minus(place, point)
        span = length
        if metric == SPHERE:
            span = math.sqrt(max(0.0, dot(offset, offset) * (1 - dot(offset, offset) / (4 * EARTH_RADIUS_KM**2))))
        force = weight / span if span > 0 else 0.0
        if length < least:  # a new nearest: the old one now pulls like the rest
            offset, anchor = minus(anchor, point), place
            force, anchor_pull, held, least = anchor_pull, force, weight, length
        elif length == least and place == anchor:
            force, anchor_pull, held = 0.0, anchor_pull + force, held + weight
        pull += force
        drift = moved(drift, force, offset)
    target = moved(point, 1 / pull, drift) if pull > 0 else anchor
    if metric == SPHERE:
        pull *= math.sqrt(dot(target, target)) / EARTH_RADIUS_KM
    return cost, on_surface(metric, target), pull, anchor, held


@inline
def _step(
    metric: int, members: Array, reach: float, point: Point, target: Point, pull: float, anchor: Point, held: float
) -> Point:
    """Weiszfeld's step, with the nearest member's distance kept exact, so that it can land on a member and leave it."""
    apart, lag = distance(metric, anchor, target), held / pull if pull > 0 else np.inf
    if metric == SPHERE:
        lag = EARTH_RADIUS_KM * math.asin(lag / EARTH_RADIUS_KM) if lag < EARTH_RADIUS_KM else np.inf
    free = anchor if lag >= apart else toward(metric, anchor, target, apart - lag)
    gap = distance(metric, point, anchor)
    if lag < apart and distance(metric, point, free) < gap / 4:
        free = on_surface(metric, moved(point, _OVERSHOOT, minus(free, point)))
    if reach == np.inf or farthest(metric, members, free)[1] <= reach * LENIENCY:
        return free
    if gap == 0:
        gap = distance(metric, anchor, project(metric, members, reach, free)) / 2
    # On the rim, the plain step is the one whose projection descends.
    plain = moved(anchor, pull * gap / (pull * gap + held), minus(target, anchor))
    return project(metric, members, reach, on_surface(metric, plain))


@inline
def _median(metric: int, members: Array, reach: float, start: Point) -> Point:
    """The cost falls into two directions, each solved by itself. If that is out of reach, the best is on the rim."""
    point, radius = start, farthest(metric, members, start)[1]
    for turn in (1.0, -1.0):
        way = (radius, turn * radius, 0.0) if metric == CHEBYSHEV else (radius * (turn > 0), radius * (turn < 0), 0.0)
        point = moved(point, best_along(metric, members, point, way, -1.0, 1.0)[0], way)
    if reach < np.inf and farthest(metric, members, point)[1] > reach * LENIENCY:
        low, high = box(metric, members, reach)
        least = np.inf
        for side in range(4):
            corner = turned(metric, low if side < 2 else high, 0.5)
            way = minus(turned(metric, (low[0], high[1], 0.0) if side % 2 else (high[0], low[1], 0.0), 0.5), corner)
            along, cost = best_along(metric, members, corner, way, 0.0, 1.0)
            if cost < least:
                point, least = moved(corner, along, way), cost
        if farthest(metric, members, point)[1] > reach * LENIENCY:
            return start
    return point if total_cost(metric, members, point) < total_cost(metric, members, start) else start


@inline
def heading(metric: int, start: Point, way: Point, along: float) -> tuple[Point, Point]:
    """A point of a segment, and how it changes with `along`."""
    point = moved(start, along, way)
    if metric != SPHERE:
        return point, way
    level = moved(way, -dot(way, point) / dot(point, point), point)
    return on_surface(metric, point), moved((0.0, 0.0, 0.0), EARTH_RADIUS_KM / math.sqrt(dot(point, point)), level)


@inner
def best_along(metric: int, members: Array, start: Point, way: Point, low: float, high: float) -> tuple[float, float]:
    """The best multiple of `way` between two, and its cost. Each try is where the tangents from both sides meet."""
    best, least, along, floor = low, np.inf, low, -np.inf
    low_cost = low_slope = high_cost = high_slope = 0.0
    for step in range(_LINE_STEPS):
        point, direction = heading(metric, start, way, along)
        cost = slope = 0.0
        for index in range(len(members)):
            cost += members[index]["weight"] * distance(metric, point, at(members[index]))
            slope += members[index]["weight"] * dot(gradient(metric, point, at(members[index])), direction)
        if cost < least:
            best, least = along, cost
        if slope == 0 or (step == 0 and slope > 0) or (step == 1 and slope < 0) or cost - floor <= 1e-14 * cost:
            break
        if slope < 0:
            low, low_cost, low_slope = along, cost, slope
        else:
            high, high_cost, high_slope = along, cost, slope
        along = high
        if step > 0:
            along = low + (high_cost - low_cost - high_slope * (high - low)) / (low_slope - high_slope)
            floor = low_cost + low_slope * (along - low)
            if not low < along < high:
                break
    return best, least


@inner
def best_on_segment(metric: int, members: Array, reach: float, start: Point, end: Point) -> tuple[Point, float]:
    """The best point of the segment that reaches all members, and its cost: infinite if there is none."""
    way = minus(end, start)
    wanted = best_along(metric, members, start, way, 0.0, 1.0)[0]
    along, low, high, best, cost = wanted, 0.0, 1.0, start, np.inf
    for step in range(_LINE_STEPS):
        point, direction = heading(metric, start, way, along)
        member, length = farthest(metric, members, point)
        if length <= reach * LENIENCY:
            best, cost = point, 0.0
            if step == 0:
                break
            onward = along < wanted
        else:
            slope = dot(gradient(metric, point, at(members[member])), direction)
            onward = slope < 0
            if (
                metric != SPHERE
                and length + slope * ((high if onward else low) - along) > reach * LENIENCY
                and cost > 0
            ):
                break
        low, high = (along, high) if onward else (low, along)
        along = (low + high) / 2
    return best, cost + total_cost(metric, members, best)
