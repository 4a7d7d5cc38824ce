"""Where a facility may stand."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from siting.model.errors import Doubt, InputError
from siting.model.facilities import FixedCost, Terms
from siting.model.values import (
    MOST_MATRIX_CELLS,
    Array,
    amount,
    amounts,
    coordinates,
    first_fault,
    floats,
    frozen,
    lookup,
    optional_labels,
    places,
    row_count,
    set_fields,
    show,
    shown_names,
    with_table,
)
from siting.model.ways import Ways

_SCRAPS, _MAP_SEGMENTS = 0.01, 1000
_SLOWEST = 1e-30


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sites(Terms):
    """Candidate sites. Each holds at most one facility. With a table, an argument that is text names a column.

    Args:
        data: one (x, y) row for each site, or a table. May be left out when `costs` or `position` is given.
        costs: distances or times, a row for each customer and a column for each site. NaN or infinity marks a pair
            that cannot be used. Takes the place of distances from coordinates. A DataFrame is joined by its labels.
        times: a second measure beside `costs`, laid out alike, for `max_time` and `measure`.
        fixed_cost: what opening a site costs: one number for all, or one for each. Default 0. With products, it may
            be a dict of such by product, with NaN where a site cannot make it; the key None stands for all others.
        capacity: the most demand a site can serve. Default unlimited.
        min_load: the least demand that a site serves if it is open. Default 0.
        unit_cost: paid for each unit of demand that a site serves. Default 0.
        closing_cost: paid if a site is not open. Default 0.
        group: the name of each site's group, for `per_group`; blank for none.
        required: True for each site that must be open.
        ids: your own names, kept as text.
        names: what people call them, shown in place of the ids. They may repeat.
        geographic: the rows are (longitude, latitude).
        position: where each site is on a line, in place of coordinates.
        columns, sheet: as for `Customers`.
    """

    points: Array | None
    costs: Array | None
    times: Array | None
    required: Array
    closing_cost: Array
    group: Array
    names: Array | None
    geographic: bool
    on_line: bool
    _cost_rows: Array | None  # the customer ids that label the rows of `costs`

    def __init__(
        self,
        data: Any = None,
        *,
        costs: ArrayLike | None = None,
        times: ArrayLike | None = None,
        fixed_cost: FixedCost | None = None,
        capacity: ArrayLike | None = None,
        min_load: ArrayLike | None = None,
        unit_cost: ArrayLike | None = None,
        closing_cost: ArrayLike | None = None,
        group: Any = None,
        required: ArrayLike | None = None,
        ids: Any = None,
        names: Any = None,
        geographic: bool = False,
        position: ArrayLike | None = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
    ) -> None:
        given = with_table(
            "site",
            data,
            columns,
            sheet,
            fixed_cost=fixed_cost,
            capacity=capacity,
            min_load=min_load,
            unit_cost=unit_cost,
            closing_cost=closing_cost,
            group=group,
            required=required,
            ids=ids,
            names=names,
            needs_places=costs is None,
            geographic=geographic,
            position=position,
        )
        points = places(given, "site")
        matrix = None if costs is None else cost_matrix(costs)
        if points is None and matrix is None:
            raise InputError("sites need coordinates, a position or a cost matrix")
        row_ids, column_ids = axis_labels(costs, "index"), axis_labels(costs, "columns")
        if matrix is not None and column_ids is not None:
            if given["ids"] is None:
                given["ids"] = column_ids
            matrix = frozen(np.ascontiguousarray(matrix[:, lookup(given["ids"], column_ids, "site", "cost matrix")]))
        if times is not None and matrix is None:
            raise InputError("times go beside costs; give the one matrix as costs")
        second = None if times is None or matrix is None else _times(times, matrix.shape, row_ids, given["ids"])
        count = row_count("site", points, None if matrix is None else matrix.T)
        if matrix is not None and matrix.shape[1] != count:
            raise InputError(f"the cost matrix has {matrix.shape[1]} columns for {count} sites")
        flags = amounts(False if given["required"] is None else given["required"], count, "required", "site")
        if not np.isin(flags, (0, 1)).all():
            raise InputError("required must be True or False for each site")
        self._set_terms(given, count, "site")
        set_fields(
            self,
            points=points,
            costs=matrix,
            times=second,
            names=shown_names(given["names"], count, "site"),
            required=frozen(flags.astype(bool)),
            closing_cost=amounts(
                0.0 if given["closing_cost"] is None else given["closing_cost"], count, "closing_cost", "site"
            ),
            group=optional_labels(given["group"], count, "group", "site"),
            geographic=bool(given["geographic"]),
            on_line=given["position"] is not None,
            _cost_rows=row_ids,
        )

    def _in_order_of(self, customer_ids: Array | None) -> "Sites":
        """With the rows of a labelled cost matrix in the customers' order."""
        if self.costs is None or self._cost_rows is None:
            return self
        if customer_ids is None:
            numbers = list(map(str, range(len(self._cost_rows))))
            if set(self._cost_rows) == set(numbers) and list(self._cost_rows) != numbers:
                raise InputError(
                    "the cost matrix's index holds the row numbers in another order, and the customers have no ids to "
                    "join it by. Give them ids, or pass costs.sort_index(), or costs.to_numpy() to go by position"
                )
            return self
        ordered, rows = copy.copy(self), lookup(customer_ids, self._cost_rows, "customer", "cost matrix")
        times = None if self.times is None else frozen(self.times[rows])
        set_fields(ordered, costs=frozen(self.costs[rows]), times=times, _cost_rows=customer_ids)
        return ordered


def axis_labels(costs: Any, axis: str) -> Array | None:
    """A DataFrame's labels along one axis, unless they only count from 0."""
    index = getattr(costs, axis, None) if hasattr(costs, "columns") else None
    if index is None or (getattr(index, "start", None), getattr(index, "step", None)) == (0, 1):
        return None
    return np.array(list(map(str, index)), dtype=object)


def _times(times: ArrayLike, shape: tuple[int, ...], row_ids: Array | None, site_ids: Any) -> Array:
    """In the order of the costs."""
    matrix = cost_matrix(times)
    if matrix.shape != shape:
        raise InputError(f"times has shape {matrix.shape}, but costs has {shape}")
    for axis, (name, owner, ids) in enumerate((("index", "customer", row_ids), ("columns", "site", site_ids))):
        if (labels := axis_labels(times, name)) is not None and ids is not None:
            matrix = matrix.take(lookup(ids, labels, owner, "matrix of times"), axis)
    return frozen(matrix)


def cost_matrix(costs: ArrayLike, owner: str = "customer") -> Array:
    try:
        matrix = floats(costs, "costs")
    except InputError as error:
        raise InputError(f"{error}. For a file or a long table of costs, use siting.read(..., costs=...)") from None
    if matrix.ndim != 2:
        raise InputError(f"costs has shape {matrix.shape}; give a row for each {owner} and a column for each site")
    if matrix.size > MOST_MATRIX_CELLS:
        raise InputError(f"the cost matrix has {matrix.size:,} cells; the limit is {MOST_MATRIX_CELLS:,}")
    matrix[np.isnan(matrix)] = np.inf
    if fault := first_fault(np.where(matrix == np.inf, 0.0, matrix)):
        customer, site = divmod(fault[0], matrix.shape[1])
        raise InputError(
            f"the cost from {owner} {customer} to site {site} is {show(matrix[customer, site])}; {fault[1]}"
        )
    return frozen(matrix)


@dataclass(frozen=True)
class Plane:
    """Anywhere: in the plane, on the globe for geographic customers, or on the line for customers with a position."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """Straight segments. As a space, facilities stand anywhere on them, and several may share a point.

    With a table, an argument that is text names a column.

    Args:
        data: one (x1, y1, x2, y2) row for each segment; a table of such; a layer of lines; or an OpenStreetMap file.
        geographic: the coordinates are longitudes and latitudes.
        speed: under `travel`, km/h, or with plain coordinates their unit an hour: one for all, or one for each segment.
        oneway: under `travel`, True where a segment leads only from its first point to its last; -1 for the reverse.
        tolerance: for road distance, ends closer than this are joined (km if geographic). Default: 1% of the
            median segment, and at most a metre, or 1e-5 of the network's width. OpenStreetMap's ways meet only at the
            nodes that they share, unless it is given.
        scraps: for road distance, customers do not join a separate piece that has less than this share of the
            network's length. Default: 0.01 for 1,000 segments or more, as the edge of a map leaves such; else 0.
        columns, sheet: as for `Customers`.
    """

    segments: Array  # segment, end, coordinate
    geographic: bool
    tolerance: float | None
    scraps: float
    notes: tuple[str, ...]
    _doubts: tuple[Doubt, ...]
    _ways: Ways
    _cache: dict[Any, Any]  # for what is worked out from it

    def __init__(
        self,
        data: Any,
        *,
        geographic: bool = False,
        speed: ArrayLike | None = None,
        oneway: ArrayLike | None = None,
        tolerance: float | None = None,
        scraps: float | None = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
    ) -> None:
        given = with_table("segment", data, columns, sheet, geographic=geographic, speed=speed, oneway=oneway)
        rows = floats([] if given["data"] is None else given["data"], "segments")
        if rows.size == 0:
            raise InputError("the network has no segments")
        if rows.shape[1:] not in ((4,), (2, 2)):
            raise InputError(f"the segments have shape {rows.shape}; give one (x1, y1, x2, y2) row for each")
        row_count("segment", rows)
        ends = [coordinates(end, "segment", given["geographic"]) for end in rows.reshape(-1, 2, 2).swapaxes(0, 1)]
        if scraps is None:
            scraps = _SCRAPS if len(rows) >= _MAP_SEGMENTS else 0.0
        set_fields(
            self,
            segments=frozen(np.stack(ends, axis=1)),
            geographic=bool(given["geographic"]),
            tolerance=None if tolerance is None else amount(tolerance, "tolerance"),
            scraps=amount(scraps, "scraps"),
            notes=given["notes"],
            _doubts=given["doubts"],
            _ways=given.get("ways") or _ways(given, len(rows)),
            _cache={},
        )

    @classmethod
    def _stacked(cls, parts: Sequence["Network"]) -> "Network":
        if len({part.geographic for part in parts}) > 1:
            raise InputError("the networks must all have longitude and latitude (or a CRS), or all plain x and y")
        network = cls(np.concatenate([part.segments for part in parts]), geographic=parts[0].geographic)
        set_fields(network, _ways=Ways.stacked([part._ways for part in parts]))
        for name in ("notes", "_doubts"):
            set_fields(network, **{name: tuple(each for part in parts for each in getattr(part, name))})
        return network

    def __len__(self) -> int:
        return len(self.segments)

    def __repr__(self) -> str:
        return f"<Network: {len(self):,} segments>"


def _ways(given: dict[str, Any], count: int) -> Ways:
    speed, oneway = (None if given[name] is None else floats(given[name], name) for name in ("speed", "oneway"))
    if speed is not None:
        speed = np.where(
            np.isnan(speed), np.nan, amounts(np.nan_to_num(speed, posinf=np.inf), count, "speed", "segment")
        )
        if (speed < _SLOWEST).any():
            row = np.argmax(speed < _SLOWEST)
            raise InputError(f"speed of segment {row} is {show(speed[row])}; it must be at least {_SLOWEST:g}")
    if oneway is not None:
        if not np.isin(oneway, (-1, 0, 1)).all():
            raise InputError("oneway must be True, False or -1 for each segment")
        oneway = amounts(oneway + 1, count, "oneway", "segment") - 1
    return dataclasses.replace(Ways.of_table(count, speed, oneway, given.get("street")), fault=given.get("fault"))
