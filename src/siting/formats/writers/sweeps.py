"""The result of a sweep, as text and as files."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from siting.formats.text import replacing, require_writable
from siting.model.check import check
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.solution import SweepPoint
from siting.report.figures import figure
from siting.report.summary import aligned, printable

TABLES = (".json", ".csv", ".xlsx")
OUTPUTS = (*TABLES, ".html", ".png", ".svg")
_FIGURES = ("objective", "bound", "gap", "fixed_cost", "transport_cost", "worst_distance")


def rows(problem: Problem, points: Sequence[SweepPoint]) -> list[dict[str, Any]]:
    table = []
    for count, solution, status, reason in points:
        values: Sequence[float | None] = [None] * len(_FIGURES)
        if solution is not None:
            verdict = check(problem.replace(count=count, max_count=None), solution)
            worst = solution.assignments.distance.max(initial=0.0)
            values = (
                solution.objective,
                solution.bound,
                solution.gap,
                verdict.fixed_cost,
                verdict.transport_cost,
                float(worst),
            )
        table.append({"count": count, "status": status, **dict(zip(_FIGURES, values, strict=True))})
        if problem._timed:
            table[-1]["worst_time"] = (
                None if solution is None else float(np.nanmax(solution.assignments.time, initial=0.0))
            )
        table[-1]["reason"] = reason
    return table


def _cells(table: list[dict[str, Any]]) -> dict[str, list[str]]:
    def text(name: str, value: Any) -> str:
        if value is None:
            return "-"
        if name == "gap":
            return f"{value:.3%}"
        return figure(value) if isinstance(value, float) else str(value)

    return {name.replace("_", " "): [text(name, row[name]) for row in table] for name in table[0] if name != "reason"}


def dumps(table: list[dict[str, Any]], as_json: bool) -> str:
    if as_json:
        return json.dumps({"runs": table}, indent=1) + "\n"
    reasons = [printable(f"{row['count']}: {row['reason']}") for row in table if row["reason"]]
    return "\n\n".join("\n".join(lines) for lines in (aligned(_cells(table)), reasons) if lines) + "\n"


def require_output(path: Path) -> None:
    if path.suffix.lower() not in OUTPUTS:
        raise InputError(f"cannot write {path}: for a sweep the extension must be one of {', '.join(OUTPUTS)}")
    require_writable(path)


def write(table: list[dict[str, Any]], points: Sequence[SweepPoint], path: Path) -> None:
    suffix = path.suffix.lower()
    with replacing(path) as draft:
        if suffix == ".json":
            draft.write_text(dumps(table, True), encoding="utf-8")
        elif suffix == ".html":
            from siting.report.page import sweep_page

            draft.write_text(sweep_page(points, _cells(table)), encoding="utf-8")
        elif suffix in (".png", ".svg"):
            from siting.report import charts

            with draft.open("wb") as stream:
                charts.save(partial(charts.curve, points), stream, suffix[1:], (8, 4.5))
        else:
            import pandas as pd

            from siting.formats.writers.sheets import write_csv, write_workbook

            if suffix == ".csv":
                write_csv(pd.DataFrame(table), draft)
            else:
                write_workbook({"Sweep": pd.DataFrame(table)}, draft)
