"""The few lines that the terminal shows."""

from siting.model.check import check
from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.values import label

_LISTED = 20  # facilities


def summary(problem: Problem, solution: Solution) -> str:
    verdict, facilities = check(problem, solution), solution.facilities
    lines = [
        f"Status      {solution.status}{' (interrupted)' if solution.interrupted else ''}",
        f"Cost        {figure(solution.objective)} "
        f"(fixed {figure(verdict.fixed_cost)}, transport {figure(verdict.transport_cost)})",
        f"Bound       {figure(solution.bound)} (gap {solution.gap:.3%})",
        f"Time        {solution.seconds:.1f} s",
        f"Facilities  {len(facilities):,}, serving {len(problem.customers):,} customers",
        "",
    ]
    shown = facilities[:_LISTED]
    columns = {
        "site": [label(problem.space.ids, site) for site in shown["site"]],
        "load": [figure(load) for load in shown["load"]],
    }
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    for row in (list(columns), *zip(*columns.values(), strict=True)):
        lines.append("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
    if len(facilities) > _LISTED:
        lines.append(f"... and {len(facilities) - _LISTED:,} more; --json or --out lists them all")
    return "\n".join(lines) + "\n"


def figure(value: float) -> str:
    """With three decimals at most, unless that would hide a small number."""
    return f"{value:.4g}" if 0 < abs(value) < 1 else f"{value:,.3f}".rstrip("0").rstrip(".")
