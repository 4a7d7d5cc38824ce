"""The part of `check` for the rules of a network study: zones, budget, groups, pins, service levels and supplies."""

from typing import NamedTuple

import numpy as np

from siting.model.findings import TOLERANCE, Findings, facility_name
from siting.model.measure import inbound_distances
from siting.model.problem import Problem
from siting.model.solution import Records, Solution
from siting.model.spaces import Sites
from siting.model.values import Array, label, show


def zone_costs(problem: Problem, facilities: Records) -> Array:
    """What its zone adds to each facility's fixed cost; NaN outside them all. An existing facility has no zone."""
    if (zones := problem.zones) is None:
        return np.zeros(len(facilities))
    import shapely

    cost, tree = np.full(len(facilities), np.inf), shapely.STRtree(zones.shapes)
    room = TOLERANCE * (1.0 if zones.geographic else np.abs(shapely.total_bounds(zones.shapes)).max())
    for reach in (0.0, room):
        outside = np.isinf(cost)
        for turn in (0, -360, 360) if zones.geographic else (0,):
            points = shapely.points(facilities.x + turn, facilities.y)
            row, zone = tree.query(points, "dwithin", reach) if reach else tree.query(points, "intersects")
            np.minimum.at(cost, row[outside[row]], zones.fixed_cost[zone[outside[row]]])
    return np.where(facilities.site >= 0, 0.0, np.where(np.isinf(cost), np.nan, cost))


def check_choice(found: Findings, problem: Problem, facilities: Records, fixed: Array) -> None:
    if problem.budget is not None and fixed.sum() > problem.budget * (1 + TOLERANCE):
        found.append(f"the fixed costs come to {show(fixed.sum())}; the budget is {show(problem.budget)}")
    if problem.per_group is not None and isinstance(sites := problem.space, Sites):
        opened = sites.group[facilities.site].tolist()
        for group in sorted(set(sites.group) - {""}):
            least, most = problem.per_group.get(group, problem.per_group.get(None, (0, np.inf)))
            if not least <= (count := opened.count(group)) <= most:
                limit = f"at least {least:,}" if count < least else f"at most {most:,}"
                found.append(f"{count:,} facilities are open in the group {group}, which must have {limit}")


def check_pins(found: Findings, problem: Problem, solution: Solution, need: Array) -> None:
    customers, flows, sites = problem.customers, solution.assignments, problem._sites
    if (pinned := problem._pinned) is None or sites is None:
        return
    site, owner = pinned[customers.needs.customer], customers.needs.customer
    there = np.bincount(need, flows.share * (solution.facilities.site[flows.facility] == site[need]), len(site))
    found.flag(
        (site >= 0) & (there < 1 - TOLERANCE),
        lambda row: (
            f"customer {label(customers.ids, owner[row])} is pinned to site {label(sites.ids, site[row])}, "
            "but is not wholly served from there"
        ),
    )


def service_shares(problem: Problem, flows: Records, measured: Array) -> list[float]:
    """For each service level, the percentage of all demand that is served within its reach."""
    demand, amount = problem.customers.demand, flows.share * problem.customers.demand[flows.customer]
    total = demand[problem.customers.needs.customer].sum()
    near = (amount[measured <= level.within * (1 + TOLERANCE)].sum() for level in problem.service)
    return [float(100 * served / total) if total else 100.0 for served in near]


def check_service_levels(found: Findings, problem: Problem, flows: Records, measured: Array) -> None:
    for level, share in zip(problem.service, service_shares(problem, flows, measured), strict=True):
        if share < level.percent * (1 - TOLERANCE):
            found.append(
                f"{share:.6g}% of the demand is served within {show(level.within)}; {level.percent:g}% must be"
            )


class SupplyCosts(NamedTuple):
    inbound: float = 0.0
    suppliers: float = 0.0  # their fixed and unit costs


def check_supplies(found: Findings, problem: Problem, solution: Solution, served: Array, shipped: Array) -> SupplyCosts:
    """`served` and `shipped` are the numbers of the products in the assignments and in the supplies."""
    if (suppliers := problem.suppliers) is None:
        return SupplyCosts()
    supplies, flows, facilities, names = (
        solution.supplies,
        solution.assignments,
        solution.facilities,
        problem.customers.needs.names,
    )
    size, amount = len(facilities) * len(names), flows.share * problem.customers.demand[flows.customer]
    needed = np.bincount(flows.facility * len(names) + served, amount, size)
    received = np.bincount(supplies.facility * len(names) + shipped, supplies.amount, size)

    def of(product: int) -> str:
        return "" if names == (None,) else f" of {names[product]}"

    found.flag(
        np.abs(received - needed) > TOLERANCE * np.maximum(needed, 1e-2 * amount.sum()),
        lambda key: (
            f"{facility_name(problem, facilities, key // len(names))} serves "
            f"{show(needed[key])}{of(key % len(names))}, "
            f"but receives {show(received[key])}"
        ),
    )
    total, used = np.bincount(supplies.supplier, supplies.amount, len(suppliers)), supplies.amount > 0
    found.flag(
        total > suppliers.capacity * (1 + TOLERANCE),
        lambda row: (
            f"supplier {label(suppliers.ids, row)} ships {show(total[row])}; "
            f"its capacity is {show(suppliers.capacity[row])}"
        ),
    )
    distance = np.where(used, inbound_distances(problem, facilities, supplies), 0.0)
    found.flag(
        used & ~suppliers._have(names)[supplies.supplier, shipped],
        lambda row: f"supplier {label(suppliers.ids, supplies.supplier[row])} has none{of(shipped[row])}",
    )
    found.flag(
        np.isinf(distance),
        lambda row: (
            f"supplier {label(suppliers.ids, supplies.supplier[row])} cannot reach "
            f"{facility_name(problem, facilities, supplies.facility[row])}"
        ),
    )
    rate = problem.rate if problem.inbound_rate is None else problem.inbound_rate
    freight = float(rate * (supplies.amount @ distance)) if np.isfinite(distance).all() else np.inf
    return SupplyCosts(freight, float(total @ suppliers.unit_cost + suppliers.fixed_cost[total > 0].sum()))
