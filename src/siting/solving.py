"""`solve`: picks the method, owns the clock, and checks the plan."""

import importlib
import logging
import math
import os
from collections.abc import Callable

import numpy as np

from siting.core.clock import Clock
from siting.core.pairs import nearest_distances
from siting.core.run import WORK_PER_ITERATION, Limits, Run
from siting.core.translate import to_instance, to_plan, to_tables
from siting.model.check import check, find_misfits
from siting.model.diagnosis import diagnose, explain
from siting.model.errors import InputError, NoPlanError
from siting.model.problem import Problem
from siting.model.solution import OPTIMAL_GAP, Progress, Solution, relative_gap
from siting.model.values import amount, whole

log = logging.getLogger("siting")

# Imported on use, since some take a second to load.
METHODS = {
    "auto": "siting.auto.sites:solve_sites",
    "mip": "siting.exact.textbook:solve_textbook",
}
MOST_THREADS = 256

_DEFAULT_SECONDS = 58.0  # a run with no limit ends within a minute, writing included
_LEAST_SECONDS = 0.4  # however short the limit, a method gets this long for a first plan
_LOG_SECONDS = 2.0
_HISTORY_ROWS = 200


def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Solution | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Solution:
    """Find the cheapest plan, and a bound on how much cheaper any plan could be.

    Ctrl-C returns the best plan so far, with `interrupted` set; if there is none yet, KeyboardInterrupt is raised.

    Args:
        problem: what to solve.
        time_limit: seconds of wall clock, not counting one-time compilation. With neither this nor `iterations`,
            the run ends on proof or stagnation, within a minute.
        iterations: an amount of work, in steps of the search. The same `iterations`, `seed` and `threads` give the
            same plan, unless the time limit cuts the run short.
        seed: for the random choices.
        threads: default: all cores that the process may use.
        method: "auto", "mip", or a published method by name.
        start: an earlier solution to begin from.
        progress: called several times a second, on the calling thread. Progress also goes to the logger "siting".

    Raises:
        InputError: an argument cannot be used.
        InfeasibleError: it is proven that no plan exists.
        NoPlanError: no plan was found in time.
    """
    limits = make_limits(time_limit, iterations, threads)
    return solve_within(problem, limits, seed=seed, method=method, start=start, progress=progress)


def make_limits(time_limit: float | None, iterations: int | None, threads: int | None, spent: float = 0.0) -> Limits:
    """The clock starts now, with `spent` seconds already on it."""
    if time_limit is not None and amount(time_limit, "time_limit", infinite=True) == 0:
        raise InputError("time_limit is 0; it must be more than 0")
    if threads is None:
        threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    elif whole(threads, "threads", least=1) > MOST_THREADS:
        raise InputError(f"threads is {threads}; the limit is {MOST_THREADS}")
    work = math.inf if iterations is None else whole(iterations, "iterations", least=1) * WORK_PER_ITERATION
    unlimited = time_limit is None and iterations is None
    seconds = _DEFAULT_SECONDS if unlimited else math.inf if time_limit is None else time_limit
    return Limits(Clock(seconds, spent), work, min(int(threads), MOST_THREADS), ends_when_stagnant=unlimited)


def solve_within(
    problem: Problem,
    limits: Limits,
    *,
    seed: int,
    method: str,
    start: Solution | None,
    progress: Callable[[Progress], object] | None,
) -> Solution:
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve takes a siting.Problem, not {type(problem).__name__}; siting.read makes one from a file"
        )
    if method not in METHODS:
        raise InputError(f"the method is {method!r}; choose from {', '.join(METHODS)}")
    instance = to_instance(problem)
    run = Run(instance, limits, np.random.default_rng(whole(seed, "seed", least=0)), _Reporter(progress))
    diagnose(problem, nearest_distances(instance))
    if start is not None:
        _begin_from(problem, run, start)
    interrupted = False
    try:
        module, function = METHODS[method].split(":")
        solver = getattr(importlib.import_module(module), function)
        run.clock.allow(_LEAST_SECONDS)
        solver(run)
    except KeyboardInterrupt:
        if run.plan is None:
            raise
        interrupted = True
    finally:
        run.clock.stop()
    return _solution(problem, run, method, interrupted)


def _begin_from(problem: Problem, run: Run, start: Solution) -> None:
    if not isinstance(start, Solution):
        raise InputError(f"start must be a siting.Solution, not {type(start).__name__}")
    if misfits := find_misfits(problem, start):
        raise InputError(f"the start is a solution of another problem: {misfits[0]}")
    plan = to_plan(problem, run.instance, start)
    if not (run.offer(plan.completed(run.instance)) | run.offer(plan)):
        run.hint = plan
        run.notes.append("The start breaks a rule of this problem, so it served only as a hint.")


def _solution(problem: Problem, run: Run, method: str, interrupted: bool) -> Solution:
    if run.plan is None:
        if run.bound == math.inf:
            raise explain(problem)
        raise NoPlanError(
            f"no plan was found in {run.clock.elapsed():.1f} s, and it is not proven that there is none. "
            "Allow more time, or loosen a capacity, the count or the distance limit"
        )
    if run.bound > run.cost * (1 + OPTIMAL_GAP) + 1e-300:  # a plan refutes the bound, so claim nothing
        run.notes.append("Numerical trouble spoilt the bound, so none is given.")
        run.bound = 0.0
    facilities, assignments = to_tables(problem, run.instance, run.plan)
    end = run.progress()
    history = run.history[:: 1 + len(run.history) // _HISTORY_ROWS]
    solution = Solution(
        status="optimal" if relative_gap(end.objective, end.bound) <= OPTIMAL_GAP else "feasible",
        objective=end.objective,
        bound=end.bound,
        facilities=facilities,
        assignments=assignments,
        seconds=end.seconds,
        method=method,
        interrupted=interrupted,
        notes=tuple(run.notes),
        history=(*(row._replace(bound=min(row.bound, end.bound)) for row in history), end),
    )
    if not (verdict := check(problem, solution)):
        raise RuntimeError(f"the plan failed its check, which is a fault in siting: {verdict.violations[0]}")
    return solution


class _Reporter:
    def __init__(self, progress: Callable[[Progress], object] | None) -> None:
        self._progress = progress
        self._logged = -math.inf

    def __call__(self, run: Run) -> None:
        now = run.progress()
        if self._progress is not None:
            self._progress(now)
        if now.objective < math.inf and now.seconds >= self._logged + _LOG_SECONDS:
            self._logged = now.seconds
            log.info("%s", now, extra={"progress": True})
