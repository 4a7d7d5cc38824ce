"""Distances as `check` measures them: from the problem's own data, by formulas that the solvers do not use."""

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM
from siting.model.problem import Problem
from siting.model.solution import Records
from siting.model.spaces import Sites
from siting.model.values import Array

_DETOUR = 3.0  # roads are first searched up to so many times the straight distance


def served_distances(problem: Problem, facilities: Records, assignments: Records) -> Array:
    """The distance of each assignment, in the problem's units."""
    space, customer, facility = problem.space, assignments.customer, assignments.facility
    if isinstance(space, Sites) and space.costs is not None:
        return space.costs[customer, facilities.site[facility]]
    assert problem.customers.points is not None
    straight = between(problem, problem.customers.points[customer], positions(problem, facilities)[facility])
    distance = _by_road(problem, facilities, assignments, straight) if problem.metric == "road" else straight
    return distance * problem.distance_scale


def positions(problem: Problem, facilities: Records) -> Array:
    """Where the facilities stand; NaN for sites that have no coordinates."""
    if not isinstance(problem.space, Sites):
        return np.column_stack([facilities.x, facilities.y])
    points = problem.space.points
    return np.full((len(facilities), 2), np.nan) if points is None else points[facilities.site]


def between(problem: Problem, here: Array, there: Array) -> Array:
    if problem.customers.geographic:
        lon, lat = np.radians(here - there).T
        haversine = np.sin(lat / 2) ** 2 + np.sin(lon / 2) ** 2 * np.cos(np.radians([here[:, 1], there[:, 1]])).prod(0)
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    dx, dy = np.abs(here - there).T
    if problem.metric == "manhattan":
        return dx + dy
    return np.maximum(dx, dy) if problem.metric == "chebyshev" else np.hypot(dx, dy)


def _by_road(problem: Problem, facilities: Records, assignments: Records, straight: Array) -> Array:
    from scipy.sparse.csgraph import dijkstra

    roads, distance = problem.roads, np.zeros(len(assignments))
    order = np.argsort(assignments.facility, kind="stable")
    groups = np.split(order, np.searchsorted(assignments.facility[order], np.arange(1, len(facilities))))
    for place, rows in zip(roads.locate(facilities.segment, facilities.along), groups, strict=False):
        customer = assignments.customer[rows]
        for limit in (_DETOUR * straight[rows].max(initial=0) + place["way"].sum(), np.inf):
            paths = dijkstra(roads.graph, indices=place["node"], limit=limit)[:, roads.join[customer]]
            way = (paths + place["way"][:, None]).min(axis=0)
            if (way <= limit).all():
                break
        distance[rows] = roads.leg[customer] + way
    return distance
