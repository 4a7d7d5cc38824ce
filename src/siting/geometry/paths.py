"""Shortest paths along roads, between customers and the few points that are asked about."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from siting.clock import Clock
from siting.compiler.jit import inline, kernel
from siting.data.side_rows import SLACK
from siting.model.roads import PLACE, Roads
from siting.model.values import Array

_NODE = np.dtype([("length", "f8"), ("search", "i8"), ("wanted", "i8")])  # the last search to reach it, and to seek it
_ENTRY = np.dtype([("length", "f8"), ("node", "i8")])
_ROUNDING = 1e-15
_SLICE = 1_000_000  # nodes settled between two looks at the clock


def road_distances(roads: Roads, customers: Array, points: Array) -> Array:
    """Pair by pair, with broadcasting. Points are (segment, along, 0)."""
    customers, spots = np.broadcast_arrays(customers, points[..., 0] + 1j * points[..., 1])
    spots, spot = np.unique(spots.ravel(), return_inverse=True)
    return distances_from(roads, np.column_stack([spots.real, spots.imag]), spot, customers.ravel()).reshape(
        customers.shape
    )


def distances_from(roads: Roads, points: Array, point: Array, customers: Array) -> Array:
    """From `points[point]` to the customers, pair by pair."""
    order = np.argsort(point.astype(np.min_scalar_type(len(points))), kind="stable")
    start = np.searchsorted(point[order], np.arange(len(points) + 1))
    sources, lengths = roads.locate(points[:, 0].astype(np.int64), points[:, 1]), np.zeros(len(order))
    _search(roads, sources, _joins(roads, customers[order]), start[:-1], start, lengths)
    result = np.empty(len(order))
    result[order] = lengths
    return result + roads.leg[customers]


def road_matrix(
    roads: Roads, customers: Array, points: Array, threads: int = 1, clock: Clock | None = None, limit: float = np.inf
) -> Array:
    """Customers by points, searched from whichever are fewer. With a clock, raises TimeoutError when it runs out.

    A distance over the `limit` may be given too long.
    """
    ends = [_joins(roads, customers), roads.locate(points[:, 0].astype(np.int64), points[:, 1])]
    flipped = len(points) < len(customers)
    sources, targets = ends[::-1] if flipped else ends
    matrix = np.zeros((len(sources), len(targets)))

    def fill(first: int) -> None:
        rows = matrix[first : first + step]
        if clock is not None and clock.expired():
            raise TimeoutError
        start = np.arange(len(rows) + 1) * len(targets)
        _search(
            roads, sources[first : first + step], targets, np.zeros(len(rows), np.int64), start, rows.reshape(-1), limit
        )

    step = 1 + _SLICE // roads.nodes
    with ThreadPoolExecutor(threads, "siting-roads") as pool:
        list(pool.map(fill, range(0, len(sources), step)))
    matrix = np.ascontiguousarray(matrix.T) if flipped else matrix
    matrix += roads.leg[customers, None]
    return matrix


def nearest_by_road(roads: Roads, customers: Array, points: Array) -> tuple[Array, Array]:
    """For each customer the nearest of the points and its distance, by one search from all of them at once."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    graph, places = roads.graph, roads.locate(points[:, 0].astype(np.int64), points[:, 1])
    start = np.append(graph.indptr, graph.nnz + 2 * np.arange(1, len(points) + 1)).astype(np.int32)
    head, size = np.append(graph.indices, places["node"]).astype(np.int32), roads.nodes + len(points)
    widened = csr_array((np.append(graph.data, places["way"]), head, start), (size, size))
    length, _, source = dijkstra(widened, indices=np.arange(roads.nodes, size), return_predecessors=True, min_only=True)
    joins = roads.join[customers]
    return np.maximum(source[joins].astype(np.int64) - roads.nodes, 0), length[joins] + roads.leg[customers]


def junctions(roads: Roads, customers: Array | None = None) -> Array:
    """Where customers join, where a gap is bridged, and where three ways meet, but for dead ends to nobody.

    Without a distance limit these hold an optimum: a cluster's cost is concave along each way between them
    (Hakimi, "Optimum locations of switching centers and the absolute centers and medians of a graph").
    """
    linked, joined = roads.graph.copy(), np.zeros(roads.nodes, dtype=bool)
    linked.data[:], joined[roads.join if customers is None else roads.join[customers]], joined[roads.gaps] = (
        1.0,
        True,
        True,
    )
    degree = np.diff(linked.indptr)
    alive, dying = np.ones(roads.nodes, dtype=bool), np.flatnonzero((degree <= 1) & ~joined)
    while len(dying):
        alive[dying] = False
        neighbours, times = np.unique(linked[dying].indices, return_counts=True)
        degree[neighbours] -= times
        dying = neighbours[alive[neighbours] & ~joined[neighbours] & (degree[neighbours] <= 1)]
    stations = roads.stations[np.unique(roads.stations["node"], return_index=True)[1]]
    stations = stations[(joined | (alive & (degree >= 3)))[stations["node"]]]
    return np.column_stack([stations["segment"], stations["along"], np.zeros(len(stations))])


def limit_points(roads: Roads, customers: Array, reach: float, most: int) -> Array | None:
    """The points that are exactly `reach` from some customer; None if there are more than `most`."""
    from scipy.sparse.csgraph import dijkstra

    before, after = roads.stations[roads.stretches], roads.stations[roads.stretches + 1]
    length, found, count = after["travelled"] - before["travelled"], [np.zeros((0, 3))], 0
    margin = _ROUNDING * roads.stations["travelled"].max() - reach * SLACK / 2  # a long segment has coarse points
    for customer, aim in itertools.product(customers, (reach, reach - margin) if margin > 0 else (reach,)):
        if (left := aim - roads.leg[customer]) <= 0:
            continue
        left -= dijkstra(roads.graph, indices=roads.join[customer], limit=left)
        spare = left[before["node"]], left[after["node"]]
        ends_here = spare[0].clip(0) + spare[1].clip(0) <= length * (
            1 + 1e-9
        )  # otherwise the whole stretch is in reach
        for station, sign, way in ((before, 1, spare[0]), (after, -1, spare[1])):
            rows = np.flatnonzero(ends_here & (way >= 0))
            along = roads.along(station["segment"][rows], station["travelled"][rows] + sign * way[rows])
            found.append(np.column_stack([station["segment"][rows], along, np.zeros(len(rows))]))
            count += len(rows)
        if count > most:
            return None
    return np.concatenate(found)


def _joins(roads: Roads, customers: Array) -> Array:
    places = np.zeros(len(customers), PLACE)
    places["node"] = roads.join[customers, None]
    return places


def _search(
    roads: Roads, sources: Array, targets: Array, first: Array, start: Array, lengths: Array, limit: float = np.inf
) -> None:
    """`lengths[start[s]:start[s + 1]]` gets the ways from source `s` to as many targets from `first[s]` on."""
    graph = roads.graph
    edges = graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False), graph.data
    scratch = np.zeros(roads.nodes, _NODE), np.zeros(graph.nnz + 4, _ENTRY)
    _dijkstra(*edges, sources, targets, np.ascontiguousarray(first), start, lengths, float(limit), *scratch)


@kernel
def _dijkstra(
    edge_start: Array,
    head: Array,
    length: Array,
    sources: Array,
    targets: Array,
    first: Array,
    start: Array,
    lengths: Array,
    limit: float,
    nodes: Array,
    heap: Array,
) -> None:
    for source in range(len(sources)):
        search, count, missing, size = source + 1, start[source + 1] - start[source], 0, 0
        for target in targets[first[source] : first[source] + count]:
            for side in range(2):
                missing += nodes[target["node"][side]]["wanted"] != search
                nodes[target["node"][side]]["wanted"] = search
        for side in range(2):
            size = _reach(nodes, heap, size, search, sources[source]["node"][side], sources[source]["way"][side])
        while size > 0 and missing > 0 and heap[0]["length"] <= limit:
            node, so_far = heap[0]["node"], heap[0]["length"]
            size = _pop(heap, size)
            if so_far == nodes[node]["length"]:
                missing -= nodes[node]["wanted"] == search
                for edge in range(edge_start[node], edge_start[node + 1]):
                    size = _reach(nodes, heap, size, search, head[edge], so_far + length[edge])
        for index in range(count):
            target, least = targets[first[source] + index], np.inf
            for side in range(2):
                if nodes[target["node"][side]]["search"] == search:
                    least = min(least, nodes[target["node"][side]]["length"] + target["way"][side])
            lengths[start[source] + index] = least


@inline
def _reach(nodes: Array, heap: Array, size: int, search: int, node: int, length: float) -> int:
    """Queue the node, if this is the shortest way to it so far. Returns the heap's size."""
    if nodes[node]["search"] == search and nodes[node]["length"] <= length:
        return size
    nodes[node]["search"], nodes[node]["length"], hole = search, length, size
    while hole > 0 and heap[(hole - 1) // 2]["length"] > length:
        heap[hole]["length"], heap[hole]["node"] = heap[(hole - 1) // 2]["length"], heap[(hole - 1) // 2]["node"]
        hole = (hole - 1) // 2
    heap[hole]["length"], heap[hole]["node"] = length, node
    return size + 1


@inline
def _pop(heap: Array, size: int) -> int:
    size, hole = size - 1, 0
    length, node = heap[size]["length"], heap[size]["node"]
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and heap[child + 1]["length"] < heap[child]["length"]
        if heap[child]["length"] >= length:
            break
        heap[hole]["length"], heap[hole]["node"] = heap[child]["length"], heap[child]["node"]
        hole = child
    heap[hole]["length"], heap[hole]["node"] = length, node
    return size
