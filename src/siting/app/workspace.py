"""All that the app knows: the files, the question being asked, its plan, and the scenarios that are kept.

It lives in the server, so reloading the page loses nothing. Requests and the solving thread change it under `lock`.
"""

import dataclasses
import itertools
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from siting.app import form
from siting.app.added_sites import ADDED, with_added_site
from siting.app.examples import EXAMPLES, write_example
from siting.app.folder import SIDECARS, Folder
from siting.app.previews import previews, with_column, without_columns
from siting.formats.readers.tables import several
from siting.formats.text import locate
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.site_names import rows_of, same_site
from siting.model.spaces import Sites
from siting.report.comparison import Entry
from siting.studies.keys import FILES, KEYS, OF_THE_WHOLE, ONE_FILE, READING, as_written, built_in, with_paths
from siting.studies.study import Reader
from siting.studies.study_file import MOST_SCENARIOS, StudyFile

_NO_PART_OF_THE_QUESTION = {"title", "currency", "time_limit", "start"}
_LONGEST_NAME, _LONGEST_TEXT = 80, 2000


@dataclass
class Scenario:
    settings: dict[str, Any]
    entry: Entry | None = None  # once it has been solved
    sites: Sites | None = None  # those of its last plan, if that was dropped


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.lock, self.folder, self._reader = threading.RLock(), Folder(folder), Reader()
        self.draft: dict[str, Any] = {}  # the form's texts, and the settings that it has no field for
        self.problem: Problem | None = None  # the draft's, unless there is an error
        self.error: tuple[str, str] | None = None  # a field, and the message beside it
        self.notice = ""
        self.previews: dict[str, Any] = {}
        self.tables: list[str] = []
        self.current: Scenario | None = None  # the plan that is shown
        self.before: Entry | None = None  # the one before a click
        self.scenarios: dict[str, Scenario] = {}
        self.version = 0  # of the plans
        self.turn = 0  # it rises when the user turns to something else, so that an old search shows nothing more

    def pose(self, settings: Mapping[str, Any]) -> tuple[Problem, Problem | None]:
        with self.lock, self.without_paths():
            return self._reader.pose(self.located(settings))

    def located(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Every path that a reader gets comes from here, and is that of a file in the folder."""
        return with_paths(settings, lambda _, reference: self.folder.located(reference))

    @contextmanager
    def without_paths(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.args = (str(error).replace(str(self.folder.path / "x")[:-1], ""),)
            raise

    def _read(self) -> None:
        """After any change to the draft."""
        self.problem, self.error, self.previews, inputs = None, None, {}, None
        if not self.draft.get("input"):
            return
        try:
            reading = form.settings_from({key: value for key, value in self.draft.items() if key in READING})
            inputs = self._reader.inputs(self.located(reading))
            self.problem = self.pose(form.settings_from(self.draft))[0]
        except InputError as error:
            self.fail(error)
        self.previews = {} if inputs is None else previews(inputs)

    def fail(self, error: Exception) -> None:
        key = error.key if isinstance(error, form.FieldError) else form.field_of(str(error), self.draft)
        self.error = key if isinstance(error, InputError) else "solve", str(error)

    def change(self, key: str, value: Any) -> None:
        """A field of the form, or the table that has a role."""
        if not isinstance(value, str | bool) or len(str(value)) > _LONGEST_TEXT:
            raise InputError(f"{key[:40]} must be text, of {_LONGEST_TEXT:,} letters at most")
        if key in FILES:
            self._assign(key, str(value))
        elif key in form.FIELDS:
            self.draft[key] = value
            rivals = {"count": ["max_count"], "max_count": ["count"], "objective": ["count"] * (value == "fewest")}
            self.draft |= dict.fromkeys(rivals.get(key, []) if value else [], "")
        else:
            raise InputError(f"the form has no field {key[:40]!r}")
        self._read()

    def _assign(self, key: str, reference: str) -> None:
        if reference and reference not in self.tables and not built_in(key, reference):
            raise InputError(f"{reference[:80]!r} is not among the study's files")
        self.draft[key] = reference if key in ONE_FILE else [reference] * bool(reference)
        self.draft["column"] = without_columns(self.draft.get("column", []), key)
        if key in ("sites", "existing", "costs"):
            self.draft |= {"open": [], "close": []}
        if key == "input":
            self.draft.pop("sheet", None)

    def name_column(self, role: str, column: str) -> None:
        self.draft["column"] = with_column(self.draft.get("column", []), role, column)
        self._read()

    def take_in(self, names: list[str]) -> bool:
        """Files that the folder has gained. Returns whether a study was among them."""
        self._reader, self.tables, self.notice = Reader(), self.folder.tables(), ""
        self._outdate(names)
        if studies := [name for name in names if name.lower().endswith(".toml")]:
            with self.without_paths():
                try:
                    file = StudyFile.read(self.folder.path / studies[0])
                finally:
                    (self.folder.path / studies[0]).unlink()
            self._load(file, {name: self._confined(file, name) for name in file.scenarios})
            return True
        used = {each for key in FILES for each in several(self.draft.get(key))}
        for name in (
            name
            for name in names
            if not name.lower().endswith(SIDECARS) and not any(each.partition("#")[0] == name for each in used)
        ):
            for reference in [each for each in self.tables if each.startswith(f"{name}#")] or [name] * (
                name in self.tables
            ):
                if key := form.suggested_role(reference, self.draft):
                    self._assign(key, reference)
        self._read()
        return False

    def _outdate(self, names: list[str]) -> None:
        """Plans for files that have been replaced are dropped, and forced sites are found again in the new ones."""

        def uses(settings: Mapping[str, Any]) -> bool:
            files = (each.partition("#")[0] for key in FILES for each in several(settings.get(key) or None))
            return not {Path(each).stem for each in files}.isdisjoint(Path(name).stem for name in names)

        shown = self.current.entry.problem if self.current and self.current.entry else None
        if self.current is not None and uses(self.current.settings):
            self.notice = "The last plan was for a file that has been replaced. Solve again."
            self.show(None)
        if uses(self.draft):
            self.turn += 1
            self.draft |= self._followed(self.draft, None if (known := self.problem or shown) is None else known._sites)
        for scenario in self.scenarios.values():
            if uses(scenario.settings):
                old = scenario.entry.problem._sites if scenario.entry else scenario.sites
                forced = self._followed(form.typed(scenario.settings), old)
                scenario.settings = {key: own for key, own in (scenario.settings | forced).items() if own != []}
                scenario.entry, scenario.sites = None, self._sites_of(form.typed(scenario.settings))
                self.version += 1

    def _sites_of(self, draft: Mapping[str, Any]) -> Sites | None:
        try:
            return self.pose(form.settings_from({**draft, "open": [], "close": []}))[0]._sites
        except InputError:
            return None

    def _followed(self, draft: Mapping[str, Any], old: Sites | None) -> dict[str, list[str]]:
        """Sites without ids are forced by their row numbers, which a new file may have changed."""
        if old is None or old.ids is not None or not (draft.get("open") or draft.get("close")):
            return {}
        new = self._sites_of(draft)
        found = {key: [same_site(old, name, new) for name in draft.get(key, [])] for key in ("open", "close")}
        if any(None in own for own in found.values()):
            self.notice = "A site that was forced open or shut could not be found in the new file, and is free again."
        return {key: [name for name in own if name is not None] for key, own in found.items()}

    @property
    def stale(self) -> bool:
        """Whether the plan that is shown answers another question than the form's."""
        if self.current is None or self.problem is None:
            return self.current is not None
        then, now = self.current.settings, form.settings_from(self.draft)
        return any(then.get(key) != now.get(key) for key in (then.keys() | now.keys()) - _NO_PART_OF_THE_QUESTION)

    def _confined(self, file: StudyFile, scenario: str) -> dict[str, Any]:
        return with_paths(
            file.as_written(scenario), lambda key, each: self.folder.reference(each, f"{file.name}, {as_written(key)}")
        )

    def open_study(self, path: Path) -> None:
        """One that the user has named on the command line. Its files are copied, so the originals are never changed."""
        file, copies = StudyFile.read(path), dict[Path, str]()

        def copied(_: str, source: str) -> str:
            own, part = locate(source)
            copies[own] = copies.get(own) or self.folder.copy_in(own)
            return copies[own] + f"#{part}" * (part is not None)

        scenarios = {name: with_paths(file.settings(name), copied, (*FILES, "start")) for name in file.scenarios}
        self.tables = self.folder.tables()
        self._load(file, scenarios)

    def _load(self, file: StudyFile, scenarios: dict[str, dict[str, Any]]) -> None:
        dropped = [as_written(key) for key in OF_THE_WHOLE if file.whole.get(key)]
        self.notice = (
            f"These keys of {file.name} are for the command, and play no part here: {', '.join(dropped)}."
            * bool(dropped)
        )
        for name, own in scenarios.items():
            settings, kept = (
                {key: value for key, value in own.items() if key not in OF_THE_WHOLE},
                self.scenarios.get(name),
            )
            if kept and any(
                kept.settings.get(key) != settings.get(key) for key in KEYS if key not in _NO_PART_OF_THE_QUESTION
            ):
                self.scenarios[self.unused_name(f"{name}, earlier")] = kept
            self.scenarios[name] = Scenario(settings)
        self.reopen(next(iter(scenarios)))

    def unused_name(self, name: str) -> str:
        names = (f"{name} {number}" if number > 1 else name for number in itertools.count(1))
        return next(each for each in names if each not in self.scenarios)

    def take_example(self, name: str) -> None:
        if name not in EXAMPLES:
            raise InputError(f"there is no example {name[:40]!r}")
        self.clear()
        self.draft, self.tables = form.typed(write_example(name, self.folder.path)), self.folder.tables()
        self._read()

    def clear(self) -> None:
        for name in self.folder.names():
            (self.folder.path / name).unlink()
        self.folder.unpacked.clear()
        self.draft, self.tables, self.scenarios, self.notice, self._reader = {}, [], {}, "", Reader()
        self.turn += 1
        self.show(None)
        self._read()

    def show(self, scenario: Scenario | None, before: Entry | None = None) -> None:
        self.current, self.before, self.version = scenario, before, self.version + 1

    def _others(self, key: str, site: str) -> list[str]:
        """The sites that are forced open, or shut, but for this one, however it is named."""
        known = self.current.entry.problem._sites if self.current and self.current.entry else None
        return [
            name for name in self.draft.get(key, []) if name != site and not (known and _one_site(known, name, site))
        ]

    def is_forced(self, site: str) -> bool:
        return any(self._others(key, site) != self.draft.get(key, []) for key in ("open", "close"))

    def force(self, site: str, choice: str) -> None:
        """`choice` is "open", "close" or "free"."""
        if choice not in ("open", "close", "free"):
            raise InputError(f"a site cannot be told to {choice[:20]!r}")
        for key in ("open", "close"):
            self.draft[key] = self._others(key, site) + [site] * (key == choice)
        self._read()

    def add_site(self, x: float, y: float) -> None:
        if self.problem is None:
            raise InputError("mend the question first")
        self.draft |= with_added_site(self.problem, self.draft, self.folder.path, x, y)
        self._read()

    def drop_added_sites(self) -> None:
        for key in ("sites", "existing"):
            self.draft[key] = [name for name in self.draft.get(key, []) if not name.startswith(ADDED)]
        known = self._sites_of(self.draft)
        for key in ("open", "close"):
            self.draft[key] = [name for name in self.draft.get(key, []) if known and rows_of(known, [name])[0] >= 0]
        self._read()

    def keep(self, name: str) -> None:
        if self.current is None or self.current.entry is None:
            raise InputError("solve first; then there is a plan to keep")
        if self.stale:
            raise InputError("the plan that is shown answers an earlier question; solve first")
        if not 0 < len(name := " ".join(name.split())) <= _LONGEST_NAME:
            raise InputError(f"give the scenario a name, of {_LONGEST_NAME} letters at most")
        if len(self.scenarios.keys() | {name}) > MOST_SCENARIOS:
            raise InputError(f"the limit is {MOST_SCENARIOS} scenarios")
        self.scenarios[name] = Scenario(self.current.settings, dataclasses.replace(self.current.entry, name=name))
        self.version += 1

    def reopen(self, name: str) -> None:
        scenario = self._kept(name)
        self.draft, self.turn = form.typed(scenario.settings), self.turn + 1
        self.show(scenario if scenario.entry is not None and scenario.entry.solution is not None else None)
        self._read()

    def discard(self, name: str) -> None:
        self._kept(name)
        del self.scenarios[name]
        self.version += 1

    def _kept(self, name: str) -> Scenario:
        if name not in self.scenarios:
            raise InputError(f"there is no scenario {name[:80]!r}")
        return self.scenarios[name]


def _one_site(sites: Sites, name: str, other: str) -> bool:
    rows = rows_of(sites, [name, other])
    return bool(rows[0] == rows[1] >= 0)
