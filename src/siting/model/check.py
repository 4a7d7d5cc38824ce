"""Costs a solution afresh and tests it against every rule. It shares no cost or feasibility code with the solvers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from siting.model.check_rules import check_choice, check_pins, check_service_levels, check_supplies, zone_costs
from siting.model.facilities import Terms
from siting.model.findings import TOLERANCE, Findings, facility_name
from siting.model.globe import embed, point_along, unembed
from siting.model.measure import Trips, between, trips
from siting.model.problem import Problem
from siting.model.solution import OPTIMAL_GAP, Records, Solution
from siting.model.spaces import Network, Sites
from siting.model.values import LARGEST_VALUE, Array, label, show

_STATED = 1e-6  # relative, on figures that the solution states
_LAST_DIGIT = 1e-3  # a cost written with three decimals may have been cut, not rounded


@dataclass(frozen=True)
class Verdict:
    """What `check` found. True if the solution meets every rule and states its objective rightly.

    The figures are worked out from the problem; they are NaN where the solution does not fit it at all.
    """

    violations: tuple[str, ...]
    fixed_cost: float = np.nan
    transport_cost: float = np.nan
    unserved_cost: float = np.nan
    objective: float = np.nan  # the cost, the count, the demand served or the worst distance
    handling_cost: float = 0.0  # the facilities' unit costs times their loads
    closing_cost: float = 0.0
    inbound_cost: float = 0.0  # freight from the suppliers
    supplier_cost: float = 0.0  # their fixed and unit costs

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        own = self.fixed_cost + self.transport_cost + self.handling_cost + self.unserved_cost
        return own + self.closing_cost + self.inbound_cost + self.supplier_cost

    def __bool__(self) -> bool:
        return self.ok


def check(problem: Problem, solution: Solution) -> Verdict:
    """Test a solution against a problem. The solution's bound is a claim that only solving can test."""
    if misfits := find_misfits(problem, solution):
        return Verdict(tuple(misfits))
    found, customers = Findings(), problem.customers
    facilities, flows = solution.facilities, solution.assignments
    terms = facility_terms(problem, facilities)
    fixed, load = (
        terms.fixed_cost,
        np.bincount(flows.facility, flows.share * customers.demand[flows.customer], len(facilities)),
    )
    made = trips(problem, facilities, flows)
    distance = made.measured
    _check_facilities(found, problem, facilities, fixed)
    served = _check_service(found, problem, solution)
    _check_trips(found, problem, solution, made)
    _check_loads(found, problem, facilities, load, terms)
    check_choice(found, problem, facilities, fixed)
    check_pins(found, problem, solution, need_numbers(problem, flows))
    check_service_levels(found, problem, flows, distance)
    supply = check_supplies(
        found, problem, solution, *(product_numbers(problem, each) for each in (flows, solution.supplies))
    )
    sites = problem._sites
    closing = (
        0.0 if sites is None else float(np.delete(sites.closing_cost, facilities.site[facilities.site >= 0]).sum())
    )
    used = flows.share > 0
    weight = customers.demand if problem.cost_per == "demand" else np.ones(len(customers))
    with np.errstate(invalid="ignore"):  # an unreachable pair, reported above, may weigh nothing
        transport = float(problem.rate * np.sum((weight[flows.customer] * flows.share * distance)[used]))
    left_out = np.where(served < 1 - TOLERANCE, 1 - served, 0.0)
    forgone = (problem.unserved_cost or 0.0) * float(left_out @ weight[customers.needs.customer])
    handling = float(load @ terms.unit_cost)
    objective = {
        "cost": float(fixed.sum()) + transport + handling + forgone + closing + sum(supply),
        "fewest": float(len(facilities)),
        "coverage": float(served @ customers.demand[customers.needs.customer]),
        "worst-distance": float(distance[used].max(initial=0.0)),
    }[problem.objective]
    _check_claims(found, problem, solution, objective)
    return Verdict(tuple(found), float(fixed.sum()), transport, forgone, objective, handling, closing, *supply)


def product_numbers(problem: Problem, table: Records) -> Array:
    """The product of each row, as an index into the customers' `needs.names`; -1 if nobody needs it."""
    numbers = {name: number for number, name in enumerate(problem.customers.needs.names)}
    column = table["product"].tolist()
    known = {name: numbers.get(None if name is None else str(name), -1) for name in set(column)}
    return np.fromiter(map(known.__getitem__, column), dtype=np.int64, count=len(column))


def need_numbers(problem: Problem, flows: Records) -> Array:
    """For each assignment, the row of the customers' `needs` that it meets; -1 if there is no such need."""
    names, customer, product = problem.customers.needs
    keys, wanted = customer * len(names) + product, product_numbers(problem, flows)
    row = np.minimum(np.searchsorted(keys, flows.customer * len(names) + wanted), len(keys) - 1)
    return np.where((customer[row] == flows.customer) & (product[row] == wanted), row, -1)


def find_misfits(problem: Problem, solution: Solution) -> list[str]:
    """References to things that the problem, or the solution itself, does not have."""
    found, facilities, flows, space = Findings(), solution.facilities, solution.assignments, problem.space
    sited, supplies = (facilities.site >= 0) & (problem._sites is not None), solution.supplies

    def within(rows: Array, count: int, owner: str, target: str) -> None:
        found.flag(
            (rows < 0) | (rows >= count),
            lambda row: (
                f"{owner} {row} names no {target}"
                if rows[row] == -1
                else f"{owner} {row} names {target} {rows[row]}, but there are {count:,}, numbered from 0"
            ),
        )

    if isinstance(space, Sites):
        within(facilities.site, len(space), "facility", "site")
    else:
        placed = (np.abs(facilities.x) <= LARGEST_VALUE) & (np.abs(facilities.y) <= LARGEST_VALUE)
        found.flag(~placed, lambda row: f"facility {row} has no x and y")
    if sited.any() and not isinstance(space, Sites):
        within(np.where(sited, facilities.site, 0), len(problem.existing or ()), "facility", "existing facility")
    if isinstance(space, Network):
        within(np.where(sited, 0, facilities.segment), len(space), "facility", "segment")
        on_it = sited | ((facilities.along >= 0) & (facilities.along <= 1))
        found.flag(~on_it, lambda row: f"facility {row} is at {facilities.along[row]:g} along its segment, not 0 to 1")
    if problem.types is not None:
        within(facilities["type"], len(problem.types), "facility", "type")
    found.flag(
        (product_numbers(problem, facilities) < 0) & (not problem.mixed_products),
        lambda row: f"facility {row} makes the product {facilities['product'][row]!r}, which no customer needs",
    )
    within(flows.customer, len(problem.customers), "assignment", "customer")
    within(flows.facility, len(facilities), "assignment", "facility")
    found.flag(
        ~((flows.share >= 0) & (flows.share <= 1 + TOLERANCE)),
        lambda row: f"assignment {row} has the share {flows.share[row]:g}; shares lie between 0 and 1",
    )
    within(supplies.supplier, len(problem.suppliers or ()), "supply", "supplier")
    within(supplies.facility, len(facilities), "supply", "facility")
    found.flag(
        ~((supplies.amount >= 0) & (supplies.amount < np.inf)),
        lambda row: f"supply {row} has the amount {supplies.amount[row]:g}",
    )
    found.flag(
        product_numbers(problem, supplies) < 0,
        lambda row: f"supply {row} is of the product {supplies['product'][row]!r}, which no customer needs",
    )
    if not found:
        found.flag(
            need_numbers(problem, flows) < 0,
            lambda row: (
                f"assignment {row} brings the product {flows['product'][row]!r}, which its customer does not need"
            ),
        )
    return found


class FacilityTerms(NamedTuple):
    fixed_cost: Array  # NaN if it cannot make its product, or stands in no zone
    unit_cost: Array
    min_load: Array
    capacity: Array


def facility_terms(problem: Problem, facilities: Records) -> FacilityTerms:
    (fixed, unit, least), most = np.zeros((3, len(facilities))), np.full(len(facilities), np.inf)
    product = np.zeros(len(facilities), np.int64) if problem.mixed_products else product_numbers(problem, facilities)
    for terms, row in ((problem._sites, facilities.site), (problem.types, facilities["type"])):
        if isinstance(terms, Terms):
            has = row >= 0
            least[has], most[has] = (
                np.maximum(least, terms.min_load[row])[has],
                np.minimum(most, terms.capacity[row])[has],
            )
            unit += terms.unit_cost[row] * has
            for number, name in enumerate(problem.customers.needs.names):
                own = has & (product == number)
                fixed[own] += terms.cost_for(name)[row[own]]
    for column, override in ((fixed, problem.fixed_cost), (least, problem.min_load), (most, problem.capacity)):
        if override is not None:
            column[~np.isnan(column)] = override
    return FacilityTerms(fixed + zone_costs(problem, facilities), unit, least, most)


def _check_facilities(found: Findings, problem: Problem, facilities: Records, fixed: Array) -> None:
    if problem.count is not None and len(facilities) != problem.count:
        found.append(f"{len(facilities):,} facilities are open; the count is {problem.count:,}")
    if problem.max_count is not None and len(facilities) > problem.max_count:
        found.append(f"{len(facilities):,} facilities are open; the largest count is {problem.max_count:,}")
    outside = np.isnan(zone_costs(problem, facilities))
    found.flag(outside, lambda row: f"facility {row} stands in no zone")
    found.flag(
        np.isnan(fixed) & ~outside,
        lambda row: f"{facility_name(problem, facilities, row)} cannot make the product {facilities['product'][row]!r}",
    )
    if (types := problem.types) is not None:
        opened = np.bincount(facilities["type"], minlength=len(types))
        found.flag(
            opened > types.available,
            lambda row: (
                f"{opened[row]} of type {label(types.ids, row)} are open; {types.available[row]:g} are available"
            ),
        )
    stated = np.column_stack([facilities.x, facilities.y])
    free = (facilities.site < 0) | (problem._sites is None)
    if (sites := problem._sites) is not None:
        _check_sites(found, problem, sites, facilities.site[~free], stated[~free])
    if isinstance(problem.space, Network):
        geographic = problem.space.geographic
        ends = problem.space.segments[facilities.segment]
        usable = problem.roads.map.open if problem.metric == "road" else problem.space._ways.built
        found.flag(free & ~usable[facilities.segment], lambda row: f"facility {row} is on a way that cannot be used")
        true = unembed(point_along(embed(ends, geographic), facilities.along, geographic), geographic)
        room = TOLERANCE * (1.0 if geographic else np.abs(ends).max(initial=0.0))
        found.flag(
            free & (between(problem, stated, true) > room + _STATED * between(problem, ends[:, 0], ends[:, 1])),
            lambda row: f"facility {row} is at {stated[row].tolist()}, not on its segment at {true[row].tolist()}",
        )


def _check_sites(found: Findings, problem: Problem, sites: Sites, site: Array, stated: Array) -> None:
    held = np.bincount(site, minlength=len(sites))
    found.flag(held > 1, lambda row: f"site {label(sites.ids, row)} holds {held[row]} facilities")
    found.flag(problem._closed & (held > 0), lambda row: f"site {label(sites.ids, row)} is open, but must be closed")
    found.flag(problem._required & (held == 0), lambda row: f"site {label(sites.ids, row)} is required but not open")
    if sites.points is not None:
        true = sites.points[site]
        found.flag(
            _misstated(stated, true).any(axis=1),
            lambda row: f"site {label(sites.ids, site[row])} is at {true[row].tolist()}, not {stated[row].tolist()}",
        )


def _check_service(found: Findings, problem: Problem, solution: Solution) -> Array:
    """Returns the share of each need that is served."""
    flows, (names, customer, product) = solution.assignments, problem.customers.needs
    need, used = need_numbers(problem, flows), flows.share > 0
    served = np.bincount(need, flows.share, len(customer)).astype(np.float64)

    def who(row: int) -> str:
        name = f"customer {label(problem.customers.ids, customer[row])}"
        return name if names == (None,) else f"{name} (product {names[product[row]]})"

    found.flag((served == 0) & problem.must_serve_all, lambda row: f"{who(row)} is not served")
    may_fall_short = problem.split and not problem.must_serve_all
    found.flag(
        (served > 1 + TOLERANCE) | ((served > 0) & (served < 1 - TOLERANCE) & (not may_fall_short)),
        lambda row: f"the shares of {who(row)} add up to {show(served[row])}, not 1",
    )
    if not problem.split:
        sources = np.bincount(need[used], minlength=len(customer))
        found.flag(sources > 1, lambda row: f"{who(row)} has {sources[row]} sources; one is allowed")
    if problem.mixed_products:
        if not problem.split:
            _check_whole_customers(found, problem, flows, served)
        return served
    found.flag(
        used & (product_numbers(problem, solution.facilities)[flows.facility] != product[need]),
        lambda row: (
            f"{who(need[row])} is served from {facility_name(problem, solution.facilities, flows.facility[row])}, "
            "which makes another product"
        ),
    )
    return served


def _check_whole_customers(found: Findings, problem: Problem, flows: Records, served: Array) -> None:
    """All of a customer's products come from one facility, or none does."""
    customers, source = problem.customers, np.full(len(served), -1)
    source[need_numbers(problem, flows)[flows.share > 0]] = flows.facility[flows.share > 0]
    pairs = np.unique(np.column_stack([customers._first_rows[customers.needs.customer], source]), axis=0)
    found.flag(
        np.bincount(pairs[:, 0]) > 1,
        lambda row: f"customer {label(customers.ids, row)} does not get all its products from one facility",
    )


def _check_trips(found: Findings, problem: Problem, solution: Solution, made: Trips) -> None:
    flows = solution.assignments
    used = flows.share > 0

    def link(row: int) -> str:
        source = facility_name(problem, solution.facilities, flows.facility[row])
        return f"customer {label(problem.customers.ids, flows.customer[row])} is served from {source}"

    def beyond(words: str, figure: Array, limit: float) -> None:
        found.flag(
            used & reached & (figure > limit * (1 + TOLERANCE)),
            lambda row: f"{link(row)} {words} of {show(figure[row])}; the limit is {show(limit)}",
        )

    reached = np.isfinite(made.distance) & np.isfinite(made.measured)
    found.flag(used & ~reached, lambda row: f"{link(row)}, which cannot reach it")
    if problem.max_distance is not None:
        beyond("at a distance", made.distance, problem.max_distance)
    if problem.max_time is not None and made.time is not None:
        beyond("in a time", made.time, problem.max_time)


def _check_loads(found: Findings, problem: Problem, facilities: Records, load: Array, terms: FacilityTerms) -> None:
    def describe(limit: str, values: Array) -> Callable[[int], str]:
        return lambda row: (
            f"{facility_name(problem, facilities, row)} serves {show(load[row])}; its {limit} is {show(values[row])}"
        )

    found.flag(load > terms.capacity * (1 + TOLERANCE), describe("capacity", terms.capacity))
    found.flag(load < terms.min_load * (1 - TOLERANCE), describe("minimum load", terms.min_load))


def _check_claims(found: Findings, problem: Problem, solution: Solution, value: float) -> None:
    if not np.isfinite(value):
        return
    crossed = 0 < solution.bound < value if problem.objective == "coverage" else solution.bound > value
    if _misstated(np.array(solution.objective), np.array(value)):
        what = "cost is {}, but the plan costs {}" if problem.objective == "cost" else "objective is {}, but it is {}"
        found.append("the stated " + what.format(show(solution.objective), show(value)))
    elif crossed and _misstated(np.array(solution.bound), np.array(value)):
        side = "below" if problem.objective == "coverage" else "above"
        found.append(f"the stated bound {show(solution.bound)} is {side} the plan's own {show(value)}")
    elif solution.status == "optimal" and solution.gap > OPTIMAL_GAP:
        found.append(f"the status is optimal, but the stated gap is {solution.gap:.4%}")


def _misstated(stated: Array, true: Array) -> Array:
    """A figure that is not stated, and so NaN, is not misstated."""
    return np.abs(stated - true) > _STATED * np.abs(true) + np.where(stated == np.round(stated, 3), _LAST_DIGIT, 0.0)
