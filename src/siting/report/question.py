"""The problem in one sentence, so that a user can see whether it is the one meant."""

import numpy as np

from siting.model.facilities import Terms
from siting.model.problem import Problem
from siting.model.spaces import Network, Sites
from siting.model.values import figure, so_many
from siting.report.figures import headcount
from siting.report.numbers import Units, time_unit_of, unit_of


def question(problem: Problem, counts: str | None = None) -> str:
    """`counts` stands in for the count, in a sweep."""
    customers = so_many(headcount(problem.customers), "customer")
    which, unit = _facilities(problem, counts), unit_of(problem)
    limits = (
        (problem.max_distance, "", unit),
        (problem.max_time, "a time of " * (not problem.travel), time_unit_of(problem)),
    )
    within = " and ".join(f"{what}{figure(limit)}{own}" for limit, what, own in limits if limit is not None)
    within = f" within {within}" * bool(within)
    them = "the " * (headcount(problem.customers) == 1) + customers
    asked = {
        "cost": f"the least cost of serving {customers}{within} from {which}",
        "fewest": f"the fewest {which} that {'put' if within else 'serve'} {them}{within}",
        "coverage": f"the most demand of {customers} that {which} can serve{within}",
        "worst-distance": f"the shortest longest trip to {customers}{within} from {which}",
    }[problem.objective]
    measure = _measure(problem)
    if problem._measure.by_time:
        measure += ", counting minutes" if problem.travel else ", counting its times"
    elif problem.travel:
        measure += f", counting{unit or ' distance'}"
    else:
        measure += f", in{unit}" * bool(unit and problem.max_distance is None)
    return ", ".join([asked, measure, *_rules(problem)])


def _facilities(problem: Problem, counts: str | None) -> str:
    space, most = problem.space, problem.count or problem.max_count
    number = f"{counts} facilities" if counts else so_many(most, "facility") if most else "facilities"
    if problem.max_count is not None:
        number = f"facilities, {most:,} at most," if problem.objective == "fewest" else f"at most {number}"
    if isinstance(space, Sites):
        if number == "facilities" and problem.objective != "fewest":
            return f"any of {so_many(len(space), 'site')}"
        return f"{number} among {so_many(len(space), 'site')}"
    if problem.zones is not None:
        return (
            f"{number} anywhere {'on land' if problem.zones._is_land else 'in ' + so_many(len(problem.zones), 'zone')}"
        )
    return f"{number} anywhere on the network" if isinstance(space, Network) else f"{number} anywhere"


def _measure(problem: Problem) -> str:
    if isinstance(problem.space, Sites) and problem.space.costs is not None:
        return "as the table of costs has it"
    if problem.travel is not None:
        way = "from the facility" if problem.direction == "out" else "to the facility"
        return f"{'on foot' if problem.travel == 'walk' else f'by {problem.travel}'} {way} on the fastest route"
    how = {"euclidean": "in a straight line", "road": "by road"}.get(
        problem.metric, f"by {problem.metric.title()} distance"
    )
    how = "along the line" if problem.customers.on_line else how
    how += f" times {figure(problem.circuity)}" * (problem.circuity != 1)
    return how if problem.customers.geographic else f"{how}, in the unit of the coordinates"


def _study_rules(problem: Problem) -> list[str | bool]:
    sites, unit, pinned = problem._sites, Units(problem).trip_unit, problem._pinned
    return [
        bool(problem.close) and so_many(int(problem._closed.sum()), "closed site"),
        problem.objective == "cost" and sites is not None and bool(sites.closing_cost.any()) and "closing costs",
        problem.budget is not None and f"a budget of {figure(problem.budget)}",
        problem.per_group is not None and "counts by group",
        pinned is not None and so_many(int((pinned >= 0).sum()), "pinned customer"),
        *(f"{level.percent:g}% of the demand within {figure(level.within)}{unit}" for level in problem.service),
        problem.suppliers is not None and so_many(len(problem.suppliers), "supplier"),
        problem.inbound_rate is not None and f"an inbound rate of {figure(problem.inbound_rate)}",
    ]


def _rules(problem: Problem) -> list[str]:
    tables = [terms for terms in (problem._sites, problem.types) if isinstance(terms, Terms)]
    costed = problem.objective == "cost"

    def term(override: float | None, name: str, listed: bool) -> str | None:
        if override is not None:
            return f"a {name} of {figure(override)}" if 0 < override < np.inf else None
        return name.replace("y", "ie") + "s" if listed else None

    required, products = int(problem._required.sum()), len(problem.customers.needs.names)
    rules = [
        costed and term(problem.fixed_cost, "fixed cost", any(terms.fixed_cost.any() for terms in tables)),
        costed and term(None, "unit cost", any(terms.unit_cost.any() for terms in tables)),
        term(problem.capacity, "capacity", any(np.isfinite(terms.capacity).any() for terms in tables)),
        term(problem.min_load, "minimum load", any(terms.min_load.any() for terms in tables)),
        problem.types is not None and so_many(len(problem.types), "kind") + " of facility",
        products > 1 and f"{products:,} products" + " that any facility can mix" * problem.mixed_products,
        required > 0
        and so_many(
            required, "existing facility" if problem.existing and required == len(problem.existing) else "required site"
        ),
        *_study_rules(problem),
        problem.split and "split sourcing",
        costed and problem.rate != 1 and f"a transport rate of {figure(problem.rate)}",
        costed and problem.cost_per == "customer" and "transport charged by the customer",
        problem.unserved_cost is not None and f"a cost of {figure(problem.unserved_cost)} for demand left out",
    ]
    said = [rule for rule in rules if isinstance(rule, str)]
    return [f"with {', '.join(said[:-1])}{' and ' * (len(said) > 1)}{said[-1]}"] if said else []
