"""Simulated annealing over which gates are open, with the exact flows of every choice.

A step closes and opens up to two gates of one level. At the present potentials each gate has a *value*: its fixed cost
less what it would earn. The values of a step say the least that it could add, as a Benders cut does, so most steps are
rejected with no flows solved.
"""

import math
from typing import NamedTuple

import numpy as np

from siting.compiler.jit import inline, inner, kernel
from siting.compiler.random_numbers import draw, draw_below
from siting.flows.simplex import GATE, NODE, NONE, TOTALS, Network, optimise
from siting.model.values import Array

LEVEL = np.dtype([("first", "i8"), ("last", "i8"), ("least", "i8"), ("most", "i8"), ("needed", "f8")])

_CLOSINGS, _OPENINGS = (0.12, 0.75), (0.12, 0.75)  # the chances of none, and of one at most
_RIVALS = 2  # gates that are drawn, of which the one with the better value is taken
_PRICE_STEPS = 6  # of bisection, for the price of a gate's capacity
_TRUST, _FORGETTING = 0.5, 1.02  # in what closing a gate has cost beyond its value; and how that may rise


class Search(NamedTuple):
    network: Network
    levels: Array
    kept: Array  # the nodes before a step
    intake: Array  # for each node, the most that it takes
    entry: Array  # and the least that a unit costs there
    step: Array  # its gates


class Flows:
    """A network with gates, which lie level by level. No arc may cost less than 0."""

    def __init__(
        self, demand: Array, escape: Array, arcs: tuple[Array, Array, Array], gates: Array, levels: Array
    ) -> None:
        """For each node its demand, and what a unit costs straight from the root: infinite if it may not come so."""
        count, totals, (tail, head, cost) = len(demand), np.zeros(1, TOTALS), arcs
        highest = max(cost.max(initial=0.0), escape[np.isfinite(escape)].max(initial=0.0)) or 1.0
        totals["prohibitive"] = prohibitive = 4 * (len(gates) + 2) * highest
        totals["tolerance"], totals["noise"], totals["best_cost"] = 1e-13 * prohibitive, 1e-12 * demand.sum(), np.inf
        nodes, each = np.zeros(count, NODE), np.arange(count)
        nodes["cost"], nodes["flow"], nodes["capacity"] = np.minimum(escape, prohibitive), demand, np.inf
        nodes["down"], nodes["gate"], nodes["child"] = True, NONE, NONE
        nodes["previous"], nodes["next"] = (
            np.where(each > 1, each - 1, NONE),
            np.where(each + 1 < count, each + 1, NONE),
        )
        nodes["child"][0], nodes["next"][0], nodes["cost"][0] = 1, NONE, 0.0
        needing = np.flatnonzero(demand > 0)
        tail, head, cost = (
            np.append(0 * needing, tail),
            np.append(needing, head),
            np.append(nodes["cost"][needing], cost),
        )
        order, intake = np.argsort(tail, kind="stable"), demand.copy()
        intake[gates["tail"]] = gates["capacity"]
        lists = np.searchsorted(tail[order], np.arange(count + 1)), head[order].astype(np.int32), cost[order]
        network = Network(totals, nodes, gates, *lists, np.ones(count, bool), np.zeros(count))
        self._search = Search(network, levels, nodes.copy(), intake, np.zeros(count), np.zeros(4, np.int64))
        self._totals, self.gates, self._nodes = totals[0], gates, nodes

    @staticmethod
    def new_gates(count: int) -> Array:
        return np.zeros(count, GATE)

    @property
    def work(self) -> int:
        return int(self._totals["work"])

    @property
    def cost(self) -> float:
        return float(self._totals["cost"])

    def anneal(self, work: float, temperature: float, seed: int) -> None:
        self._totals["random"] = seed
        _anneal(self._search, self.work + int(work), temperature)

    def settle(self) -> bool:
        """Go to the best choice that was seen. False if even that leaves a demand unmet which must be met."""
        self.gates["open"] = self.gates["best"]
        _anneal(self._search, 0, 0.0)
        nodes, totals = self._nodes, self._totals
        return not ((nodes["cost"] >= totals["prohibitive"]) & (nodes["flow"] > totals["noise"])).any()

    def flows(self) -> tuple[Array, Array, Array]:
        """Tails, heads and amounts, but for the gates and the arcs from the root."""
        nodes = self._nodes
        used = np.flatnonzero((nodes["flow"] > 0) & (nodes["gate"] == NONE) & (nodes["parent"] > 0))
        parent, down = nodes["parent"][used].astype(np.int64), nodes["down"][used]
        return np.where(down, parent, used), np.where(down, used, parent), nodes["flow"][used]

    def rents(self) -> Array:
        """What a unit of each gate's capacity is worth."""
        potential = self._nodes["potential"]
        return np.where(
            self.gates["full"], np.maximum(0.0, potential[self.gates["head"]] - potential[self.gates["tail"]]), 0.0
        )


@kernel
def _anneal(search: Search, work_limit: int, temperature: float) -> None:
    network, totals = search.network, search.network.totals[0]
    _accept(search, optimise(network))
    while totals["work"] < work_limit:
        totals["work"] += 4
        closed, count, least = _propose(search)
        allowance = -temperature * math.log(draw(network.totals)) - totals["tolerance"]
        expected = least
        for index in range(closed):
            expected += _TRUST * network.gates[search.step[index]]["excess"]
        if count == 0 or expected >= allowance:
            continue
        for index in range(count):
            network.gates[search.step[index]]["open"] = index >= closed
        cost = optimise(network)
        for index in range(closed):
            gate = network.gates[search.step[index]]
            excess = (cost - totals["cost"] - least) / closed
            gate["excess"] = min(excess, _FORGETTING * gate["excess"] + 0.002 * excess) if temperature > 0 else 0.0
        if cost - totals["cost"] < allowance:
            _accept(search, cost)
        else:
            _copy(search.kept, network.nodes)
            for gate in network.gates:
                gate["open"], gate["full"] = gate["was_open"], gate["was_full"]
    totals["cost"] = optimise(network)


@inner
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        old, new = source[index], target[index]
        new["cost"], new["capacity"], new["flow"], new["potential"] = (
            old["cost"],
            old["capacity"],
            old["flow"],
            old["potential"],
        )
        new["parent"], new["child"], new["next"], new["previous"] = (
            old["parent"],
            old["child"],
            old["next"],
            old["previous"],
        )
        new["depth"], new["gate"], new["down"] = old["depth"], old["gate"], old["down"]


@inner
def _accept(search: Search, cost: float) -> None:
    network, totals = search.network, search.network.totals[0]
    better, totals["cost"] = cost < totals["best_cost"], cost
    totals["best_cost"] = min(cost, totals["best_cost"])
    _copy(network.nodes, search.kept)
    for node in range(len(network.nodes)):
        search.entry[node] = np.inf if node else 0.0
    for node in range(1, len(network.nodes)):
        for arc in range(network.start[node], network.start[node + 1] if network.active[node] else 0):
            head = network.head[arc]
            search.entry[head] = min(search.entry[head], network.price[node] + network.cost[arc])
    for gate in network.gates:
        gate["was_open"], gate["was_full"] = gate["open"], gate["full"]
        gate["best"] = gate["open"] if better else gate["best"]
        rent = network.nodes[gate["head"]]["potential"] - network.nodes[gate["tail"]]["potential"]
        earned = (
            max(0.0, rent) * gate["capacity"] * gate["full"]
            if gate["open"]
            else _earnings(search, gate["tail"], gate["head"], gate["capacity"])
        )
        gate["value"] = gate["fixed"] - earned
    totals["work"] += len(network.head) // 4


@inner
def _earnings(search: Search, tail: int, head: int, capacity: float) -> float:
    """Of a closed gate, never too low: the dual of its knapsack, at a price that bisection finds."""
    network, low, high, best = search.network, 0.0, 0.0, np.inf
    for step in range(_PRICE_STEPS + 1):
        price, taken, earned = (low + high) / 2, 0.0, 0.0
        for arc in range(network.start[head], network.start[head + 1]):
            profit = network.price[network.head[arc]] - network.cost[arc] - search.entry[tail] - price
            if profit > 0:
                taken, earned = (
                    taken + search.intake[network.head[arc]],
                    earned + profit * search.intake[network.head[arc]],
                )
                high = max(high, profit) if step == 0 else high
        best = min(best, earned + price * capacity)
        if step == 0 and taken <= capacity:
            break
        if step > 0:
            low, high = (price, high) if taken > capacity else (low, price)
    return best


@inline
def _propose(search: Search) -> tuple[int, int, float]:
    """How many of the step's gates close, how many it has (none if it breaks a rule), and the least that it adds."""
    totals, gates = search.network.totals, search.network.gates
    level = search.levels[gates[draw_below(totals, len(gates))]["level"]]
    first, second = draw(totals), draw(totals)
    closed = (first > _CLOSINGS[0]) + 1 * (first > _CLOSINGS[1])
    count, least, room = closed + (second > _OPENINGS[0]) + (second > _OPENINGS[1]), 0.0, -level["needed"]
    for index in range(count):
        sign, gate = -1 if index < closed else 1, _draw_gate(search, level["first"], level["last"], index < closed)
        if gate == NONE or (index > 0 and gate == search.step[index - 1]):
            return 0, 0, 0.0
        search.step[index], least, room = (
            gate,
            least + sign * gates[gate]["value"],
            room + sign * gates[gate]["capacity"],
        )
    opened = count - 2 * closed
    for gate in range(level["first"], level["last"]):
        opened, room = opened + gates[gate]["open"], room + gates[gate]["open"] * gates[gate]["capacity"]
    totals[0]["work"] += (level["last"] - level["first"]) // 16
    allowed = level["least"] <= opened <= level["most"] and (room >= 0 or closed == 0)
    return (closed, count, least) if allowed else (0, 0, 0.0)


@inline
def _draw_gate(search: Search, first: int, last: int, is_open: bool) -> int:
    gates, best, found = search.network.gates, NONE, 0
    for _ in range(8 * _RIVALS):
        gate = first + draw_below(search.network.totals, last - first)
        if gates[gate]["open"] == is_open and not gates[gate]["required"]:
            if best == NONE or (gates[gate]["value"] > gates[best]["value"]) == is_open:
                best = gate
            found += 1
            if found == _RIVALS or draw(search.network.totals) < 0.5:
                break
    return best
