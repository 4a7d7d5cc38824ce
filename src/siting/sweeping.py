"""`sweep`: the same problem for a range of counts."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.solution import SweepPoint
from siting.model.values import so_many, whole
from siting.runtime.run import Limits
from siting.series import Job, solve_in_series
from siting.solving import Request, make_limits, require_problem

MOST_COUNTS = 1000


def sweep(
    problem: Problem,
    counts: Iterable[int],
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    client: Any = None,
) -> list[SweepPoint]:
    """Solve with exactly each of these numbers of facilities, whatever count the problem has.

    `time_limit` is for the whole sweep, and `iterations` for each run. With a Dask `client`, the runs go to its
    workers. Ctrl-C returns the runs so far, the last with the status "interrupted". The rest is as for `solve`.
    """
    limits = make_limits(time_limit, iterations, threads, client=client)
    return sweep_within(problem, counts, limits, Request(seed, method))


def sweep_within(problem: Problem, counts: Iterable[int], limits: Limits, request: Request) -> list[SweepPoint]:
    require_problem(problem, "sweep")
    if problem.objective == "fewest":
        raise InputError("a sweep sets the count, so it cannot take the objective fewest; use solve")
    if not isinstance(counts, Iterable):
        raise InputError(f"counts is {counts!r}; give several, such as range(3, 13)")
    wanted = [whole(count, "count", least=1) for count, _ in zip(counts, range(MOST_COUNTS + 1), strict=False)]
    if not 0 < len(wanted) <= MOST_COUNTS:
        raise InputError(f"a sweep takes 1 to {MOST_COUNTS:,} counts")
    wanted = sorted(set(wanted))
    with_count(wanted[0], problem)  # bad input ends the sweep before any run
    jobs = [Job(so_many(count, "facility"), partial(with_count, count), request) for count in wanted]
    return [
        SweepPoint(wanted[number], *outcome) for number, outcome in solve_in_series(jobs, problem, limits, True).items()
    ]


def with_count(count: int, problem: Problem) -> Problem:
    return problem.replace(count=count, max_count=None)
