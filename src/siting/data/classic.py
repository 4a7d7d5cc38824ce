"""A relaxation, with only the classic rules, of an instance whose facilities stand anywhere.

Existing facilities, without their capacities, become a price at which a client may be left out. Each client's least
unit cost becomes a constant. So does the way from its nearest supplier, by the triangle inequality: a unit that goes by
way of a facility pays the lesser of the two rates for that much at least. All other rules are dropped.
"""

from dataclasses import dataclass

import numpy as np

from siting.data.features import ANYWHERE, CLASSIC, Feature, handles
from siting.data.instance import Instance
from siting.data.plan import Plan, joined
from siting.model.values import Array


@dataclass(frozen=True)
class ClassicRelaxation:
    instance: Instance
    offset: float  # to add to its costs
    _whole: Instance
    _kinds: Array  # the whole's option for each of these
    _stays: Array  # and one for each existing facility
    _fallback: Array  # clients by those: what each would cost

    @classmethod
    @handles(ANYWHERE)
    def of(cls, whole: Instance) -> "ClassicRelaxation":
        options, (clients, supplied), everyone = whole.options, _without_suppliers(whole), np.arange(len(whole.clients))
        stays, moving = (
            np.flatnonzero(marks) for marks in (options["site"] < whole.existing, options["site"] >= whole.existing)
        )
        moving = moving[np.lexsort((options["fixed"][moving], options["product"][moving], options["type"][moving]))]
        kinds = moving[np.unique(options[["type", "product"]][moving], return_index=True)[1]]
        fallback = np.zeros((len(everyone), 0))
        if len(stays):
            fallback = whole.replace(clients=clients).cost(everyone[:, None], stays[None]) + supplied[:, None]
        if whole.tariff is not None:
            tariff = whole.tariff[:, options["id"]].min(axis=1)[clients["tariff_row"]]
            supplied = supplied + clients["demand"] * np.nan_to_num(tariff, posinf=0.0)
        floor = np.minimum(supplied, clients["unserved_cost"])
        price = np.minimum(clients["unserved_cost"], fallback.min(axis=1, initial=np.inf))
        clients["unserved_cost"] = np.maximum(0.0, price - floor)
        order = stays[np.lexsort((-whole.capacity[stays], options["fixed"][stays], options["site"][stays]))]
        cheapest, own = order[np.unique(options["site"][order], return_index=True)[1]], options[kinds]
        own["site"], own["min_load"], most = 0, 0.0, whole.max_count - len(cheapest)
        relaxed = whole.replace(clients=clients, options=own, tariff=None, supply=None, grounds=None, offset=0.0)
        relaxed = relaxed.with_bare_side_rows(len(whole.type_limit), most).with_type_limit(
            np.minimum(whole.type_limit, most)
        )
        relaxed = relaxed.with_count(max(0, whole.min_count - len(cheapest)))
        offset = float(whole.offset + floor.sum() + options["fixed"][cheapest].sum())
        relaxed = relaxed.replace(split=whole.split and not relaxed.separable)
        return cls(relaxed, offset, whole, kinds, cheapest, fallback[:, np.searchsorted(stays, cheapest)])

    @property
    def exact(self) -> bool:
        """It has dropped nothing."""
        whole = self._whole
        plain = (CLASSIC - {Feature.TYPES, Feature.TYPE_LIMITS, Feature.PRODUCTS}) | {
            Feature.EXISTING,
            Feature.CLOSING_COSTS,
        }
        return plain.covers(whole) and bool((whole.capacity[self._stays] >= whole.demand.sum()).all())

    def lift(self, plan: Plan) -> Plan:
        whole, option, missing = self._whole, self._kinds[plan.option], plan.unserved(self.instance)
        if whole.grounds is not None:
            option = whole.grounds.alike(whole.options, option, plan.point)
        least = self._fallback.min(axis=1, initial=np.inf)
        client = np.flatnonzero((missing > 0) & np.isfinite(least) & (least <= whole.clients["unserved_cost"]))
        home = self._fallback[client].argmin(axis=1) if len(client) else client
        rest = Plan(self._stays, whole.options["point"][self._stays], client, home, missing[client])
        return joined(rest, plan.with_options(option))


def _without_suppliers(whole: Instance) -> tuple[Array, Array]:
    """The clients with what is left of their weights, and the least that each pays beside that if it is served."""
    clients, supply, floor = whole.clients.copy(), whole.supply, np.zeros(len(whole.clients))
    if supply is None:
        return clients, floor
    shared = np.minimum(clients["weight"], supply.rate * whole.demand) * (whole.roads is None)
    costs = supply.unit_cost[:, None] * whole.demand
    if shared.any():
        costs = costs + shared * supply.measured(clients["point"])
    for offered, share in zip(supply.offers.T, supply.mix[clients["mix"]].T, strict=True):
        floor += share * costs[offered].min(axis=0) if offered.any() else 0.0
    clients["weight"] -= shared
    return clients, floor
