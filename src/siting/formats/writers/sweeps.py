"""The result of a sweep, as a table."""

import json
from typing import Any

import numpy as np

from siting.model.values import figure
from siting.report.comparison import Comparison
from siting.report.decision import overview
from siting.report.numbers import listed
from siting.report.summary import aligned, printable

_NAMED = 13  # sites at one count
_FIGURES = ("objective", "bound", "gap", "fixed_cost", "transport_cost", "worst_distance")


def rows(comparison: Comparison) -> list[dict[str, Any]]:
    """`gain` is by how much the objective is better than in the last row with a plan, for each facility more."""
    table, last = [], None
    for entry in comparison.entries:
        row = {"count": entry.problem.count, "status": entry.status, **dict.fromkeys(_FIGURES)}
        row |= dict.fromkeys(["worst_time"] * entry.problem._timed + ["reason", "cost", "served", "gain", "sites"])
        if (solution := entry.solution) is not None:
            figures, verdict = entry.figures, entry.figures.verdict
            values = solution.objective, solution.bound, solution.gap, verdict.fixed_cost, verdict.transport_cost
            row |= dict(zip(_FIGURES, (*values, float(figures.distance.max(initial=0.0))), strict=True))
            row |= {} if figures.time is None else {"worst_time": float(np.nanmax(figures.time, initial=0.0))}
            row |= {
                "cost": verdict.cost,
                "served": figures.served,
                "sites": figures.labels.tolist(),
            }
            if last is not None:
                gain = (last.objective - solution.objective) / (len(solution.facilities) - len(last.facilities) or 1)
                row["gain"] = -gain if solution.goal == "coverage" else gain
            last = solution
        table.append(row | {"reason": entry.reason})
    return table


def frame(comparison: Comparison) -> Any:
    import pandas as pd

    return pd.DataFrame([row | {"sites": "; ".join(row["sites"] or ())} for row in rows(comparison)])


def dumps(comparison: Comparison) -> str:
    return json.dumps({"runs": rows(comparison)}, indent=1) + "\n"


def summary(comparison: Comparison) -> str:
    """For the terminal."""
    table, lead = rows(comparison), comparison.entries[0].problem

    def text(name: str, value: Any) -> str:
        if value is None:
            return "-"
        if name in ("gap", "served"):
            return f"{value:.3%}" if name == "gap" else f"{value:.1%}"
        return figure(value) if isinstance(value, float) else str(value)

    hidden = {"reason", "sites", "cost", *["served"] * lead.must_serve_all}
    cells = {
        name.replace("_", " "): [text(name, row[name]) for row in table] for name in table[0] if name not in hidden
    }
    said = [
        f"{row['count']}: {row['reason'] or listed(row['sites'], _NAMED)}"
        for row in table
        if row["reason"] or lead._sites
    ]
    parts = aligned(cells), said, [overview(comparison)] * bool(overview(comparison))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines) + "\n"
