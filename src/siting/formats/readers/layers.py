"""Points and segments from the geometry of a GIS layer. Whatever its CRS, it becomes longitude and latitude."""

from typing import Any

import numpy as np

from siting.formats.readers.table import Table, as_text
from siting.model.errors import InputError
from siting.model.values import Array

_EDGE_METRES = 500


def from_wkt(table: Table, column: str) -> Any:
    """A GeoSeries. It has a CRS only if the text names one, as in SRID=4326;POINT(8 47)."""
    import geopandas
    import shapely
    from pyproj.exceptions import CRSError

    texts = as_text(table.frame[column])
    codes = texts.str.extract(r"^(?i:SRID)=(\d+);", expand=False).dropna().unique()
    shapes = shapely.from_wkt(
        texts.str.replace(r"^(?i:SRID)=\d+;", "", regex=True).to_numpy(object), on_invalid="ignore"
    )
    wrong = np.flatnonzero(shapely.is_missing(shapes) & (texts != "").to_numpy(bool))
    table.flag(
        wrong, column, lambda row: f"{texts.iloc[row][:40]!r} is not well-known text, such as POINT (8.54 47.38)"
    )
    shapes[wrong] = shapely.Point(0, 0)
    if len(codes) > 1:
        raise InputError(f"{table.name}: the column {column!r} mixes the SRIDs {codes[0]} and {codes[1]}; use one")
    try:
        return geopandas.GeoSeries(shapes, crs=int(codes[0]) or None if len(codes) else None)
    except CRSError:
        raise InputError(f"{table.name}: the SRID {codes[0][:20]} in the column {column!r} is not known") from None


def points(table: Table, geometry: Any, column: str) -> tuple[Array, bool]:
    import shapely

    shapes = np.array(geometry)
    lacking, lines = shapely.is_missing(shapes) | shapely.is_empty(shapes), shapely.get_dimensions(shapes) == 1
    table.flag(np.flatnonzero(lacking), column, lambda _: "there is no geometry; give one, or remove the row")
    table.flag(
        np.flatnonzero(lines & ~lacking),
        column,
        lambda _: "this is a line, where a point or an area is needed. Is it the network?",
    )
    if lacking.any():
        return np.zeros((len(shapes), 2)), False
    if spread := np.count_nonzero(shapely.get_num_coordinates(shapes) > 1):
        table.notes.append(f"{spread:,} areas or groups of points are each taken to be at their centroid.")
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    if spread and geometry.crs is not None and geometry.crs.is_geographic:
        _mend_at_antimeridian(shapes, centres)
    return _in_degrees(table, geometry.crs, centres)


def _mend_at_antimeridian(shapes: Array, centres: Array) -> None:
    """A shape that is cut there, as RFC 7946 has it, or that jumps across, is put in one piece for its centroid."""
    import shapely

    bounds = shapely.bounds(shapes)
    for row in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
        whole = shapely.transform(shapes[row], lambda corners: corners + [360, 0] * (corners[:, :1] < 0))
        if 0 < whole.bounds[2] - whole.bounds[0] < min(180, bounds[row, 2] - bounds[row, 0]):
            centres[row] = (whole.centroid.x + 180) % 360 - 180, whole.centroid.y


def segments(table: Table, geometry: Any, column: str) -> tuple[Array, bool, Array]:
    """Every straight stretch of every line, in the layer's order."""
    import shapely

    parts, row = shapely.get_parts(np.asarray(geometry), return_index=True)
    parts, part = shapely.get_parts(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    if not is_line.any():
        kinds = " and ".join(sorted({f"{kind.lower()}s" for kind in geometry.geom_type.dropna()})) or "no geometry"
        raise InputError(f"{table.name} holds {kinds}, but a network needs a layer of lines")
    if not is_line.all():
        table.notes.append(f"{np.count_nonzero(~is_line):,} points and polygons are not lines, and were left out.")
    vertices, line = shapely.get_coordinates(parts[is_line], return_index=True)
    vertices, geographic = _in_degrees(table, geometry.crs, vertices)
    first = np.flatnonzero(np.diff(line) == 0)
    return np.hstack([vertices[first], vertices[first + 1]]), geographic, row[part][is_line][line[first]]


def areas(table: Table, geometry: Any, column: str) -> tuple[Array, bool]:
    import shapely

    shapes = np.array(geometry)
    table.flag(
        np.flatnonzero((shapely.get_dimensions(shapes) != 2) | shapely.is_empty(shapes)),
        column,
        lambda _: "a zone must be a polygon; give one, or remove the row",
    )
    if geometry.crs is not None and geometry.crs.is_projected:  # its straight edges bend
        shapes = shapely.segmentize(shapes, _EDGE_METRES / geometry.crs.axis_info[0].unit_conversion_factor)
    corners, geographic = _in_degrees(table, geometry.crs, shapely.get_coordinates(shapes))
    return shapely.set_coordinates(shapely.force_2d(shapes), corners), geographic


def _in_degrees(table: Table, crs: Any, coordinates: Array) -> tuple[Array, bool]:
    """A layer with no CRS, or one that is not tied to the Earth, keeps its plain coordinates."""
    if crs is None or crs.is_engineering:
        return coordinates, False
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        if not (crs.is_geographic or crs.is_projected):
            raise ProjError(f"it is a {crs.type_name}")
        degrees = np.column_stack(Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*coordinates.T))
    except ProjError as error:
        raise InputError(
            f"{table.name}: its CRS, {crs.name}, cannot be turned into longitude and latitude on the Earth "
            f"({str(error)[:150]}). Save it again in EPSG:4326, or with no CRS for flat coordinates"
        ) from None
    if (outside := np.flatnonzero(~(np.abs(degrees) <= (360, 90)).all(axis=1))).size:
        raise InputError(
            f"{table.name}: the point {coordinates[outside[0]].tolist()} is not on the Earth in the layer's CRS, "
            f"{crs.name}: its latitude or longitude is out of range. Are they swapped, or is the CRS wrong?"
        )
    return degrees, True
