"""Several problems under one time limit: on a cluster at once, or else in turn, each from a plan before it."""

import dataclasses
import logging
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, NamedTuple

from siting.clock import Clock
from siting.model.check import check, find_misfits
from siting.model.errors import InfeasibleError, InputError, NoPlanError
from siting.model.problem import Problem
from siting.model.solution import ASSIGNMENT, SUPPLY, Solution, records
from siting.model.values import figure
from siting.runtime.run import Limits
from siting.solving import START_NOTES, Request, solve_within, winding_up

log = logging.getLogger("siting")

_REMOTE_SHARE = 0.85  # of the time; the rest is for travel, and for runs that are lost
_GRACE = 0.5  # seconds that the cluster gets, after the limit, to hand in what it has


class Job(NamedTuple):
    name: str
    pose: Callable[[Any], Problem]  # from the data that all jobs share. It must be picklable
    request: Request
    seconds: float = math.inf  # at most
    work: float | None = None  # in place of the limits' own


class Outcome(NamedTuple):
    """`status` is the solution's, or "infeasible", "no plan" or "interrupted"."""

    solution: Solution | None
    status: str
    reason: str  # why there is no solution


def solve_in_series(jobs: Sequence[Job], data: Any, limits: Limits, from_last: bool) -> dict[int, Outcome]:
    """By the jobs' numbers. After Ctrl-C the last is "interrupted". A job starts from the last plan, or the first."""
    done, start = dict[int, Outcome](), None
    try:
        with winding_up(limits):
            _on_cluster(jobs, data, limits, done)
        for number, job in enumerate(jobs):
            if number not in done and done and limits.clock.expired():
                done[number] = Outcome(None, "no plan", "the time ran out before its turn")
            elif number not in done:
                seconds, alone = (
                    limits.clock.remaining() / (len(jobs) - len(done)),
                    dataclasses.replace(limits, remote=None),
                )
                done[number] = _run(
                    job, seconds, alone, start if from_last or job.request.start is None else None, data
                )
            log.info("%s: %s", job.name, _in_words(done[number]))
            if done[number].status == "interrupted":
                break
            start = (done[number].solution or start) if from_last else start or done[number].solution
    except KeyboardInterrupt:
        done.setdefault(
            next((number for number in range(len(jobs)) if number not in done), 0),
            Outcome(None, "interrupted", "interrupted"),
        )
    return dict(sorted(done.items()))


def _in_words(outcome: Outcome) -> str:
    if (solution := outcome.solution) is None:
        return f"{outcome.status}: {outcome.reason}"
    proof = "optimal" if solution.status == "optimal" else f"gap {solution.gap:.3%}"
    return f"{solution.goal} {figure(solution.objective)}, {proof}"


def _on_cluster(jobs: Sequence[Job], data: Any, limits: Limits, done: dict[int, Outcome]) -> None:
    """Runs that a lost worker takes with it are left for the caller."""
    if (workers := limits.remote) is None or workers.slots == 0:
        return
    seconds = _REMOTE_SHARE * limits.clock.remaining() / math.ceil(len(jobs) / workers.slots)
    alone, futures = dataclasses.replace(limits, threads=1, remote=None), dict[Future[Outcome], int]()
    for number, job in enumerate(jobs):
        silent = job._replace(request=job.request._replace(progress=None, checkpoint=None))
        futures[workers.submit(partial(_run, silent, seconds, alone, None), data)] = number
    pending = set(futures)
    while pending:
        late = workers.slots == 0 or limits.clock.elapsed() >= limits.clock.limit + _GRACE
        ended, pending = wait(pending, 0.0 if late else 0.1)
        for future in ended:
            if isinstance(error := future.exception(), InputError):
                raise error
            if error is None:
                done[futures[future]] = future.result()
        if late:
            break


def _run(job: Job, seconds: float, limits: Limits, start: Solution | None, data: Any) -> Outcome:
    clock, problem = Clock(min(seconds, job.seconds), cancellation=limits.clock.cancellation), job.pose(data)
    request = job.request._replace(start=fitted(start, problem) or job.request.start)
    try:
        solution = solve_within(
            problem, dataclasses.replace(limits, clock=clock, work=job.work or limits.work), request
        )
    except (InfeasibleError, NoPlanError) as error:
        return Outcome(None, "infeasible" if isinstance(error, InfeasibleError) else "no plan", str(error))
    solution = dataclasses.replace(solution, notes=tuple(note for note in solution.notes if note not in START_NOTES))
    return Outcome(solution, "interrupted" if solution.interrupted else solution.status, "")


def fitted(start: Solution | None, problem: Problem) -> Solution | None:
    """As much of another problem's plan as can be a start for this one."""
    if start is None:
        return None
    unsupplied = dataclasses.replace(start, supplies=records(SUPPLY, 0))
    parts = start, unsupplied, dataclasses.replace(unsupplied, assignments=records(ASSIGNMENT, 0))
    return next((part for part in parts if not find_misfits(problem, part)), None)


def best_fitting(problem: Problem, plans: Sequence[Solution]) -> Solution | None:
    """Of other problems' plans, the best that meets this one's rules, with its objective here."""
    unstated = (dataclasses.replace(plan, objective=math.nan, bound=math.nan, status="feasible") for plan in plans)
    fitting = [
        dataclasses.replace(plan, objective=verdict.objective) for plan in unstated if (verdict := check(problem, plan))
    ]
    return (max if problem.objective == "coverage" else min)(fitting, key=lambda plan: plan.objective, default=None)
