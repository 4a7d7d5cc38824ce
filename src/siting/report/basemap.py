"""What lies behind a plan on the globe: land, lakes, borders and cities, from the package's own files."""

from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from siting.model import land
from siting.model.globe import embed
from siting.model.values import Array

_MARGIN, _LEAST_MARGIN = 1.0, 0.5  # around the plan: times its size, and in degrees
_ASPECT = 1.3  # times its height, on either side: a tall plan stands in a wide map
_DETAIL = 1500  # points across the plan, at most
_CLOSE_UP, _FINE = 2.5, ("siting.report", "assets/coast.npz")  # degrees; a smaller plan gets the finer coast
_DROWNED = 0.12  # of the places: water that holds more is plainly in the wrong place, and is left out
_MOST_CITIES = 400


class Basemap(NamedTuple):
    land: list[Array]  # rings
    borders: list[Array]
    states: list[Array]
    cities: Array  # the largest first
    city_names: list[str]


@cache
def cities() -> tuple[Array, Array]:
    with (resources.files("siting.report") / "assets" / "cities.npz").open("rb") as stream:
        saved = np.load(stream)
        return saved["places"].T / 100, np.array(saved["names"].tobytes().decode().split("\n"), object)


def nearest_cities(points: Array, reach: float) -> Array:
    """The largest within a third of the reach, in kilometres; or else the nearest within it; or a blank."""
    from scipy.spatial import KDTree

    (places, names), here = cities(), embed(points, True)
    tree = KDTree(embed(places, True))
    nearest, around = tree.query(here, distance_upper_bound=reach)[1], tree.query_ball_point(here, reach / 3)
    return np.append(names, [""])[[min(near, default=other) for near, other in zip(around, nearest, strict=True)]]


def rings_of(polygons: Array) -> list[Array]:
    """Holes run the other way round, which leaves them unfilled."""
    from shapely.geometry.polygon import orient

    return [np.array(ring.coords) for shape in map(orient, polygons) for ring in (shape.exterior, *shape.interiors)]


def _close_up(places: Array, box: tuple[float, float, float, float]) -> Array:
    import shapely

    (ground, seas), (lakes, _), dry = land.area("land", _FINE, box), land.area("lakes", box=box), shapely.box(*box)
    sample = shapely.points(places[:: 1 + len(places) // 2000])
    for water in (dry.difference(shapely.union_all(ground)), shapely.union_all(seas), shapely.union_all(lakes)):
        if shapely.intersects(water, sample).sum() <= max(1, _DROWNED * len(sample)):
            dry = dry.difference(water)
    return land.polygons_in(np.array([dry]))


def basemap(places: Array) -> Basemap:
    """Around these points, whose longitudes may go on beyond the antimeridian."""
    import shapely

    low, high = places.min(axis=0), places.max(axis=0)
    size = float((high - low).max())
    margin = max(_MARGIN * size, _LEAST_MARGIN)
    beside = max(margin, _ASPECT * (high[1] - low[1]) / max(0.3, np.cos(np.radians((low[1] + high[1]) / 2))))
    box = (low[0] - beside, max(-85.0, low[1] - margin), high[0] + beside, min(85.0, high[1] + margin))
    box = box if box[1] < box[3] else (box[0], -90.0, box[2], 90.0)
    turns = [turn for turn in (-360, 0, 360) if box[0] < 180 + turn and box[2] > -180 + turn]

    def clipped(shapes: Array) -> Array:
        turned = [shapely.transform(shapes, lambda points, by=by: points + np.array([by, 0])) for by in turns]
        parts = shapely.get_parts(shapely.clip_by_rect(np.concatenate(turned), *box))
        return shapely.simplify(parts[~shapely.is_empty(parts)], size / _DETAIL)

    def lines(layer: str) -> list[Array]:
        shapes = np.array([shapely.LineString(line) for line in land.lines(layer)])
        return [shapely.get_coordinates(line) for line in clipped(shapes)]

    dry = _close_up(places, box) if size < _CLOSE_UP else land.polygons_in(clipped(land.dry_land()))
    rings = rings_of(dry[shapely.area(dry) > (2 * size / _DETAIL) ** 2])
    towns, names = cities()
    towns = towns - (360, 0) * np.round((towns[:, :1] - (low[0] + high[0]) / 2) / 360)
    near = np.flatnonzero(((towns >= low - margin / 2) & (towns <= high + margin / 2)).all(axis=1))[:_MOST_CITIES]
    return Basemap(rings, lines("borders"), lines("states"), towns[near], names[near].tolist())
