"""Where a case lies, and the distances there. Cases are drawn in the square from -1 to 1, and a map places them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

EARTH = 6371.0088


@dataclass(frozen=True)
class Map:
    centre: tuple  # on the globe, a longitude and a latitude
    radius: float  # on the globe, in kilometres
    globe: bool = False

    def place(self, drawn):
        """On the globe by the azimuthal equidistant projection."""
        if not self.globe:
            return self.centre + self.radius * drawn
        lon, lat = np.radians(self.centre)
        up = self.lift(np.array(self.centre, dtype=float))
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
        way = drawn @ [east, north] * self.radius / EARTH
        angle = np.linalg.norm(way, axis=-1, keepdims=True)
        return self.lower(np.cos(angle) * up + np.sinc(angle / np.pi) * way)

    def lift(self, points):
        """To where a segment is a straight line."""
        if not self.globe:
            return points
        lon, lat = np.radians(points[..., 0]), np.radians(points[..., 1])
        return np.stack([np.cos(lon) * np.cos(lat), np.sin(lon) * np.cos(lat), np.sin(lat)], axis=-1)

    def lower(self, lifted):
        if not self.globe:
            return lifted
        flat = lifted[..., 0] + 1j * lifted[..., 1]
        return np.degrees(np.stack([np.angle(flat), np.arctan2(lifted[..., 2], np.abs(flat))], axis=-1))

    def between(self, here, there, metric="euclidean"):
        if self.globe:
            here, there = self.lift(here), self.lift(there)
            return 2 * EARTH * np.arctan2(np.linalg.norm(here - there, axis=-1), np.linalg.norm(here + there, axis=-1))
        offset = np.abs(here - there)
        if metric in ("manhattan", "chebyshev"):
            return offset.sum(axis=-1) if metric == "manhattan" else offset.max(axis=-1)
        return np.hypot(offset[..., 0], offset[..., 1])


class Streets:
    """A spot on them is a row (segment, along)."""

    def __init__(self, map_, nodes, edges):
        self.map, self.edges, self.segments = map_, edges, nodes[edges]
        self._ends = map_.lift(self.segments)
        self._length = map_.between(self.segments[:, 0], self.segments[:, 1])
        direct = np.zeros((len(nodes), len(nodes)))
        direct[tuple(edges.T)] = self._length / self._length.max()
        self._paths = floyd_warshall(direct, directed=False) * self._length.max()

    def point(self, spots):
        start, end = np.moveaxis(self._ends[spots[..., 0].astype(int)], -2, 0)
        return self.map.lower(start + spots[..., 1:] * (end - start))

    def nearest(self, points):
        """The spot for each point, and how far away it is."""
        start, way = self._ends[:, 0], self._ends[:, 1] - self._ends[:, 0]
        offset, heading = self.map.lift(points)[:, None] - start, way
        if self.map.globe:  # the way along the great circle, at the point's foot on it
            heading = np.cross(np.cross(start, way), start + offset)
        along = np.clip((offset * heading).sum(axis=-1) / (way * heading).sum(axis=-1), 0, 1)
        spots = np.stack(np.broadcast_arrays(np.arange(len(start)), along), axis=-1)
        legs = self.map.between(points[:, None], self.point(spots))
        return spots[np.arange(len(points)), legs.argmin(axis=1)], legs.min(axis=1)

    def by_road(self, points, spots):
        """Points by spots."""
        entries, legs = self.nearest(points)
        (near, near_ways), (far, far_ways) = self._exits(entries), self._exits(spots)
        through = self._paths[near[:, None, :, None], far[None, :, None, :]]
        through = (near_ways[:, None, :, None] + through + far_ways[None, :, None, :]).min(axis=(2, 3))
        direct = np.where(entries[:, :1] == spots[:, 0], np.abs(near_ways[:, :1] - far_ways[:, 0]), np.inf)
        return legs[:, None] + np.minimum(through, direct)

    def _exits(self, spots):
        segment = spots[:, 0].astype(int)
        gone = spots[:, 1] * self._length[segment]
        if self.map.globe:
            gone = self.map.between(self.segments[segment, 0], self.point(spots))
        return self.edges[segment], np.column_stack([gone, np.maximum(0, self._length[segment] - gone)])
