"""The primal network simplex method, for a network that is solved again and again with small changes.

All goods come from the root, node 0. A facility is a *gate*: the only kind of arc with a capacity. Closing one makes it
prohibitively dear, so the basis stays feasible and a few pivots mend it. The tree is kept strongly feasible
(Cunningham, "A network simplex method"), which rules out cycling. All of it lies in `nodes` and `gates`, so a copy
undoes a change.
"""

from typing import Any, NamedTuple

import numpy as np

from siting.compiler.jit import inline, inner
from siting.model.values import Array

NONE = -1

# Each holds the arc to its parent, which points `down` to it or up; its children form a list.
NODE = np.dtype(
    [
        *((name, "f8") for name in ("cost", "capacity", "flow", "potential")),
        *((name, "i4") for name in ("parent", "child", "next", "previous", "depth", "gate")),
        ("down", "?"),
    ],
    align=True,
)
GATE = np.dtype(
    [
        *((name, "f8") for name in ("capacity", "fixed", "value", "excess")),
        *((name, "i4") for name in ("tail", "head", "level")),
        *((name, "?") for name in ("open", "full", "required", "best", "was_open", "was_full")),
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        *((name, "f8") for name in ("prohibitive", "tolerance", "noise", "cost", "best_cost")),
        *((name, "i8") for name in ("cursor", "work")),
        ("random", "u8"),
    ]
)

_BLOCK = 200  # arcs, of which the best enters
_MOST_PIVOTS = 200  # for each node

_index: Any = np.int64  # of one type, whatever the width of the field that it comes from


class Network(NamedTuple):
    totals: Array  # one record
    nodes: Array
    gates: Array
    start: Array  # of each node's arcs
    head: Array
    cost: Array
    active: Array  # for each node: it belongs to no closed gate
    price: Array  # its potential if so, and otherwise minus infinity


@inner
def optimise(network: Network) -> float:
    """After gates have been opened or closed. Returns the cost; flow on a prohibitive arc counts in full."""
    totals, nodes, gates = network.totals[0], network.nodes, network.gates
    for gate in gates:
        network.active[gate["head"]] = gate["open"]
        network.active[gate["tail"]] = gate["open"] or gate["tail"] == 0
    for node in nodes:
        if node["gate"] != NONE:
            node["cost"] = 0.0 if gates[node["gate"]]["open"] else totals["prohibitive"]
    _reprice(network, 0)
    for _ in range(_MOST_PIVOTS * len(nodes)):
        if not _pivot(network):
            break
    total = 0.0
    for node in nodes:
        total += node["cost"] * node["flow"] * (node["cost"] < totals["prohibitive"] or node["flow"] > totals["noise"])
    for gate in gates:
        total += gate["fixed"] * gate["open"]
    totals["work"] += len(nodes)
    return total


@inner
def _reprice(network: Network, top: int) -> None:
    """Depths and potentials, in the subtree."""
    nodes, node = network.nodes, top
    while True:
        here = nodes[node]
        if node != 0:
            above = nodes[here["parent"]]
            here["depth"] = above["depth"] + 1
            here["potential"] = above["potential"] + (here["cost"] if here["down"] else -here["cost"])
        network.price[node] = here["potential"] if network.active[node] else -np.inf
        network.totals[0]["work"] += 1
        if here["child"] != NONE:
            node = _index(here["child"])
            continue
        while node != top and nodes[node]["next"] == NONE:
            node = _index(nodes[node]["parent"])
        if node == top:
            return
        node = _index(nodes[node]["next"])


@inline
def _pivot(network: Network) -> bool:
    """False if no arc would lower the cost."""
    totals, nodes = network.totals[0], network.nodes
    least, tail, arc, gate, seen = -totals["tolerance"], NONE, NONE, NONE, 0
    for _ in range(len(nodes) + 1):
        node = totals["cursor"] = totals["cursor"] + 1 if totals["cursor"] < len(nodes) else 0
        if node == len(nodes):
            for each in range(len(network.gates)):
                own = network.gates[each]
                reduced = nodes[own["tail"]]["potential"] - nodes[own["head"]]["potential"]
                reduced += 0.0 if own["open"] else totals["prohibitive"]
                if (own["open"] or own["full"]) and (-reduced if own["full"] else reduced) < least:
                    least, gate = -reduced if own["full"] else reduced, each
            seen += len(network.gates)
        elif network.active[node] and network.start[node] < network.start[node + 1]:
            limit = least - nodes[node]["potential"]
            for each in range(np.uint64(network.start[node]), np.uint64(network.start[node + 1])):
                reduced = network.cost[each] - network.price[np.uint32(network.head[each])]
                if reduced < limit:
                    limit, tail, arc, gate = reduced, node, _index(each), NONE
            least = limit + nodes[node]["potential"] if tail == node else least
            seen += network.start[node + 1] - network.start[node]
        if seen >= _BLOCK and (gate != NONE or arc != NONE):
            break
    totals["work"] += 5 + seen // 10
    if gate != NONE:
        own = network.gates[gate]
        _enter(network, own["tail"], own["head"], 0.0 if own["open"] else totals["prohibitive"], gate)
    elif arc != NONE:
        _enter(network, tail, network.head[arc], network.cost[arc], NONE)
    return gate != NONE or arc != NONE


@inline
def _room(nodes: Array, node: int, downward: bool) -> float:
    here = nodes[node]
    return here["capacity"] - here["flow"] if here["down"] == downward else here["flow"]


@inner
def _enter(network: Network, tail: int, head: int, cost: float, gate: int) -> None:
    """Push flow down from the apex to `source`, over the arc, and up from `target`. The first to block leaves."""
    nodes = network.nodes
    backward = gate != NONE and network.gates[gate]["full"]
    capacity = np.inf if gate == NONE else network.gates[gate]["capacity"]
    source, target = (head, tail) if backward else (tail, head)
    left, right, left_room, right_room, left_block, right_block = source, target, np.inf, np.inf, NONE, NONE
    while left != right:
        if nodes[left]["depth"] >= nodes[right]["depth"]:
            if _room(nodes, left, True) <= left_room:
                left_room, left_block = _room(nodes, left, True), left
            left = _index(nodes[left]["parent"])
        else:
            if _room(nodes, right, False) < right_room:
                right_room, right_block = _room(nodes, right, False), right
            right = _index(nodes[right]["parent"])
    amount = max(0.0, min(left_room, capacity, right_room))
    _push(nodes, source, left, amount)
    _push(nodes, target, left, -amount)
    if left_room > capacity <= right_room:
        network.gates[gate]["full"] = not backward
        return
    on_left = left_room <= right_room
    leaving, inside, outside = (left_block, source, target) if on_left else (right_block, target, source)
    if nodes[leaving]["gate"] != NONE:
        network.gates[nodes[leaving]["gate"]]["full"] = nodes[leaving]["down"] == on_left
    if gate != NONE:
        network.gates[gate]["full"] = False
    node, parent, flow, down = inside, outside, capacity - amount if backward else amount, inside == head
    while parent != leaving:  # the path up to the leaving arc is turned round
        here = nodes[node]
        old = (
            _index(here["parent"]),
            here["cost"],
            here["capacity"],
            here["flow"],
            _index(here["gate"]),
            not here["down"],
        )
        _hang(nodes, node, parent)
        here["cost"], here["capacity"], here["flow"], here["gate"], here["down"] = cost, capacity, flow, gate, down
        parent = node
        node, cost, capacity, flow, gate, down = old
    _reprice(network, inside)


@inline
def _push(nodes: Array, node: int, apex: int, downward: float) -> None:
    while node != apex:
        nodes[node]["flow"] += downward if nodes[node]["down"] else -downward
        node = _index(nodes[node]["parent"])


@inline
def _hang(nodes: Array, node: int, parent: int) -> None:
    here = nodes[node]
    if here["previous"] == NONE:
        nodes[here["parent"]]["child"] = here["next"]
    else:
        nodes[here["previous"]]["next"] = here["next"]
    if here["next"] != NONE:
        nodes[here["next"]]["previous"] = here["previous"]
    here["parent"], here["previous"], here["next"] = parent, NONE, nodes[parent]["child"]
    if here["next"] != NONE:
        nodes[here["next"]]["previous"] = node
    nodes[parent]["child"] = node
