"""What the page is told of the workspace, and what can be downloaded from it."""

import dataclasses
import io
import json
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from siting.app import form
from siting.app.added_sites import ADDED
from siting.app.folder import SIDECARS
from siting.app.searches import Searches
from siting.app.workspace import Scenario, Workspace
from siting.formats import solution_json
from siting.formats.readers.tables import several
from siting.formats.writers.files import write_file
from siting.model.errors import InputError
from siting.model.site_names import rows_of
from siting.outputs import ALTERNATIVES_SECONDS, with_alternatives
from siting.report import page
from siting.report.comparison import BEFORE, Comparison
from siting.report.figures import axis_names, display_names, reading_notes
from siting.report.numbers import percent
from siting.report.question import question
from siting.solving import make_limits
from siting.studies.keys import FILES, built_in
from siting.studies.study_file import ONLY_SCENARIO, StudyFile

DOWNLOADS = {
    "report.html": "text/html",
    "workbook.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "study.zip": "application/zip",
}
_MOST_LISTED = 5000  # sites, to choose from by keyboard
_UNKEPT, _UNSOLVED = "current plan", "current question"


def state(workspace: Workspace, searches: Searches) -> dict[str, Any]:
    draft, problem, kept = workspace.draft, workspace.problem, _all(workspace)
    return status(workspace, searches) | {
        "values": {key: draft.get(key, "") for key in form.FIELDS},
        "roles": {
            role.key: [name for name in several(draft.get(role.key) or None) if not name.startswith(ADDED)]
            for role in form.ROLES
        },
        "tables": [name for name in workspace.tables if not name.startswith(ADDED)],
        "previews": workspace.previews,
        "notice": workspace.notice,
        "warnings": [] if problem is None else problem.warnings,
        "notes": [] if problem is None else reading_notes(problem),
        "question": "" if problem is None else f"Seeking {question(problem)}.",
        "stale": workspace.stale,
        "sites": _sites(workspace),
        "scenarios": [{"name": name, "solved": kept[name].entry is not None} for name in workspace.scenarios],
    }


def status(workspace: Workspace, searches: Searches) -> dict[str, Any]:
    """What changes by itself."""
    now, words = searches.progress, ""
    if searches.worker.busy:
        words = f"Solving {searches.working_on}".strip()
        if now is not None and now.objective < math.inf:
            words += f": {now.seconds:.0f} s, " + (f"gap {percent(now.gap)}" if now.gap < 1 else "no bound yet")
    return {
        "version": workspace.version,
        "busy": searches.worker.busy,
        "compiling": searches.worker.compiling,
        "progress": words,
        "planned": workspace.current is not None,
        "error": workspace.error and dict(zip(("field", "message"), workspace.error, strict=True)),
    }


def _sites(workspace: Workspace) -> dict[str, Any] | None:
    if workspace.current is None or (entry := workspace.current.entry) is None:
        return None
    problem, draft, sites = entry.problem, workspace.draft, entry.problem._sites
    rows = np.arange(min(len(sites or ()), _MOST_LISTED))
    forced = [{"site": name, "name": name, "choice": key} for key in ("open", "close") for name in draft.get(key, [])]
    for each in forced if sites is not None else ():
        if sites is not None and (row := rows_of(sites, [each["site"]]))[0] >= 0:
            each["name"] = display_names(sites, row, "site ")[0]
    return {
        "names": [] if sites is None else display_names(sites, rows, "site ").tolist(),
        "forced": forced,
        "axes": []
        if problem._by_matrix
        else [{"lon": "Longitude", "lat": "Latitude"}.get(name, name) for name in axis_names(problem.customers)],
        "added": any(name.startswith(ADDED) for key in ("sites", "existing") for name in draft.get(key, [])),
    }


def _labelled(workspace: Workspace, scenario: Scenario, name: str) -> Any:
    """With the title and the currency as they are now."""
    assert scenario.entry is not None
    labels = {
        key: (workspace.draft.get(key) or None) if workspace.problem else getattr(scenario.entry.problem, key)
        for key in ("title", "currency")
    }
    same = all(getattr(scenario.entry.problem, key) == text for key, text in labels.items())
    return dataclasses.replace(
        scenario.entry, name=name, problem=scenario.entry.problem if same else scenario.entry.problem.replace(**labels)
    )


def _all(workspace: Workspace) -> dict[str, Scenario]:
    """The scenarios that are kept, and the plan that is shown if it is none of them."""
    if (current := workspace.current) is None:
        return dict(workspace.scenarios)
    scenarios = {
        name: current if each.entry is None and each.settings == current.settings else each
        for name, each in workspace.scenarios.items()
    }
    if all(each.settings != current.settings for each in scenarios.values()):
        scenarios[workspace.unused_name(_UNKEPT) if scenarios else ONLY_SCENARIO] = current
    return scenarios


def comparison(workspace: Workspace, which: str) -> Comparison | None:
    """Of the "plan" that is shown, or of "all"."""
    if which == "plan" and workspace.current is not None:
        entry = _labelled(workspace, workspace.current, "Proposed")
        if workspace.before is not None:
            entry = dataclasses.replace(entry, today=dataclasses.replace(workspace.before, name=BEFORE, today=None))
        return Comparison("plan", (entry,), entry.problem.title)
    entries = tuple(
        _labelled(workspace, each, name) for name, each in _all(workspace).items() if each.entry is not None
    )
    if which == "plan" or not entries:
        return None
    if len(entries) == 1 and entries[0].solution is not None:
        return Comparison("plan", (dataclasses.replace(entries[0], name="Proposed"),), entries[0].problem.title)
    return Comparison("study", entries, entries[0].problem.title)


def view(shown: Comparison | None, version: int) -> str:
    """JSON."""
    if shown is None:
        return json.dumps({"version": version, "title": "", "body": "", "data": None})
    head = json.dumps({"version": version, "title": page.title_of(shown), "body": page.body(shown, live=True)})
    return f'{head[:-1]}, "data": {page.data(shown)}}}'


def download(workspace: Workspace, name: str, busy: bool) -> bytes:
    with workspace.lock:
        shown = comparison(workspace, "all")
        if name == "study.zip":
            return _study(workspace)
    if shown is None:
        raise InputError("solve first; then there is a plan to download")
    shown = shown if busy else with_alternatives(shown, make_limits(ALTERNATIVES_SECONDS, None, None))
    with workspace.folder.draft("download") as draft:
        path = draft.with_suffix(Path(name).suffix)
        try:
            write_file(shown, path)
            return path.read_bytes()
        finally:
            path.unlink(missing_ok=True)


def _study(workspace: Workspace) -> bytes:
    """Each scenario starts from its plan, so that `siting run` finds that one again, or a better."""
    scenarios = _all(workspace)
    if workspace.problem is not None and (workspace.current is None or workspace.stale):
        asked = form.settings_from(workspace.draft)
        if all(each.settings != asked for each in scenarios.values()):
            scenarios[workspace.unused_name(_UNSOLVED) if scenarios else ONLY_SCENARIO] = Scenario(asked)
    if not scenarios:
        raise InputError("there is no study yet; add a table of customers, and ask a question")
    labels = {key: workspace.draft[key] for key in ("title", "currency") if workspace.draft.get(key)}
    own = {
        name: {key: value for key, value in each.settings.items() if key not in ("title", "currency", "start")}
        for name, each in scenarios.items()
    }
    first = next(iter(own.values()))
    common = {key: value for key, value in first.items() if all(each.get(key) == value for each in own.values())}
    whole = dict(common)
    if len(own) > 1 and all("time_limit" in each for each in own.values()):  # the app's is for each scenario
        whole["time_limit"] = sum(each["time_limit"] for each in own.values())
        common.pop("time_limit", None)
    used = {
        workspace.folder.located(each)
        for settings in own.values()
        for key in FILES
        for each in several(settings.get(key))
        if not built_in(key, each)
    }
    files = {Path(path).name.partition("#")[0] for path in used}
    files |= {
        name
        for name in workspace.folder.names()
        if name.lower().endswith(SIDECARS) and Path(name).stem in {Path(each).stem for each in files}
    }
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, (name, scenario) in enumerate(scenarios.items(), 1):
            own[name] = {key: value for key, value in own[name].items() if key not in common}
            if scenario.entry is not None and scenario.entry.solution is not None:
                own[name]["start"] = f"{number}.plan.json"
                archive.writestr(own[name]["start"], solution_json.dumps(scenario.entry.solution))
        archive.writestr("study.toml", StudyFile("study.toml", Path(), labels | whole, own).dumps())
        for name in sorted(files):
            archive.write(workspace.folder.path / name, name)
    return stream.getvalue()
