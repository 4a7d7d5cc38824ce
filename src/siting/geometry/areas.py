"""Zones as the solvers see them: the *level* of a point is the rank of its cheapest zone's cost."""

from functools import cached_property
from typing import Any

import numpy as np

from siting.model.globe import embed, onto_surface, point_along, unembed
from siting.model.segments import SegmentIndex
from siting.model.values import Array
from siting.model.zones import Zones

NOWHERE = -1

_LONGEST_EDGE, _BEND = 0.1, 0.05  # degrees; and the most kilometres by which an edge so long then leaves its arc
_NUDGES = 10.0 ** np.arange(-13, -4)  # of the coordinates' size
_TURNS = np.exp(2j * np.pi * (np.arange(12) + 0.1) / 12)


class Areas:
    def __init__(self, zones: Zones) -> None:
        import shapely

        self.geographic, self._shapes = zones.geographic, zones.shapes
        self.costs, self._level = np.unique(zones.fixed_cost, return_inverse=True)
        self._tree, self._bounds = shapely.STRtree(zones.shapes), shapely.total_bounds(zones.shapes)

    def level(self, points: Array) -> Array:
        import shapely

        flat, least = unembed(points, self.geographic), np.full(len(points), len(self.costs))
        shapely.prepare(self._shapes)
        for turn in [
            0,
            *[360] * bool(self.geographic and self._bounds[2] > 180),
            *[-360] * bool(self.geographic and self._bounds[0] < -180),
        ]:
            row, zone = self._tree.query(shapely.points(flat[:, 0] + turn, flat[:, 1]))
            inside = shapely.intersects_xy(self._shapes[zone], flat[row, 0] + turn, flat[row, 1])
            np.minimum.at(least, row[inside], self._level[zone[inside]])
        return np.where(least < len(self.costs), least, NOWHERE)

    def samples(self) -> Array:
        """A point of each level; NaN if cheaper zones hide it wholly."""
        import shapely

        points = np.full((len(self.costs), 2), np.nan)
        for zone in np.argsort(-shapely.area(self._shapes), kind="stable"):
            if np.isnan(points[level := self._level[zone], 0]):
                near = self._tree.query(self._shapes[zone])
                rest = shapely.difference(
                    self._shapes[zone], shapely.union_all(self._shapes[near[self._level[near] < level]])
                )
                points[level] = shapely.get_coordinates(shapely.point_on_surface(rest))[0] if rest.area > 0 else np.nan
        return embed(points, self.geographic)

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        import shapely

        shapes = shapely.segmentize(self._shapes, _LONGEST_EDGE) if self.geographic else self._shapes
        rings, zone = shapely.get_parts(shapely.boundary(shapes), return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        first = np.flatnonzero(np.diff(ring) == 0)
        return embed(np.stack([corners[first], corners[first + 1]], axis=1), self.geographic), self._level[
            zone[ring[first]]
        ]

    def edges(self, most: int | None = None) -> SegmentIndex:
        """Of the zones up to that level."""
        kept: dict[Any, SegmentIndex] = vars(self).setdefault("_indexes", {})
        if (most := len(self.costs) - 1 if most is None else most) not in kept:
            segments, level = self._edges
            kept[most] = SegmentIndex(segments, self.geographic, np.flatnonzero(level <= most))
        return kept[most]

    def inside(self, points: Array) -> Array:
        """Points of the edges, each moved by a hair into the cheapest zone beside it."""
        best, flat = points.copy(), unembed(points, self.geographic) @ (1, 1j)
        least = self.level(points) % (len(self.costs) + 1)
        for nudge in _NUDGES * (180.0 if self.geographic else np.abs(self._bounds).max()):
            if len(rows := np.flatnonzero(least > 0)) == 0:
                break
            tried = flat[rows, None] + nudge * _TURNS
            tried = embed(np.stack([tried.real, tried.imag], axis=-1), self.geographic)
            level = self.level(tried.reshape(-1, 3)).reshape(len(rows), -1) % (len(self.costs) + 1)
            better = level.min(axis=1) < least[rows]
            best[rows[better]], least[rows[better]] = (
                tried[better, level.argmin(axis=1)[better]],
                level.min(axis=1)[better],
            )
        return best

    def nearest(self, points: Array, most: int | None = None) -> Array:
        """Each point, if its level is no higher than that; or else the nearest such."""
        level, index, found = self.level(points), self.edges(most), points.copy()
        if len(rows := np.flatnonzero((level == NOWHERE) | (level > (len(self.costs) if most is None else most)))):
            segment, along, _ = index.nearest(points[rows])
            found[rows] = self.inside(point_along(index.segments[segment], along, self.geographic))
        return found

    def least_distance(self, points: Array) -> Array:
        """To any zone, in a straight line; never too high."""
        least = np.zeros(len(points))
        if len(rows := np.flatnonzero(self.level(points) == NOWHERE)):
            least[rows] = self.edges().nearest(points[rows])[2] * (1 - 1e-9) - _BEND * self.geographic
        return np.maximum(0.0, least)

    def least_level(self, centres: Array, radius: Array) -> Array:
        """Never above that of any point within the radius; NOWHERE only if none is in a zone."""
        centres, radius = onto_surface(centres, self.geographic), radius * (1 + 1e-9) + _BEND * self.geographic
        least, steps = (
            self.level(centres) % (len(self.costs) + 1),
            np.unique(np.geomspace(1, len(self.costs), 12).astype(int)),
        )
        for below, most in zip(np.append(0, steps), steps - 1, strict=False):
            if len(rows := np.flatnonzero(least > below)):
                least[rows[self.edges(most).nearest(centres[rows])[2] <= radius[rows]]] = below
        return np.where(least < len(self.costs), least, NOWHERE)
