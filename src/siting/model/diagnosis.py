"""Reasons why a problem has no plan, found by counting alone."""

import numpy as np

from siting.model.errors import InfeasibleError
from siting.model.problem import Problem
from siting.model.values import Array, label, show

_TOLERANCE = 1 + 1e-10  # as lenient as the solvers
_SIZES_TRIED = 50  # demands for which "how many this large fit?" is asked


def diagnose(problem: Problem, nearest: Array) -> None:
    """Raise if the problem is plainly infeasible. `nearest` is each customer's distance to the nearest place."""
    capacities = _most_capacity(problem)
    _require_count(problem)
    _require_reach(problem, nearest)
    demand, ids = problem.customers.demand, problem.customers.ids
    if not problem.split and demand.max() > capacities[0] * _TOLERANCE:
        raise InfeasibleError(
            f"customer {label(ids, int(demand.argmax()))} needs {show(demand.max())}; the largest capacity is "
            f"{show(capacities[0])}. Raise a capacity, or allow split sourcing"
        )
    limited = problem.count or problem.max_count
    holders = f"the {len(capacities):,} largest facilities" if limited else "all facilities together"
    if demand.sum() > capacities.sum() * _TOLERANCE:
        raise InfeasibleError(
            f"total demand is {show(demand.sum())}, but the capacity of {holders} is only {show(capacities.sum())}"
        )
    if not problem.split and np.isfinite(capacities[0]):
        sizes = np.unique(demand[demand > 0])
        for size in sizes[:: -max(1, len(sizes) // _SIZES_TRIED)]:
            large, places = np.count_nonzero(demand >= size), np.floor(capacities * _TOLERANCE / size).sum()
            if large > places:
                raise InfeasibleError(
                    f"the demands cannot be packed: {large:,} customers need {show(size)} or more each, and {holders} "
                    f"have capacity for only {places:,.0f} such. Raise a capacity, or allow split sourcing"
                )


def explain(problem: Problem) -> InfeasibleError:
    """The error for a problem that passed `diagnose`, and that a solver has then proven infeasible."""
    demand, capacities = problem.customers.demand, _most_capacity(problem)
    rules = []
    if problem.max_distance is not None:
        rules.append(f"within the distance limit of {show(problem.max_distance)}")
    if problem.space.costs is not None and np.isinf(problem.space.costs).any():
        rules.append("over the pairs that the cost matrix allows")
    if limit := problem.count or problem.max_count:
        rules.append(f"with a count of {limit:,}")
    if required := np.count_nonzero(problem.space.required):
        rules.append(f"with the {required:,} required sites open")
    given = " " + " and ".join(rules) if rules else ""
    if capacities[-1] >= demand.sum():
        return InfeasibleError(f"no choice of facilities reaches all {len(demand):,} customers{given}")
    totals = f"total demand {show(demand.sum())}, largest {show(demand.max())}; total capacity {show(capacities.sum())}"
    if problem.split:
        return InfeasibleError(f"too little capacity is in reach of some customers{given} ({totals})")
    return InfeasibleError(
        f"the demands cannot be packed into the capacities, each customer at one facility{given} ({totals}). "
        "Raise a capacity, or allow split sourcing"
    )


def _most_capacity(problem: Problem) -> Array:
    """The capacities of as many facilities as may open, largest first."""
    capacity = problem.space.capacity if problem.capacity is None else np.full(len(problem.space), problem.capacity)
    return np.sort(capacity)[::-1][: problem.count or problem.max_count]


def _require_count(problem: Problem) -> None:
    sites, limit = problem.space, problem.count or problem.max_count
    if problem.count is not None and problem.count > len(sites):
        raise InfeasibleError(f"the count is {problem.count:,}, but there are only {len(sites):,} sites")
    if limit is not None and sites.required.sum() > limit:
        raise InfeasibleError(f"{sites.required.sum():,} sites are required, but the count allows only {limit:,}")


def _require_reach(problem: Problem, nearest: Array) -> None:
    limit = np.finfo(float).max if problem.max_distance is None else problem.max_distance * _TOLERANCE
    stranded = np.flatnonzero(nearest > limit)
    if len(stranded) == 0:
        return
    worst = int(stranded[nearest[stranded].argmax()])
    who = f"customer {label(problem.customers.ids, worst)}"
    others = f"; {len(stranded) - 1:,} more are out of reach too" if len(stranded) > 1 else ""
    if np.isinf(nearest[worst]):
        raise InfeasibleError(f"{who} cannot be reached from any site{others}")
    raise InfeasibleError(
        f"{who} is {show(nearest[worst])} from the nearest place for a facility; the distance limit is "
        f"{show(problem.max_distance or 0)}{others}"
    )
