"""Land, lakes and borders, from Natural Earth's 1:50m data (public domain). They are right to a few kilometres."""

from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from siting.model.values import Array


@cache
def _data() -> dict[str, Array]:
    with (resources.files("siting.model") / "natural_earth.npz").open("rb") as stream:
        return dict(np.load(stream))


def lines(layer: str) -> list[Array]:
    """Of "land", "lakes", "borders" or "states", in degrees. One that crosses the antimeridian goes on beyond it."""
    data = _data()
    points = np.cumsum(data[f"{layer}_steps"].T, axis=0) * data["scale"] + data["origin"]
    parts = np.split(points, np.cumsum(data[f"{layer}_sizes"])[:-1])
    return [np.column_stack([np.unwrap(part[:, 0], period=360), part[:, 1]]) for part in parts]


def _area(layer: str) -> Any:
    """Its polygons, and the holes in them."""
    import shapely

    shapes = []
    for ring in lines(layer):
        if abs(ring[0, 0] - ring[-1, 0]) > 180:  # it goes round the pole
            ring = np.vstack([ring, [(ring[-1, 0], -90), (ring[0, 0], -90)]])
        shape = shapely.make_valid(shapely.Polygon(ring)) if len(ring) > 3 else shapely.Polygon()
        if not -180 <= ring[:, 0].min() <= ring[:, 0].max() <= 180:
            turns = [
                shapely.transform(shape, lambda points, by=by: points + np.array([by, 0])) for by in (-360, 0, 360)
            ]
            shape = shapely.intersection(shapely.union_all(turns), shapely.box(-180, -90, 180, 90))
        shapes.append(shape)
    holes = _data()[f"{layer}_holes"]
    return tuple(polygons_in(np.array(shapes, object)[marks]) for marks in (~holes, holes))


def polygons_in(shapes: Array) -> Array:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]


@cache
def dry_land() -> Array:
    """Polygons, without the lakes and the inland seas."""
    import shapely

    (land, seas), (lakes, _) = _area("land"), _area("lakes")
    water = np.concatenate([seas, lakes])
    wet, which = shapely.STRtree(water).query(land, "intersects")
    for each in np.unique(wet):
        land[each] = shapely.difference(land[each], shapely.union_all(water[which[wet == each]]))
    return polygons_in(land)
