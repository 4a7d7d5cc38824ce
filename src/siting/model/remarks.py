"""What a user should know about how a problem is taken: mostly, which of the things given play no part."""

from collections.abc import Iterator

import numpy as np

from siting.model.facilities import Terms
from siting.model.problem import Problem
from siting.model.spaces import Sites
from siting.model.values import label, so_many


def remarks(problem: Problem) -> list[str]:
    return [*_about_products(problem), *_about_sites(problem), *_about_roads(problem)]


def _about_products(problem: Problem) -> Iterator[str]:
    needed = {str(name).casefold() for name in problem.customers.needs.names}
    tables = (terms for terms in (problem.space, problem.types) if isinstance(terms, Terms))
    for name in sorted({name for terms in tables for name in terms.product_costs}):
        if name.casefold() not in needed:
            yield f"No customer needs {name!r}, so its fixed costs play no part."
    if problem.suppliers is not None and problem.suppliers.products is not None:
        offered = {name for own in problem.suppliers.products for name in own}
        if idle := sorted(name for name in offered if name.casefold() not in needed):
            yield f"Suppliers list {', '.join(map(repr, idle[:5]))}, which no customer needs."
    if problem.mixed_products and problem.customers.products is None:
        yield "The customers list no products, so mixed products change nothing."


def _about_sites(problem: Problem) -> Iterator[str]:
    if (sites := problem._sites) is not None and problem.per_group is None and (sites.group != "").any():
        yield "The sites have groups, which play no part without --per-group."
    if problem.inbound_costs is not None and problem.inbound_rate is None and problem.rate != 1:
        yield f"Inbound costs are multiplied by the rate, {problem.rate:g}. For prices, give --inbound-rate 1."
    if not isinstance(existing := problem.existing, Sites):
        return
    given = {"fixed_cost": existing.fixed_cost.any(), "capacity": np.isfinite(existing.capacity).any()}
    for name, listed in (given | {"min_load": existing.min_load.any()}).items():
        if listed and getattr(problem, name) is not None:
            yield f"--{name.replace('_', '-')} holds for the existing facilities too, in place of their own figures."


def _about_roads(problem: Problem) -> Iterator[str]:
    if problem.metric != "road" or len(diverted := problem.roads.diverted) == 0:
        return
    names = ", ".join(label(problem.customers.ids, row) for row in diverted[:5]) + ", ..." * (len(diverted) > 5)
    road = "one that cannot be both reached and left" if problem.travel else "a scrap that is cut off from the network"
    farthest = problem.roads.leg[diverted].max() * problem.distance_scale
    yield (
        f"For {so_many(len(diverted), 'customer')} ({names}) the nearest road is {road}. "
        f"They join the network itself, up to {farthest:.3g} away."
    )
