"""What counting and adding up tell about every plan of an instance. `Instance` keeps each answer as a property."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from siting.data.instance import Instance


def least_count(instance: "Instance") -> int:
    """No plan has fewer facilities: it takes so many to hold the demand of each product."""
    needed, clients = 0, instance.clients[["product", "demand"]][~instance.optional]
    demands = np.bincount(clients["product"], clients["demand"])
    for product in np.flatnonzero(np.bincount(clients["product"])):
        largest = np.sort(instance.capacity[instance.options["product"] == product])[::-1]
        if instance.exclusive:
            needed += int(np.searchsorted(np.cumsum(largest), demands[product])) + 1
        else:
            needed += max(1, int(np.ceil(demands[product] / largest[0]))) if largest.any() else 1
    return max(needed, instance.min_count)


def counting_bound(instance: "Instance") -> float:
    """A bound by counting: what the required sites, and the cheapest others up to `least_count`, cost to open."""
    options = instance.options
    if len(options) == 0:
        return instance.offset
    if not instance.exclusive:
        return instance.least_count * float(options["fixed"].min())
    order = np.lexsort((options["fixed"], ~instance.required))
    cheapest = order[np.sort(np.unique(options["site"][order], return_index=True)[1])]
    count = max(instance.least_count, np.count_nonzero(instance.required[cheapest]))
    fixed = options["fixed"][cheapest]
    return float(instance.offset + fixed[:count].sum() + np.minimum(0.0, fixed[count : instance.max_count]).sum())


def whole_costs(instance: "Instance") -> bool:
    """Whether the optimum is a whole number, so that a bound may be rounded up."""
    parts = [instance.options["fixed"], instance.clients["unserved_cost"], np.array(instance.offset)]
    if instance.split and (instance.optional.any() or not instance.free_service):
        return False
    if not instance.free_service:
        if instance.matrix is None or instance.tariff is not None or instance.supply is not None:
            return False
        parts += [instance.clients["weight"], instance.matrix[0], instance.matrix]
    return all(np.array_equal(part, np.floor(part)) for part in parts)


def farthest(instance: "Instance") -> float:
    """No distance that a best plan uses is longer."""
    if instance.matrix is not None:
        longest = instance.matrix.max(initial=0.0)
        return float(
            longest if longest < np.inf else np.max(instance.matrix, where=instance.matrix < np.inf, initial=0.0)
        )
    ends = np.zeros((0, 3)) if instance.network is None else instance.network.segments.reshape(-1, 3)
    if instance.areas is not None:
        ends = instance.areas.edges().segments[:, 0]
    points = np.concatenate([instance.clients["point"], instance.spatial(instance.options["point"]), ends])
    points = (
        points
        if instance.supply is None or instance.supply.distance is not None
        else np.vstack([points, instance.supply.points])
    )
    width = 2 * np.ptp(points, axis=0).sum()
    if (roads := instance.roads) is None:
        return float(width)
    legs = roads.homes(np.arange(len(roads.leg))), roads.locate(roads.sites)
    ways = np.concatenate([each[name][np.isfinite(each["weight"])] for each in legs for name in ("weight", "length")])
    return float(width + 2 * ways.max() + 2 * (roads.graph.data if roads.by_time else roads.arc_length).sum())


def cost_ceiling(instance: "Instance") -> float:
    """More than the best plan can cost. A bound above it proves that there is none."""
    opening = (
        instance.max_count * instance.options["fixed"].max(initial=0.0)
        + instance.clients["unserved_cost"][instance.optional].sum()
    )
    service = instance.clients["weight"].sum() * instance.farthest + instance.demand.sum() * instance.highest_tariff
    if (supply := instance.supply) is not None:
        longest = (
            2 * instance.farthest
            if supply.distance is None
            else np.max(supply.distance, where=supply.distance < np.inf, initial=0.0)
        )
        service += supply.fixed.sum() + instance.demand.sum() * (supply.unit_cost.max() + supply.rate * longest)
    return float(2 * (opening + service + instance.offset) + 1)
