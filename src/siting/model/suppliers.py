"""Who supplies the facilities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from siting.model.errors import Doubt, InputError
from siting.model.values import Array, amounts, frozen, labels, places, row_count, set_fields, shown_names, with_table

MOST_SUPPLIERS = 10_000


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Suppliers:
    """What a facility serves it must first receive, from any number of these.

    With a table, an argument that is text names a column.

    Args:
        data: one (x, y) row for each supplier, or a table. May be left out if the problem has `inbound_costs`.
        capacity: the most that a supplier ships, of all products together. Default unlimited.
        unit_cost: paid for each unit that it ships. Default 0.
        fixed_cost: paid if it ships anything. Default 0.
        products: for each supplier those that it has, as a list of names or as "a;b". Default, or if blank: all.
        ids, names, geographic, position, columns, sheet: as for `Sites`.
    """

    points: Array | None
    capacity: Array
    unit_cost: Array
    fixed_cost: Array
    products: Array | None  # for each a tuple of names, which is empty if it has all
    ids: Array | None
    names: Array | None
    geographic: bool
    on_line: bool
    table: Any
    notes: tuple[str, ...]
    _doubts: tuple[Doubt, ...]

    def __init__(
        self,
        data: Any = None,
        *,
        capacity: ArrayLike | None = None,
        unit_cost: ArrayLike | None = None,
        fixed_cost: ArrayLike | None = None,
        products: Any = None,
        ids: Any = None,
        names: Any = None,
        geographic: bool = False,
        position: ArrayLike | None = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
    ) -> None:
        figures = {"capacity": capacity, "unit_cost": unit_cost, "fixed_cost": fixed_cost}
        where = {"geographic": geographic, "position": position}
        given = with_table(
            "supplier", data, columns, sheet, **figures, **where, products=products, ids=ids, names=names
        )
        points = places(given, "supplier")
        count = row_count("supplier", points, *(given[name] for name in (*figures, "ids", "products", "table")))
        if count > MOST_SUPPLIERS:
            raise InputError(f"there are {count:,} suppliers; the limit is {MOST_SUPPLIERS:,}")
        for name, default in (("capacity", np.inf), ("unit_cost", 0.0), ("fixed_cost", 0.0)):
            values = default if given[name] is None else given[name]
            set_fields(self, **{name: amounts(values, count, name, "supplier", infinite=name == "capacity")})
        set_fields(
            self,
            points=points,
            products=None if given["products"] is None else _offers(given["products"], count),
            ids=labels(given["ids"], count, "supplier"),
            names=shown_names(given["names"], count, "supplier"),
            geographic=bool(given["geographic"]),
            on_line=given["position"] is not None,
            table=given["table"],
            notes=given["notes"],
            _doubts=given["doubts"],
        )

    def _have(self, products: tuple[str | None, ...]) -> Array:
        """Suppliers by these products, whatever their case."""
        lists = [()] * len(self) if self.products is None else self.products
        folded = [{name.casefold() for name in own} for own in lists]
        return np.array([[not own or str(name).casefold() in own for name in products] for own in folded])

    def __len__(self) -> int:
        return len(self.capacity)

    def __repr__(self) -> str:
        return f"<Suppliers: {len(self):,}>"


def _offers(products: Any, count: int) -> Array:
    entries = [products] * count if isinstance(products, str) else list(products)
    if len(entries) != count:
        raise InputError(f"there are {len(entries)} lists of products for {count} suppliers")

    def names(entry: Any) -> tuple[str, ...]:
        if not isinstance(entry, list | tuple | set | frozenset | np.ndarray):
            entry = [] if entry is None or entry != entry else str(entry).split(";")
        return tuple(sorted({str(name).strip() for name in entry} - {""}))

    return frozen(np.fromiter(map(names, entries), dtype=object, count=count))
