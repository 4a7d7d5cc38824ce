"""A study: its scenarios as problems, and how to read them from a file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from siting.baselines import baseline_problem
from siting.formats.readers.problems import Inputs, named_columns
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.spaces import Network
from siting.model.values import set_fields
from siting.solving import require_problem
from siting.studies.keys import READING, RULES, RUNNING
from siting.studies.study_file import MOST_SCENARIOS, StudyFile

_KEPT = 8  # ways of reading the tables


@dataclass(frozen=True, eq=False)
class Study:
    """Problems to solve together and compare.

    Args:
        scenarios: a `Problem` for each name. The others are compared with the first.
        baseline: today's sites, as `baseline` takes them. They are costed under each scenario.
        title: of the report. Default: the first problem's.
    """

    scenarios: Mapping[str, Problem]
    baseline: Any = None
    title: str | None = None
    _today: dict[str, Problem] = field(default_factory=dict, init=False, repr=False)
    _running: dict[str | None, dict[str, Any]] = field(
        default_factory=dict, init=False, repr=False
    )  # a file's own options

    def __post_init__(self) -> None:
        if not isinstance(self.scenarios, Mapping) or not 0 < len(self.scenarios) <= MOST_SCENARIOS:
            raise InputError(f"a study takes a dict of 1 to {MOST_SCENARIOS} problems, by name")
        set_fields(self, scenarios={str(name): problem for name, problem in self.scenarios.items()})
        for name, problem in self.scenarios.items():
            require_problem(problem, "a study")
            if self.baseline is not None:
                self._today[name] = baseline_problem(problem, self.baseline, {})
        set_fields(self, title=self.title or next(iter(self.scenarios.values())).title)


def read_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file and its tables. Scenarios share the tables, and the routes, that they have in common."""
    return study_of(StudyFile.read(path))


def study_of(file: StudyFile) -> Study:
    reader, posed = Reader(), {}
    for name in file.scenarios:
        with naming(file.name if len(file.scenarios) == 1 else f"{file.name}, scenario {name!r}"):
            posed[name] = reader.pose(file.settings(name))
    study = Study({name: problem for name, (problem, _) in posed.items()})
    study._today.update({name: today for name, (_, today) in posed.items() if today is not None})
    study._running[None] = file.settings()
    for name, own in file.scenarios.items():
        study._running[name] = {
            key: value for key, value in file.settings(name).items() if key in RUNNING and key in own
        }
    return study


@contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class Reader:
    """Keeps what it has read, for the next scenario."""

    def __init__(self) -> None:
        self._inputs: dict[str, Inputs] = {}
        self._networks: dict[str, Network] = {}

    def inputs(self, settings: Mapping[str, Any]) -> Inputs:
        if "input" not in settings:
            raise InputError('the customers are missing; add a line such as input = "customers.csv"')
        own = {key: settings[key] for key in READING if key in settings}
        if (key := repr(own)) not in self._inputs:
            self._inputs = dict(list(self._inputs.items())[-_KEPT:])
            self._inputs[key] = Inputs(columns=named_columns(own.pop("column", None)), **own, networks=self._networks)
        return self._inputs[key]

    def pose(self, settings: Mapping[str, Any]) -> tuple[Problem, Problem | None]:
        """The problem, and that of today's sites if they are given."""
        inputs = self.inputs(settings)
        problem, _ = inputs.read(**{key: settings[key] for key in RULES if settings.get(key, False) is not False})
        return problem, today_of(problem, inputs)


def today_of(problem: Problem, inputs: Inputs) -> Problem | None:
    if inputs.baseline is None:
        return None
    return baseline_problem(problem, inputs.opened("baseline", inputs.baseline)[0], inputs.named("baseline"))
