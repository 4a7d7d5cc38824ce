"""`run_study`: solves every scenario, and keeps what a comparison needs."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from siting.baselines import BASELINE_SHARE, costed_today
from siting.clock import Clock
from siting.formats.solutions import read_solution
from siting.formats.writers import studies
from siting.formats.writers.files import require_output, write_file
from siting.model.errors import NoPlanError
from siting.model.problem import Problem
from siting.model.solution import OPTIMAL_GAP, Progress, Solution, relative_gap
from siting.model.values import amount, whole
from siting.outputs import ALTERNATIVES_SECONDS, require_tiles, tells_alternatives, with_alternatives
from siting.report.comparison import Comparison, Entry
from siting.runtime.run import WORK_PER_ITERATION, Limits
from siting.series import Job, Outcome, best_fitting, fitted, solve_in_series
from siting.solving import Request, make_limits, solve_within
from siting.studies.study import Study, naming, read_study

if TYPE_CHECKING:
    import pandas as pd

_MOST_EXCHANGED = 12  # scenarios, among which each is offered every other's plan


class StudyResult(Mapping[str, Outcome]):
    """For each scenario's name its `solution`, `status`, and the `reason` if it has no solution."""

    def __init__(self, comparison: Comparison, tiles: str | None = None) -> None:
        self._comparison, self._tiles = comparison, tiles
        self._outcomes = {
            entry.name: Outcome(entry.solution, entry.status, entry.reason) for entry in comparison.entries
        }

    def __getitem__(self, name: str) -> Outcome:
        return self._outcomes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outcomes)

    def __len__(self) -> int:
        return len(self._outcomes)

    def __str__(self) -> str:
        return studies.summary(self._comparison)

    def __repr__(self) -> str:
        return f"<StudyResult: {', '.join(f'{name} {outcome.status}' for name, outcome in self.items())}>"

    def table(self) -> "pd.DataFrame":
        """A row for each scenario, with its costs by kind, its service and its sites."""
        return studies.frame(self._comparison)

    def write(self, path: str | os.PathLike[str], *, tiles: str | None = None) -> None:
        """The comparison, as `siting.write` writes one plan."""
        require_tiles(tiles := tiles or self._tiles)
        require_output("study", self._comparison.entries[0].problem, path := Path(path))
        if tells_alternatives([path]):
            self._comparison = with_alternatives(self._comparison, make_limits(2 * ALTERNATIVES_SECONDS, None, None))
        write_file(self._comparison, path, tiles)


def run_study(
    study: Study | str | os.PathLike[str],
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    method: str | None = None,
    progress: Callable[[Progress], object] | None = None,
    client: Any = None,
) -> StudyResult:
    """Solve every scenario of a study, or of a study file. One that has no plan is reported, and the rest go on.

    `time_limit` is for the whole study, and `iterations` for each scenario. With a Dask `client`, the scenarios go to
    its workers. What is given here overrides the file's own. Ctrl-C returns the scenarios so far.
    """
    study = study if isinstance(study, Study) else read_study(study)
    given: dict[str, Any] = {
        "time_limit": time_limit,
        "iterations": iterations,
        "seed": seed,
        "threads": threads,
        "method": method,
    }
    options = study._running.get(None, {}) | {name: value for name, value in given.items() if value is not None}
    limits = make_limits(options.get("time_limit"), options.get("iterations"), options.get("threads"), client=client)
    return StudyResult(compared(study, limits, options, progress), options.get("tiles"))


def compared(
    study: Study, limits: Limits, options: Mapping[str, Any], progress: Callable[[Progress], object] | None
) -> Comparison:
    jobs = [_job(study, name, options, progress) for name in study.scenarios]
    seconds = BASELINE_SHARE * limits.clock.remaining() / max(1, len(study._today))
    today = {name: costed_today(study._today.get(name), limits, seconds) for name in study.scenarios}
    outcomes = {
        jobs[number].name: outcome for number, outcome in solve_in_series(jobs, study.scenarios, limits, False).items()
    }
    plans, entries = [outcome.solution for outcome in outcomes.values() if outcome.solution is not None], []
    starts = {job.name: [job.request.start] for job in jobs if job.request.start is not None}
    for name, (solution, status, reason) in outcomes.items():
        if status in ("feasible", "no plan"):
            others = starts.get(name, []) + plans * (len(plans) <= _MOST_EXCHANGED)
            solution = _best_of(study.scenarios[name], solution, others, limits)
            status, reason = (status, reason) if solution is None else (solution.status, "")
        solution = None if solution is None else today[name].put_on(solution)
        entries.append(Entry(name, study.scenarios[name], solution, status, reason, today[name].entry))
    return Comparison("study", tuple(entries), study.title)


def _job(study: Study, name: str, options: Mapping[str, Any], progress: Callable[[Progress], object] | None) -> Job:
    own = study._running.get(name, {})
    with naming(f"scenario {name!r}"):
        options = {**options, **own}
        start = (
            None
            if "start" not in options
            else fitted(read_solution(options["start"], study.scenarios[name]), study.scenarios[name])
        )
        request = Request(options.get("seed", 0), options.get("method", "auto"), start, progress)
        work = whole(own["iterations"], "iterations", least=1) * WORK_PER_ITERATION if "iterations" in own else None
        return Job(
            name, itemgetter(name), request, amount(own.get("time_limit", math.inf), "time_limit", infinite=True), work
        )


def _best_of(problem: Problem, own: Solution | None, plans: list[Solution], limits: Limits) -> Solution | None:
    """No scenario may look worse than it is for want of a plan that another has found."""
    sign, best = -1 if problem.objective == "coverage" else 1, own
    plan = best_fitting(problem, [plan for plan in plans if plan is not own])
    if plan is not None and (own is None or sign * plan.objective < sign * own.objective - 1e-9 * own.objective):
        idle = dataclasses.replace(limits, clock=Clock(0.0), remote=None)
        with suppress(NoPlanError):  # the solvers' tolerances are the tighter
            best = solve_within(problem, idle, Request(start=plan, trial=lambda run: None, logged=False))
    if best is None or own is None or best is own:
        return best
    bound = sign * min(sign * own.bound, sign * best.objective)
    status = "optimal" if relative_gap(best.objective, bound) <= OPTIMAL_GAP else "feasible"
    history = (*own.history, Progress(own.seconds, best.objective, bound))
    return dataclasses.replace(
        best, bound=bound, status=status, seconds=own.seconds, method=own.method, notes=own.notes, history=history
    )
