"""Where in the plane a facility may stand, and what that adds to its cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from siting.model.errors import Doubt, InputError
from siting.model.land import dry_land, polygons_in
from siting.model.values import Array, amounts, frozen, row_count, set_fields, with_table

MOST_COSTS = 1000  # distinct ones


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Zones:
    """Polygons, inside which or on whose edges facilities stand. Where several overlap, the cheapest counts.

    Args:
        data: Shapely polygons; a layer of them, or a table with well-known text; or "land", which is built in.
        fixed_cost: what each adds to the fixed cost of a facility in it. Default 0. With a table, text names a column.
        geographic: the coordinates are longitudes and latitudes.
        columns, sheet: as for `Customers`.
    """

    shapes: Array
    fixed_cost: Array
    geographic: bool
    notes: tuple[str, ...]
    _doubts: tuple[Doubt, ...]
    _is_land: bool

    def __init__(
        self,
        data: Any,
        *,
        fixed_cost: ArrayLike | None = None,
        geographic: bool = False,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
    ) -> None:
        import shapely

        if is_land := isinstance(data, str) and data == "land":
            data, geographic = dry_land(), True
        elif hasattr(data, "to_frame"):  # a GeoSeries
            data = data.to_frame("geometry")
        given = with_table("zone", data, columns, sheet, fixed_cost=fixed_cost, geographic=geographic)
        shapes = np.array(given["data"] if np.ndim(given["data"]) else [given["data"]], dtype=object)
        if shapes.ndim != 1 or not shapely.is_geometry(shapes).all():
            raise InputError('zones must be Shapely polygons, a layer of polygons, or "land"')
        count = row_count("zone", shapes)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError("a zone has a coordinate that is not a finite number")
        shapes = shapes if is_land else shapely.make_valid(shapely.force_2d(shapes))
        if (flat := np.flatnonzero(shapely.area(shapes) <= 0)).size:
            raise InputError(f"zone {flat[0]} has no area; zones must be polygons")
        for mixed in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
            shapes[mixed] = shapely.union_all(polygons_in(shapes[mixed : mixed + 1]))
        cost = amounts(0.0 if given["fixed_cost"] is None else given["fixed_cost"], count, "fixed_cost", "zone")
        if len(np.unique(cost)) > MOST_COSTS:
            raise InputError(f"the zones have {len(np.unique(cost)):,} different costs; the limit is {MOST_COSTS:,}")
        set_fields(self, shapes=frozen(shapes), fixed_cost=cost, geographic=bool(given["geographic"]))
        set_fields(self, notes=given["notes"], _doubts=given["doubts"], _is_land=is_land)

    @classmethod
    def _stacked(cls, parts: Sequence["Zones"]) -> "Zones":
        if len({part.geographic for part in parts}) > 1:
            raise InputError("the zones must all have longitude and latitude (or a CRS), or all plain x and y")
        shapes, costs = (np.concatenate([getattr(part, name) for part in parts]) for name in ("shapes", "fixed_cost"))
        zones = cls(shapes, fixed_cost=costs, geographic=parts[0].geographic)
        for name in ("notes", "_doubts"):
            set_fields(zones, **{name: tuple(each for part in parts for each in getattr(part, name))})
        return zones

    def __len__(self) -> int:
        return len(self.shapes)

    def __repr__(self) -> str:
        return "<Zones: land>" if self._is_land else f"<Zones: {len(self):,}>"
