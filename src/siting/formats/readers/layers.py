"""Points and segments from the geometry of a GIS layer. Whatever its CRS, it becomes longitude and latitude."""

from typing import Any

import numpy as np

from siting.formats.readers.table import Table
from siting.model.errors import InputError
from siting.model.values import Array


def points(table: Table, notes: list[str]) -> tuple[Array, bool]:
    import shapely

    shapes = np.asarray(table.geometry)
    if (lacking := np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))).size:
        raise table.error(lacking[0], "geometry", "there is no geometry; give one, or remove the row")
    dimension = shapely.get_dimensions(shapes)
    if (lines := np.flatnonzero(dimension == 1)).size:
        raise table.error(
            lines[0], "geometry", "this is a line, where a point or an area is needed. Is it the network?"
        )
    if spread := np.count_nonzero(shapely.get_num_coordinates(shapes) > 1):
        notes.append(f"{spread:,} areas or groups of points are each taken to be at their centroid.")
    return _in_degrees(table, shapely.get_coordinates(shapely.centroid(shapes)))


def segments(table: Table, notes: list[str]) -> tuple[Array, bool]:
    """Every straight stretch of every line, in the layer's order."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(np.asarray(table.geometry)))
    is_line = shapely.get_dimensions(parts) == 1
    if not is_line.any():
        kinds = (
            " and ".join(sorted({f"{kind.lower()}s" for kind in table.geometry.geom_type.dropna()})) or "no geometry"
        )
        raise InputError(f"{table.name} holds {kinds}, but a network needs a layer of lines")
    if not is_line.all():
        notes.append(f"{np.count_nonzero(~is_line):,} points and polygons are not lines, and were left out.")
    vertices, line = shapely.get_coordinates(parts[is_line], return_index=True)
    vertices, geographic = _in_degrees(table, vertices)
    first = np.flatnonzero(np.diff(line) == 0)
    return np.hstack([vertices[first], vertices[first + 1]]), geographic


def _in_degrees(table: Table, coordinates: Array) -> tuple[Array, bool]:
    """A layer with no CRS, or one that is not tied to the Earth, keeps its plain coordinates."""
    crs: Any = table.geometry.crs
    if crs is None or crs.is_engineering:
        return coordinates, False
    from pyproj import Transformer

    degrees = np.column_stack(Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*coordinates.T))
    if (outside := np.flatnonzero(~(np.abs(degrees) <= (360, 90)).all(axis=1))).size:
        raise InputError(
            f"{table.name}: the point {coordinates[outside[0]].tolist()} is not on the Earth in the layer's CRS, "
            f"{crs.name}: its latitude or longitude is out of range. Are they swapped, or is the CRS wrong?"
        )
    return degrees, True
