"""The search over suppliers and sites together, where demand may be split: a plan is then just two sets of openings."""

import numpy as np

from siting.clock import Clock
from siting.data.features import Feature, Scope, handles
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.flows.openings import LEVEL, Flows
from siting.search.schedule import Schedule

SCOPE = Scope(
    {Feature.SITES, Feature.CAPACITIES, Feature.SPLIT, Feature.COUNT, Feature.REACH, Feature.REQUIRED, Feature.UNSERVED}
    | {Feature.UNIT_COSTS, Feature.FORBIDDEN_PAIRS, Feature.SUPPLIERS, Feature.CLOSING_COSTS}
)

_OPEN_IN_SIGHT = 7  # of a client, and of a site
_STAGES, _COLD = 40, 0.15  # the last temperature, as a share of the first


def suits(instance: Instance) -> bool:
    supply = instance.supply
    return supply is not None and instance.split and supply.offers.shape[1] == 1 and SCOPE.covers(instance)


@handles(SCOPE)
def anneal_both_tiers(instance: Instance, start: Plan, schedule: Schedule, clock: Clock) -> Plan | None:
    """From the start's facilities and suppliers. The temperature is a share of the mean cost of a facility."""
    assert instance.supply is not None and start.suppliers is not None
    supply, options, needing = instance.supply, instance.options, np.flatnonzero(instance.demand > 0)
    suppliers, sites, plain = len(supply.capacity), len(options), instance.replace(supply=None)
    entry, exit_, first = 1 + suppliers, 1 + suppliers + sites, 1 + suppliers + 2 * sites  # the first node of each kind
    gates = Flows.new_gates(suppliers + sites)
    gates["tail"][suppliers:], gates["level"][suppliers:] = entry + np.arange(sites), 1
    gates["head"] = np.append(1 + np.arange(suppliers), exit_ + np.arange(sites))
    capacity = np.append(supply.capacity * supply.offers[:, 0], options["capacity"])
    gates["capacity"] = np.minimum(capacity * (1 + SLACK / 2), 2 * instance.demand.sum()).clip(1e-300)
    gates["fixed"], gates["required"] = (
        np.append(supply.fixed, options["fixed"]),
        np.append(supply.fixed == 0, instance.required),
    )
    gates["open"] = gates["required"] | np.append(start.suppliers, np.isin(np.arange(sites), start.option))

    pairs = nearest_pairs(instance, int(_OPEN_IN_SIGHT * sites / max(1, len(start.option))) + 2)
    pairs = pairs.keeping(instance.demand[pairs.client] > 0)
    costs = supply.unit_costs(options["site"], options["point"])
    near = np.argsort(costs + np.nan_to_num(supply.prices, posinf=0.0)[:, None], axis=0)[
        : int(_OPEN_IN_SIGHT * suppliers / max(1, start.suppliers.sum())) + 2
    ]
    supplier, site = near.ravel(), np.tile(np.arange(sites), len(near))
    tail, head = np.append(1 + supplier, exit_ + pairs.option), np.append(entry + site, first + pairs.client)
    cost = np.append(costs[supplier, site], plain.cost(pairs.client, pairs.option) / instance.demand[pairs.client])
    demand, escape = np.append(np.zeros(first), instance.demand), np.full(first + len(instance.demand), np.inf)
    escape[first + needing] = instance.clients["unserved_cost"][needing] / instance.demand[needing]
    needed = instance.mandatory_demand
    levels = [
        (0, suppliers, 0, suppliers, needed),
        (suppliers, len(gates), instance.min_count, instance.max_count, needed),
    ]
    usable = np.isfinite(cost)
    flows = Flows(demand, escape, (tail[usable], head[usable], cost[usable]), gates, np.array(levels, LEVEL))

    flows.anneal(schedule.work / _STAGES, 0.0, schedule.seed)
    hot = schedule.temperature * abs(flows.cost) / max(1, int(gates["open"].sum()))
    for stage, temperature in enumerate([*np.geomspace(1, _COLD, _STAGES - 2), 0.0]):
        if not clock.expired():
            flows.anneal(schedule.work / _STAGES, hot * temperature, (schedule.seed + 1 + stage) % 2**63)
    if not flows.settle():
        return None
    tail, head, amount = flows.flows()
    out, opened = (head >= first) & (amount > 1e-12 * instance.demand.sum()), np.flatnonzero(gates["open"][suppliers:])
    client, option = head[out] - first, tail[out] - exit_
    share = amount[out] / instance.demand[client]
    served = np.bincount(client, share, len(instance.demand))
    share /= np.where(~instance.optional | (served > 1 - 1e-11), served, 1.0)[client]
    idle = nearest_pairs(plain.replace(options=options[opened]), 1)  # for the clients without demand
    idle = idle.keeping(
        (instance.demand[idle.client] == 0) & (idle.cost <= instance.clients["unserved_cost"][idle.client])
    )
    flow = np.append(client, idle.client), np.append(option, opened[idle.option]), np.append(share, np.ones(len(idle)))
    return Plan.from_flows(instance, *flow, opened).with_suppliers(gates["open"][:suppliers].copy())
