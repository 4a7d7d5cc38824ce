"""Where a facility may stand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from siting.model.errors import InputError
from siting.model.values import (
    MOST_MATRIX_CELLS,
    Array,
    amounts,
    coordinates,
    first_fault,
    floats,
    frozen,
    labels,
    row_count,
    set_fields,
    show,
)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sites:
    """Candidate sites. Each holds at most one facility.

    Args:
        data: one (x, y) row for each site. May be left out when `costs` is given.
        costs: distances or times, a row for each customer and a column for each site.
            NaN or infinity marks a pair that cannot be used. Takes the place of distances from coordinates.
        fixed_cost: what opening a site costs: one number for all, or one for each. Default 0.
        capacity: the most demand a site can serve. Default unlimited.
        required: True for each site that must be open.
        ids: your own names, kept as text.
        geographic: the rows are (longitude, latitude).
    """

    points: Array | None
    costs: Array | None
    fixed_cost: Array
    capacity: Array
    required: Array
    ids: Array | None
    geographic: bool

    def __init__(
        self,
        data: Any = None,
        *,
        costs: ArrayLike | None = None,
        fixed_cost: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        required: ArrayLike | None = None,
        ids: Any = None,
        geographic: bool = False,
    ) -> None:
        points = None if data is None else coordinates(data, "site", geographic)
        matrix = None if costs is None else _cost_matrix(costs)
        if points is None and matrix is None:
            raise InputError("sites need coordinates or a cost matrix")
        count = row_count("site", points, None if matrix is None else matrix.T)
        if matrix is not None and matrix.shape[1] != count:
            raise InputError(f"the cost matrix has {matrix.shape[1]} columns for {count} sites")
        flags = amounts(False if required is None else required, count, "required", "site")
        if not np.isin(flags, (0, 1)).all():
            raise InputError("required must be True or False for each site")
        set_fields(
            self,
            points=points,
            costs=matrix,
            fixed_cost=amounts(0.0 if fixed_cost is None else fixed_cost, count, "fixed_cost", "site"),
            capacity=amounts(np.inf if capacity is None else capacity, count, "capacity", "site", infinite=True),
            required=frozen(flags.astype(bool)),
            ids=labels(ids, count, "site"),
            geographic=geographic,
        )

    def __len__(self) -> int:
        return len(self.capacity)

    def __repr__(self) -> str:
        return f"<Sites: {len(self):,}>"


def _cost_matrix(costs: ArrayLike) -> Array:
    matrix = floats(costs, "costs")
    if matrix.ndim != 2:
        raise InputError(f"costs has shape {matrix.shape}; give a row for each customer and a column for each site")
    if matrix.size > MOST_MATRIX_CELLS:
        raise InputError(f"the cost matrix has {matrix.size:,} cells; the limit is {MOST_MATRIX_CELLS:,}")
    matrix[np.isnan(matrix)] = np.inf
    if fault := first_fault(np.where(matrix == np.inf, 0.0, matrix)):
        customer, site = divmod(fault[0], matrix.shape[1])
        raise InputError(
            f"the cost from customer {customer} to site {site} is {show(matrix[customer, site])}; {fault[1]}"
        )
    return frozen(matrix)
