"""A plan, its cost, and how far from optimal it can be."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from siting.model.values import frozen

Records: TypeAlias = np.recarray[Any, Any]

OPTIMAL_GAP = 1e-6

FACILITY = np.dtype(
    [
        ("site", np.int64),
        ("site_id", object),
        ("type", np.int64),
        ("product", object),
        ("x", np.float64),
        ("y", np.float64),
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
MISSING: dict[str, Any] = {"i": -1, "f": np.nan, "O": None}  # by kind of column


def records(layout: np.dtype[Any], count: int, **columns: Any) -> Records:
    """A read-only table. A column that is not given holds -1, NaN or None."""
    table = np.recarray(count, dtype=layout)
    for name in layout.names or ():
        column = columns.get(name)
        table[name] = MISSING[layout[name].kind] if column is None else column
    frozen(table)
    return table


def relative_gap(cost: float, bound: float) -> float:
    if cost == np.inf:
        return 1.0
    return max(0.0, (cost - bound) / cost) if cost > 0 else 0.0


class Progress(NamedTuple):
    """A run at one moment. `objective` is infinite until there is a plan."""

    seconds: float
    objective: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    def __str__(self) -> str:
        cost, gap = (f"{self.objective:,.10g}", f"{self.gap:.3%}") if self.objective < np.inf else ("-", "-")
        return f"{self.seconds:6.1f} s   cost {cost:>14}   bound {self.bound:>14,.10g}   gap {gap:>8}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """What `solve` returns.

    Attributes:
        status: "optimal" when the gap is at most 1e-6, otherwise "feasible".
        objective: the plan's cost.
        bound: no plan for the whole problem costs less.
        facilities: a NumPy record array, a row for each open facility.
        assignments: a NumPy record array, a row for each customer and facility that serves it.
        seconds: the time taken, without one-time compilation.
        method: the method that was asked for.
        interrupted: Ctrl-C ended the run.
        notes: what the method wants you to know about this run.
        history: cost and bound over time.
    """

    status: str
    objective: float
    bound: float
    facilities: Records
    assignments: Records
    seconds: float = 0.0
    method: str = ""
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    history: tuple[Progress, ...] = ()

    @property
    def gap(self) -> float:
        """(objective - bound) / objective: the most, as a share of the cost, that a better plan could save."""
        return relative_gap(self.objective, self.bound)

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.status}, cost {self.objective:,.10g}, bound {self.bound:,.10g}, gap {self.gap:.3%}, "
            f"{len(self.facilities):,} open, {self.seconds:.1f} s>"
        )
