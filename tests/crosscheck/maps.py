"""Where a case lies, and the distances there. Cases are drawn in the square from -1 to 1, and a map places them."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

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
    """A spot on them is a row (segment, along). With no `speed` a route's weight is its length, else its minutes."""

    def __init__(self, map_, nodes, edges, speed=None, oneway=None, inward=False):
        self.map, self.edges, self.segments = map_, edges, nodes[edges]
        self._ends = map_.lift(self.segments)
        self._length = map_.between(self.segments[:, 0], self.segments[:, 1])
        self._pace = np.ones(len(edges)) if speed is None else 60 / speed
        self._closed = np.zeros((len(edges), 2), bool)  # toward the start, and toward the end
        self._closed[:, int(inward)] = False if oneway is None else oneway
        weight, length = np.zeros((2, len(nodes), len(nodes)))
        for side, (tail, head) in enumerate((edges.T[::-1], edges.T)):
            weight[tail, head] = self._length * self._pace * ~self._closed[:, side]
            length[tail, head] = self._length
        self._weights, before = dijkstra(csr_array(weight), return_predecessors=True)
        self._lengths, each = np.zeros(weight.shape), np.arange(len(nodes))
        for node in np.argsort(self._weights, axis=1).T[1:]:
            last = before[each, node].clip(0)
            self._lengths[each, node] = self._lengths[each, last] + length[last, node]
        both_ways = np.isfinite(self._weights + self._weights.T)
        part = np.where(both_ways[tuple(edges.T)], both_ways.argmax(axis=1)[edges[:, 0]], len(nodes))
        self.joinable = part == np.bincount(part, self._length, len(nodes))[: len(nodes)].argmax()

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
        at_end = self.map.between(points[:, None], self.segments[np.arange(len(start)), along.round().astype(int)])
        legs = np.where(self.joinable, np.where(along % 1 == 0, at_end, legs), np.inf)  # at a node, the first of equals
        return spots[np.arange(len(points)), legs.argmin(axis=1)], legs.min(axis=1)

    def by_road(self, points, spots, spot_legs=0.0):
        """Points by spots: the weight and the length of the trip from the spot."""
        entries, legs = self.nearest(points)
        (home, to_home), (away, to_away) = self._ways(entries), self._ways(spots)
        weights, lengths = [], []
        for leaves, enters in itertools.product(range(2), repeat=2):
            nodes = self.edges[away, leaves], self.edges[home, enters, None]
            first, last = to_away[:, leaves], to_home[:, enters, None]
            closed = (self._closed[away, leaves] & (first > 0)) | (self._closed[home, 1 - enters, None] & (last > 0))
            weight = first * self._pace[away] + self._weights[nodes] + last * self._pace[home, None]
            weights.append(np.where(closed, np.inf, weight))
            lengths.append(first + self._lengths[nodes] + last)
        ahead = to_home[:, :1] - to_away[:, 0]
        direct = (home[:, None] == away) & (
            (np.abs(ahead) <= 1e-9 * self._length[away]) | ~self._closed[away, (ahead > 0) * 1]
        )
        weights.append(np.where(direct, np.abs(ahead) * self._pace[away], np.inf))
        lengths.append(np.abs(ahead))
        weight, length = np.min(weights, axis=0), np.choose(np.argmin(weights, axis=0), lengths)
        weight += (legs * self._pace[home])[:, None] + spot_legs * self._pace[away]
        return weight, np.where(weight < np.inf, length + legs[:, None] + spot_legs, np.inf)

    def _ways(self, spots):
        """The segment of each, and how far it is from its two ends."""
        segment = spots[:, 0].astype(int)
        gone = spots[:, 1] * self._length[segment]
        if self.map.globe:
            gone = np.where(spots[:, 1] % 1 == 0, gone, self.map.between(self.segments[segment, 0], self.point(spots)))
        return segment, np.column_stack([gone, np.maximum(0, self._length[segment] - gone)])
