"""What `solve`, `sweep` and `run` share: the clock, and the files at the end."""

import dataclasses
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import typer

from siting.cli.endings import INFEASIBLE, INTERRUPTED, NO_PLAN, put, tell
from siting.cli.options import RunOptions
from siting.clock import Clock
from siting.formats.writers.files import as_json, needs_a_plan, require_output, write_file, writing_seconds
from siting.model.problem import Problem
from siting.outputs import ALTERNATIVES_SECONDS, require_tiles, tells_alternatives, with_alternatives
from siting.report.comparison import Comparison
from siting.report.decision import solver_notes
from siting.report.figures import reading_notes
from siting.runtime.remote import connected
from siting.runtime.run import Limits
from siting.solving import make_limits

_ALTERNATIVES_SHARE = 0.12  # of the time


@contextmanager
def limits_of(run: RunOptions, context: typer.Context) -> Iterator[Limits]:
    began, seconds_starting = time.monotonic(), context.obj
    start_up = 0.0 if seconds_starting is None else seconds_starting()
    with connected(run.scheduler) as client:
        yield make_limits(run.time_limit, run.iterations, run.threads, start_up + time.monotonic() - began, client)


class Results:
    """Refuses now what could not be written later, and sets the time for it aside."""

    def __init__(self, kind: str, problems: Sequence[Problem], run: RunOptions, limits: Limits) -> None:
        self._run, self._limits, self._paths, clock = run, limits, run.out or [], limits.clock
        require_tiles(run.tiles)
        for path in self._paths:
            require_output(kind, problems[0], path)
        clock.limit -= min(writing_seconds(problems, self._paths + [Path("printed.json")] * run.json), clock.limit / 2)
        self._end, self._wanted = clock.limit, kind != "sweep" and tells_alternatives(self._paths)
        clock.limit -= self._wanted * min(ALTERNATIVES_SECONDS * len(problems), _ALTERNATIVES_SHARE * clock.remaining())

    def deliver(self, comparison: Comparison, summary: str) -> None:
        """The summary is printed, unless JSON is. Exits with the code for a run that was interrupted or has no plan."""
        statuses = {entry.status for entry in comparison.entries}
        try:
            if self._wanted and "interrupted" not in statuses:
                with suppress(KeyboardInterrupt):
                    clock = Clock(self._end - self._limits.clock.elapsed())
                    comparison = with_alternatives(comparison, dataclasses.replace(self._limits, clock=clock))
            for path in self._paths:
                if comparison.solved or not needs_a_plan(path):
                    write_file(comparison, path, self._run.tiles)
                else:
                    tell([f"{path} was not written: there is no plan to draw."])
        finally:  # a file that cannot be written must not lose the plan
            put(as_json(comparison) if self._run.json else summary)
        read = [note for entry in comparison.entries for note in reading_notes(entry.problem)]
        tell([*read * (self._run.json or comparison.kind != "plan"), *solver_notes(comparison)])
        if comparison.kind == "plan" and not self._run.quiet:
            solution = comparison.lead.figures.solution
            tell([f"{solution.history[-1].line(solution.goal)}   {solution.status}"])
        if "interrupted" in statuses:
            raise typer.Exit(INTERRUPTED)
        if not comparison.solved:
            raise typer.Exit(NO_PLAN if "no plan" in statuses else INFEASIBLE)
