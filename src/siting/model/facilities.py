"""What a facility costs and can hold: given for each site, or for each type."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from siting.model.errors import Doubt, InputError
from siting.model.values import Array, amounts, floats, frozen, label, labels, row_count, set_fields, show, with_table

FixedCost = ArrayLike | Mapping[Any, ArrayLike]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Terms:
    """The columns that sites and types share."""

    fixed_cost: Array  # NaN throughout where only the products in `product_costs` can be made
    _product_costs: dict[str, Array]
    capacity: Array
    min_load: Array
    unit_cost: Array
    ids: Array | None
    table: Any  # the rows as they were read, if they came from a table
    notes: tuple[str, ...]  # which column was taken for what
    _doubts: tuple[Doubt, ...]

    def _set_terms(self, given: dict[str, Any], count: int, owner: str) -> None:
        fixed, capacity = given["fixed_cost"], given["capacity"]
        costs = dict(fixed) if isinstance(fixed, Mapping) else {None: 0.0 if fixed is None else fixed}
        common = costs.pop(None, None)
        if costs:
            common = _optional_costs(np.nan if common is None else common, count, "fixed_cost", owner)
        set_fields(
            self,
            fixed_cost=common if costs else amounts(0.0 if common is None else common, count, "fixed_cost", owner),
            _product_costs={
                str(name).strip(): _optional_costs(cost, count, f"fixed_cost:{name}", owner)
                for name, cost in costs.items()
            },
            capacity=amounts(np.inf if capacity is None else capacity, count, "capacity", owner, infinite=True),
            ids=labels(given["ids"], count, owner),
            table=given["table"],
            notes=given["notes"],
            _doubts=given["doubts"],
        )
        for name in ("min_load", "unit_cost"):
            set_fields(self, **{name: amounts(0.0 if given[name] is None else given[name], count, name, owner)})
        if (wrong := np.flatnonzero(self.min_load > self.capacity)).size:
            raise InputError(
                f"{owner} {label(self.ids, wrong[0])} has a min_load of {show(self.min_load[wrong[0]])}, "
                f"above its capacity of {show(self.capacity[wrong[0]])}"
            )

    @property
    def product_costs(self) -> Mapping[str, Array]:
        return MappingProxyType(self._product_costs)

    def cost_for(self, product: str | None) -> Array:
        """Each row's fixed cost when set up for the product; NaN where it cannot be."""
        alike = (cost for name, cost in self._product_costs.items() if name.casefold() == str(product).casefold())
        return self._product_costs[product] if product in self._product_costs else next(alike, self.fixed_cost)

    def __len__(self) -> int:
        return len(self.capacity)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,}>"


def _optional_costs(values: Any, count: int, name: str, owner: str) -> Array:
    costs = floats(values, name)
    absent = np.isnan(costs) | (costs == np.inf)
    return frozen(np.where(absent, np.nan, amounts(np.where(absent, 0.0, costs), count, name, owner)))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Types(Terms):
    """Kinds of facility to choose from. On a candidate site, costs add up and the tighter limits on the load hold.

    With a table, an argument that is text names a column.

    Args:
        data: a table, in place of the arguments below.
        fixed_cost: one number for all, or one for each type; or a dict of such by product, as for `Sites`.
        capacity: default unlimited.
        min_load, unit_cost: as for `Sites`.
        available: how many of each type may open. Default unlimited.
        ids: your own names, kept as text.
        columns, sheet: as for `Customers`.
    """

    available: Array

    def __init__(
        self,
        data: Any = None,
        *,
        fixed_cost: FixedCost | None = None,
        capacity: ArrayLike | None = None,
        min_load: ArrayLike | None = None,
        unit_cost: ArrayLike | None = None,
        available: ArrayLike | None = None,
        ids: Any = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
    ) -> None:
        given = with_table(
            "type",
            data,
            columns,
            sheet,
            fixed_cost=fixed_cost,
            capacity=capacity,
            min_load=min_load,
            unit_cost=unit_cost,
            available=available,
            ids=ids,
        )
        if given["data"] is not None:
            raise InputError("types come from a table, or from fixed_cost=, capacity= and available=")
        fixed = given["fixed_cost"]
        lists = [*(fixed.values() if isinstance(fixed, Mapping) else [fixed]), given["capacity"], given["available"]]
        count = row_count("type", *lists, given["min_load"], given["unit_cost"], given["ids"], [None])
        self._set_terms(given, count, "type")
        limit = np.inf if given["available"] is None else given["available"]
        set_fields(self, available=amounts(limit, count, "available", "type", infinite=True))
        if (fractional := np.flatnonzero(self.available != np.floor(self.available))).size:
            raise InputError(
                f"available of type {fractional[0]} is {self.available[fractional[0]]:g}; it must be whole"
            )
