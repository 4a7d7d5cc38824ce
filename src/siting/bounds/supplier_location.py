"""A bound for suppliers with fixed costs, by splitting the cost into two location problems (after Guignard and Kim,
"Lagrangean decomposition: a model yielding stronger Lagrangean bounds").

The first is the sites' problem, with a tariff in place of the suppliers, and each pair's cost cut down to what its
client's multiplier would pay. The second bears the rest: what was cut, and the true inbound cost less the tariff. In it
the suppliers are the facilities, and each class of a client's goods takes its best way through any site. The two costs
of any plan add up to its own, so the two bounds do. Unlike a price for its capacity, the second charges a supplier's
whole fixed cost to the clients that depend on it.
"""

from typing import NamedTuple

import numpy as np

from siting.bounds.lagrangian.relaxation import WARM_STEP, Relaxation
from siting.clock import Clock
from siting.data.features import CONTINUOUS, GENERAL, handles
from siting.data.instance import Form, Instance
from siting.data.pairs import Pairs, nearest_pairs
from siting.data.records import CLIENT, OPTION
from siting.model.values import Array

_MOST_CELLS = 5_000_000
_WIDTH, _STEPS = 40, 400


class SplitBound(NamedTuple):
    bound: float
    openings: Array  # of the suppliers
    work: float


def affordable(instance: Instance) -> bool:
    """The second problem has a table of suppliers by each client's classes of goods."""
    supply = instance.supply
    assert supply is not None
    classes = np.count_nonzero(supply.mix, axis=1)[instance.clients["mix"]].sum()
    return bool(max(classes * len(supply.fixed), len(instance.clients) * supply.mix.shape[1]) <= _MOST_CELLS)


@handles(GENERAL - CONTINUOUS)
def split_bound(instance: Instance, multipliers: Array, cost: float, clock: Clock, work: float) -> SplitBound | None:
    """At the instance's prices, which may be infinite. None if those leave a site without some class of goods."""
    supply, sites = instance.supply, instance.priced()
    assert supply is not None
    inbound = supply.unit_costs(instance.options["site"], instance.options["point"])
    tariff = supply.by_class(inbound)
    if (np.isinf(tariff) & (supply.offers.T @ np.isfinite(inbound))).any():
        return None
    pairs = nearest_pairs(sites, _WIDTH)
    first = Relaxation(sites, pairs, multipliers[: len(instance.clients)], step=WARM_STEP)
    first.improve(_STEPS, clock, np.inf, work=work / 2)
    paid = first.most_paid
    cut = Pairs(pairs.start, pairs.option, np.minimum(pairs.cost, paid[pairs.client]), np.minimum(pairs.cutoff, paid))
    bound = Relaxation(sites, cut, first.multipliers).bound
    regret = np.where(
        supply.offers.T[..., None] & np.isfinite(inbound), inbound - np.nan_to_num(tariff)[:, None], np.inf
    )
    suppliers, constant = _suppliers_problem(instance, pairs, cut, regret)
    if not np.isfinite(bound + constant):
        return None
    second = Relaxation(suppliers, nearest_pairs(suppliers, len(supply.fixed)))
    second.improve(_STEPS, clock, cost - bound - constant, work=work)
    rounding = 1e-12 * (abs(bound) + abs(constant))
    return SplitBound(bound + constant + second.bound - rounding, second.openings, first.work + second.work)


def _suppliers_problem(instance: Instance, pairs: Pairs, cut: Pairs, regret: Array) -> tuple[Instance, float]:
    """And a constant to add to its costs. `regret` is for a unit: classes by suppliers by options."""
    supply, demand = instance.supply, np.where(instance.demand > 0, instance.demand, np.inf)
    assert supply is not None
    amounts = instance.demand[:, None] * supply.mix[instance.clients["mix"]]
    listed = (pairs.cost - cut.cost) / demand[pairs.client]
    beyond = np.divide(pairs.cutoff - cut.cutoff, demand, out=np.full(len(demand), np.inf), where=pairs.cutoff < np.inf)
    klass, client = np.nonzero(amounts.T)
    table = np.full((len(client), len(supply.fixed)), np.inf)
    for number, own in enumerate(regret):
        needing = amounts[:, number] > 0
        theirs, extra = pairs.of(needing), listed[needing[pairs.client]]
        for supplier in np.flatnonzero(supply.offers[:, number]):
            least = theirs.least(extra + own[supplier][theirs.option])
            table[klass == number, supplier] = np.minimum(least, beyond[needing] + own[supplier].min())
    clients, options = np.zeros(len(client), CLIENT), np.zeros(len(supply.fixed), OPTION)
    floor = np.where(instance.optional[client], np.minimum(0.0, table.min(axis=1)), table.min(axis=1))
    clients["id"] = clients["customer"] = np.arange(len(client))
    clients["demand"] = clients["weight"] = amounts[client, klass]
    clients["portion"], clients["unserved_cost"] = (
        1.0,
        np.where(instance.optional[client], -floor * clients["demand"], np.inf),
    )
    options["id"] = options["site"] = options["column"] = np.arange(len(options))
    options["fixed"], options["capacity"] = supply.fixed, supply.capacity
    matrix = table - np.nan_to_num(floor, posinf=0.0)[:, None]
    suppliers = Instance(clients, options, instance.straight, matrix, np.inf, True, Form.SITES)
    return suppliers.with_bare_side_rows(1, len(options)), float(floor @ clients["demand"])
