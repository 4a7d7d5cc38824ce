"""Who goes where, once the facilities are known: in any space, with any sourcing.

Under capacities the transportation problem gives the flows. For single sourcing they are rounded in two steps. The
larger demands go where most of their flow does. The smaller ones are then solved again, with so much room held back
that those that are split fit whole (after Shmoys and Tardos, "An approximation algorithm for the generalized
assignment problem").
"""

import numpy as np

from siting.clock import Clock
from siting.compiler.jit import kernel
from siting.data.features import FLOW_RULES, GENERAL, handles
from siting.data.forms import at_facilities
from siting.data.instance import Instance
from siting.data.nearest import nearest_places
from siting.data.pairs import Pairs, nearest_pairs
from siting.data.plan import Plan
from siting.exact.transportation import allocate
from siting.model.values import Array
from siting.search.annealing.state import NOBODY
from siting.tuning import TUNING

_SMALL_SHARE = 0.3  # of the demand, at most, waits for the second step
_SWEEPS = 12  # for those whose lists were full, over the facilities that still have room
_PROHIBITIVE = 1e3  # times the longest trip: where transport is free, the least penalty for a unit of demand


@handles(GENERAL - FLOW_RULES)
def assigned(instance: Instance, plan: Plan, clock: Clock, work: float = np.inf, power: float = 1.0) -> Plan:
    """For the plan's facilities, never overloaded; but some may be left out who must not be.

    With no time or `work` for the best flows, it is greedy. A `power` on the distances shortens the longest trips.
    """
    if len(plan.option) == 0 or (instance.one_product and instance.separable and instance.tariff is None):
        return nearest_places(instance, plan.option, plan.point)
    sited = _by_distance(at_facilities(instance, plan), power)
    width = TUNING.assignment_width * (1 + (power > 1 and sited.roads is None))
    pairs = nearest_pairs(sited, width // 2 + 1 if sited.routed and not instance.continuous else width)
    if power > 1:
        weight = sited.clients["weight"][pairs.client]
        longest = (pairs.cost / weight).max(initial=0.0) or 1.0
        pairs = Pairs(
            pairs.start, pairs.option, pairs.cost * (pairs.cost / weight / longest) ** (power - 1), pairs.cutoff
        )
    grow = power == 1 and not sited.routed
    flows, prices = Plan.empty(), np.zeros(len(plan.option))
    if instance.capacitated:
        found = allocate(_in_whole_demands(sited), pairs, clock, work, grow)
        flows, prices = found.plan or flows, found.prices
        if instance.split and found.plan is not None and (grow or flows.serves_all(sited)):
            return Plan(plan.option, plan.point, flows.client, flows.facility, flows.share)
    packing = _Packing(sited)
    if len(flows.client) and (small := _small(sited, flows)).any():
        packing.pack(~small, pairs, flows, prices)
        if (rest := packing.solve(small, pairs, clock, work, grow)) is not None:
            flows = rest
    packing.pack(packing.facility == NOBODY, pairs, flows, prices)
    packing.sweep()
    client = np.flatnonzero(packing.facility != NOBODY)
    return Plan(plan.option, plan.point, client, packing.facility[client], np.ones(len(client)))


def _by_distance(instance: Instance, power: float) -> Instance:
    """Where transport is free, or only its longest trip counts, clients should still go to facilities near them."""
    if power == 1 and not instance.free_service:
        return instance
    clients = instance.clients.copy()
    clients["weight"] = instance.demand + 1e-6 * (instance.demand.mean() or 1.0)
    paying = instance.optional & (clients["unserved_cost"] > 0)
    least = (clients["unserved_cost"] / clients["weight"])[paying].min(initial=np.inf)
    clients["unserved_cost"][paying] *= _PROHIBITIVE * (min(instance.reach, instance.farthest) or 1.0) / least
    return instance.without_surcharges().replace(clients=clients)


def _in_whole_demands(instance: Instance) -> Instance:
    """With single sourcing and equal demands, capacities are rounded down, and then no flow is split."""
    if instance.split or np.ptp(instance.demand) > 0:
        return instance
    options = instance.options.copy()
    options["capacity"] = np.floor(instance.capacity / instance.demand[0]) * instance.demand[0]
    return instance.replace(options=options)


def _small(instance: Instance, flows: Plan) -> Array:
    """Marks the demands that wait for the second step: the spare capacity must cover one for each facility."""
    demand = np.sort(instance.demand)
    spare = (instance.capacity.sum() - flows.loads(instance).sum()) / len(instance.options)
    largest = min(0.7 * spare, demand[np.searchsorted(np.cumsum(demand), _SMALL_SHARE * demand.sum())])
    return (
        (instance.demand <= max(largest, demand[len(demand) // 5])) & (demand[0] < demand[-1]) & (flows.share.min() < 1)
    )


class _Packing:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._room = instance, instance.capacity.copy()
        self.facility = np.full(len(instance.clients), NOBODY)

    def pack(self, waiting: Array, pairs: Pairs, flows: Plan, prices: Array) -> None:
        """First those whose flow is whole, then the largest; each where most of its flow goes, if there is room."""
        instance, order = self._instance, np.argsort(flows.share, kind="stable")
        wish, share = np.full(len(waiting), NOBODY), np.zeros(len(waiting))
        wish[flows.client[order]], share[flows.client[order]] = flows.facility[order], flows.share[order]
        clients = np.flatnonzero(waiting)
        clients = clients[np.lexsort((-instance.demand[clients], share[clients] == 0, share[clients] < 1))]
        given = instance.demand, np.ascontiguousarray(instance.clients["unserved_cost"]), wish, prices
        _pack(clients, pairs.start, pairs.option, pairs.cost, *given, self._room, self.facility)

    def solve(self, waiting: Array, pairs: Pairs, clock: Clock, work: float, grow: bool) -> Plan | None:
        instance, options, clients = self._instance, self._instance.options.copy(), np.flatnonzero(waiting)
        spare = (self._room.sum() - instance.demand[self.facility == NOBODY].sum()) / len(options)
        options["capacity"] = np.maximum(0.0, self._room - np.clip(0.8 * spare, 0.0, instance.demand[clients].max()))
        rest = instance.replace(clients=instance.clients[clients], options=options, split=True)
        flows = allocate(rest, pairs.of(waiting), clock, work, grow).plan
        return flows and Plan(flows.option, flows.point, clients[flows.client], flows.facility, flows.share)

    def sweep(self) -> None:
        instance, before = self._instance, -1
        for _ in range(_SWEEPS if instance.capacitated else 0):
            waiting = np.flatnonzero(self.facility == NOBODY)
            roomy = np.flatnonzero(self._room >= np.median(instance.demand[waiting])) if len(waiting) else waiting
            if len(roomy) == 0 or len(waiting) == before:
                return
            rest = instance.replace(clients=instance.clients[waiting], options=instance.options[roomy])
            packing, before = _Packing(rest), len(waiting)
            packing._room = self._room[roomy]
            packing.pack(
                np.ones(len(waiting), bool),
                nearest_pairs(rest, TUNING.assignment_width),
                Plan.empty(),
                np.zeros(len(roomy)),
            )
            packed = packing.facility != NOBODY
            self.facility[waiting[packed]], self._room[roomy] = roomy[packing.facility[packed]], packing._room


@kernel
def _pack(
    clients: Array,
    start: Array,
    option: Array,
    cost: Array,
    demand: Array,
    unserved_cost: Array,
    wish: Array,
    prices: Array,
    room: Array,
    facility: Array,
) -> None:
    for client in clients:
        best, least = wish[client], np.inf
        if best == NOBODY or room[best] < demand[client]:
            best = NOBODY
            for pair in range(start[client], start[client + 1]):
                priced = cost[pair] + prices[option[pair]] * demand[client]
                if priced < least and room[option[pair]] >= demand[client] and cost[pair] <= unserved_cost[client]:
                    best, least = np.int64(option[pair]), priced
        if best != NOBODY:
            facility[client] = best
            room[best] -= demand[client]
