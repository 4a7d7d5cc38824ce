"""A plan, its cost, and how far from optimal it can be."""

import html
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from siting.model.values import figure, frozen

Records: TypeAlias = np.recarray[Any, Any]

OPTIMAL_GAP = 1e-6
_SHOWN = 20  # facilities, in a notebook

FACILITY = np.dtype(
    [
        ("site", np.int64),
        ("site_id", object),
        ("type", np.int64),
        ("type_id", object),
        ("product", object),
        ("x", np.float64),
        ("y", np.float64),
        ("segment", np.int64),
        ("along", np.float64),
        ("load", np.float64),
    ]
)
ASSIGNMENT = np.dtype(
    [
        ("customer", np.int64),
        ("customer_id", object),
        ("facility", np.int64),
        ("product", object),
        ("share", np.float64),
        ("distance", np.float64),
    ]
)
TIMED_ASSIGNMENT = np.dtype([*ASSIGNMENT.descr, ("time", np.float64)])  # where trips have times
UNSERVED = np.dtype([("customer", np.int64), ("customer_id", object), ("product", object), ("share", np.float64)])
SUPPLY = np.dtype(
    [
        ("supplier", np.int64),
        ("supplier_id", object),
        ("facility", np.int64),
        ("product", object),
        ("amount", np.float64),
    ]
)
MISSING: dict[str, Any] = {"i": -1, "f": np.nan, "O": None}  # by kind of column


def records(layout: np.dtype[Any], count: int, **columns: Any) -> Records:
    """A read-only table. A column that is not given holds -1, NaN or None."""
    table = np.recarray(count, dtype=layout)
    for name in layout.names or ():
        column = columns.get(name)
        table[name] = MISSING[layout[name].kind] if column is None else column
    frozen(table)
    return table


def relative_gap(objective: float, bound: float) -> float:
    """The difference as a share of the larger, which under the objective `coverage` is the bound."""
    larger = max(objective, bound)
    if larger == np.inf:
        return 1.0
    return abs(objective - bound) / larger if larger > 0 else 0.0


def _digits(value: float) -> str:
    return f"{value:,.0f}" if 1e9 <= value < 1e18 else figure(value, 10)


class Progress(NamedTuple):
    """A run at one moment. `objective` is infinite until there is a plan."""

    seconds: float
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    def __str__(self) -> str:
        return self.line("objective")

    def line(self, goal: str) -> str:
        best, gap = (_digits(self.objective), f"{self.gap:.3%}") if self.objective < np.inf else ("-", "-")
        return f"{self.seconds:6.1f} s   {goal} {best:>14}   bound {_digits(self.bound):>14}   gap {gap:>8}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """What `solve` returns.

    Attributes:
        status: "optimal" when the gap is at most 1e-6, otherwise "feasible".
        objective: the plan's cost; or its count, demand served or worst distance, if that is the `goal`.
        bound: no plan for the whole problem does better.
        facilities: a NumPy record array, a row for each open facility.
        assignments: a NumPy record array, a row for each customer and facility that serves it. It has a `time`
            only if trips do.
        unserved: a NumPy record array, a row for each customer that is left out, wholly or in part.
        supplies: a NumPy record array, a row for each supplier, facility and product between which anything is shipped.
        goal: the problem's objective, by name.
        baseline: the objective of today's sites, if they were costed.
        seconds: the time taken, without one-time compilation.
        method: the method that was asked for.
        interrupted: Ctrl-C ended the run.
        notes: what the method wants you to know about this run.
        history: objective and bound over time.
    """

    status: str
    objective: float
    bound: float
    facilities: Records
    assignments: Records
    unserved: Records = field(default_factory=lambda: records(UNSERVED, 0))
    supplies: Records = field(default_factory=lambda: records(SUPPLY, 0))
    goal: str = "cost"
    baseline: float | None = None
    seconds: float = 0.0
    method: str = ""
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    history: tuple[Progress, ...] = ()

    @property
    def gap(self) -> float:
        """The most, as a share, that a better plan could gain: for a cost, (objective - bound) / objective."""
        return relative_gap(self.objective, self.bound)

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.status}, {self.goal} {_digits(self.objective)}, bound {_digits(self.bound)}, "
            f"gap {self.gap:.3%}, {len(self.facilities):,} open, {self.seconds:.1f} s>"
        )

    def _repr_html_(self) -> str:
        """For notebooks."""
        shown = self.facilities[:_SHOWN]
        names = [
            name
            for name in FACILITY.names or ()
            if any(cell not in (-1, None) and cell == cell for cell in shown[name])
        ]
        rows = [
            names,
            *([f"{cell:,.8g}" if isinstance(cell, float) else cell for cell in row] for row in shown[names].tolist()),
        ]
        body = "".join(f"<tr>{''.join(f'<td>{html.escape(str(cell))}</td>' for cell in row)}</tr>" for row in rows)
        more = f"<p>... and {len(self.facilities) - _SHOWN:,} more</p>" * (len(self.facilities) > _SHOWN)
        return f"<p><b>{html.escape(repr(self)[1:-1])}</b></p><table>{body}</table>{more}"


class SweepPoint(NamedTuple):
    """One run of a sweep. `status` is the solution's, or "infeasible", "no plan" or "interrupted"."""

    count: int  # type: ignore[assignment]
    solution: Solution | None
    status: str
    reason: str  # why there is no solution
