"""What it would cost to do without each facility: a brief search from the plan, with that one taken away.

On candidate sites another may open in its place. Where facilities stand anywhere, one could open right beside it, so
there the others stay where they are and none is added.
"""

import dataclasses
import math
import warnings
from collections.abc import Sequence

import numpy as np

from siting.clock import Clock
from siting.model.errors import InfeasibleError, InputError, InputWarning, NoPlanError
from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.spaces import Sites
from siting.report.comparison import Alternative
from siting.report.figures import display_names
from siting.runtime.run import Limits
from siting.series import best_fitting
from siting.solving import Request, solve_within

_SECONDS_EACH = (0.04, 1.0)  # at least, and at most
_SECONDS_FOR_A_CUSTOMER = 5e-6  # beside that, to set the problem up and check its plan
_FEW = 20  # facilities; with more, only the neighbours of the missing one may change


def alternatives(
    problem: Problem, solution: Solution, limits: Limits, others: Sequence[Solution] = ()
) -> tuple[Alternative | None, ...]:
    """For each facility, the largest first, as far as the time goes. Other plans count where they meet the rules."""
    count, clock = len(solution.facilities), limits.clock
    found: list[Alternative | None] = [None] * count
    setting_up = _SECONDS_FOR_A_CUSTOMER * len(problem.customers)
    for rank, row in enumerate(np.argsort(-np.nan_to_num(solution.facilities.load), kind="stable").tolist()):
        if clock.remaining() <= setting_up:
            break
        seconds = float(np.clip(clock.remaining() / (count - rank), *_SECONDS_EACH)) + setting_up
        brief = dataclasses.replace(
            limits, clock=Clock(seconds, cancellation=clock.cancellation), work=math.inf, remote=None
        )
        found[row] = _without(problem, solution, row, brief, others)
    return tuple(found)


def _without(problem: Problem, solution: Solution, row: int, limits: Limits, others: Sequence[Solution]) -> Alternative:
    from siting.auto.dispatch import solve_auto
    from siting.auto.stages.repair import solve_nearby, solve_without_moving

    on_sites, count = isinstance(problem.space, Sites), len(solution.facilities)
    solver = solve_without_moving if not on_sites else solve_auto if count <= _FEW else solve_nearby
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            lacking = _lacking(problem, solution, row)
            start = (on_sites and best_fitting(lacking, others)) or _minus(solution, row)
            found = solve_within(lacking, limits, Request(start=start, trial=solver, logged=False))
    except (InfeasibleError, NoPlanError, InputError) as error:
        return Alternative("no plan" if isinstance(error, NoPlanError) else "infeasible")
    if found.interrupted:
        raise KeyboardInterrupt
    loss = (found.objective - solution.objective) * (-1 if problem.objective == "coverage" else 1)
    new = np.setdiff1d(found.facilities.site, solution.facilities.site)
    instead = display_names(problem.space, new, "site ") if isinstance(problem.space, Sites) else ()
    return Alternative(found.status, loss if loss > 1e-9 * solution.objective else 0.0, tuple(instead))


def _lacking(problem: Problem, solution: Solution, row: int) -> Problem:
    changes: dict[str, object] = {}
    if (sites := problem._sites) is not None and (site := solution.facilities.site[row]) >= 0:
        ids, closed = np.arange(len(sites)) if sites.ids is None else sites.ids, problem._closed.copy()
        closed[site] = True
        changes = {"close": ids[closed], "open": ids[problem._required & ~closed] if problem.open else ()}
    if not isinstance(problem.space, Sites):
        changes |= {"count": None, "max_count": len(solution.facilities) - 1}
    elif problem.count is not None and problem.count > np.count_nonzero(~problem._closed) - 1 > 0:
        changes["count"] = problem.count - 1
    return problem.replace(**changes)


def _minus(solution: Solution, row: int) -> Solution:
    flows = solution.assignments[solution.assignments.facility != row].copy()
    supplies = solution.supplies[solution.supplies.facility != row].copy()
    for table in (flows, supplies):
        table["facility"] -= table["facility"] > row
    kept = np.arange(len(solution.facilities)) != row
    return dataclasses.replace(solution, facilities=solution.facilities[kept], assignments=flows, supplies=supplies)
