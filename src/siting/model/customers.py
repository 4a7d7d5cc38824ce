"""Who must be served."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from siting.model.errors import Doubt, InputError
from siting.model.values import (
    Array,
    amounts,
    frozen,
    label,
    labels,
    optional_labels,
    places,
    row_count,
    set_fields,
    shown_names,
    with_table,
)

MOST_PRODUCTS = 1000


class Needs(NamedTuple):
    """A row for each customer and product. Without products there is one, named None."""

    names: tuple[str | None, ...]
    customer: Array
    product: Array  # indexes `names`


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Customers:
    """The customers of a problem. With a table, an argument that is text names a column.

    Args:
        data: one (x, y) row for each customer, or a table: a DataFrame, a GeoDataFrame or a file.
            May be left out when `position` is given, or the sites carry a cost matrix.
        demand: one number for all, or one for each. Default 1. A customer needs this much of each of its products.
        ids: your own names, kept as text. An id may stand on several rows if they need different products.
        names: what people call them, shown beside the ids. They may repeat.
        geographic: the rows are (longitude, latitude), and distances are great-circle kilometres.
        position: where each customer is on a line, in place of coordinates.
        products: for each customer the products it needs, as a list of names or as "a;b".
        pinned: for each customer the id of the site that must serve it; blank or None if it is free.
        columns: for a table, the column that holds a role, such as {"demand": "POP2000"}. Default: detected.
        sheet: for a file with several sheets or layers, the one to read.
    """

    points: Array | None
    demand: Array
    ids: Array | None
    names: Array | None
    geographic: bool
    on_line: bool
    products: Array | None
    pinned: Array | None
    table: Any  # the rows as they were read, if they came from a table
    notes: tuple[str, ...]  # which column was taken for what
    _doubts: tuple[Doubt, ...]
    _unplaced: str | None  # why their table gave no coordinates

    def __init__(
        self,
        data: Any = None,
        *,
        demand: ArrayLike | None = None,
        ids: Any = None,
        names: Any = None,
        geographic: bool = False,
        position: ArrayLike | None = None,
        products: Any = None,
        pinned: Any = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
    ) -> None:
        given = with_table(
            "customer",
            data,
            columns,
            sheet,
            demand=demand,
            ids=ids,
            names=names,
            geographic=geographic,
            position=position,
            products=products,
            pinned=pinned,
        )
        points = places(given, "customer")
        count = row_count("customer", points, given["demand"], given["ids"], given["products"], given["table"])
        pins = optional_labels(given["pinned"], count if given["pinned"] is not None else 1, "pinned", "customer")
        set_fields(
            self,
            points=points,
            demand=amounts(1.0 if given["demand"] is None else given["demand"], count, "demand", "customer"),
            ids=labels(given["ids"], count, "customer", distinct=given["products"] is None),
            geographic=bool(given["geographic"]),
            on_line=given["position"] is not None,
            products=None if given["products"] is None else _product_lists(given["products"], count),
            pinned=pins if (pins != "").any() else None,
            table=given["table"],
            notes=given["notes"],
            names=shown_names(given["names"], count, "customer"),
            _doubts=given["doubts"],
            _unplaced=given.get("unplaced"),
        )
        if self.ids is not None and self.products is not None:
            self._require_distinct_needs(self.ids)

    @cached_property
    def needs(self) -> Needs:
        if self.products is None:
            return Needs((None,), np.arange(len(self)), np.zeros(len(self), dtype=np.int64))
        lists = {products: number for number, products in enumerate(dict.fromkeys(self.products))}
        names = sorted({name for products in lists for name in products})
        listed = np.array([[name in products for name in names] for products in lists])
        customer, product = np.nonzero(listed[list(map(lists.__getitem__, self.products))])
        return Needs(tuple(names), customer, product)

    @cached_property
    def _first_rows(self) -> Array:
        """For each row, the first that has its id."""
        if self.ids is None or self.products is None:
            return np.arange(len(self))
        _, first, same = np.unique(self.ids.astype(str), return_index=True, return_inverse=True)
        return first[same]

    def _require_distinct_needs(self, ids: Array) -> None:
        names, customer, product = self.needs
        same = self._first_rows
        _, first, times = np.unique(same[customer] * len(names) + product, return_index=True, return_counts=True)
        if times.max() > 1:
            need = first[times.argmax()]
            raise InputError(
                f"the customer id {label(ids, customer[need])!r} is used more than once with the product "
                f"{names[product[need]]!r}; choose rows with --where, or add them up with --sum"
            )

    def __len__(self) -> int:
        return len(self.demand)

    def __repr__(self) -> str:
        return f"<Customers: {len(self):,}, demand {self.demand.sum():,.12g}>"


def _product_lists(products: Any, count: int) -> Array:
    entries = [products] * count if isinstance(products, str) else list(products)
    if len(entries) != count:
        raise InputError(f"there are {len(entries)} lists of products for {count} customers")
    if set(map(type, entries)) & {list, set, np.ndarray}:
        entries = [tuple(entry) if isinstance(entry, list | set | np.ndarray) else entry for entry in entries]
    parsed = {}
    for entry in dict.fromkeys(entries):
        names = entry if isinstance(entry, tuple | frozenset) else str(entry).split(";")
        parsed[entry] = tuple(sorted({str(name).strip() for name in names} - {""}))
        if entry is None or entry != entry or not parsed[entry]:
            raise InputError(f"customer {entries.index(entry)} needs no product; name at least one")
    every = sorted({name for names in parsed.values() for name in names}, key=str.casefold)
    if len(every) > MOST_PRODUCTS:
        raise InputError(f"there are {len(every):,} products; the limit is {MOST_PRODUCTS:,}")
    for first, second in itertools.pairwise(every):
        if first.casefold() == second.casefold():
            raise InputError(f"are {first!r} and {second!r} one product or two? Spell them alike, or further apart")
    return frozen(np.fromiter(map(parsed.__getitem__, entries), dtype=object, count=count))
