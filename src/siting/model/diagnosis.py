"""Reasons why a problem has no plan, found by counting alone."""

import numpy as np

from siting.model.errors import InfeasibleError
from siting.model.facilities import Terms
from siting.model.problem import Problem
from siting.model.spaces import Sites
from siting.model.suppliers import Suppliers
from siting.model.values import Array, label, show, so_many

_TOLERANCE = 1 + 1e-10  # as lenient as the solvers
_SIZES_TRIED = 50  # demands for which "how many this large fit?" is asked
_CURE = "Raise a capacity, or allow split sourcing"


def diagnose(problem: Problem) -> None:
    """Raise if the problem is plainly infeasible."""
    _require_count(problem)
    _require_min_loads(problem)
    _require_pins(problem)
    _require_groups(problem)
    if not problem.must_serve_all:
        return
    if problem.suppliers is not None:
        _require_supply(problem, problem.suppliers)
    if problem.customers.products is not None and not problem.mixed_products:
        _require_products(problem)
    _require_capacity(problem)
    if problem.metric == "road":
        _require_roads(problem)


def require_reach(problem: Problem, nearest: Array) -> None:
    """`nearest` is, for each need, the measure of the trip to the nearest place where a facility could meet it."""
    by_time, scale, limit, other_limit = problem._measure
    stranded = np.flatnonzero(nearest > min(limit * _TOLERANCE, np.finfo(float).max))
    if len(stranded) == 0 or not problem.must_serve_all:
        return
    worst = int(stranded[nearest[stranded].argmax()])
    who = _name(problem, worst)
    others = f"; {len(stranded) - 1:,} more are out of reach too" if len(stranded) > 1 else ""
    if np.isinf(nearest[worst]):
        limited = other_limit < np.inf or (limit < np.inf and problem.metric == "road")
        raise InfeasibleError(f"{who} cannot be reached from any site{f' {_within(problem)}' * limited}{others}")
    raise InfeasibleError(
        f"{who} is {show(nearest[worst] * scale)} from the nearest place for a facility; the "
        f"{'time' if by_time else 'distance'} limit is {show(limit * scale)}{others}"
    )


def _within(problem: Problem) -> str:
    limits = {"distance": problem.max_distance, "time": problem.max_time}
    said = [f"the {name} limit of {show(limit)}" for name, limit in limits.items() if limit is not None]
    return "within " + " and ".join(said)


def explain(problem: Problem) -> InfeasibleError:
    """The error for a problem that passed `diagnose`, and that a solver has then proven infeasible."""
    demand, (capacity, times), space = _demands(problem), _most_capacity(problem), problem.space
    rules = []
    if problem.max_distance is not None or problem.max_time is not None:
        rules.append(_within(problem))
    if isinstance(space, Sites) and space.costs is not None and np.isinf(space.costs).any():
        rules.append("over the pairs that the cost matrix allows")
    if limit := problem.count or problem.max_count:
        rules.append(f"with a count of {limit:,}")
    if problem.types is not None and np.isfinite(problem.types.available).any():
        rules.append("with the types that are available")
    if problem.customers.products is not None and not problem.mixed_products:
        rules.append(f"with each facility making one of the {len(problem.customers.needs.names):,} products")
    if problem._required.any():
        rules.append(f"with {so_many(int(problem._required.sum()), 'required site')} open")
    if _min_loads(problem).any() or (problem.types is not None and problem.types.min_load.any()):
        rules.append("with each open facility at its minimum load")
    given = " " + " and ".join(rules) if rules else ""
    if len(capacity) == 0 or capacity[-1] >= demand.sum() or not problem.must_serve_all:
        return InfeasibleError(f"no choice of facilities serves the {len(problem.customers):,} customers{given}")
    total = _total(capacity, times)
    totals = f"total demand {show(demand.sum())}, largest {show(demand.max())}; total capacity {show(total)}"
    if problem.split:
        return InfeasibleError(f"too little capacity is in reach of some customers{given} ({totals})")
    return InfeasibleError(
        f"the demands cannot be packed into the capacities, each customer at one facility{given} ({totals}). {_CURE}"
    )


def _demands(problem: Problem) -> Array:
    return problem.customers.demand[problem.customers.needs.customer]


def _name(problem: Problem, need: int) -> str:
    names, customer, product = problem.customers.needs
    name = f"customer {label(problem.customers.ids, customer[need])}"
    return name if names == (None,) else f"{name} (product {names[product[need]]})"


def _limits(problem: Problem) -> dict[str, float]:
    """What limits the number of facilities, in words, and to how many."""
    limits = {}
    if isinstance(problem.space, Sites):
        left, closed = np.count_nonzero(~problem._closed), " that are not closed" * bool(problem._closed.any())
        limits[f"there are only {left:,} sites{closed}"] = float(left)
    if problem.types is not None:
        available = problem.types.available.sum()
        limits[f"only {available:,.0f} facilities are available over all types"] = available
    if limit := problem.count or problem.max_count:
        limits[f"the count allows only {limit:,}"] = limit
    return limits


def _require_room(problem: Problem, needed: float, reason: str) -> None:
    for words, limit in _limits(problem).items():
        if needed > limit:
            raise InfeasibleError(f"{reason}, but {words}")


def _most_capacity(problem: Problem) -> tuple[Array, Array]:
    """The capacities of as many facilities as may open, largest first, and how many have each."""
    most, space, types = min(_limits(problem).values(), default=np.inf), problem.space, problem.types
    if problem.capacity is not None:
        return np.array([problem.capacity]), np.array([most])
    capacity, ends = np.array([np.inf]), np.array([most])
    if types is not None:
        order = np.argsort(-types.capacity)
        capacity, ends = types.capacity[order], np.minimum(np.cumsum(types.available[order]), most)
    if isinstance(space, Sites):
        rank = np.arange(int(most))
        each = np.minimum(
            -np.sort(-space.capacity[~problem._closed])[rank], capacity[np.searchsorted(ends, rank, "right")]
        )
        return each, np.ones_like(rank)
    kept = ends > np.concatenate([[0], ends[:-1]])
    return capacity[kept], np.diff(ends[kept], prepend=0)


def _total(each: Array, times: Array) -> float:
    return float(each[each > 0] @ times[each > 0])


def _makes(problem: Problem, sites: Sites) -> Array:
    """Products by sites: whether the site can make the product, with some type that is available."""
    names, types = problem.customers.needs.names, problem.types
    makes = np.array([~np.isnan(sites.cost_for(name)) for name in names])
    if types is not None:
        makes &= np.array([(~np.isnan(types.cost_for(name)) & (types.available > 0)).any() for name in names])[:, None]
    return makes


def _require_count(problem: Problem) -> None:
    if problem.count is not None:
        _require_room(problem, problem.count, f"the count is {problem.count:,}")
    kind = "sites are required" if isinstance(problem.space, Sites) else "facilities exist already"
    _require_room(problem, problem._required.sum(), f"{problem._required.sum():,} {kind}")
    if isinstance(problem.space, Sites):
        makers = _makes(problem, problem.space).any(axis=0)
        if (idle := np.flatnonzero(problem._required & ~makers)).size:
            site = label(problem.space.ids, idle[0])
            how = "" if problem.types is None else " with the types that are available"
            raise InfeasibleError(f"site {site} is required, but can make none of the products that are needed{how}")
        if (problem.count or 0) > makers.sum():
            raise InfeasibleError(f"the count is {problem.count:,}, but only {makers.sum():,} sites can make a product")
    if problem.must_serve_all:
        _require_room(problem, 1, "the customers need a facility")


def _min_loads(problem: Problem) -> Array:
    """For each site, or once for all places, the least minimum load of a facility there."""
    least = problem.space.min_load if isinstance(problem.space, Sites) else np.zeros(1)
    least = least if problem.types is None else np.maximum(least, problem.types.min_load.min())
    return least if problem.min_load is None else np.full(len(least), problem.min_load)


def _require_min_loads(problem: Problem) -> None:
    space, least, total = problem.space, _min_loads(problem), _demands(problem).sum()
    if not least.any() or not isinstance(space, Sites):
        return
    cramped = least > (space.capacity if problem.capacity is None else problem.capacity) * _TOLERANCE
    if (stuck := np.flatnonzero(cramped & problem._required)).size or (cramped.all() and problem.must_serve_all):
        row = stuck[0] if stuck.size else 0
        which = f"site {label(space.ids, row)} is required, but its" if stuck.size else "at every site the"
        raise InfeasibleError(f"{which} capacity is below the minimum load of {show(least[row])}")
    count = max(problem.count or 0, int(problem._required.sum()), int(problem.must_serve_all))
    needed = least[np.lexsort((least, ~problem._required))][:count].sum()
    if needed > total * _TOLERANCE:
        who = "one facility" if count == 1 else f"{count:,} facilities"
        raise InfeasibleError(
            f"the minimum load of {who} comes to {show(needed)}, but total demand is only {show(total)}"
        )


def _require_pins(problem: Problem) -> None:
    if (pinned := problem._pinned) is None or (sites := problem._sites) is None:
        return
    if (shut := np.flatnonzero((pinned >= 0) & problem._closed[pinned])).size:
        who, site = label(problem.customers.ids, shut[0]), label(sites.ids, pinned[shut[0]])
        raise InfeasibleError(f"customer {who} is pinned to site {site}, which is closed")
    used = np.union1d(pinned[pinned >= 0], np.flatnonzero(problem._required))
    _require_room(problem, len(used), f"{len(used):,} sites are required or have customers pinned to them")
    load = np.bincount(pinned[problem.customers.needs.customer] + 1, _demands(problem), len(sites) + 1)[1:]
    capacity = sites.capacity if problem.capacity is None else np.full(len(sites), problem.capacity)
    for row in np.flatnonzero(load > capacity * _TOLERANCE).tolist():
        raise InfeasibleError(
            f"the customers pinned to site {label(sites.ids, row)} need {show(load[row])}; "
            f"its capacity is {show(capacity[row])}"
        )


def _require_groups(problem: Problem) -> None:
    if problem.per_group is None or not isinstance(sites := problem.space, Sites):
        return
    needed, allowed = 0, np.count_nonzero((sites.group == "") & ~problem._closed)
    for group in sorted(set(sites.group) - {""}):
        least, most = problem.per_group.get(group, problem.per_group.get(None, (0, np.inf)))
        size, required = (
            int(np.count_nonzero(marks[sites.group == group])) for marks in (~problem._closed, problem._required)
        )
        if least > size:
            raise InfeasibleError(f"the group {group} must have {least:,} open, but has only {so_many(size, 'site')}")
        if required > most:
            raise InfeasibleError(
                f"the group {group} may have {most:,} open, but {required:,} of its sites are required"
            )
        needed, allowed = needed + max(least, required), allowed + min(most, size)
    _require_room(problem, needed, f"the groups need {needed:,} facilities")
    if (problem.count or 0) > allowed:
        raise InfeasibleError(f"the count is {problem.count:,}, but the groups allow only {allowed:,.0f}")


def _require_supply(problem: Problem, suppliers: Suppliers) -> None:
    names, _, product = problem.customers.needs
    have, needed = suppliers._have(names), np.bincount(product, _demands(problem))
    for number in np.flatnonzero(~have.any(axis=0) & (needed > 0)):
        raise InfeasibleError(f"no supplier has the product {names[number]!r}")
    for own in (*have.T, have.any(axis=1)):
        only = ~have[~own].any(axis=0)  # the products that no others have
        if needed[only].sum() > suppliers.capacity[own].sum() * _TOLERANCE:
            what = "" if only.all() else f" for {', '.join(str(names[number]) for number in np.flatnonzero(only)[:5])}"
            raise InfeasibleError(
                f"total demand{what} is {show(needed[only].sum())}, but "
                f"{'its' if only.sum() == 1 and what else 'the'} suppliers can ship only "
                f"{show(suppliers.capacity[own].sum())}"
            )


def _require_products(problem: Problem) -> None:
    names, _, product = problem.customers.needs
    for number, name in enumerate(names):
        for terms, owner in ((problem.space, "site"), (problem.types, "type")):
            if isinstance(terms, Terms) and np.isnan(terms.cost_for(name)).all():
                raise InfeasibleError(
                    f"no {owner} can make the product {name!r}, which {np.count_nonzero(product == number):,} "
                    f"customers need. Give some {owner} a fixed_cost:{name}"
                )
        if (types := problem.types) is not None and not types.available[~np.isnan(types.cost_for(name))].any():
            raise InfeasibleError(f"no type that can make the product {name!r} is available")
    _require_room(problem, len(names), f"{len(names):,} products are needed and a facility makes one")
    if isinstance(problem.space, Sites):
        _require_matching(_makes(problem, problem.space), names)


def _require_matching(makes: Array, names: tuple[str | None, ...]) -> None:
    """Hall's condition: every set of products must have as many sites that can make one of them."""
    from scipy.sparse import csgraph, csr_array

    matched = csgraph.maximum_bipartite_matching(csr_array(makes), perm_type="column")
    rivals = np.arange(len(names)) == np.argmax(matched < 0)
    if (matched >= 0).all():
        return
    while (grown := rivals | ((matched >= 0) & makes[rivals].any(axis=0)[matched])).sum() > rivals.sum():
        rivals = grown
    raise InfeasibleError(
        f"the {rivals.sum():,} products {', '.join(str(names[row]) for row in np.flatnonzero(rivals))} need a site "
        f"each, but only {makes[rivals].any(axis=0).sum():,} can make any of them"
    )


def _require_capacity(problem: Problem) -> None:
    demand, (capacity, times) = _demands(problem), _most_capacity(problem)
    if not problem.split and demand.max() > capacity[0] * _TOLERANCE:
        raise InfeasibleError(
            f"{_name(problem, int(demand.argmax()))} needs {show(demand.max())}; the largest capacity is "
            f"{show(capacity[0])}. {_CURE}"
        )
    limited = problem.count or problem.max_count
    largest = "the largest facility" if times.sum() == 1 else f"the {times.sum():,.0f} largest facilities"
    holders = largest if limited else "all facilities together"
    if demand.sum() > (total := _total(capacity, times)) * _TOLERANCE:
        raise InfeasibleError(
            f"total demand is {show(demand.sum())}, but the capacity of {holders} is only {show(total)}"
        )
    if not problem.split and np.isfinite(capacity[0]):
        sizes = np.unique(demand[demand > 0])
        for size in sizes[:: -max(1, len(sizes) // _SIZES_TRIED)]:
            large, places = np.count_nonzero(demand >= size), _total(np.floor(capacity * _TOLERANCE / size), times)
            if large > places:
                raise InfeasibleError(
                    f"the demands cannot be packed: {large:,} customers need {show(size)} or more each, and {holders} "
                    f"have capacity for only {places:,.0f} such. {_CURE}"
                )


def _require_roads(problem: Problem) -> None:
    """Each piece of the network that has customers needs facilities of its own."""
    needs, largest = problem.customers.needs, _most_capacity(problem)[0][0]
    piece = np.unique(problem.roads.pieces(), return_inverse=True)[1][needs.customer]
    if piece.max() == 0:
        return
    group = np.unique(piece * len(needs.names) + needs.product * (not problem.mixed_products), return_inverse=True)[1]
    needed = np.maximum(1, np.ceil(np.bincount(group, _demands(problem)) / (largest * _TOLERANCE or 1.0))).sum()
    cut_off = np.flatnonzero(piece != np.bincount(piece).argmax())
    names = ", ".join(_name(problem, need) for need in cut_off[:3])
    more = f" and {len(cut_off) - 3:,} more" if len(cut_off) > 3 else ""
    _require_room(
        problem,
        needed,
        f"{names}{more}: the nearest road is cut off from the rest of the network. With customers on "
        f"{piece.max() + 1:,} separate pieces it takes {needed:,.0f} facilities",
    )
