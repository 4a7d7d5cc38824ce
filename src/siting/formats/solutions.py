"""Solutions to and from files."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from siting.formats import solution_json, two_lines
from siting.formats.text import read_text, replacing, require_writable
from siting.model.errors import InputError, InputWarning
from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.report.figures import Figures, reading_notes
from siting.report.frames import tables
from siting.report.pictures import plot
from siting.report.question import question


def _csv(problem: Problem, solution: Solution, path: Path) -> None:
    from siting.formats.writers.sheets import write_csv

    write_csv(tables(problem, solution).assignments, path)


def _workbook(problem: Problem, solution: Solution, path: Path) -> None:
    import pandas as pd

    from siting.formats.writers.sheets import write_workbook

    figures, (facilities, assignments) = Figures(problem, solution), tables(problem, solution)
    lines = [*(("Warning", text) for text in problem.warnings), ("Question", question(problem))]
    lines += [*figures.headline().items(), *(("Note", note) for note in (*solution.notes, *reading_notes(problem)))]
    sheets = {
        "Summary": pd.DataFrame(lines, columns=["Item", "Result"]),
        "Facilities": facilities,
        "Assignments": assignments,
    }
    write_workbook(sheets, path)


def _features(problem: Problem, solution: Solution, path: Path) -> None:
    from siting.formats.writers.features import write_features

    write_features(problem, solution, path)


def _page(problem: Problem, solution: Solution, path: Path) -> None:
    from siting.report.page import report

    path.write_text(report(problem, solution), encoding="utf-8", errors="replace")


def _picture(problem: Problem, solution: Solution, path: Path) -> None:
    from siting.report.charts import save

    with path.open("wb") as stream:
        save(
            partial(plot, problem, solution),
            stream,
            path.suffix[1:].lower(),
            (10, 4.5 if problem.customers.on_line else 7),
        )


class _Writer(NamedTuple):
    write: Callable[[Problem, Solution, Path], object]
    seconds: float = 0.0  # roughly, mostly to load its libraries
    seconds_each: float = 1e-6  # and for each customer


_WRITERS = {
    ".json": _Writer(lambda _, solution, path: path.write_text(solution_json.dumps(solution), "utf-8"), 0.0, 5e-6),
    ".txt": _Writer(lambda problem, solution, path: path.write_text(two_lines.dumps(problem, solution), "utf-8")),
    ".csv": _Writer(_csv, 0.2, 5e-6),
    ".xlsx": _Writer(_workbook, 0.3, 1.5e-4),
    ".geojson": _Writer(_features, 0.5, 1e-4),
    ".gpkg": _Writer(_features, 0.5, 4e-5),
    ".html": _Writer(_page, 1.2, 8e-6),
    ".png": _Writer(_picture, 1.0, 1e-5),
    ".svg": _Writer(_picture, 1.0, 1e-5),
}


def write(problem: Problem, solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write a solution in the format that the file's extension names. An existing file is replaced atomically."""
    path = Path(path)
    require_output(problem, path)
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()].write(problem, solution, draft)


def writing_seconds(problem: Problem, suffix: str) -> float:
    """How much of a time limit to set aside."""
    writer = _WRITERS[suffix.lower()]
    return writer.seconds + writer.seconds_each * len(problem.customers)


def require_output(problem: Problem, path: Path) -> None:
    """Raise now what `write` would raise after the solving."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(_WRITERS)}")
    if suffix == ".txt":
        two_lines.require_fit(problem)
    if (
        _WRITERS[suffix].write is _features
        and problem.customers.points is None
        and getattr(problem.space, "points", None) is None
    ):
        raise InputError(f"cannot write {path}: neither the customers nor the sites have coordinates")
    require_writable(path)
    placed = problem.customers if problem.customers.points is not None else problem.space
    if suffix == ".geojson" and not getattr(placed, "geographic", False):
        warnings.warn(
            f"{path.name} will hold flat coordinates, and is marked so; but GeoJSON is meant for degrees, "
            "and many programs "
            "take it for those. Write a .gpkg instead",
            InputWarning,
            stacklevel=3,
        )


def read_solution(path: str | os.PathLike[str], problem: Problem | None = None) -> Solution:
    """Read a solution file. The two-line format says too little by itself, and needs the problem."""
    path = Path(path)
    text = read_text(path)
    if text.lstrip()[0] in "{[":
        return solution_json.loads(text, path)
    if problem is None:
        raise InputError(f"{path} is not a JSON solution file; to read the two-line format, pass the problem too")
    return two_lines.loads(text, path, problem)
