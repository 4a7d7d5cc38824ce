"""`write`, and what a report needs beside the plan itself."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

from siting.alternatives import alternatives
from siting.baselines import as_today
from siting.formats.writers.files import require_output, write_file
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.solution import Solution, SweepPoint
from siting.model.values import so_many
from siting.report.comparison import Comparison, Entry, of_one_plan
from siting.runtime.run import Limits
from siting.solving import make_limits
from siting.sweeping import with_count

ALTERNATIVES_SECONDS = 5.0  # at most, for each plan

_MOST_OTHERS = 8  # plans that are tried in place of one that lacks a facility


def write(
    problem: Problem,
    solution: Solution | Sequence[SweepPoint],
    path: str | os.PathLike[str],
    *,
    today: Solution | None = None,
    tiles: str | None = None,
) -> None:
    """Write in the format that the file's extension names. An existing file is replaced only by a whole one.

    For a report or a workbook, up to 5 s go to finding what it would cost to do without each facility.

    Args:
        problem: the one that was solved.
        solution: its plan, or what `sweep` returned.
        path: ends in .html, .xlsx, .csv, .json, .png, .svg; for one plan also .gpkg, .geojson or .txt.
        today: what `baseline` returned, to compare with.
        tiles: for the report's online background, an address with {z}, {x} and {y}.
    """
    path, known = Path(path), None if today is None else as_today(problem, today)
    require_tiles(tiles)
    if isinstance(solution, Solution):
        solution = solution if today is None else dataclasses.replace(solution, baseline=today.objective)
        comparison = of_one_plan(problem, solution, known)
    else:
        comparison = of_a_sweep(problem, solution, known)
    require_output(comparison.kind, problem, path)
    if tells_alternatives([path]):
        comparison = with_alternatives(comparison, make_limits(ALTERNATIVES_SECONDS, None, None))
    write_file(comparison, path, tiles)


def require_tiles(address: str | None) -> None:
    if address is not None and not (
        address.startswith(("https://", "http://")) and all(f"{axis}}}" in address for axis in "zxy")
    ):
        raise InputError(
            f"tiles is {address!r}; give an address that starts with https:// and holds {{z}}, {{x}} and {{y}}"
        )


def of_a_sweep(problem: Problem, points: Sequence[SweepPoint], today: Entry | None = None) -> Comparison:
    if not points or not all(isinstance(point, SweepPoint) for point in points):
        raise InputError("write takes a siting.Solution, or the list that siting.sweep returned")
    entries = (
        Entry(so_many(count, "facility"), with_count(count, problem), plan, status, reason, today)
        for count, plan, status, reason in points
    )
    return Comparison("sweep", tuple(entries), problem.title)


def tells_alternatives(paths: Sequence[Path]) -> bool:
    return any(path.suffix.lower() in (".html", ".xlsx") for path in paths)


def with_alternatives(comparison: Comparison, limits: Limits) -> Comparison:
    """The plans share the time. A sweep tells the same by its counts, and gets none."""
    entries, waiting = [], len(comparison.solved)
    for entry in comparison.entries:
        if (
            entry.solution is not None
            and comparison.kind != "sweep"
            and not entry.alternatives
            and entry.figures.verdict.ok
        ):
            clock = limits.clock.within(min(ALTERNATIVES_SECONDS, limits.clock.remaining() / waiting))
            others = [other.figures.solution for other in comparison.solved[:_MOST_OTHERS] if other is not entry]
            found = alternatives(entry.problem, entry.solution, dataclasses.replace(limits, clock=clock), others)
            entry, waiting = dataclasses.replace(entry, alternatives=found), waiting - 1
        entries.append(entry)
    return dataclasses.replace(comparison, entries=tuple(entries))
