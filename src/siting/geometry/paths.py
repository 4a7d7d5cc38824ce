"""Trips by road, between customers and the points that are asked about. Figures are by the roads' measure."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from siting.clock import Clock
from siting.geometry.dijkstra import ENTRY, NODE, Graph, Rules, Scratch, from_all, to_targets, within_radii
from siting.model.roads import Roads
from siting.model.values import Array

Result = TypeVar("Result")

WORK_PER_NODE = 6  # in one search

_SLICE = 1_000_000  # nodes that may be settled between two looks at the clock
_MOST_LISTED = 1_000_000  # pairs that are found at once, beyond those of one point
_ENDLESS, _ROUNDING = 1e200, 1e-6  # a radius that stands for none; and the share by which a guide errs on the safe side
_NO_GUIDE, _NO_OTHERS = np.zeros(0, NODE), np.zeros(0)


def road_distances(roads: Roads, customers: Array, points: Array) -> Array:
    """Pair by pair, with broadcasting."""
    spots, spot = np.unique(points.reshape(-1, 3), axis=0, return_inverse=True)
    customers, spot = np.broadcast_arrays(customers, spot.reshape(points.shape[:-1]))
    return distances_from(roads, spots, spot.ravel(), customers.ravel()).reshape(customers.shape)


def distances_from(roads: Roads, points: Array, point: Array, customers: Array, other: Array | None = None) -> Array:
    """From `points[point]` to the customers, pair by pair. `other` gets the figure that is not the measure."""
    order = np.argsort(point.astype(np.min_scalar_type(len(points))), kind="stable")
    start = np.searchsorted(point[order], np.arange(len(points) + 1))
    sources, targets, found = roads.locate(points), roads.homes(customers[order]), np.zeros((2, len(order)))
    graph, rules = _graph(roads), _rules(roads, np.inf)

    def search(scratch: Scratch, some: slice) -> None:
        own = start[some.start : some.stop + 1]
        to_targets(graph, rules, scratch, sources[some], targets, own[:-1], own, found[0], found[1])

    list(
        _in_slices(
            roads, len(points), search, 1 + len(points) // roads.threads if roads.nodes > _SLICE / 20 else len(points)
        )
    )
    measure = np.empty(len(order))
    measure[order] = found[0]
    if other is not None:
        other[order] = found[1]
    return measure


def road_matrix(
    roads: Roads,
    customers: Array,
    points: Array,
    clock: Clock | None = None,
    limit: float = np.inf,
    other: Array | None = None,
) -> Array:
    """Customers by points, searched from whichever are fewer; infinite beyond the `limit`.

    With a clock, raises TimeoutError when it runs out. `other` gets the figure that is not the measure.
    """
    outward, matrix = len(points) < len(customers), np.empty((len(customers), len(points)))
    sources, targets = (roads.homes(customers), roads.locate(points))[:: -1 if outward else 1]
    graph, rules = _graph(roads, backward=not outward), _rules(roads, limit)

    def search(scratch: Scratch, some: slice) -> None:
        if clock is not None and clock.expired():
            raise TimeoutError
        count = len(sources[some])
        found, start = np.empty((2, count * len(targets))), np.arange(count + 1) * len(targets)
        second = _NO_OTHERS if other is None else found[1]
        to_targets(graph, rules, scratch, sources[some], targets, np.zeros(count, np.int64), start, found[0], second)
        for table, rows in zip((matrix, other), found, strict=True):
            if table is not None:
                (table.T if outward else table)[some] = rows.reshape(count, len(targets))

    list(_in_slices(roads, len(sources), search, 1 + _SLICE // max(roads.nodes, len(targets))))
    return matrix


def searched_from(roads: Roads, places: Array, backward: bool = False, limit: float = np.inf) -> Array:
    """For each node the weight and the length of the route from the nearest of the places, and which that is."""
    scratch = _scratch(roads, len(places))
    from_all(_graph(roads, backward), Rules(0.0, True, True, limit, np.inf, _NO_GUIDE), scratch, places)
    missed = scratch.nodes["search"] == 0
    scratch.nodes["weight"][missed] = scratch.nodes["length"][missed] = np.inf
    return scratch.nodes


def nearest_by_road(roads: Roads, customers: Array, points: Array) -> tuple[Array, Array]:
    """For each customer the point with the route of least weight, and its measure, by one search from all at once."""
    homes = roads.homes(customers)
    found = searched_from(roads, roads.locate(points))[homes["node"][:, 0]]
    trip = found["weight"] + homes["weight"][:, 0], found["length"] + homes["length"][:, 0]
    return found["origin"], roads.measured(*trip)


def within(roads: Roads, customers: Array, radius: Array, points: Array) -> Iterator[tuple[Array, Array, Array]]:
    """For one run of points after another: how many customers have each within their radius, which, and how far.

    A customer is given as its place in `customers`.
    """
    order = np.flatnonzero(radius >= 0)
    order = order[np.argsort(roads.join[customers[order]], kind="stable")]
    homes, radius, sources = roads.homes(customers[order]), np.minimum(radius[order], _ENDLESS), roads.locate(points)
    first_at = np.concatenate([[0], np.cumsum(np.bincount(homes["node"][:, 0], minlength=roads.nodes))])
    graph, rules = _graph(roads), _rules(roads, np.inf)._replace(guide=_guide(roads, homes, radius))

    def search(scratch: Scratch, some: slice) -> list[tuple[Array, Array, Array]]:
        waiting, found = sources[some], []
        while len(waiting):
            room = len(homes) + min(_MOST_LISTED, len(homes) * len(waiting))
            ends, home, measure = np.zeros(len(waiting), np.int64), np.empty(room, np.int32), np.empty(room)
            done = within_radii(graph, rules, scratch, waiting, first_at, homes, radius, ends, home, measure)
            last, waiting = ends[done - 1], waiting[done:]
            found.append((np.diff(ends[:done], prepend=0), order[home[:last]].astype(np.int32), measure[:last].copy()))
        return found

    for found in _in_slices(roads, len(points), search, 8 + 8 * _SLICE // max(roads.nodes, len(homes))):
        yield from found


def _guide(roads: Roads, homes: Array, radius: Array) -> Array:
    starts, graph, scratch = homes.copy(), _graph(roads, backward=True), _scratch(roads, len(homes))
    starts["weight"] = roads.measured(homes["weight"], homes["length"]) - radius[:, None] * (1 + _ROUNDING)
    lightest = graph if roads.by_time else graph._replace(weight=graph.length)
    from_all(lightest, Rules(0.0, True, True, 0.0, np.inf, _NO_GUIDE), scratch, starts)
    return scratch.nodes


def _rules(roads: Roads, limit: float) -> Rules:

    return Rules(float(roads.tie), roads.by_time, roads.direct, float(limit), float(roads.other_limit), _NO_GUIDE)


def _graph(roads: Roads, backward: bool = False) -> Graph:
    graph = roads.graph
    if not backward:
        return Graph(graph.indptr, graph.indices, graph.data, roads.arc_length)
    if "backward" not in roads.cache:
        turned = type(graph)((np.arange(graph.nnz), graph.indices, graph.indptr), graph.shape).tocsc()
        arcs = turned.indptr.astype(np.int32), turned.indices.astype(np.int32)
        roads.cache["backward"] = Graph(*arcs, graph.data[turned.data], roads.arc_length[turned.data])
    return roads.cache["backward"]


def _scratch(roads: Roads, sources: int = 1) -> Scratch:
    heap = np.empty(roads.graph.nnz + 2 * sources + 1, ENTRY)
    return Scratch(np.zeros(roads.nodes, NODE), heap, np.empty(roads.nodes, np.int32), np.zeros(1, np.int64))


def _in_slices(roads: Roads, count: int, search: Callable[[Scratch, slice], Result], step: int) -> Iterable[Result]:
    """On the roads' threads, each with scratch space of its own. Results come in order, and few wait at a time."""
    slices, own = [slice(first, first + step) for first in range(0, count, max(1, step))], threading.local()

    def perform(some: slice) -> Result:
        own.scratch = getattr(own, "scratch", None) or _scratch(roads)
        return search(own.scratch, some)

    if min(roads.threads, len(slices)) <= 1:
        yield from map(perform, slices)
        return
    with ThreadPoolExecutor(roads.threads, "siting-roads") as pool:
        for first in range(0, len(slices), 8 * roads.threads):
            yield from list(pool.map(perform, slices[first : first + 8 * roads.threads]))
