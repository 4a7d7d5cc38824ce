"""The result of a study, as a table and as JSON."""

import json
from typing import Any

from siting.formats import solution_json
from siting.report import tabulation
from siting.report.comparison import Comparison
from siting.report.decision import outcome, overview
from siting.report.summary import aligned, printable


def frame(comparison: Comparison) -> Any:
    """A row for each scenario."""
    import pandas as pd

    rows = []
    for entry in comparison.entries:
        row: dict[str, Any] = {"scenario": entry.name, "status": entry.status}
        if (solution := entry.solution) is not None:
            figures = entry.figures
            row |= {name: getattr(solution, name) for name in ("objective", "bound", "gap", "baseline")}
            row |= {"facilities": len(figures.names), "cost": figures.verdict.cost, "served": figures.served}
            row |= {f"{kind}_cost": figures.costs.get(kind, 0.0) for kind in tabulation.COST_NAMES}
            row |= {
                "mean_trip": figures.mean_trip,
                "longest_trip": figures.longest_trip,
                "sites": "; ".join(figures.labels),
            }
        rows.append(row)
    return pd.DataFrame(rows).assign(reason=[entry.reason for entry in comparison.entries])


def dumps(comparison: Comparison) -> str:
    """A scenario that has no plan has only its status, and the reason."""
    parts = [
        f"{json.dumps(entry.name)}: "
        + (
            json.dumps({"status": entry.status, "reason": entry.reason})
            if entry.solution is None
            else solution_json.dumps(entry.solution).rstrip()
        )
        for entry in comparison.entries
    ]
    return '{"scenarios": {\n' + ",\n".join(parts) + "\n}}\n"


def summary(comparison: Comparison) -> str:
    """For the terminal."""
    table = tabulation.plans(comparison) if comparison.solved else []
    cells = {printable(column.heading): list(map(printable, column.texts(comparison.units))) for column in table}
    said = [f"{entry.name}: {outcome(comparison, entry)}" for entry in comparison.entries]
    parts = aligned(cells) if cells else [], said, [overview(comparison)] * bool(overview(comparison))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines) + "\n"
