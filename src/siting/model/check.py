"""Costs a solution afresh and tests it against every rule. Shares no code with the solvers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siting.model.measure import served_distances
from siting.model.problem import Problem
from siting.model.solution import OPTIMAL_GAP, Solution, relative_gap
from siting.model.values import Array, label, show

TOLERANCE = 1e-9  # relative, on capacities, the distance limit and shares
_STATED = 1e-6  # relative, on figures that the solution states
_LAST_DIGIT = 1e-3  # a cost written with three decimals may have been cut, not rounded
_NAMED = 5  # violations of one kind that are spelt out


@dataclass(frozen=True)
class Verdict:
    """What `check` found. True if the solution meets every rule and states its cost rightly.

    The costs are worked out from the problem; they are NaN where the solution does not fit it at all.
    """

    violations: tuple[str, ...]
    fixed_cost: float = np.nan
    transport_cost: float = np.nan

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float:
        return self.fixed_cost + self.transport_cost

    def __bool__(self) -> bool:
        return self.ok


class _Findings(list[str]):
    def flag(self, wrong: ArrayLike, describe: Callable[[int], str]) -> None:
        rows = np.flatnonzero(wrong)
        self.extend(describe(int(row)) for row in rows[:_NAMED])
        if len(rows) > _NAMED:
            self.append(f"... and {len(rows) - _NAMED:,} more of that kind")


def check(problem: Problem, solution: Solution) -> Verdict:
    """Test a solution against a problem. The solution's bound is a claim that only solving can test."""
    if misfits := find_misfits(problem, solution):
        return Verdict(tuple(misfits))
    found = _Findings()
    fixed, capacity = _terms(problem, solution)
    flows = solution.assignments
    distance = served_distances(problem, solution.facilities, flows)
    _check_facilities(found, problem, solution)
    _check_service(found, problem, solution, distance)
    _check_loads(found, problem, solution, capacity)
    used = flows.share > 0
    weight = problem.customers.demand[flows.customer] if problem.cost_per == "demand" else 1.0
    with np.errstate(invalid="ignore"):  # an unreachable pair, reported above, may weigh nothing
        transport = problem.rate * np.sum((weight * flows.share * distance)[used])
    _check_claims(found, solution, float(fixed.sum() + transport))
    return Verdict(tuple(found), float(fixed.sum()), float(transport))


def find_misfits(problem: Problem, solution: Solution) -> list[str]:
    """References to rows that the problem, or the solution itself, does not have."""
    found, flows = _Findings(), solution.assignments

    def within(rows: Array, count: int, owner: str, target: str) -> None:
        found.flag(
            (rows < 0) | (rows >= count),
            lambda row: f"{owner} {row} names {target} {rows[row]}, but there are {count:,}, numbered from 0",
        )

    within(solution.facilities.site, len(problem.space), "facility", "site")
    within(flows.customer, len(problem.customers), "assignment", "customer")
    within(flows.facility, len(solution.facilities), "assignment", "facility")
    found.flag(
        ~((flows.share >= 0) & (flows.share <= 1 + TOLERANCE)),
        lambda row: f"assignment {row} has the share {flows.share[row]:g}; shares lie between 0 and 1",
    )
    return found


def _terms(problem: Problem, solution: Solution) -> tuple[Array, Array]:
    """The fixed cost and the capacity of each facility."""
    site, count = solution.facilities.site, len(solution.facilities)
    fixed = problem.space.fixed_cost[site] if problem.fixed_cost is None else np.full(count, problem.fixed_cost)
    capacity = problem.space.capacity[site] if problem.capacity is None else np.full(count, problem.capacity)
    return fixed, capacity


def _facility_name(problem: Problem, solution: Solution, row: int) -> str:
    return f"site {label(problem.space.ids, solution.facilities.site[row])}"


def _check_facilities(found: _Findings, problem: Problem, solution: Solution) -> None:
    sites, facilities = problem.space, solution.facilities
    if problem.count is not None and len(facilities) != problem.count:
        found.append(f"{len(facilities):,} facilities are open; the count is {problem.count:,}")
    if problem.max_count is not None and len(facilities) > problem.max_count:
        found.append(f"{len(facilities):,} facilities are open; the largest count is {problem.max_count:,}")
    held = np.bincount(facilities.site, minlength=len(sites))
    found.flag(held > 1, lambda site: f"site {label(sites.ids, site)} holds {held[site]} facilities")
    found.flag(sites.required & (held == 0), lambda site: f"site {label(sites.ids, site)} is required but not open")
    if sites.points is not None:
        stated, true = np.column_stack([facilities.x, facilities.y]), sites.points[facilities.site]
        found.flag(
            _misstated(stated, true).any(axis=1),
            lambda row: (
                f"{_facility_name(problem, solution, row)} is at {true[row].tolist()}, not {stated[row].tolist()}"
            ),
        )


def _check_service(found: _Findings, problem: Problem, solution: Solution, distance: Array) -> None:
    flows, ids, count = solution.assignments, problem.customers.ids, len(problem.customers)
    used = flows.share > 0
    served = np.bincount(flows.customer, flows.share, count)
    found.flag(served == 0, lambda row: f"customer {label(ids, row)} is not served")
    found.flag(
        (served > 0) & (np.abs(served - 1) > TOLERANCE),
        lambda row: f"the shares of customer {label(ids, row)} add up to {show(served[row])}, not 1",
    )
    if not problem.split:
        sources = np.bincount(flows.customer[used], minlength=count)
        found.flag(sources > 1, lambda row: f"customer {label(ids, row)} has {sources[row]} sources; one is allowed")

    def link(row: int) -> str:
        source = _facility_name(problem, solution, flows.facility[row])
        return f"customer {label(ids, flows.customer[row])} is served from {source}"

    found.flag(used & np.isinf(distance), lambda row: f"{link(row)}, which cannot reach it")
    if (limit := problem.max_distance) is not None:
        found.flag(
            used & np.isfinite(distance) & (distance > limit * (1 + TOLERANCE)),
            lambda row: f"{link(row)} at a distance of {show(distance[row])}; the limit is {show(limit)}",
        )


def _check_loads(found: _Findings, problem: Problem, solution: Solution, capacity: Array) -> None:
    flows = solution.assignments
    load = np.bincount(flows.facility, flows.share * problem.customers.demand[flows.customer], len(capacity))
    found.flag(
        load > capacity * (1 + TOLERANCE),
        lambda row: (
            f"{_facility_name(problem, solution, row)} serves {show(load[row])}; its capacity is {show(capacity[row])}"
        ),
    )


def _check_claims(found: _Findings, solution: Solution, cost: float) -> None:
    if not np.isfinite(cost):
        return
    if _misstated(np.array(solution.objective), np.array(cost)):
        found.append(f"the stated cost is {show(solution.objective)}, but the plan costs {show(cost)}")
    elif solution.bound > cost and _misstated(np.array(solution.bound), np.array(cost)):
        found.append(f"the stated bound {show(solution.bound)} is above the plan's cost of {show(cost)}")
    if solution.status == "optimal" and relative_gap(solution.objective, solution.bound) > OPTIMAL_GAP:
        found.append(f"the status is optimal, but the stated gap is {solution.gap:.4%}")


def _misstated(stated: Array, true: Array) -> Array:
    """A figure that is not stated, and so NaN, is not misstated."""
    return np.abs(stated - true) > _STATED * np.abs(true) + np.where(stated == np.round(stated, 3), _LAST_DIGIT, 0.0)
