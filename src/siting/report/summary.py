"""The few lines that the terminal shows."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from siting.model.values import figure
from siting.report.comparison import Comparison
from siting.report.figures import display_names, reading_notes
from siting.report.numbers import listed
from siting.report.question import question

_LISTED = 20  # facilities, and customers who are left out
_UNLISTED = ("facility", "site", "along", "fixed_cost", "transport_cost", "handling_cost", "inbound_cost")


def summary(comparison: Comparison) -> str:
    """Of one plan."""
    figures, problem, solution = comparison.lead.figures, comparison.lead.problem, comparison.lead.figures.solution
    lines = [f"{name:<11} {text}" for name, text in {**figures.headline(), "Question": question(problem)}.items()]
    columns = {name: column[:_LISTED] for name, column in figures.facilities.items() if name not in _UNLISTED}
    lines += [
        "",
        *aligned({name.replace("_", " "): [cell(name, value) for value in column] for name, column in columns.items()}),
    ]
    if len(solution.facilities) > _LISTED:
        lines.append(f"... and {len(solution.facilities) - _LISTED:,} more; --json or --out lists them all")
    if closing := comparison.closing(comparison.lead).names:
        lines += ["", f"Closes: {listed(closing, _LISTED)}"]
    if sent := figures.supplies:
        totals = Counter[str]()
        for name, amount in zip(sent["supplier_name"], sent["amount"], strict=True):
            totals[name] += amount
        said = [f"{name} {figure(amount)}" for name, amount in totals.most_common(_LISTED)]
        lines += [
            "",
            f"Supplied by: {', '.join(said)}" + f" and {len(totals) - _LISTED:,} more" * (len(totals) > _LISTED),
        ]
    if len(left_out := np.flatnonzero(figures.missing)):
        names, customer, product = problem.customers.needs
        shown = [
            name
            + f" ({names[product[need]]})" * (names != (None,))
            + f" ({figures.missing[need]:.0%} of it)" * bool(figures.missing[need] < 1)
            for need, name in zip(
                left_out, display_names(problem.customers, customer[left_out[:_LISTED]]), strict=False
            )
        ]
        more = f" and {len(left_out) - _LISTED:,} more" * (len(left_out) > _LISTED)
        lines += ["", f"Left out: {', '.join(shown)}{more}"]
    if notes := reading_notes(problem):
        lines += ["", *notes]
    return "\n".join(map(printable, lines)) + "\n"


def cell(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    if name in ("lon", "lat"):
        return f"{value:.5f}"
    return (
        f"{value:.0%}"
        if name == "utilisation"
        else figure(round(value) if abs(value) >= 1e5 and name not in ("x", "y") else value)
    )


def aligned(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """A table whose first column is set to the left, and the others to the right."""
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    return [
        "  ".join(
            text.rjust(width) if index else text.ljust(width)
            for index, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in (list(columns), *zip(*columns.values(), strict=True))
    ]


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(
        letter if letter.isprintable() else " " if letter.isspace() else ascii(letter)[1:-1] for letter in text
    )
