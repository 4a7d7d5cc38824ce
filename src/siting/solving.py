"""`solve`: picks the method, owns the clock, and checks the plan."""

import dataclasses
import importlib
import logging
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from siting.clock import Clock
from siting.conflicts.search import explained, rules_in_words
from siting.data.features import UnsupportedError
from siting.data.instance import Instance
from siting.data.pairs import nearest_distances
from siting.data.plan import Plan
from siting.exact.mip.background import release
from siting.model.check import check, find_misfits
from siting.model.diagnosis import diagnose, require_reach
from siting.model.errors import InfeasibleError, InputError, NoPlanError
from siting.model.problem import Problem
from siting.model.remarks import remarks
from siting.model.solution import OPTIMAL_GAP, Progress, Solution, relative_gap
from siting.model.values import amount, whole
from siting.objectives import solve_objective, transport_only
from siting.rules.columns import client_numbers
from siting.runtime.objective_run import ObjectiveRun
from siting.runtime.remote import RemoteWorkers
from siting.runtime.run import WORK_PER_ITERATION, WORK_PER_SECOND, Limits, Run
from siting.translate import to_instance, to_plan, to_tables, with_road_matrix

log = logging.getLogger("siting")

# Imported on use, since some take a second to load.
METHODS = {
    "auto": "siting.auto.dispatch:solve_auto",
    "mip": "siting.published.mip:solve_mip",
    "subdrop": "siting.published.thesis:solve_subdrop",
    "subdrop-gap": "siting.published.thesis:solve_subdrop_gap",
    "set-cover": "siting.published.thesis:solve_set_cover",
    "alternate": "siting.published.thesis:solve_alternate",
    **{f"line-{name}": f"siting.exact.line.solve:solve_{name}" for name in ("basic", "heap", "smawk", "window")},
    "algorithm-a": "siting.published.overlap:solve_algorithm_a",
}
MOST_THREADS = 256
START_NOTES = (
    "The start breaks a rule of this problem, so it served only as a hint.",
    "The start breaks a rule of this problem, so this method made no use of it.",
)
TIME_NOTE = "The time ran out"  # as such notes begin

_COST_ONLY = {"subdrop", "subdrop-gap", "set-cover", "alternate", "algorithm-a"}
_FIXED_WORK = {"line-basic", "line-heap", "line-smawk", "line-window", "algorithm-a"}
_UNSEEDED = {*_FIXED_WORK, "mip"}
_BOUNDING = {"auto", "mip"}
_WIDE_GAP = 0.05
_DEFAULT_SECONDS = 58.0  # a run with no limit ends within a minute, writing included
_LEAST_SECONDS = 0.4  # however short the limit, a method gets this long for a first plan
_KERNELS, _LOADING_SECONDS = "siting.auto.warmup", 6.0  # the module that loads them; and the most that it may take
_CLOSING_SECONDS = 3e-6  # for each customer, to make the solution and check it
_ROAD_SECONDS = 1e-5  # and for each node, since the check finds its own routes
_ROUTING_SHARE = 0.6  # of the work, for a matrix of sites by road
_ALWAYS_ROUTED = 3e7  # work that it may always take
_EXPLAINING_SECONDS = 8.0  # at most, to find which rules conflict
_LOG_SECONDS = 2.0
_SAVING_SHARE = 0.05  # of the time, at most
_SAVING_SECONDS_EACH = 1.5e-5  # for each customer; with less time left, a checkpoint would delay the end
_HISTORY_ROWS = 200


class Request(NamedTuple):
    """The arguments of `solve` that are not limits."""

    seed: int = 0
    method: str = "auto"
    start: Solution | None = None
    progress: Callable[[Progress], object] | None = None
    checkpoint: Callable[[Solution], object] | None = None
    trial: Callable[[Run], object] | None = None  # stands in for the method; it gets no extra time, and no explanation
    logged: bool = True
    saving_seconds: float = 2.0  # between checkpoints, at least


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
    checkpoint: Callable[[Solution], object] | None = None,
    client: Any = None,
) -> Solution:
    """Find the best plan, and a bound on how much better any plan could be.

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
        checkpoint: called every few seconds with the best plan so far, checked, if there is a new one.
        client: a dask.distributed.Client, whose workers then improve regions of the plan too.

    Raises:
        InputError: an argument cannot be used.
        InfeasibleError: it is proven that no plan exists.
        NoPlanError: no plan was found in time.
    """
    limits = make_limits(time_limit, iterations, threads, client=client)
    return solve_within(problem, limits, Request(seed, method, start, progress, checkpoint))


def make_limits(
    time_limit: float | None, iterations: int | None, threads: int | None, spent: float = 0.0, client: Any = None
) -> Limits:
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
    remote = None if client is None else RemoteWorkers(client)
    return Limits(Clock(seconds, spent), work, min(int(threads), MOST_THREADS), unlimited, remote)


def require_problem(problem: object, function: str) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"{function} takes a siting.Problem, not {type(problem).__name__}; siting.read makes one from a file"
        )


@contextmanager
def winding_up(limits: Limits) -> Iterator[None]:
    """Afterwards nothing is left running, here or on a cluster."""
    try:
        yield
    finally:
        release()
        if limits.remote is not None:
            limits.remote.close(limits.clock.cancellation)


def solve_within(problem: Problem, limits: Limits, request: Request) -> Solution:
    """A short limit may all go on loading the solver. If that leaves no plan, the loaded solver gets a moment."""
    loaded, clock = _KERNELS in sys.modules, limits.clock
    with winding_up(limits):
        try:
            return _solve(problem, limits, request)
        except NoPlanError:
            if loaded or _KERNELS not in sys.modules or clock.limit > _LOADING_SECONDS or clock.cancellation.cancelled:
                raise
        again = Clock(0.0, clock.elapsed(), cancellation=clock.cancellation)
        return _solve(problem, dataclasses.replace(limits, clock=again), request)


def _solve(problem: Problem, limits: Limits, request: Request) -> Solution:
    require_problem(problem, "solve")
    if request.method not in METHODS:
        raise InputError(f"the method is {request.method!r}; choose from {', '.join(METHODS)}")
    if limits.remote is not None and request.method != "auto":
        raise InputError(f"the method {request.method} runs on one machine; leave out the cluster, or use auto")
    if problem.objective != "cost" and request.method in _COST_ONLY:
        raise InputError(f"the method {request.method} cannot take the objective {problem.objective}. Use auto")
    run, interrupted = _begin(problem, limits, request), False
    try:
        solver = request.trial or _method(request.method)
        run.clock.limit -= _CLOSING_SECONDS * len(run.instance.clients)
        if problem.metric == "road":
            run.clock.limit -= _ROAD_SECONDS * problem.roads.nodes
        run.clock.allow(_LEAST_SECONDS * (request.trial is None))
        _dispatch(problem, run, solver)
        if run.plan is None and run.bound == math.inf and request.trial is None:
            seconds = min(_EXPLAINING_SECONDS, max(run.clock.remaining(), _LEAST_SECONDS))
            raise explained(problem, partial(_first_plan, limits), Clock(seconds, cancellation=run.clock.cancellation))
        _explain_gap(run, request.method)
    except UnsupportedError as obstacle:
        cure = "" if request.method == "auto" else ". Use auto"
        raise InputError(f"the method {request.method} cannot take {obstacle}{cure}") from None
    except KeyboardInterrupt:
        if run.plan is None:
            raise
        interrupted = True
    finally:
        run.clock.stop()
        limits.statistics.write_log()
        limits.statistics.clear()
    return _solution(problem, run, request.method, interrupted)


def _dispatch(problem: Problem, run: Run, solver: Callable[[Run], object]) -> None:
    if _lacks_options(problem, run.instance):
        run.raise_bound(math.inf)
    elif len(run.instance.options) == 0:
        run.offer(Plan.empty())
        run.raise_bound(run.cost)
    elif isinstance(run, ObjectiveRun):
        solve_objective(run, solver)
    else:
        solver(run)


def _first_plan(limits: Limits, problem: Problem, clock: Clock) -> Solution:
    """Any plan at all, of a problem with the same rules."""
    problem = problem.replace(objective="cost", unserved_cost=None if problem.must_serve_all else 0.0)
    run = _begin(problem, dataclasses.replace(limits, clock=clock, work=math.inf, remote=None), Request(logged=False))
    run.target = np.finfo(float).max
    _dispatch(problem, run, _method("auto"))
    return _solution(problem, run, "auto", False)


def _method(name: str) -> Callable[[Run], object]:
    module, function = METHODS[name].split(":")
    return getattr(importlib.import_module(module), function)


def _lacks_options(problem: Problem, instance: Instance) -> bool:
    """Whether the rules have left no way to open a site that must be open, or more than the count allows."""
    pinned = np.zeros(0, np.int64) if problem._pinned is None else problem._pinned
    needed = np.union1d(np.flatnonzero(problem._required), pinned[pinned >= 0])
    return (
        not np.isin(needed, instance.options["site"]).all() or max(len(needed), instance.min_count) > instance.max_count
    )


def _instance(problem: Problem, limits: Limits, method: str) -> Instance:
    instance, clock = to_instance(problem, limits.threads), limits.clock
    work = limits.work / limits.threads if limits.repeatable else clock.remaining() * WORK_PER_SECOND
    if method != "auto" or _ROUTING_SHARE * work < _ALWAYS_ROUTED:
        return with_road_matrix(instance, math.inf if method != "auto" else _ALWAYS_ROUTED, Clock(math.inf))
    return with_road_matrix(instance, _ROUTING_SHARE * work, clock)


def _begin(problem: Problem, limits: Limits, request: Request) -> Run:
    random = np.random.default_rng(whole(request.seed, "seed", least=0))
    diagnose(problem)
    instance, reporter = _instance(problem, limits, request.method), _Reporter(problem, request)
    require_reach(problem, nearest_distances(instance)[client_numbers(problem)])
    if problem.objective == "cost":
        run = Run(instance, limits, random, reporter)
    else:
        scale = problem._measure.scale if problem.objective == "worst-distance" else 1.0
        run = ObjectiveRun(
            transport_only(instance),
            limits,
            random,
            reporter,
            goal=problem.objective,
            distance_scale=scale,
        )
        if instance.options["fixed"].any() or instance.offset or (instance.supply and instance.supply.fixed.any()):
            part = "no part" if problem.budget is None else "a part only in the budget"
            run.note(
                f"Fixed {'and closing ' * (instance.offset > 0)}costs play {part} under the objective "
                f"{problem.objective}."
            )
    run.notes += remarks(problem)
    if limits.remote is not None and limits.remote.slots == 0:
        run.note("The cluster had no workers when the run began.")
    if request.seed != 0 and request.method in _UNSEEDED:
        run.note(f"The method {request.method} makes no random choices, so the seed has no effect.")
    if limits.repeatable and request.method in _FIXED_WORK:
        run.note(f"The method {request.method} runs to its end, so the iterations have no effect.")
    if (start := request.start) is not None:
        if not isinstance(start, Solution):
            raise InputError(f"start must be a siting.Solution, not {type(start).__name__}")
        if misfits := find_misfits(problem, start):
            raise InputError(f"the start is a solution of another problem: {misfits[0]}")
        plan = to_plan(problem, instance, start)
        run.offer(plan.completed(instance))  # without its idle facilities, or with those that the rules ask for
        run.begin_from(plan)
        if run.plan is None:
            run.note(START_NOTES[0] if request.method == "auto" else START_NOTES[1])
    return run


def _explain_gap(run: Run, method: str) -> None:
    """A wide gap at the time limit is as likely to mean a poor bound as a poor plan."""
    end = run.progress()
    if run.plan is None or end.gap <= _WIDE_GAP:
        return
    if method not in _BOUNDING:
        if run.clock.expired():
            run.note(f"{TIME_NOTE}, and the method {method} gives no close bound. Allow more time, or use auto.")
    elif run.clock.expired() or not run.limits.repeatable:
        found = "any bound" if run.bound <= 0 else "a good bound"
        run.note(
            f"{TIME_NOTE} before {found} was found, so it is not known how near the best this plan is. "
            "Allow more time (--time-limit, or time_limit in Python)."
        )


def _solution(problem: Problem, run: Run, method: str, interrupted: bool) -> Solution:
    if run.plan is None:
        if run.bound == math.inf:
            raise InfeasibleError("no plan meets the rules")
        raise NoPlanError(
            f"no plan was found in {run.clock.elapsed():.1f} s, and it is not proven that there is none. "
            f"Allow more time{f', or loosen {rules}' if (rules := rules_in_words(problem)) else ''}"
        )
    if run.bound > run.cost * (1 + OPTIMAL_GAP) and run.cost > 0:  # a plan refutes the bound, so claim nothing
        run.note("Numerical trouble spoilt the bound, so none is given.")
        run.bound = 0.0
    end, weaker = run.progress(), max if problem.objective == "coverage" else min
    history = run.history[:: 1 + len(run.history) // _HISTORY_ROWS]
    solution = Solution(
        status="optimal" if relative_gap(end.objective, end.bound) <= OPTIMAL_GAP else "feasible",
        objective=float(end.objective),
        bound=float(end.bound),
        **to_tables(problem, run.instance, run.plan),  # type: ignore[arg-type]
        goal=problem.objective,
        seconds=end.seconds,
        method=method,
        interrupted=interrupted,
        notes=tuple(run.notes),
        history=(*(row._replace(bound=weaker(row.bound, end.bound)) for row in history), end),
    )
    if not (verdict := check(problem, solution)):
        raise RuntimeError(f"the plan failed its check, which is a fault in siting: {verdict.violations[0]}")
    return solution


class _Reporter:
    def __init__(self, problem: Problem, request: Request) -> None:
        self._problem, self._request = problem, request
        self._logged, self._next_save, self._saved = -math.inf, request.saving_seconds / 2, math.inf

    def __call__(self, run: Run) -> None:
        now, request = run.progress(), self._request
        if request.progress is not None:
            request.progress(now)
        if request.logged and now.objective < math.inf and now.seconds >= self._logged + _LOG_SECONDS:
            self._logged = now.seconds
            log.info("%s", now.line(self._problem.objective), extra={"progress": True})
        if request.checkpoint is not None and run.cost < self._saved and now.seconds >= self._next_save:
            if run.clock.remaining() > _SAVING_SECONDS_EACH * len(run.instance.clients):
                request.checkpoint(_solution(self._problem, run, request.method, False))
            taken = run.clock.elapsed() - now.seconds
            self._saved, self._next_save = run.cost, now.seconds + max(request.saving_seconds, taken / _SAVING_SHARE)
