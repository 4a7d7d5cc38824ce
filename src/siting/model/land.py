"""Land, lakes and borders, from Natural Earth's 1:50m data (public domain). They are right to a few kilometres."""

from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from siting.model.values import Array

OWN = ("siting.model", "natural_earth.npz")  # a package, and a file in it


@cache
def _data(source: tuple[str, str]) -> dict[str, Array]:
    with (resources.files(source[0]) / source[1]).open("rb") as stream:
        return dict(np.load(stream))


def lines(layer: str, source: tuple[str, str] = OWN) -> list[Array]:
    """Of "land", "lakes", "borders" or "states", in degrees. One that crosses the antimeridian goes on beyond it."""
    data = _data(source)
    points = np.cumsum(data[f"{layer}_steps"].T, axis=0) * data["scale"] + data["origin"]
    parts = np.split(points, np.cumsum(data[f"{layer}_sizes"])[:-1])
    return [
        part if np.ptp(part[:, 0]) < 180 else np.column_stack([np.unwrap(part[:, 0], period=360), part[:, 1]])
        for part in parts
    ]


def area(layer: str, source: tuple[str, str] = OWN, box: tuple[float, float, float, float] | None = None) -> Any:
    """Its polygons, and the holes in them; with a `box`, only what lies in that."""
    import shapely

    shapes = []
    for ring in lines(layer, source):
        if abs(ring[0, 0] - ring[-1, 0]) > 180:  # it goes round the pole
            ring = np.vstack([ring, [(ring[-1, 0], -90), (ring[0, 0], -90)]])
        low, high, parts = ring.min(axis=0), ring.max(axis=0), []
        for turn in (-360, 0, 360) if len(ring) > 3 else ():
            west, south, east, north = box or (-180, -90, 180, 90)
            if low[0] + turn < east and high[0] + turn > west and low[1] < north and high[1] > south:
                shape = shapely.Polygon(ring + np.array([turn, 0]))
                if box is not None:
                    shape = shapely.Polygon(_within(shapely.get_coordinates(shape), box))
                shape = shapely.make_valid(shape)
                inside = west <= low[0] + turn and high[0] + turn <= east and box is None
                parts.append(shape if inside else shapely.intersection(shape, shapely.box(west, south, east, north)))
        shapes.append(parts[0] if len(parts) == 1 else shapely.union_all(parts))
    holes = _data(source)[f"{layer}_holes"]
    return tuple(polygons_in(np.array(shapes, object)[marks]) for marks in (~holes, holes))


def _within(ring: Array, box: tuple[float, float, float, float]) -> Array:
    """The ring with its far points drawn in to a frame around the box, and most of those dropped."""
    pressed = ring.clip(np.array(box[:2]) - 2, np.array(box[2:]) + 2)
    side = (pressed != ring) * np.sign(ring - pressed) @ (3, 1)
    kept = (side == 0) | (side != np.roll(side, 1)) | (side != np.roll(side, -1))
    return pressed[kept] if kept.sum() > 3 else pressed[:4]


def polygons_in(shapes: Array) -> Array:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]


@cache
def dry_land() -> Array:
    """Polygons, without the lakes and the inland seas."""
    import shapely

    (land, seas), (lakes, _) = area("land"), area("lakes")
    water = np.concatenate([seas, lakes])
    wet, which = shapely.STRtree(water).query(land, "intersects")
    for each in np.unique(wet):
        land[each] = shapely.difference(land[each], shapely.union_all(water[which[wet == each]]))
    return polygons_in(land)
