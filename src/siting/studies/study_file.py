"""A study file: the settings of the whole and of each scenario, to and from TOML."""

import json
import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from siting.formats.text import read_text
from siting.model.errors import InputError
from siting.studies.keys import as_written, inherited, settings_of, with_paths

MOST_SCENARIOS = 200
ONLY_SCENARIO = "base"


@dataclass(frozen=True)
class StudyFile:
    """Paths are as they were written, relative to the folder."""

    name: str
    folder: Path
    whole: dict[str, Any]
    scenarios: dict[str, dict[str, Any]]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "StudyFile":
        path = Path(path)
        try:
            text = read_text(path, notes=[])
        except InputError as error:  # which would advise an option for tables
            raise InputError(str(error).partition(", or name its code page")[0]) from None
        return cls.parse(text, path.name, path.parent)

    @classmethod
    def parse(cls, text: str, name: str, folder: Path) -> "StudyFile":
        try:
            table = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            cure = ". Write a path with / or between 'single quotes'" * ("\\" in text)
            cure += '. Use plain "quotation marks"' * ("\N{LEFT DOUBLE QUOTATION MARK}" in text)
            raise InputError(f"{name} is not a study file in TOML: {error}{cure}") from None
        scenarios = table.pop("scenarios", None) or {ONLY_SCENARIO: {}}
        if not isinstance(scenarios, dict) or not all(isinstance(own, dict) for own in scenarios.values()):
            raise InputError(f'{name}: start each scenario with a line such as [scenarios."30% growth"]')
        if len(scenarios) > MOST_SCENARIOS:
            raise InputError(f"{name} has {len(scenarios):,} scenarios; the limit is {MOST_SCENARIOS}")
        whole = settings_of(table, name, scenario=False)
        return cls(
            name,
            folder,
            whole,
            {key: settings_of(own, f"{name}, scenario {key!r}", True) for key, own in scenarios.items()},
        )

    def as_written(self, scenario: str | None = None) -> dict[str, Any]:
        """The settings of one scenario, or of the whole."""
        return inherited(self.whole, {} if scenario is None else self.scenarios[scenario])

    def settings(self, scenario: str | None = None) -> dict[str, Any]:
        """The same, with paths that can be opened."""
        return with_paths(self.as_written(scenario), self._located)

    def _located(self, key: str, written: str) -> str:
        """`existing` may name sites."""
        file, mark, part = written.rpartition("#") if "#" in written else (written, "", "")
        own = written if (self.folder / written).exists() else file.replace("\\", "/") + mark + part
        no_file = key == "existing" and "." not in file and not (self.folder / file).exists()
        return written if no_file else str(self.folder / own)

    def dumps(self) -> str:
        parts = [
            _lines(self.whole),
            *(f"[scenarios.{_toml(name)}]\n{_lines(own)}" for name, own in self.scenarios.items()),
        ]
        return "\n".join(parts)


def _lines(settings: Mapping[str, Any]) -> str:
    return "".join(f"{as_written(key)} = {_toml(value)}\n" for key, value in settings.items())


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and (math.isinf(value) or (value.is_integer() and value < 1e15)):
        return f"{value:.0f}"
    return json.dumps(False if value is None else value, ensure_ascii=False).replace("\x7f", "\\u007f")
