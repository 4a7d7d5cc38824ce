"""What road distance means: which segments meet, and where each customer joins them."""

from typing import Any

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


class Roads:
    """Segments that merely cross do not meet, as at a bridge. A customer walks straight to the nearest segment.

    A gap that is bridged counts with its length, so that no road is shorter than the straight line.
    """

    def __init__(self, network: Network, customers: Array) -> None:
        from scipy.spatial import KDTree

        self.geographic = geographic = network.geographic
        self.segments = segments = embed(network.segments, geographic)
        length = lengths(segments[:, 0], segments[:, 1], geographic)
        real = np.flatnonzero(length > 0) if length.any() else np.arange(len(length))
        index = SegmentIndex(segments, geographic, real)
        tolerance = network.tolerance
        if tolerance is None:
            widest = _MOST_KM if geographic else _OF_WIDTH * np.ptp(segments[real].reshape(-1, 3), axis=0).max()
            tolerance = min(_OF_MEDIAN * np.median(length[real]), widest)

        ends, end = np.unique(segments.reshape(-1, 3), axis=0, return_inverse=True)
        end_node, close = end.reshape(-1, 2), KDTree(ends).query_pairs(tolerance, output_type="ndarray")
        toucher, touched, touch_along = index.within(ends, tolerance)
        abutting = (lengths(ends[toucher, None], segments[touched], geographic) > tolerance).all(axis=1)
        toucher, touched, touch_along = toucher[abutting], touched[abutting], touch_along[abutting]
        links = np.concatenate([end_node, close, np.column_stack([toucher, end_node[touched, 0]])])
        piece = _components(links.T, len(ends))[1][end_node[:, 0]]
        size = np.bincount(piece, length)
        scrap = (size[piece] < network.scraps * length.sum()) & (piece != size.argmax())
        points = embed(customers, geographic)
        joined, join_along, self.leg = index.nearest(points)
        self.diverted = np.flatnonzero(scrap[joined])  # the customers whose nearest road is a scrap
        if len(self.diverted):
            index = SegmentIndex(segments, geographic, real[~scrap[real]])
            joined[self.diverted], join_along[self.diverted], self.leg[self.diverted] = index.nearest(
                points[self.diverted]
            )
        self.index = index
        self.entry = np.column_stack([joined, join_along, np.zeros(len(joined))])  # as (segment, along, 0)

        cut, cut_along = np.append(joined, touched), np.append(join_along, touch_along)
        inner = (cut_along > 0) & (cut_along < 1)
        spots, spot = np.unique(cut[inner] + 1j * cut_along[inner], return_inverse=True)
        cut_node = end_node[cut, (cut_along == 1).astype(np.int64)].astype(np.int64)
        cut_node[inner] = len(ends) + spot
        self.join, self.nodes = cut_node[: len(joined)], len(ends) + len(spots)
        self.gaps = np.concatenate([close, np.column_stack([toucher, cut_node[len(joined) :]])])  # pairs of nodes
        across = np.concatenate([ends[close[:, 1]], point_along(segments[touched], touch_along, geographic)])

        each = np.arange(len(segments))
        segment = np.concatenate([each, spots.real.astype(np.int64), each])
        along = np.concatenate([np.zeros(len(each)), spots.imag, np.ones(len(each))])
        node = np.concatenate([end_node[:, 0], len(ends) + np.arange(len(spots)), end_node[:, 1]])
        order = np.lexsort((along, segment))
        self.stations = np.zeros(len(order), STATION)
        self.stations["segment"], self.stations["along"] = segment[order], along[order]
        self.stations["node"] = node[order]
        self.stations["travelled"] = self._travelled(segment[order], along[order])
        self._keys = segment[order] + 1j * along[order]  # complex numbers sort as pairs do
        self.graph = self._connect(lengths(ends[self.gaps[:, 0]], across, geographic))

    def _travelled(self, segment: Array, along: Array) -> Array:
        ends = self.segments[segment]
        return lengths(ends[:, 0], point_along(ends, along, self.geographic), self.geographic)

    def along(self, segment: Array, travelled: Array) -> Array:
        """Where along each segment one is after this far from its start."""
        whole = self._travelled(segment, np.ones(len(segment)))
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
        kept = order[
            np.unique((tail * self.nodes + head)[order], return_index=True)[1]
        ]  # of parallel edges, the shortest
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


def _components(links: Array, count: int) -> tuple[int, Array]:
    from scipy.sparse import coo_array, csgraph

    return csgraph.connected_components(
        coo_array((np.ones(links.shape[1]), tuple(links)), (count, count)), directed=False
    )
