"""What road distance means: which segments meet, and where each customer joins them."""

from typing import Any, NamedTuple

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM, embed, lengths, point_along
from siting.model.segments import SegmentIndex
from siting.model.spaces import Network
from siting.model.values import Array

# Where a segment is cut: at its ends, where another ends on it, and where a customer joins.
STATION = np.dtype([("segment", np.int64), ("along", np.float64), ("node", np.int64), ("travelled", np.float64)])
# A point of the network, as the nodes before and after it and the way to each.
PLACE = np.dtype([("node", np.int64, 2), ("way", np.float64, 2)])

_OF_MEDIAN, _OF_WIDTH, _MOST_KM = 1e-2, 1e-5, 1e-3  # the default tolerance is the least of these


class _Ends(NamedTuple):
    """Where the segments end, and how they meet. The distinct ends are the first nodes."""

    points: Array
    node: Array  # at each segment's two ends
    close: Array  # pairs of ends with a gap to bridge
    abutting: Array  # ends that lie on the inside of a segment,
    abutted: Array  # that segment,
    abutted_along: Array  # and where


class Roads:
    """Segments that merely cross do not meet, as at a bridge. A customer walks straight to the nearest segment.

    A gap that is bridged counts with its length, so that no road is shorter than the straight line.
    """

    def __init__(self, network: Network, customers: Array) -> None:
        self.geographic = geographic = network.geographic
        self.segments = segments = embed(network.segments, geographic)
        self._length = length = lengths(segments[:, 0], segments[:, 1], geographic)
        real = np.flatnonzero(length > 0) if length.any() else np.arange(len(length))
        self.index = SegmentIndex(segments, geographic, real)
        tolerance = network.tolerance
        if tolerance is None:
            widest = _MOST_KM if geographic else _OF_WIDTH * np.ptp(segments[real].reshape(-1, 3), axis=0).max()
            tolerance = min(_OF_MEDIAN * np.median(length[real]), widest)
        ends = self._meeting(tolerance)
        self._join_customers(embed(customers, geographic), real, _scraps(ends, length, network.scraps))
        self._cut_into_stretches(ends)

    def _meeting(self, tolerance: float) -> _Ends:
        from scipy.spatial import KDTree

        points, node = np.unique(self.segments.reshape(-1, 3), axis=0, return_inverse=True)
        close = KDTree(points).query_pairs(tolerance, output_type="ndarray")
        end, segment, along = self.index.within(points, tolerance)
        inner = (lengths(points[end, None], self.segments[segment], self.geographic) > tolerance).all(axis=1)
        return _Ends(points, node.reshape(-1, 2), close, end[inner], segment[inner], along[inner])

    def _join_customers(self, points: Array, real: Array, scrap: Array) -> None:
        segment, along, self.leg = self.index.nearest(points)
        self.diverted = diverted = np.flatnonzero(scrap[segment])  # the customers whose nearest road is a scrap
        if len(diverted):
            self.index = SegmentIndex(self.segments, self.geographic, real[~scrap[real]])
            segment[diverted], along[diverted], self.leg[diverted] = self.index.nearest(points[diverted])
        self.entry = np.column_stack([segment, along, np.zeros(len(segment))])  # as (segment, along, 0)

    def _cut_into_stretches(self, ends: _Ends) -> None:
        """A place on a segment is kept as a complex number, segment + along i, since those sort as pairs do."""
        customers, first_inner = len(self.entry), len(ends.points)
        segment = np.append(self.entry[:, 0].astype(np.int64), ends.abutted)
        along = np.append(self.entry[:, 1], ends.abutted_along)
        inner = (along > 0) & (along < 1)
        places, place = np.unique(segment[inner] + 1j * along[inner], return_inverse=True)
        node = ends.node[segment, (along == 1).astype(np.int64)].astype(np.int64)
        node[inner] = first_inner + place
        self.join, self.nodes = node[:customers], first_inner + len(places)
        self.gaps = np.concatenate([ends.close, np.column_stack([ends.abutting, node[customers:]])])  # pairs of nodes

        each = np.arange(len(self.segments))
        keys = np.concatenate([each, places, each + 1j])
        order = np.argsort(keys, kind="stable")
        self._keys, self.stations = keys[order], np.zeros(len(order), STATION)
        self.stations["segment"], self.stations["along"] = self._keys.real, self._keys.imag
        self.stations["node"] = np.r_[ends.node[:, 0], first_inner + np.arange(len(places)), ends.node[:, 1]][order]
        self.stations["travelled"] = self._travelled(self.stations["segment"], self.stations["along"])
        abutments = point_along(self.segments[ends.abutted], ends.abutted_along, self.geographic)
        across = np.concatenate([ends.points[ends.close[:, 1]], abutments])
        self.graph = self._connect(lengths(ends.points[self.gaps[:, 0]], across, self.geographic))

    def _travelled(self, segment: Array, along: Array) -> Array:
        """From the segment's length, not from the point's coordinates, which far from the origin are coarse."""
        if not self.geographic:
            return along * self._length[segment]
        angle = self._length[segment] / EARTH_RADIUS_KM
        return EARTH_RADIUS_KM * np.arctan2(along * np.sin(angle), 1 - along + along * np.cos(angle))

    def along(self, segment: Array, travelled: Array) -> Array:
        """Where along each segment one is after this far from its start."""
        whole = self._length[segment]
        if self.geographic:
            travelled, whole = np.sin(travelled / EARTH_RADIUS_KM), np.sin((whole - travelled) / EARTH_RADIUS_KM)
            whole += travelled
        return np.clip(travelled / whole, 0.0, 1.0)

    @property
    def stretches(self) -> Array:
        """The stations that have a next one on their segment."""
        return np.flatnonzero(np.diff(self.stations["segment"]) == 0)

    def _connect(self, gap_lengths: Array) -> Any:
        from scipy.sparse import csr_array

        before, after = self.stations[self.stretches], self.stations[self.stretches + 1]
        edges = np.concatenate([np.column_stack([before["node"], after["node"]]), self.gaps])
        tail, head = np.concatenate([edges, edges[:, ::-1]]).T
        length = np.tile(np.append(np.maximum(after["travelled"] - before["travelled"], 0.0), gap_lengths), 2)
        order = np.argsort(length, kind="stable")
        order = order[tail[order] != head[order]]
        shortest = np.unique((tail * self.nodes + head)[order], return_index=True)[1]  # of parallel edges
        kept = order[shortest]
        start = np.searchsorted(tail[kept], np.arange(self.nodes + 1))
        return csr_array((length[kept], head[kept].astype(np.int32), start.astype(np.int32)), (self.nodes, self.nodes))

    def locate(self, segment: Array, along: Array) -> Array:
        after = np.searchsorted(self._keys, segment + 1j * along) + (along == 0)
        stations = self.stations[np.column_stack([after - 1, after])]
        places = np.zeros(len(segment), PLACE)
        places["node"] = stations["node"]
        places["way"] = np.abs(stations["travelled"] - self._travelled(segment, along)[:, None])
        return places

    def pieces(self) -> Array:
        """For each customer, the number of the connected piece of the network that it joins."""
        from scipy.sparse import csgraph

        return csgraph.connected_components(self.graph, directed=False)[1][self.join]


def _scraps(ends: _Ends, length: Array, share: float) -> Array:
    """Marks the segments of separate pieces that have less than this share of the length."""
    from scipy.sparse import coo_array, csgraph

    links = np.concatenate([ends.node, ends.close, np.column_stack([ends.abutting, ends.node[ends.abutted, 0]])])
    graph = coo_array((np.ones(len(links)), tuple(links.T)), (len(ends.points),) * 2)
    piece = csgraph.connected_components(graph, directed=False)[1][ends.node[:, 0]]
    size = np.bincount(piece, length)
    return (size[piece] < share * length.sum()) & (piece != size.argmax())
