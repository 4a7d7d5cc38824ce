"""`sweep`: the same problem for a range of counts."""

import dataclasses
import logging
import math
from collections.abc import Iterable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from siting.clock import Clock
from siting.model.errors import InfeasibleError, InputError, NoPlanError
from siting.model.problem import Problem
from siting.model.solution import Solution, SweepPoint
from siting.model.values import whole
from siting.runtime.run import Limits
from siting.solving import START_NOTES, Request, make_limits, require_problem, solve_within, winding_up

log = logging.getLogger("siting")

MOST_COUNTS = 1000
_REMOTE_SHARE = 0.85  # of the time; the rest is for travel, and for runs that are lost
_GRACE = 0.5  # seconds that the cluster gets, after the limit, to hand in what it has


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
    wanted, points = sorted(set(wanted)), dict[int, SweepPoint]()
    problem.replace(count=wanted[0], max_count=None)  # bad input ends the sweep before any run
    try:
        with winding_up(limits):
            _on_cluster(problem, wanted, limits, request, points)
        for count in (count for count in wanted if count not in points):
            if points and limits.clock.expired():
                points[count] = SweepPoint(count, None, "no plan", "the time ran out before its turn")
                continue
            seconds = limits.clock.remaining() / (len(wanted) - len(points))
            points[count] = _run(count, seconds, dataclasses.replace(limits, remote=None), request, problem)
            log.info("%d facilities: %s", count, points[count].solution or points[count].reason)
            if points[count].status == "interrupted":
                break
            request = request._replace(start=points[count].solution or request.start)
    except KeyboardInterrupt:
        count = next((count for count in wanted if count not in points), wanted[-1])
        points.setdefault(count, SweepPoint(count, None, "interrupted", "interrupted"))
    return [points[count] for count in sorted(points)]


def _on_cluster(
    problem: Problem, counts: list[int], limits: Limits, request: Request, points: dict[int, SweepPoint]
) -> None:
    """Runs that a lost worker takes with it are left for the caller."""
    if (workers := limits.remote) is None or workers.slots == 0:
        return
    seconds = _REMOTE_SHARE * limits.clock.remaining() / math.ceil(len(counts) / workers.slots)
    alone = dataclasses.replace(limits, threads=1, remote=None)
    futures: list[Future[SweepPoint]] = [
        workers.submit(partial(_run, count, seconds, alone, request._replace(progress=None)), problem)
        for count in counts
    ]
    pending = set(futures)
    while pending:
        late = workers.slots == 0 or limits.clock.elapsed() >= limits.clock.limit + _GRACE
        done, pending = wait(pending, 0.0 if late else 0.1)
        for future in done:
            if isinstance(error := future.exception(), InputError):
                raise error
            if error is None:
                points[future.result().count] = future.result()
        if late:
            break


def _run(count: int, seconds: float, limits: Limits, request: Request, problem: Problem) -> SweepPoint:
    try:
        limits = dataclasses.replace(limits, clock=Clock(seconds, cancellation=limits.clock.cancellation))
        solution: Solution = solve_within(problem.replace(count=count, max_count=None), limits, request)
    except (InfeasibleError, NoPlanError) as error:
        return SweepPoint(count, None, "infeasible" if isinstance(error, InfeasibleError) else "no plan", str(error))
    solution = dataclasses.replace(solution, notes=tuple(note for note in solution.notes if note not in START_NOTES))
    return SweepPoint(count, solution, "interrupted" if solution.interrupted else solution.status, "")
