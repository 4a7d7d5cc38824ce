"""Where a table's rows are: from coordinates, a layer's geometry, well-known text, or the names of cities."""

import re
from typing import Any, NamedTuple

import numpy as np

from siting.formats.readers import layers
from siting.formats.readers.roles import PLACES, Roles
from siting.formats.readers.table import Table, as_text
from siting.model.errors import Doubt, InputError
from siting.model.values import Array

_WKT = re.compile(
    r"\s*(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\s*[ZM]*\s*\(", re.IGNORECASE
)
_OFF_CENTRE, _BY_CHANCE = 0.25, 0.05


class Places(NamedTuple):
    points: Array | None = None
    geographic: bool = False
    on_line: bool = False


def has_places(table: Table, roles: Roles) -> bool:
    """Other than by the names of cities."""
    return table.geometry is not None or _wkt_column(table, roles) is not None or bool(roles.one_set(*PLACES))


def read_places(table: Table, roles: Roles, by_city: bool) -> Places:
    if (shapes := _shapes(table, roles, PLACES)) is not None:
        points, geographic = layers.points(table, *shapes)
        return Places(points, geographic)
    axes, city = roles.one_set(*PLACES), by_city and bool(roles.candidates("city"))
    if not axes and not city:
        return Places()
    if not city or axes not in ((), ("lon", "lat")):
        points = coordinates(table, roles, axes)
        if axes == ("x", "y") and not roles.named.keys() & {"x", "y"}:
            doubt_degrees(table, roles, points, roles.taken["x"], roles.taken["y"])
        return Places(points, axes == ("lon", "lat"), axes == ("position",))
    points = coordinates(table, roles, axes, np.nan) if axes else np.full((len(table), 2), np.nan)
    if len(missing := np.flatnonzero(np.isnan(points).any(axis=1))):
        from siting.formats.readers.cities import locate  # its data take seconds to load

        points[missing] = locate(table, roles, missing)
    return Places(points, True)


def read_segments(table: Table, roles: Roles) -> tuple[Array, bool, Array]:
    """Also whether they are geographic, and the row of each."""
    sets = ("x1", "y1", "x2", "y2"), ("lon1", "lat1", "lon2", "lat2")
    if (shapes := _shapes(table, roles, sets)) is not None:
        return layers.segments(table, *shapes)
    if not (axes := roles.one_set(*sets)):
        raise InputError(
            f"{table.name} needs the columns x1, y1, x2, y2 or lon1, lat1, lon2, lat2; it has {roles.listing()}"
        )
    return coordinates(table, roles, axes), axes[0] == "lon1", np.arange(len(table))


def read_areas(table: Table, roles: Roles) -> tuple[Array, bool]:
    if (shapes := _shapes(table, roles, ())) is None:
        raise InputError(f"{table.name} has no polygons; give a GIS layer, or a column of well-known text")
    return layers.areas(table, *shapes)


def coordinates(table: Table, roles: Roles, axes: tuple[str, ...], blank: float | None = None) -> Array:
    columns = []
    for axis in axes:
        name, limit = {"lon": ("longitude", 360), "lat": ("latitude", 90)}.get(axis[:3], (axis, np.inf))
        values = table.numbers(column := roles.find(axis) or "", blank=blank, signed=True, small=limit < np.inf)
        table.flag(
            np.flatnonzero(np.abs(values) > limit),
            column,
            lambda row, name=name, limit=limit, values=values: (  # type: ignore[misc]
                f"the {name} is {values[row]:g}, beyond ±{limit}. Are longitude and latitude swapped, or are these "
                "projected coordinates, whose columns should be called x and y?"
            ),
        )
        columns.append(values)
    return np.column_stack(columns)


def _wkt_column(table: Table, roles: Roles) -> str | None:
    if named := [roles.named[role] for role in ("wkt", "lonlat") if role in roles.named]:
        return named[0]
    texts = (column for column in table.columns[:200] if table.frame[column].dtype.kind == "O")
    return next((column for column in texts if any(map(_WKT.match, as_text(table.frame[column].iloc[:5])))), None)


def _shapes(table: Table, roles: Roles, sets: tuple[tuple[str, ...], ...]) -> tuple[Any, str] | None:
    """A GeoSeries, and what to call its column; None if the places are in columns of numbers, or nowhere."""
    said = roles.named.keys() & {"wkt", "lonlat"}
    if any(roles.named.get(role) for axes in sets for role in axes):
        return None
    if table.geometry is not None:
        shapes, column = table.geometry, "geometry"
    elif (column := _wkt_column(table, roles) or "") and (said or not roles.one_set(*sets)):
        shapes = layers.from_wkt(table, column)
    else:
        return None
    roles.taken["place"] = column
    if shapes.crs is None and "wkt" not in said and len(points := shapes.get_coordinates().to_numpy()):
        in_range = bool((np.abs(points) <= (180, 90)).all() and (points % 1).any())
        if said or (
            table.geometry is None and in_range and (_off_centre(points).max() >= _OFF_CENTRE or _worldwide(points))
        ):
            table.notes += [
                "The geometry has no CRS, and was taken as longitude and latitude. If it is not: "
                f"{roles.flag('wkt')}{column}"
            ] * (not said)
            return shapes.set_crs(4326), column
        if look_like_degrees(points) or (in_range and table.geometry is None):
            cure = f"If they are degrees, say {roles.flag('lonlat')}{column}; if not, {roles.flag('wkt')}{column}"
            table.doubts.append(
                Doubt(f"{table.name} has no CRS, so its coordinates were taken as flat. {cure}", "costs")
            )
    return shapes, column


def doubt_degrees(table: Table, roles: Roles, points: Array, x: str, y: str) -> None:
    for lon, lat, turned in ((x, y, points), (y, x, points[:, ::-1])):
        if table.may_be_degrees and look_like_degrees(turned):
            table.doubts.append(
                Doubt(
                    f"{table.name}: {x!r} and {y!r} look like degrees, but were taken as flat coordinates. If they are "
                    f"degrees, say {roles.flag('lon')}{lon} {roles.flag('lat')}{lat}; if not, {roles.flag('x')}{x}",
                    "costs",
                )
            )
            return


def look_like_degrees(points: Array) -> bool:
    """In range, written finely, and either around the world or too far from the origin to be made up from it."""
    if not (np.abs(points) <= (180, 90)).all() or np.abs(points).max() < 2:
        return False
    fine, nearness = np.abs(points * 10 - np.round(points * 10)) > 1e-6, _off_centre(points)
    chance = np.prod(1 - nearness) ** min(len(points) - 1, 100)
    return bool(fine.mean() >= 0.5 and (_worldwide(points) or (nearness.max() >= _OFF_CENTRE and chance < _BY_CHANCE)))


def _off_centre(points: Array) -> Array:
    """For each axis, the least size over the greatest; 0 if the points lie on both sides."""
    size, one_sided = np.abs(points), points.min(axis=0) * points.max(axis=0) > 0
    return np.where(one_sided, size.min(axis=0) / np.maximum(size.max(axis=0), 1e-300), 0.0)


def _worldwide(points: Array) -> bool:
    return bool(np.ptp(points[:, 0]) > 180 and points[:, 1].min() > -60)
