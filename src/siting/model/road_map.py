"""A network as one mode of travel sees it: which segments are open, where they meet, and which a place may join."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from siting.model.errors import InputError
from siting.model.globe import embed, lengths, point_along
from siting.model.segments import SegmentIndex
from siting.model.spaces import Network
from siting.model.values import Array
from siting.model.ways import BY_POSITION

# Where a segment is cut: at its ends, where another ends on it, and where a customer joins.
STATION = np.dtype([("segment", np.int64), ("along", np.float64), ("node", np.int64), ("travelled", np.float64)])

_OF_MEDIAN, _OF_WIDTH, _MOST_KM = 1e-2, 1e-5, 1e-3  # the default tolerance is the least of these
_TIE = 1e-8  # of the fastest pace
_FAR_KM, _FAR_SHARE = 1.0, 0.1  # a leg is not far below this; with plain coordinates, below this share of the width


class Cut(NamedTuple):
    stations: Array  # in order along the segments; `travelled` is not filled in
    nodes: int
    node: Array  # of each of the places that were asked for
    gaps: Array  # pairs of nodes


class RoadMap:
    """Segments that merely cross do not meet, as at a bridge.

    A route is the one of least *weight*. That is its length; or under a mode of travel its minutes, plus `tie` times
    its length, so that of two equally fast routes every search takes the shorter. A gap that is bridged counts with its
    length, so that no route is shorter than the straight line.
    """

    def __init__(self, network: Network, travel: str | None) -> None:
        self.geographic, self.timed, self._scraps = network.geographic, travel is not None, network.scraps
        self.segments = embed(network.segments, self.geographic)
        self.length = lengths(self.segments[:, 0], self.segments[:, 1], self.geographic)
        barrier = self._set_paces(network, travel)
        self.open = np.isfinite(self.pace).any(axis=1)
        if not self.open.any():
            raise InputError(f"the network has no road that is open to --travel {travel}")
        self._real = np.flatnonzero(self.open & (self.length > 0) if self.length[self.open].any() else self.open)
        self.width = float(np.ptp(self.segments[self._real, 0], axis=0).max() + self.length[self._real].max())
        self._number_ends(network, barrier)
        self._bridge_gaps(network)
        joinable = self._joinable()[self._real]
        self._passed_over = self._real[~joinable]
        self.index = (
            self._every if joinable.all() else SegmentIndex(self.segments, self.geographic, self._real[joinable])
        )
        vars(self).pop("_every", None)

    @classmethod
    def of(cls, network: Network, travel: str | None) -> "RoadMap":
        if (cls, travel) not in network._cache:
            network._cache[cls, travel] = cls(network, travel)
        return network._cache[cls, travel]

    def _set_paces(self, network: Network, travel: str | None) -> Array:
        """A pace is the weight of a unit of length: `pace` forward and backward, and `leg_pace` to and from a place."""
        ways = network._ways
        if travel is None:
            self.pace = np.broadcast_to(np.where(ways.built, 1.0, np.inf)[:, None], (len(network), 2))
            self.leg_pace, self.tie, self.least_pace, self.usual_pace = self.pace[:, 0], 0.0, 1.0, 1.0
            return np.broadcast_to(False, (len(network), 2))
        if ways.fault is not None:
            raise InputError(ways.fault)
        speed, delay, barrier = ways.going[travel]
        pace = np.divide(60.0, speed, out=np.full(speed.shape, np.inf), where=speed > 0)
        self.least_pace = float(pace.min())
        self.tie, used = _TIE * self.least_pace, speed.any(axis=1)
        self.leg_pace = pace.min(axis=1) + self.tie
        self.usual_pace = (
            float(np.average(self.leg_pace[used], weights=self.length[used] + 1e-300)) if used.any() else 1
        )
        self.pace = pace + (np.divide(delay, self.length, out=0.0 * delay, where=self.length > 0) + self.tie)[:, None]
        return barrier

    @cached_property
    def _every(self) -> SegmentIndex:
        return SegmentIndex(self.segments, self.geographic, self._real)

    def _number_ends(self, network: Network, barrier: Array) -> None:
        """Neighbours get near numbers, which keeps a search in the processor's cache."""
        from scipy.spatial import KDTree

        ids, places = network._ways.node.ravel(), network.segments.reshape(-1, 2)
        loose, node, alone = ids == BY_POSITION, np.zeros(len(ids), np.int64), np.flatnonzero(barrier)
        node[loose] = np.unique(places[loose, 0] + 1j * places[loose, 1], return_inverse=True)[1]
        node[~loose] = node.max() + loose.any() + np.unique(ids[~loose], return_inverse=True)[1]
        node[alone] = node.max() + 1 + np.arange(len(alone))
        points, self._loose = np.zeros((node.max() + 1, 3)), np.zeros(node.max() + 1, bool)
        points[node] = self.segments.reshape(-1, 3)
        order = KDTree(points, balanced_tree=False, compact_nodes=False).indices
        self._points, self._node = points[order], np.argsort(order)[node].reshape(-1, 2)
        loose |= network.tolerance is not None
        self._loose[self._node.ravel()[loose & np.repeat(self.open, 2) & ~barrier.ravel()]] = True

    def _bridge_gaps(self, network: Network) -> None:
        """Between ends that are close, and from an end to a segment on whose inside it lies."""
        from scipy.spatial import KDTree

        loose, none = np.flatnonzero(self._loose), np.zeros(0, np.int64)
        self._close, self._abutting, self._abutted, self._abutted_along = none.reshape(0, 2), none, none, np.zeros(0)
        if (tolerance := network.tolerance) is None:
            widest = _MOST_KM if self.geographic else _OF_WIDTH * np.ptp(self.segments[self._real], axis=(0, 1)).max()
            tolerance = min(_OF_MEDIAN * np.median(self.length[self._real]), widest)
        if len(loose):
            used = np.flatnonzero(np.bincount(self._node[self.open].ravel(), minlength=len(self._points)))
            close = used[KDTree(self._points[used], balanced_tree=False).query_pairs(tolerance, output_type="ndarray")]
            self._close = close[self._loose[close].any(axis=1)]
            end, segment = self._every.near(self._points[loose], tolerance)
            foreign = (self._node[segment] != loose[end, None]).all(axis=1)
            end, segment = loose[end[foreign]], segment[foreign]
            along, apart = self._every.project(self._points[end], segment)
            inner = (lengths(self._points[end, None], self.segments[segment], self.geographic) > tolerance).all(axis=1)
            inner &= apart <= tolerance
            self._abutting, self._abutted, self._abutted_along = end[inner], segment[inner], along[inner]
        abutments = point_along(self.segments[self._abutted], self._abutted_along, self.geographic)
        here, there = (
            np.append(self._close[:, 0], self._abutting),
            np.vstack([self._points[self._close[:, 1]], abutments]),
        )
        self.gap_length = lengths(self._points[here], there, self.geographic)

    def cut(self, segment: Array, along: Array) -> Cut:
        """With a node at each of these places too. Complex numbers, segment + along i, sort as pairs do."""
        asked, first_inner = len(segment), len(self._points)
        segment, along = np.append(segment, self._abutted), np.append(along, self._abutted_along)
        inner = (along > 0) & (along < 1)
        places, place = np.unique(segment[inner] + 1j * along[inner], return_inverse=True)
        node = self._node[segment, (along == 1).astype(np.int64)]
        node[inner] = first_inner + place
        ends = np.zeros((len(self.segments), 2), STATION)
        ends["segment"], ends["along"], ends["node"] = np.arange(len(ends))[:, None], (0, 1), self._node
        more = np.zeros(len(places), STATION)
        more["segment"], more["along"], more["node"] = places.real, places.imag, first_inner + np.arange(len(places))
        gaps = np.concatenate([self._close, np.column_stack([self._abutting, node[asked:]])])
        return Cut(
            np.insert(ends.ravel(), 2 * more["segment"] + 1, more), first_inner + len(places), node[:asked], gaps
        )

    def _joinable(self) -> Array:
        """Of each separate piece that is no scrap, the largest part within which every trip can be made."""
        stations, nodes, _, gaps = self.cut(np.zeros(0, np.int64), np.zeros(0))
        first = np.flatnonzero((np.diff(stations["segment"]) == 0) & self.open[stations["segment"][1:]])
        segment, ends = stations["segment"][first], np.column_stack([stations["node"][first + step] for step in (0, 1)])
        length, allowed = self.length[segment] * np.diff(stations["along"])[first], np.isfinite(self.pace[segment])
        arcs = np.concatenate([ends[allowed[:, 0]], ends[allowed[:, 1], ::-1], gaps, gaps[:, ::-1]])
        piece = _components(arcs, nodes, "weak")[ends[:, 0]]
        size = np.bincount(piece, length)
        good = (size[piece] >= self._scraps * length.sum()) | (piece == size.argmax())
        if not allowed.all():
            part = _components(arcs, nodes, "strong")[ends]
            inside = part[:, 0] == part[:, 1]
            own, largest = np.bincount(part[:, 0], length * inside)[part[:, 0]], np.zeros(len(size))
            np.maximum.at(largest, piece, own * inside)
            round_trips = inside & (own == largest[piece]) & (own > 0)
            good = next(each for each in (good & round_trips, round_trips, good) if each.any())
        whole = np.bincount(segment, ~good, len(self.open)) == 0
        return whole if whole[self._real].any() else np.bincount(segment, good, len(self.open)) > 0

    def entries(self, points: Array) -> tuple[Array, Array]:
        """Where each place joins, as (segment, along, the length of its leg); and which pass over a nearer road."""
        if len(points := embed(points, self.geographic)) == 0:
            return points, np.zeros(0, np.int64)
        entry = np.column_stack(self.index.nearest(points))
        if len(self._passed_over) == 0:
            return entry, self._passed_over
        nearest = SegmentIndex(self.segments, self.geographic, self._passed_over).nearest(points)[2]
        return entry, np.flatnonzero(nearest < entry[:, 2] * (1 - 1e-9))

    @cached_property
    def far(self) -> float:
        """A leg that is longer than this is out of keeping with how closely the roads lie."""
        length, sides = self.length[self._real], np.sort(np.ptp(self.segments[self._real], axis=(0, 1)))
        mesh = sides[-1] * sides[-2] / (length.sum() or 1.0)
        return float(max(2 * mesh, np.median(length), _FAR_KM if self.geographic else _FAR_SHARE * self.width))


def _components(arcs: Array, nodes: int, connection: str) -> Any:
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(arcs)), tuple(arcs.T.astype(np.int32))), (nodes, nodes))
    return csgraph.connected_components(graph, connection=connection)[1]
