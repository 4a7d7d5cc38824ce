"""Dijkstra's search on roads, which ends as soon as nothing that matters is left to find.

A label holds a route's weight, by which it is chosen, and its length. It is *live* while it keeps the limits on both.
Where the limits are on the weight alone, a dead label is dropped. Otherwise it must go on, or a slower, shorter route
would be taken for the fastest; the search then ends when no live label is left.

A *guide* is a finished search from the customers, backwards, each starting at minus its radius. It says how much of the
measure a route may have used at a node, and still get to someone in time.
"""

from typing import NamedTuple

import numpy as np

from siting.compiler.jit import inline, inner, kernel
from siting.model.values import Array

# `search` is the last search to reach the node, and `wanted` the last to seek it. `origin` is a source's number.
NODE = np.dtype([("weight", "f8"), ("length", "f8"), ("search", "i4"), ("wanted", "i4"), ("origin", "i8")])
ENTRY = np.dtype([("weight", "f8"), ("node", "i4"), ("live", "i4")])

_CHILDREN = 4  # of an entry in the heap


class Graph(NamedTuple):
    start: Array
    head: Array
    weight: Array
    length: Array


class Rules(NamedTuple):
    tie: float
    by_time: bool
    direct: bool  # no limit is on anything but the weight
    limit: float  # on the measure
    other_limit: float
    guide: Array  # empty for none


class Scratch(NamedTuple):
    nodes: Array
    heap: Array
    settled: Array
    searches: Array  # so far, as its one entry


@kernel
def to_targets(
    graph: Graph,
    rules: Rules,
    scratch: Scratch,
    sources: Array,
    targets: Array,
    first: Array,
    start: Array,
    measure: Array,
    other: Array,
) -> None:
    """`measure[start[s]:start[s + 1]]` gets the trips from source `s` to as many targets from `first[s]` on.

    So does `other`, unless it is empty. A trip beyond a limit is infinite.
    """
    nodes = scratch.nodes
    for source in range(len(sources)):
        search, own = (
            scratch.searches[0] + 1,
            targets[first[source] : first[source] + start[source + 1] - start[source]],
        )
        missing, margin = 0, 0.0
        for target in own:
            for side in range(2):
                if target["weight"][side] < np.inf:
                    missing += nodes[target["node"][side]]["wanted"] != search
                    nodes[target["node"][side]]["wanted"], margin = search, max(margin, target["weight"][side])
        _explore(graph, rules, scratch, sources[source : source + 1], missing, margin)
        for index in range(len(own)):
            weight, length = np.inf, np.inf
            for side in range(2):
                node = nodes[own[index]["node"][side]]
                if node["search"] == search and node["weight"] + own[index]["weight"][side] < weight:
                    weight, length = (
                        node["weight"] + own[index]["weight"][side],
                        node["length"] + own[index]["length"][side],
                    )
            counted, second = _both(rules, weight, length)
            within = weight < np.inf and counted <= rules.limit and second <= rules.other_limit
            measure[start[source] + index] = counted if within else np.inf
            if len(other):
                other[start[source] + index] = second if within else np.inf


@kernel
def from_all(graph: Graph, rules: Rules, scratch: Scratch, sources: Array) -> None:
    """One search from all the sources at once. The result is left in the nodes."""
    _explore(graph, rules, scratch, sources, len(scratch.nodes), 0.0)


@kernel
def within_radii(
    graph: Graph,
    rules: Rules,
    scratch: Scratch,
    sources: Array,
    first_at: Array,
    homes: Array,
    radius: Array,
    ends: Array,
    home: Array,
    measure: Array,
) -> int:
    """List the homes that have each source within their radius. Those at a node begin at `first_at[node]`.

    `ends` gets where each source's list ends. Returns how many sources the arrays had room for.
    """
    count = 0
    for source in range(len(sources)):
        if count + len(homes) > len(home):
            return source
        for rank in range(_explore(graph, rules, scratch, sources[source : source + 1], len(scratch.nodes), 0.0)):
            node = scratch.settled[rank]
            for each in range(first_at[node], first_at[node + 1]):
                weight = scratch.nodes[node]["weight"] + homes[each]["weight"][0]
                counted, second = _both(rules, weight, scratch.nodes[node]["length"] + homes[each]["length"][0])
                if counted <= radius[each] and second <= rules.other_limit:
                    home[count], measure[count] = each, counted
                    count += 1
        ends[source] = count
    return len(sources)


@inline
def _both(rules: Rules, weight: float, length: float) -> tuple[float, float]:
    """The measure, and the other figure."""
    time = weight - rules.tie * length
    return (time, length) if rules.by_time else (length, time)


@inner
def _explore(graph: Graph, rules: Rules, scratch: Scratch, sources: Array, missing: int, margin: float) -> int:
    """Until so many wanted nodes are settled, or the last live one lies `margin` behind. Returns how many are."""
    scratch.searches[0] += 1
    nodes, heap, search = scratch.nodes, scratch.heap, scratch.searches[0]
    size, live, count, horizon = 0, 0, 0, -np.inf
    for origin in range(len(sources)):
        for side in range(2):
            source = sources[origin]
            way = source["weight"][side], source["length"][side]
            if way[0] < np.inf:
                size, live = _offer(rules, scratch, size, live, source["node"][side], way[0], way[1], origin)
    while size > 0 and missing > 0 and (live > 0 or heap[0]["weight"] <= horizon):
        node, weight, alive = heap[0]["node"], heap[0]["weight"], heap[0]["live"]
        size, live = _pop(heap, size), live - alive
        if weight == nodes[node]["weight"]:
            scratch.settled[count], horizon = node, weight + margin if alive else horizon
            count, missing = count + 1, missing - (nodes[node]["wanted"] == search)
            length, origin = nodes[node]["length"], nodes[node]["origin"]
            for arc in range(graph.start[node], graph.start[node + 1]):
                head, onward = graph.head[arc], weight + graph.weight[arc]
                if nodes[head]["search"] != search or onward < nodes[head]["weight"]:
                    size, live = _offer(rules, scratch, size, live, head, onward, length + graph.length[arc], origin)
    return count


@inline
def _offer(
    rules: Rules, scratch: Scratch, size: int, live: int, node: int, weight: float, length: float, origin: int
) -> tuple[int, int]:
    """Queue the node, if this is the best way to it so far. Returns the size of the heap, and its live entries."""
    label, heap, search = scratch.nodes[node], scratch.heap, scratch.searches[0]
    if label["search"] == search and label["weight"] <= weight:
        return size, live
    counted, second = _both(rules, weight, length)
    alive = counted <= rules.limit and second <= rules.other_limit
    if len(rules.guide) > 0:
        alive = alive and rules.guide[node]["search"] == 1 and counted <= -rules.guide[node]["weight"]
    if rules.direct and not alive:
        return size, live
    label["search"], label["weight"], label["length"], label["origin"], hole = search, weight, length, origin, size
    while hole > 0 and heap[(hole - 1) // _CHILDREN]["weight"] > weight:
        _move(heap, (hole - 1) // _CHILDREN, hole)
        hole = (hole - 1) // _CHILDREN
    heap[hole]["weight"], heap[hole]["node"], heap[hole]["live"] = weight, node, alive
    return size + 1, live + alive


@inline
def _pop(heap: Array, size: int) -> int:
    size, hole = size - 1, 0
    weight = heap[size]["weight"]
    while _CHILDREN * hole + 1 < size:
        first = _CHILDREN * hole + 1
        least, lightest = first, heap[first]["weight"]
        for child in range(first + 1, min(first + _CHILDREN, size)):
            lighter = heap[child]["weight"] < lightest
            least, lightest = child if lighter else least, heap[child]["weight"] if lighter else lightest
        if lightest >= weight:
            break
        _move(heap, least, hole)
        hole = least
    _move(heap, size, hole)
    return size


@inline
def _move(heap: Array, source: int, target: int) -> None:
    here, there = heap[source], heap[target]
    there["weight"], there["node"], there["live"] = here["weight"], here["node"], here["live"]
