"""Linear side constraints over openings and flows, which is what most rules become."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from siting.model.values import Array

# Solvers take a limit as met when it is missed by this share. It absorbs rounding, and is well inside `check`'s 1e-9.
SLACK = 1e-10

COUNT_ROW, TYPE_ROWS, REQUIRED_ROWS, OTHER_ROWS = range(4)  # places in `Instance.side_rows`


@dataclass(frozen=True, eq=False)
class SideRows:
    """A block of constraints `lower <= activity <= upper`, in which each option belongs to one row at most.

    A facility adds to its option's `row` that option's `opening`, and for each client that it serves from `within`
    that distance, the client's `flow` times the share served.
    """

    name: str  # what a message calls the rule
    row: Array  # for each option; -1 for none
    opening: Array  # for each option
    flow: Array | None  # for each client; never negative
    within: float
    lower: Array
    upper: Array
    tolerance: Array  # by which a row may be missed

    @classmethod
    def of(
        cls,
        name: str,
        options: int,
        row: ArrayLike,
        opening: ArrayLike,
        flow: Array | None,
        within: float,
        limits: tuple[ArrayLike, ArrayLike],
    ) -> "SideRows":
        row, opening = np.broadcast_to(row, options).astype(np.int64), np.broadcast_to(opening, options) * 1.0
        lower, upper, _ = np.broadcast_arrays(*limits, np.zeros(max(row.max(initial=0) + 1, *map(np.size, limits))))
        sizes = np.abs([lower, upper])
        size = np.max(sizes, axis=0, where=np.isfinite(sizes), initial=0.0)
        np.maximum.at(size, row[(row >= 0) & (opening < 0)], -opening[(row >= 0) & (opening < 0)])
        if flow is not None and (flow < 0).any():
            raise ValueError(f"{name} has a negative coefficient on a flow; negate the row instead")
        return cls(name, row, opening, flow, within, lower * 1.0, upper * 1.0, SLACK * size)

    def __len__(self) -> int:
        return len(self.lower)

    def between(self, lower: ArrayLike, upper: ArrayLike) -> "SideRows":
        return replace(self, lower=np.full(len(self), lower, float), upper=np.full(len(self), upper, float))

    def summed(self, option: Array, amount: Array) -> Array:
        """The activity of each row, from what facilities of these options add."""
        return np.bincount(self.row[option] + 1, amount, len(self) + 1)[1:].astype(np.float64)

    def allows(self, activity: Array) -> bool:
        """More lenient than the solvers, whose sums are taken in another order."""
        room = 3 * self.tolerance
        return bool(((self.lower - room <= activity) & (activity <= self.upper + room)).all())
