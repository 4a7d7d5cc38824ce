"""Who must be served."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from siting.model.values import Array, amounts, coordinates, labels, row_count, set_fields


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Customers:
    """The customers of a problem.

    Args:
        data: one (x, y) row for each customer. May be left out when the sites carry a cost matrix.
        demand: one number for all, or one for each. Default 1.
        ids: your own names, kept as text.
        geographic: the rows are (longitude, latitude), and distances are great-circle kilometres.
    """

    points: Array | None
    demand: Array
    ids: Array | None
    geographic: bool

    def __init__(
        self, data: Any = None, *, demand: ArrayLike | None = None, ids: Any = None, geographic: bool = False
    ) -> None:
        points = None if data is None else coordinates(data, "customer", geographic)
        count = row_count("customer", points, demand, ids)
        set_fields(
            self,
            points=points,
            demand=amounts(1.0 if demand is None else demand, count, "demand", "customer"),
            ids=labels(ids, count, "customer"),
            geographic=geographic,
        )

    def __len__(self) -> int:
        return len(self.demand)

    def __repr__(self) -> str:
        return f"<Customers: {len(self):,}, demand {self.demand.sum():,.12g}>"
