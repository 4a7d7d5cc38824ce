"""The routes of a plan, by SciPy's search and not the solvers' own: for `check`, and for maps."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from siting.model.roads import Roads
from siting.model.values import Array

_BATCH, _LARGE = 24, 50_000  # facilities that share one cutting of a graph that has so many nodes
_MARGIN = 1 + 1e-6


class Tree(NamedTuple):
    """The routes from one facility, by the node at one end of its stretch. The root is its own parent."""

    flows: Array  # those that leave this way
    nodes: Array
    parent: Array  # as places in `nodes`
    ends: Array  # likewise, for each flow
    weight: Array  # of each flow's trip
    length: Array


def trees(roads: Roads, points: Array, facility: Array, customer: Array, guess: Array) -> Iterator[Tree]:
    """`guess` is how much each flow's trip may weigh. A poor one only costs time. A flow with no route is left out."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    places, homes, limit = roads.locate(points), roads.homes(customer), np.zeros(len(points))
    np.maximum.at(limit, facility, _MARGIN * guess)
    order = np.argsort(facility, kind="stable")
    served = np.split(order, np.searchsorted(facility[order], np.arange(1, len(points))))
    graph, busy = roads.graph, np.unique(facility)
    whole = graph, csr_array((roads.arc_length, graph.indices, graph.indptr), graph.shape), np.arange(roads.nodes)
    busy = busy[np.argsort(places["node"][busy].min(axis=1))]
    for batch in np.array_split(busy, 1 + len(busy) // _BATCH):
        part = whole
        if roads.nodes > _LARGE and len(busy) > _BATCH:
            starts, farthest = np.unique(places["node"][batch]), limit[batch].max()
            near = np.flatnonzero(np.isfinite(dijkstra(graph, indices=starts, limit=farthest, min_only=True)))
            part = graph[near][:, near], whole[1][near][:, near], near
        for each in batch:
            flows = served[each]
            found = _from(places[each], flows, homes[flows], float(limit[each]), *part)
            if sum(np.count_nonzero(tree.weight <= limit[each]) for tree in found) < len(flows):
                found = _from(places[each], flows, homes[flows], np.inf, *whole)
            yield from found


def _from(place: Any, flows: Array, homes: Array, limit: float, graph: Any, lengths: Any, nodes: Array) -> list[Tree]:
    from scipy.sparse.csgraph import dijkstra

    roots, ends = (
        np.searchsorted(nodes, place["node"]),
        np.searchsorted(nodes, homes["node"][:, 0]).clip(0, len(nodes) - 1),
    )
    weights, parents = dijkstra(graph, indices=roots, limit=limit, return_predecessors=True)
    weight = np.where(nodes[ends] == homes["node"][:, 0], weights[:, ends], np.inf) + place["weight"][:, None]
    found = []
    for side in range(2):
        if len(own := np.flatnonzero((weight.argmin(axis=0) == side) & np.isfinite(weight[side]))) == 0:
            continue
        reached = np.flatnonzero(weights[side] <= weights[side, ends[own]].max())
        before = np.where(parents[side, reached] < 0, reached, parents[side, reached])
        parent, end = np.searchsorted(reached, before), np.searchsorted(reached, ends[own])
        length = _summed(np.asarray(lengths[before, reached]).ravel(), parent)[end] + place["length"][side]
        trip = weight[side, own] + homes["weight"][own, 0], length + homes["length"][own, 0]
        found.append(Tree(flows[own], nodes[reached], parent, end, *trip))
    return found


def _summed(step: Array, parent: Array) -> Array:
    """From each node up to the root, by doubling."""
    while (parent[parent] != parent).any():
        step, parent = step + step[parent], parent[parent]
    return step
