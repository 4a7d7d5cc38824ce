"""The course's answer format: the cost, then each customer's site."""

from pathlib import Path

import numpy as np

from siting.formats.tokens import Tokens
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.solution import ASSIGNMENT, FACILITY, Solution, records
from siting.model.spaces import Sites
from siting.model.values import MOST_ROWS


def obstacle(problem: Problem) -> str | None:
    """Why the format cannot hold this problem's plans, if it cannot."""
    obstacles = {
        "facilities that stand anywhere": not isinstance(problem.space, Sites),
        "split sourcing": problem.split,
        "facility types": problem.types is not None,
        "products": problem.customers.products is not None,
        "supplies": problem.suppliers is not None,
        "idle facilities, which groups or closing costs may ask for": problem.per_group is not None
        or bool(np.any(getattr(problem.space, "closing_cost", 0))),
        "customers who are left out": not problem.must_serve_all,
        f"the objective {problem.objective}": problem.objective != "cost",
    }
    return next((name for name, present in obstacles.items() if present), None)


def require_fit(problem: Problem) -> None:
    if reason := obstacle(problem):
        raise InputError(f"the two-line format (.txt) names one site for each customer, so it cannot hold {reason}")


def dumps(problem: Problem, solution: Solution) -> str:
    require_fit(problem)
    flows = solution.assignments[np.argsort(solution.assignments.customer)]
    return f"{solution.objective:.3f}\n{' '.join(map(str, solution.facilities.site[flows['facility']].tolist()))}\n"


def loads(text: str, path: Path, problem: Problem) -> Solution:
    """The open sites are those in use and those required; to make up an exact count, the cheapest others."""
    require_fit(problem.replace(split=False))
    tokens = Tokens(path, text)
    (objective,) = tokens.take(1, "the cost")
    lines = tokens.lines(2)
    if len(lines) == 2 and lines[0][1:] in (["0"], ["1"]):  # the course's flag for "proven optimal"
        tokens.take(1, "the flag")
    first = len(tokens.words) - tokens.left
    site = tokens.take(tokens.left, "the site of customer {}")
    if (wrong := np.flatnonzero((site % 1 != 0) | (site > MOST_ROWS))).size:
        raise tokens.error(first + wrong[0], f"{tokens.words[first + wrong[0]]} is not the number of a site")
    sites = problem.space
    assert isinstance(sites, Sites)
    opened = np.union1d(site.astype(np.int64), np.flatnonzero(problem._required))
    if problem.count is not None and len(opened) < problem.count:
        cheapest = np.argsort(sites.fixed_cost, kind="stable")
        opened = np.union1d(opened, cheapest[~np.isin(cheapest, opened)][: problem.count - len(opened)])
    return Solution(
        status="feasible",
        objective=float(objective),
        bound=0.0,
        facilities=records(FACILITY, len(opened), site=opened),
        assignments=records(
            ASSIGNMENT, len(site), customer=np.arange(len(site)), facility=np.searchsorted(opened, site), share=1.0
        ),
    )
