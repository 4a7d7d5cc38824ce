"""Trips as `check` measures them: from the problem's own data, by formulas that the solvers do not use."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM
from siting.model.problem import Problem
from siting.model.routes import Tree, trees
from siting.model.solution import Records
from siting.model.spaces import Sites
from siting.model.values import Array

_DETOUR = 2.5  # times the usual, up to which roads are first searched for a trip that states no figure


class Trips(NamedTuple):
    """One for each assignment, in the problem's units."""

    distance: Array
    time: Array | None
    measured: Array  # the one of these that the costs count


def trips(problem: Problem, facilities: Records, assignments: Records) -> Trips:
    space, customer, facility = problem.space, assignments.customer, assignments.facility
    time: Array | None = None
    if isinstance(space, Sites) and space.costs is not None:
        distance = space.costs[customer, facilities.site[facility]]
        time = None if space.times is None else space.times[customer, facilities.site[facility]]
    elif problem.metric == "road":
        weight, length = _by_road(problem, facilities, assignments)
        distance = length * problem.distance_scale
        time = problem.roads.minutes(weight, length) if problem.travel else None
    else:
        distance = _straight(problem, facilities, assignments) * problem.distance_scale
    return Trips(distance, time, time if problem._measure.by_time and time is not None else distance)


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


def _straight(problem: Problem, facilities: Records, assignments: Records) -> Array:
    assert problem.customers.points is not None
    here, there = problem.customers.points[assignments.customer], positions(problem, facilities)[assignments.facility]
    return between(problem, here, there)


def road_points(problem: Problem, facilities: Records) -> Array:
    points, sited = (
        np.column_stack([facilities.segment, facilities.along, np.zeros(len(facilities))]),
        facilities.site >= 0,
    )
    if problem._sites is not None:
        points[sited] = problem.roads.sites[facilities.site[sited]]
    return points


def inbound_distances(problem: Problem, facilities: Records, supplies: Records) -> Array:
    """By the measure that the costs count."""
    assert problem.suppliers is not None
    if problem.inbound_costs is not None:
        return problem.inbound_costs[supplies.supplier, facilities.site[supplies.facility]]
    assert problem.suppliers.points is not None
    straight = between(
        problem, problem.suppliers.points[supplies.supplier], positions(problem, facilities)[supplies.facility]
    )
    if problem.metric != "road":
        return straight * problem.distance_scale
    roads, found = problem._inbound_roads, np.full((2, len(supplies)), np.inf)
    guess = _DETOUR * roads.usual_pace * straight
    for tree in trees(roads, road_points(problem, facilities), supplies.facility, supplies.supplier, guess):
        found[:, tree.flows] = tree.weight, tree.length
    return roads.minutes(*found) if problem._measure.by_time else found[1] * problem.distance_scale


def routes(problem: Problem, facilities: Records, assignments: Records) -> Iterator[Tree]:
    roads = problem.roads
    stated = getattr(assignments, "time", np.nan) if problem.travel else assignments.distance / problem.distance_scale
    usual = _DETOUR * roads.counting(roads.timed, np.inf).usual_pace * _straight(problem, facilities, assignments)
    guess = np.where(stated >= 0, stated, usual)
    return trees(roads, road_points(problem, facilities), assignments.facility, assignments.customer, guess)


def _by_road(problem: Problem, facilities: Records, assignments: Records) -> Array:
    """Weights and lengths. The last are kept, since every output asks for them again."""
    asked, cache = (road_points(problem, facilities), assignments.facility, assignments.customer), problem.roads.cache
    before, found = cache.get("checked", ((None,) * 3, None))
    if not all(map(np.array_equal, before, asked)):
        found = np.full((2, len(assignments)), np.inf)
        for tree in routes(problem, facilities, assignments):
            found[:, tree.flows] = tree.weight, tree.length
        cache["checked"] = tuple(map(np.copy, asked)), found
    return found
