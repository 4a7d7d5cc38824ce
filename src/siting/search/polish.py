"""The last touches to a plan: the best flows for its facilities, and the best points for its flows."""

import numpy as np

from siting.clock import Clock
from siting.data.features import CLASSIC, handles, scope_of
from siting.data.forms import at_facilities
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.geometry.placing import Clusters
from siting.search.assignment import assigned

_ROUNDS = 20  # of relocating and reassigning
_GAIN = 1e-7  # of the cost; a round that gains less is the last
_LP_WIDTH = 5  # facilities on a client's list
_SEGMENTS_TRIED = 24  # around a facility, and as many around the point where it would stand but for the network


@handles(CLASSIC)
def polished(instance: Instance, plan: Plan, clock: Clock) -> Plan:
    """Cooper's alternation, for moving facilities. Single-source capacities keep every client where it is."""
    if len(plan.client) == 0:
        return plan
    plan = relocated(instance, plan)
    if instance.capacitated and not instance.split:
        return plan
    cost = plan.cost(instance)
    for _ in range(_ROUNDS):
        better = None if clock.expired() else reflowed(instance, plan, clock)
        if better is None or not better.cost(instance) < cost * (1 - _GAIN):
            break
        plan = relocated(instance, better.completed(instance))
        cost = plan.cost(instance)
    return plan


def relocated(instance: Instance, plan: Plan) -> Plan:
    """With each facility at the best point for its clients. By road that is left to the search among nodes."""
    if instance.roads is not None:
        return plan
    clients = instance.clients[plan.client]
    clusters = Clusters(clients["point"], clients["weight"] * plan.share, plan.facility, len(plan.option))
    free = clusters.centres(instance.metric, instance.reach, plan.point)
    free = np.where(np.isnan(free), plan.point, free)
    if instance.network is None:
        return plan.with_points(free)
    tried = np.hstack([instance.network.around(points, _SEGMENTS_TRIED) for points in (free, plan.point)])
    return plan.with_points(clusters.on_network(instance.metric, instance.reach, instance.network, tried, plan.point))


def reflowed(instance: Instance, plan: Plan, clock: Clock) -> Plan | None:
    """The best flows from the plan's facilities, where demand may be split or no capacity binds."""
    if len(plan.client) == 0:
        return None
    best = assigned(instance, plan, clock) if scope_of(assigned).covers(instance) else _by_lp(instance, plan, clock)
    return best if best is not None and best.serves_all(instance) else None


def _by_lp(instance: Instance, plan: Plan, clock: Clock) -> Plan | None:
    """On the plan's own pairs and each client's cheapest few."""
    from siting.exact.mip.strong_formulation import transport  # loads HiGHS

    sited = at_facilities(instance, plan)
    pairs, count = nearest_pairs(sited, _LP_WIDTH), len(plan.option)
    new = ~np.isin(plan.client * count + plan.facility, pairs.client.astype(np.int64) * count + pairs.option)
    client, facility = plan.client[new], plan.facility[new]
    pairs = pairs.widened(client, facility, sited.cost(client, facility))
    best = transport(sited, pairs.keeping(np.isfinite(pairs.cost)), np.arange(count), clock, plan.suppliers)
    return best and best.with_options(plan.option)
