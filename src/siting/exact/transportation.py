"""The best split flows from facilities that are all open: the transportation problem, by the network simplex method.

Clients are many and facilities few, so nearly all nodes of the basis are leaves. The tree is therefore kept as parents
alone, and a potential is summed up from the root when it is wanted. Leaving arcs are chosen by Cunningham's rule ("A
network simplex method"), which rules out cycling. The bound is the dual's value at the final prices, summed afresh: it
holds for any prices that are not negative, whatever the simplex method has done.
"""

from typing import NamedTuple

import numpy as np

from siting.clock import Clock
from siting.compiler.jit import inline, inner, kernel
from siting.data.aggregation import sampled
from siting.data.features import CONTINUOUS, FLOW_RULES, GENERAL, handles
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.model.values import Array
from siting.tuning import TUNING

_ROUNDS, _NEW_PAIRS = 200, 3  # of adding pairs, and so many for a client in each
_CHUNK = 100_000  # pairs that are priced at once, in the processor's cache
_SHUT = 1e200  # the price of a facility without capacity
_THINNING = 5  # prices are guessed on every fifth client, if that leaves enough
_SEATED = 0.92  # of a load
_BLOCK = 12  # clients, of whose arcs the best enters
_SLICE_WORK = 3_000_000  # after which the clock is read
_MOST_WORK = 200_000  # for each client; a few hundred are usual
_ROUNDING = 1e-13

# The facilities come first, then the root, then the clients. A client's arc leads to its parent, a facility's from it.
_NODE = np.dtype(
    [*((name, "f8") for name in ("cost", "flow", "potential")), *((name, "i8") for name in ("parent", "known", "met"))]
)
_TOTALS = np.dtype([(name, "i8") for name in ("root", "pivots", "cursor", "idle", "work")])


class Allocation(NamedTuple):
    plan: Plan | None  # with all of the options open; it leaves out some who must be served only if it cannot help it
    bound: float  # on what is paid for transport and for leaving out
    prices: Array  # of a unit of each option's capacity
    work: float


class _State(NamedTuple):
    totals: Array
    nodes: Array
    order: Array  # in which clients and facilities are priced
    start: Array
    option: Array
    cost: Array  # for a unit of demand
    escape: Array  # the same for each client's arc to the root
    path: Array


@handles(GENERAL - CONTINUOUS - FLOW_RULES)
def allocate(
    instance: Instance, pairs: Pairs, clock: Clock, most_work: float = np.inf, grow: bool = True
) -> Allocation:
    """Each option is one open facility, and demand is split. With `grow`, pairs that the prices ask for join the lists.

    If the time or the work runs out there is no plan, and the prices are a guess.
    """
    demand, unserved_cost = instance.demand, instance.clients["unserved_cost"]
    capacity = np.minimum(instance.options["capacity"], 2 * demand.sum())
    pairs = pairs.keeping((capacity > 0)[pairs.option] | (demand == 0)[pairs.client])
    guess = _on_a_sample(instance, pairs, clock, most_work, grow)
    state = _state(instance, pairs, capacity, guess.prices)
    totals, most_work, root = state.totals[0], min(most_work, _MOST_WORK * len(state.nodes)), len(capacity)
    totals["work"] = guess.work
    for _ in range(_ROUNDS):
        while totals["idle"] < len(state.order) and totals["work"] < most_work and not clock.expired():
            _pivot(state, int(min(most_work, totals["work"] + _SLICE_WORK)) + 1)
        if totals["idle"] < len(state.order):
            break
        potential = state.nodes["potential"][: root + 1]
        prices, seats = np.maximum(0.0, potential[:root]), state.nodes[root + 1 :]
        paid = (seats["cost"] + potential[seats["parent"]]) * demand * (1 - 10 * _ROUNDING)
        worth = np.minimum(unserved_cost, pairs.least(pairs.cost + prices[pairs.option] * demand[pairs.client]))
        doubtful = np.flatnonzero(pairs.cutoff < worth)
        totals["work"] += len(pairs) + grow * len(doubtful) * root // 4
        if grow:
            option, cost, priced = _cheapest(instance, doubtful, np.where(capacity > 0, prices, _SHUT))
            wanted = priced < worth[doubtful, None] * (1 - 10 * _ROUNDING)
            worth[doubtful] = np.minimum(worth[doubtful], priced[:, 0])
            if wanted.any():
                pairs = pairs.widened(doubtful[np.nonzero(wanted)[0]], option[wanted], cost[wanted])
                state, totals["work"] = _with_pairs(state, demand, pairs), totals["work"] + 2 * len(pairs)
        stale = np.setdiff1d(root + 1 + np.flatnonzero((worth < paid) & (demand > 0)), state.order)
        if len(stale) == 0 and not (grow and wanted.any()):
            least = worth if grow else np.minimum(worth, pairs.cutoff)
            bound = float(least.sum() * (1 - _ROUNDING / 10) - prices @ capacity)
            return Allocation(_plan(instance, pairs, state), bound, prices, totals["work"])
        order = np.random.default_rng(0).permutation(np.append(state.order, stale))
        state, totals["idle"], totals["cursor"] = state._replace(order=order), 0, 0
    return Allocation(None, 0.0, guess.prices, totals["work"])


def _on_a_sample(instance: Instance, pairs: Pairs, clock: Clock, most_work: float, grow: bool) -> Allocation:
    """Only its prices and its work mean anything for the whole."""
    count, (each, spare) = len(instance.clients), TUNING.transport_sample
    if count < _THINNING * each * len(instance.options) + spare:
        return Allocation(None, 0.0, np.zeros(len(instance.options)), 0.0)
    sample, drawn = sampled(instance, count // _THINNING, np.random.default_rng(0))
    few = pairs.of(drawn)
    factor = sample.demand / np.where(instance.demand > 0, instance.demand, np.inf)[drawn]
    few = Pairs(few.start, few.option, few.cost * factor[few.client], few.cutoff * np.where(factor > 0, factor, 1.0))
    return allocate(sample, few, clock, most_work, grow)


def _cheapest(instance: Instance, clients: Array, prices: Array) -> tuple[Array, Array, Array]:
    """For each of the clients the few options that are cheapest at these prices: which, their cost, and that priced."""
    option, priced = np.zeros((len(clients), _NEW_PAIRS), np.int32), np.zeros((len(clients), _NEW_PAIRS))
    rows, everywhere = instance.clients[clients], np.arange(len(prices))
    for first in range(0, len(clients), step := 1 + _CHUNK // len(prices)):
        some = slice(first, first + step)
        table = instance.distance_table(clients[some], everywhere)
        barred = ~(table <= min(instance.reach * (1 + SLACK), np.finfo(float).max))
        barred |= rows["product"][some, None] != instance.options["product"]
        table[barred] = 0.0
        table *= rows["weight"][some, None]
        table += rows["demand"][some, None] * prices
        if instance.tariff is not None:
            table += instance.surcharge(clients[some, None], everywhere)
        table[barred], each = np.inf, np.arange(len(table))
        for rank in range(_NEW_PAIRS):
            option[some, rank] = best = table.argmin(axis=1)
            priced[some, rank], table[each, best] = table[each, best], np.inf
    priced[priced > _SHUT**0.5] = np.inf
    return option, instance.replace(split=True).cost(clients[:, None], option), priced


def _state(instance: Instance, pairs: Pairs, capacity: Array, prices: Array) -> _State:
    """The clients that the prices leave in no doubt are seated, and are not priced for now. The rest go to the root."""
    root, demand = len(capacity), np.where(instance.demand > 0, instance.demand, np.inf)
    escape = np.where(instance.optional, instance.clients["unserved_cost"], 0.0) / demand
    highest = (instance.clients["weight"] / demand).max() * instance.farthest + instance.highest_tariff
    escape[~instance.optional] = 2 * (root + 1) * max(highest, escape.max()) or 1.0  # more than any chain of moves
    nodes, totals = np.zeros(root + 1 + len(demand), _NODE), np.zeros(1, _TOTALS)
    nodes["parent"], nodes["cost"][root + 1 :], nodes["known"], totals["root"] = root, escape, -1, root
    seat = _seats(instance, pairs, capacity, prices)
    client, option = pairs.client[seat], pairs.option[seat]
    nodes["parent"][root + 1 + client], nodes["cost"][root + 1 + client] = option, pairs.cost[seat] / demand[client]
    nodes["flow"] = np.concatenate([capacity - np.bincount(option, demand[client], root), [0.0], instance.demand])
    waiting = np.flatnonzero((nodes["parent"] == root) & (nodes["flow"] > 0))
    order = np.random.default_rng(0).permutation(
        waiting
    )  # one facility's clients in a row would push its price one way
    state = _State(
        totals, nodes, order, pairs.start, pairs.option, pairs.cost, escape, np.zeros(2 * root + 3, np.int64)
    )
    return _with_pairs(state, instance.demand, pairs)


def _seats(instance: Instance, pairs: Pairs, capacity: Array, prices: Array) -> Array:
    """For each facility, the pairs of the clients that prefer it by the widest margins."""
    demand = instance.demand
    priced = pairs.cost + prices[pairs.option] * demand[pairs.client]
    best = np.flatnonzero((priced == pairs.least(priced)[pairs.client]) & (demand > 0)[pairs.client])
    best = best[np.diff(pairs.client[best], prepend=-1) > 0]
    client, first, priced[best] = pairs.client[best], priced[best], np.inf
    second = np.minimum(pairs.least(priced), instance.clients["unserved_cost"])[client]
    best = best[np.lexsort(((first - second) / demand[client], pairs.option[best]))]
    option, amount = pairs.option[best], demand[pairs.client[best]]
    load = np.bincount(option, amount, len(capacity))
    ahead = np.cumsum(amount) - (np.cumsum(load) - load)[option]
    return best[ahead < _SEATED * np.minimum(load, capacity)[option]]


def _with_pairs(state: _State, demand: Array, pairs: Pairs) -> _State:
    cost = pairs.cost / np.where(demand > 0, demand, np.inf)[pairs.client]
    return state._replace(start=pairs.start, option=pairs.option, cost=cost)


def _plan(instance: Instance, pairs: Pairs, state: _State) -> Plan:
    root, nodes, demand, unserved_cost = (
        len(instance.options),
        state.nodes,
        instance.demand,
        instance.clients["unserved_cost"],
    )
    each = np.flatnonzero((nodes["parent"] != root) & (nodes["flow"] > 0))
    ends = np.sort([each, nodes["parent"][each]], axis=0)
    client, option, flow = ends[1] - root - 1, ends[0], nodes["flow"][each]
    escaped = np.where(nodes["parent"][root + 1 :] == root, nodes["flow"][root + 1 :], 0.0)
    dust = flow < _ROUNDING * demand[client]
    client, option, flow = client[~dust], option[~dust], flow[~dust]
    escaped[escaped < 1e-11 * demand] = 0.0
    served = np.bincount(client, flow, len(demand))
    listed = np.flatnonzero((np.diff(pairs.start) > 0) & (served == 0) & (escaped == 0))  # those without demand
    listed = listed[pairs.cost[pairs.start[listed]] <= unserved_cost[listed]]
    share = flow / (served + escaped)[client]
    client, option = np.append(client, listed), np.append(option, pairs.option[pairs.start[listed]])
    return Plan.from_flows(instance, client, option, np.append(share, np.ones(len(listed))), np.arange(root))


@kernel
def _pivot(state: _State, work_limit: int) -> None:
    """Until the work is done, or everything has been priced with no arc found to enter."""
    totals, root = state.totals[0], state.totals[0]["root"]
    while totals["idle"] < len(state.order) and totals["work"] < work_limit:
        least, tail, head, cost = 0.0, -1, -1, 0.0
        for _ in range(_BLOCK):
            totals["cursor"] = totals["cursor"] + 1 if totals["cursor"] + 1 < len(state.order) else 0
            node = state.order[totals["cursor"]]
            own = _potential(state, node)
            if node < root:
                if own < least and own < -_ROUNDING * state.nodes[node]["cost"]:
                    least, tail, head, cost = own, root, node, 0.0
                continue
            client, own = node - root - 1, own - _ROUNDING * abs(own)
            if state.escape[client] - own < least:
                least, tail, head, cost = state.escape[client] - own, node, root, state.escape[client]
            for pair in range(state.start[client], state.start[client + 1]):
                if state.cost[pair] - own >= least:
                    break
                facility = state.option[pair]
                reduced = state.cost[pair] + _potential(state, facility) - own
                totals["work"] += pair & 1
                if (
                    reduced < least
                    and state.nodes[facility]["parent"] != node
                    and state.nodes[node]["parent"] != facility
                ):
                    least, tail, head, cost = reduced, node, facility, state.cost[pair]
        totals["work"] += _BLOCK
        totals["idle"] = totals["idle"] + _BLOCK if tail < 0 else 0
        if tail >= 0:
            _enter(state, tail, head, cost)


@inline
def _potential(state: _State, node: int) -> float:
    totals, nodes, depth, above = state.totals[0], state.nodes, 0, node
    while above != totals["root"] and nodes[above]["known"] != totals["pivots"] and depth < len(state.path):
        state.path[depth], above, depth = above, nodes[above]["parent"], depth + 1
    potential = nodes[above]["potential"]
    totals["work"] += depth // 3
    for rank in range(depth - 1, -1, -1):
        below = nodes[state.path[rank]]
        potential += below["cost"] if state.path[rank] > totals["root"] else -below["cost"]
        below["potential"], below["known"] = potential, totals["pivots"]
    return potential


@inner
def _enter(state: _State, tail: int, head: int, cost: float) -> None:
    """Send all that can go round the arc's cycle, and hang the nodes that lose their way to the root on the arc."""
    totals, nodes, root = state.totals[0], state.nodes, state.totals[0]["root"]
    totals["pivots"] += 1
    apex = tail
    while apex != root:
        nodes[apex]["met"], apex = totals["pivots"], nodes[apex]["parent"]
        totals["work"] += 1
    apex = head
    while apex != root and nodes[apex]["met"] != totals["pivots"]:
        apex = nodes[apex]["parent"]
    amount, leaving, loose = np.inf, -1, tail
    for side in range(2):  # flow falls on the clients' arcs above the tail, and on the facilities' above the head
        node = head if side else tail
        while node != apex:
            if (node < root) == side and (nodes[node]["flow"] < amount or (side and nodes[node]["flow"] == amount)):
                amount, leaving, loose = nodes[node]["flow"], node, head if side else tail
            node = nodes[node]["parent"]
    for side in range(2):
        node = head if side else tail
        while node != apex:
            nodes[node]["flow"] += -amount if (node < root) == side else amount
            node = nodes[node]["parent"]
    parent = head if loose == tail else tail
    while parent != leaving:
        moved = nodes[loose]
        parent, loose, moved["parent"] = loose, moved["parent"], parent
        cost, moved["cost"] = moved["cost"], cost
        amount, moved["flow"] = moved["flow"], amount
