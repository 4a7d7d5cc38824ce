"""Reasons why a problem has no plan, found by counting alone."""

import numpy as np

from siting.model.errors import InfeasibleError
from siting.model.facilities import Terms
from siting.model.problem import Problem
from siting.model.spaces import Sites
from siting.model.values import Array, label, show

_TOLERANCE = 1 + 1e-10  # as lenient as the solvers
_SIZES_TRIED = 50  # demands for which "how many this large fit?" is asked
_CURE = "Raise a capacity, or allow split sourcing"


def diagnose(problem: Problem) -> None:
    """Raise if the problem is plainly infeasible."""
    _require_count(problem)
    _require_min_loads(problem)
    if not problem.must_serve_all:
        return
    if problem.customers.products is not None:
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


def remarks(problem: Problem) -> list[str]:
    """What a user should know about how the problem is taken."""
    needed = {str(name).casefold() for name in problem.customers.needs.names}
    costed = {
        name for terms in (problem.space, problem.types) if isinstance(terms, Terms) for name in terms.product_costs
    }
    idle = [
        f"No customer needs {name!r}, so its fixed costs play no part."
        for name in sorted(costed)
        if name.casefold() not in needed
    ]
    if problem.metric != "road" or len(diverted := problem.roads.diverted) == 0:
        return idle
    names = ", ".join(label(problem.customers.ids, row) for row in diverted[:5]) + ", ..." * (len(diverted) > 5)
    road = "one that cannot be both reached and left" if problem.travel else "a scrap that is cut off from the network"
    farthest = problem.roads.leg[diverted].max() * problem.distance_scale
    return [
        *idle,
        f"For {len(diverted):,} customers ({names}) the nearest road is "
        f"{road}. "
        f"They join the network itself, up to {farthest:.3g} away.",
    ]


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
    if problem.customers.products is not None:
        rules.append(f"with each facility making one of the {len(problem.customers.needs.names):,} products")
    if isinstance(space, Sites) and space.required.any():
        rules.append(f"with the {space.required.sum():,} required sites open")
    if _min_loads(problem).any() or (problem.types is not None and problem.types.min_load.any()):
        rules.append("with each open facility at its minimum load")
    given = " " + " and ".join(rules) if rules else ""
    if capacity[-1] >= demand.sum() or not problem.must_serve_all:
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
        limits[f"there are only {len(problem.space):,} sites"] = float(len(problem.space))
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
        each = np.minimum(-np.sort(-space.capacity)[rank], capacity[np.searchsorted(ends, rank, "right")])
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
    if isinstance(problem.space, Sites):
        _require_room(problem, problem.space.required.sum(), f"{problem.space.required.sum():,} sites are required")
        makers = _makes(problem, problem.space).any(axis=0)
        if (idle := np.flatnonzero(problem.space.required & ~makers)).size:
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
    if (stuck := np.flatnonzero(cramped & space.required)).size or (cramped.all() and problem.must_serve_all):
        row = stuck[0] if stuck.size else 0
        which = f"site {label(space.ids, row)} is required, but its" if stuck.size else "at every site the"
        raise InfeasibleError(f"{which} capacity is below the minimum load of {show(least[row])}")
    count = max(problem.count or 0, int(space.required.sum()), int(problem.must_serve_all))
    needed = least[np.lexsort((least, ~space.required))][:count].sum()
    if needed > total * _TOLERANCE:
        who = "one facility" if count == 1 else f"{count:,} facilities"
        raise InfeasibleError(
            f"the minimum load of {who} comes to {show(needed)}, but total demand is only {show(total)}"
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
    holders = f"the {times.sum():,.0f} largest facilities" if limited else "all facilities together"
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
    group = np.unique(piece * len(needs.names) + needs.product, return_inverse=True)[1]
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
