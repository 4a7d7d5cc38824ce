"""The jobs that the app gives its worker: the question as it stands, or the scenarios that have no plan yet."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from siting.app import form
from siting.app.added_sites import ADDED
from siting.app.worker import Worker
from siting.app.workspace import Scenario, Workspace
from siting.baselines import BASELINE_SHARE, Today, costed_today
from siting.clock import Cancellation, Clock
from siting.formats.solutions import read_solution
from siting.model.errors import InfeasibleError, InputError, NoPlanError
from siting.model.problem import Problem
from siting.model.solution import Progress, Solution
from siting.report.comparison import Entry
from siting.runtime.run import Limits
from siting.series import fitted
from siting.solving import START_NOTES, TIME_NOTE, Request, make_limits, solve_within

_CLICK_SECONDS = 0.8  # after a click, unless that finds no plan
_LIVE_SECONDS = 0.8  # between the plans that are shown during a search
_BASELINE_SECONDS = 3.0


class Searches:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.worker = workspace, Worker()
        self.progress: Progress | None = None
        self.working_on = ""  # a scenario's name
        self._costed: tuple[list[Any], Today] | None = None

    def solve(self, click: bool = False) -> None:
        """After a `click` it is brief, and is told against the plan before."""
        workspace = self._workspace
        if workspace.problem is None:
            workspace.error = workspace.error or ("input", "Add a table of customers first.")
            return
        settings, workspace.error = form.settings_from(workspace.draft), None
        self.worker.submit(partial(self._solve_current, settings, click, workspace.turn))

    def solve_kept(self) -> None:
        self.worker.submit(self._solve_kept)

    def _solve_current(self, settings: dict[str, Any], click: bool, turn: int, cancellation: Cancellation) -> None:
        workspace = self._workspace
        last, started = workspace.current.entry if workspace.current else None, dict(workspace.draft)

        def show(entry: Entry) -> None:
            with workspace.lock:
                if workspace.turn == turn:
                    workspace.show(Scenario(settings, entry), last if click else None)

        try:
            show(self._search(settings, last, cancellation, click, show))
        except (InputError, InfeasibleError, NoPlanError) as error:
            with workspace.lock:
                if workspace.draft == started and not cancellation.cancelled:
                    workspace.fail(
                        InfeasibleError(f"infeasible: {error}") if isinstance(error, InfeasibleError) else error
                    )

    def _solve_kept(self, cancellation: Cancellation) -> None:
        workspace, first = self._workspace, None
        waiting = [(name, scenario) for name, scenario in workspace.scenarios.items() if scenario.entry is None]
        for name, scenario in waiting:
            self.working_on = name
            try:
                entry = first = self._search(scenario.settings, first, cancellation, False, None, len(waiting))
            except (InfeasibleError, NoPlanError) as error:
                status = "infeasible" if isinstance(error, InfeasibleError) else "no plan"
                entry = Entry(name, workspace.pose(scenario.settings)[0], None, status, str(error))
            except InputError as error:
                workspace.error = workspace.error or ("scenarios", f"{name}: {error}")
                continue
            finally:
                self.working_on = ""
            with workspace.lock:
                if entry.solution is not None or not cancellation.cancelled:
                    scenario.entry, workspace.version = dataclasses.replace(entry, name=name), workspace.version + 1
                if (
                    workspace.current is None
                    and entry.solution is not None
                    and workspace.scenarios.get(name) is scenario
                ):
                    workspace.show(scenario)
            if cancellation.cancelled:
                break

    def _search(
        self,
        settings: Mapping[str, Any],
        last: Entry | None,
        cancellation: Cancellation,
        click: bool,
        show: Callable[[Entry], None] | None,
        sharing: int = 1,
    ) -> Entry:
        workspace, self.progress = self._workspace, None
        problem, posed = workspace.pose(settings)
        limits = make_limits(settings.get("time_limit"), settings.get("iterations"), None)
        limits = dataclasses.replace(limits, clock=Clock(limits.clock.limit / sharing, cancellation=cancellation))
        start, today = self._start(settings, last, problem), self._today(settings, posed, limits)

        def entry(solution: Solution) -> Entry:
            unsaid = (*START_NOTES, TIME_NOTE) if click or cancellation.cancelled else START_NOTES
            notes = [note for note in solution.notes if not note.startswith(unsaid)]
            if cancellation.cancelled and solution.status != "optimal":
                notes.append("The search was stopped. Solve again to go on from this plan.")
            solution = today.put_on(dataclasses.replace(solution, notes=tuple(notes)))
            return Entry("Proposed", problem, solution, solution.status, "", today.entry)

        request = Request(
            settings.get("seed", 0), settings.get("method", "auto"), start, self._watch, saving_seconds=_LIVE_SECONDS
        )
        if click:
            brief = dataclasses.replace(limits, clock=limits.clock.within(_CLICK_SECONDS), work=math.inf)
            with suppress(NoPlanError):
                return entry(solve_within(problem, brief, request))
        return entry(
            solve_within(
                problem, limits, request._replace(checkpoint=None if show is None else lambda plan: show(entry(plan)))
            )
        )

    def _watch(self, progress: Progress) -> None:
        self.progress = progress

    def _start(self, settings: Mapping[str, Any], last: Entry | None, problem: Problem) -> Solution | None:
        if "start" not in settings or (
            last is not None and self._workspace.current is not None and not self.working_on
        ):
            return fitted(None if last is None else last.solution, problem)
        with self._workspace.without_paths():
            return fitted(read_solution(self._workspace.located(settings)["start"], problem), problem)

    def _today(self, settings: Mapping[str, Any], posed: Problem | None, limits: Limits) -> Today:
        """The last is kept for as long as only the new plan's sites change."""
        key = [self._workspace.tables, *sorted(repr(item) for item in _of_today(settings).items())]
        if posed is None:
            return Today()
        if self._costed is None or self._costed[0] != key or self._costed[0][0] is not key[0]:
            seconds = min(_BASELINE_SECONDS, BASELINE_SHARE * limits.clock.remaining())
            today = costed_today(posed, dataclasses.replace(limits, work=math.inf), seconds)
            self._costed = None if limits.clock.cancellation.cancelled else (key, today)
            return today
        return self._costed[1]


def _of_today(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that bear on the cost of today's sites."""
    own = {key: value for key, value in settings.items() if key not in ("open", "close", "count", "max_count")}
    return own | {
        key: [name for name in own.get(key, []) if not name.startswith(ADDED)] for key in ("sites", "existing")
    }
