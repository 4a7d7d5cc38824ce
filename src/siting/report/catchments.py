"""A plan on the roads, for maps: the routes that it uses, and how far each road is from the nearest facility."""

from typing import Any, NamedTuple

import numpy as np

from siting.model.globe import point_along, unembed
from siting.model.measure import road_points, routes
from siting.model.values import Array
from siting.report.figures import Figures
from siting.report.numbers import round_step

MOST_LINES = 120_000  # of either kind; beyond, the least important are left out

_BANDS, _SHARE = 3, 0.95  # the bands reach as far as this share of the trips


class Routes(NamedTuple):
    lines: Array  # line, end, coordinate
    facility: Array
    demand: Array  # that passes


class Catchments(NamedTuple):
    """For each of some segments."""

    facility: Array
    band: Array  # the place in `limits` of the first that it keeps; one more if it keeps none
    limits: Array


def plan_routes(figures: Figures) -> Routes:
    problem, facilities, flows = figures.problem, figures.solution.facilities, figures.solution.assignments
    roads, place = problem.roads, _node_places(figures)
    assert problem.customers.points is not None
    points, parts = road_points(problem, facilities), [(np.zeros((0, 2, 2)), np.zeros(0, np.int64), np.zeros(0))]
    joins = unembed(
        point_along(roads.segments[points[:, 0].astype(np.int64)], points[:, 1], roads.geographic), roads.geographic
    )
    for tree in routes(problem, facilities, flows):
        facility, amount = flows.facility[tree.flows[0]], figures.amount[tree.flows] + 1e-300
        passing = _passing(tree.parent, np.bincount(tree.ends, amount, len(tree.nodes)))
        used, root = np.flatnonzero(passing), passing.argmax()
        while tree.parent[root] != root:
            root = tree.parent[root]
        starts = [place[tree.nodes[used]], problem.customers.points[flows.customer[tree.flows]], joins[[facility] * 2]]
        ends: list[Any] = [
            place[tree.nodes[tree.parent[used]]],
            place[tree.nodes[tree.ends]],
            [place[tree.nodes[root]], figures.points[facility]],
        ]
        demand = np.concatenate([passing[used], amount, [amount.sum()] * 2])
        parts.append((np.stack([np.vstack(starts), np.vstack(ends)], axis=1), np.full(len(demand), facility), demand))
    lines, facility, demand = map(np.concatenate, zip(*parts, strict=True))
    kept = np.sort(np.argsort(-demand, kind="stable")[:MOST_LINES])
    return Routes(lines[kept], facility[kept], demand[kept])


def _passing(parent: Array, amount: Array) -> Array:
    """For each node of a tree, the amounts at it and below it, by doubling."""
    above = np.where(parent == np.arange(len(parent)), -1, parent)
    while len(rows := np.flatnonzero(above >= 0)):
        amount = amount + np.bincount(above[rows], amount[rows], len(amount))
        above = np.where(above >= 0, above[above], -1)
    return amount


def _node_places(figures: Figures) -> Array:
    roads = figures.problem.roads
    stations, place = roads.stations, np.zeros((roads.nodes, 3))
    place[stations["node"]] = point_along(roads.segments[stations["segment"]], stations["along"], roads.geographic)
    return unembed(place, roads.geographic)


def catchments(figures: Figures, segments: Array) -> Catchments:
    """In minutes, if trips have times."""
    from siting.geometry.paths import searched_from  # compiled

    problem, facilities = figures.problem, figures.solution.facilities
    roads, scale = problem.roads, 1.0 if problem.travel else problem.distance_scale
    made = figures.distance if figures.time is None else figures.time
    limit = problem.max_time if problem.travel else problem.max_distance
    usual = np.quantile(made[np.isfinite(made)], _SHARE) if np.isfinite(made).any() else 1.0
    limits = round_step(usual / _BANDS) * np.arange(1, _BANDS + 1)
    if limit:
        step = round_step(limit / 2, above=False)
        limits = np.append(step * np.arange(1, min(_BANDS, np.ceil(limit / step - 1e-9))), limit)
    first = np.searchsorted(roads.stations["segment"], np.array([segments, segments + 1]))
    first[1] -= 1
    ends = searched_from(roads, roads.locate(road_points(problem, facilities)))[roads.stations["node"][first]]
    nearer = ends[ends["weight"].argmin(axis=0), np.arange(len(segments))]
    return Catchments(nearer["origin"], np.searchsorted(limits, scale * ends["weight"].mean(axis=0)), limits)
