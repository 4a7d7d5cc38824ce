"""What a trip by road means: a straight leg to the roads, the route of least weight, and a leg from them."""

import copy
from typing import Any

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM
from siting.model.road_map import RoadMap
from siting.model.values import Array

# A point beside the network: the nodes before and after it, and the weight and the length of the way to each.
PLACE = np.dtype([("node", np.int64, 2), ("weight", np.float64, 2), ("length", np.float64, 2)])

_DETOUR = 1.25  # of routes, over straight lines
_AT_IT = 1e-9  # of a one-way segment: a rounding error past a node must not mean a drive round the block


class Roads:
    """The graph, with a node where each customer or supplier joins.

    A facility's point is (segment, along, the length of its leg).
    Arcs lead away from the facility: where customers travel to it, they run against the traffic.
    """

    def __init__(self, map: RoadMap, inward: bool, customers: Array, sites: Array, suppliers: Array) -> None:
        self.map = map
        self._given: tuple[Any, ...] = inward, customers, sites, suppliers
        self.geographic, self.segments, self.index, self.tie = map.geographic, map.segments, map.index, map.tie
        self.pace, self._leg_pace = map.pace[:, ::-1] if inward else map.pace, map.leg_pace
        self.timed = map.timed  # the weight is a time
        self.by_time, self.other_limit, self.threads = map.timed, np.inf, 1
        self.known: Any = None  # trips from the sites that a run has found, by its own measure and limit
        self.cache: dict[str, Any] = {}  # for what is worked out from it, and shared with its copies
        entry, self.diverted = map.entries(customers)
        self.entry, self.leg = entry * (1, 1, 0), entry[:, 2]
        self.sites, entry = map.entries(sites)[0], np.vstack([entry, map.entries(suppliers)[0]])
        self.stations, self.nodes, joins, self.gaps = map.cut(entry[:, 0].astype(np.int64), entry[:, 1])
        self.join, self.supplier_join = joins[: len(customers)], joins[len(customers) :]
        self._keys = self.stations["segment"] + 1j * self.stations["along"]
        self.stations["travelled"] = self._travelled(self.stations["segment"], self.stations["along"])
        self._connect()

    @classmethod
    def of(cls, map: RoadMap, inward: bool, *places: Array | None) -> "Roads":
        """The last few are kept, for problems that differ only in their rules."""
        given: tuple[Any, ...] = inward, *(np.zeros((0, 2)) if each is None else each for each in places)
        kept: list[Roads] = vars(map).setdefault("_kept", [])
        for roads in kept:
            if all(np.array_equal(old, new) for old, new in zip(roads._given, given, strict=True)):
                return roads
        kept[:] = [cls(map, *given), *kept[:1]]
        return kept[0]

    def counting(self, by_time: bool, other_limit: float, threads: int = 1) -> "Roads":
        """A view whose *measure* is the time or the length. A trip on which the other is over its limit is barred."""
        view = copy.copy(self)
        view.by_time, view.other_limit, view.threads = by_time, other_limit, threads
        return view

    @property
    def direct(self) -> bool:
        """The route of least weight is also the least by the measure, and no other limit can bar it."""
        return self.by_time == self.timed and self.other_limit == np.inf

    @property
    def least_pace(self) -> float:
        """No trip measures less than this, times the straight line."""
        return self.map.least_pace if self.by_time else 1.0

    @property
    def usual_pace(self) -> float:
        return _DETOUR * (self.map.usual_pace if self.by_time else 1.0)

    def straight_reach(self, reach: float, usual: bool) -> float:
        """How far in a straight line the limits allow: at most, or as is usual."""
        other = self.counting(not self.by_time, np.inf)
        limits = (reach, self), (self.other_limit, other)
        return min(limit / (view.usual_pace if usual else view.least_pace) for limit, view in limits)

    def _travelled(self, segment: Array, along: Array) -> Array:
        """From the segment's length, not from the point's coordinates, which far from the origin are coarse."""
        if not self.geographic:
            return along * self.map.length[segment]
        angle = self.map.length[segment] / EARTH_RADIUS_KM
        return EARTH_RADIUS_KM * np.arctan2(along * np.sin(angle), 1 - along + along * np.cos(angle))

    def along(self, segment: Array, travelled: Array) -> Array:
        """Where along each segment one is after this far from its start."""
        whole = self.map.length[segment]
        if self.geographic:
            travelled, whole = np.sin(travelled / EARTH_RADIUS_KM), np.sin((whole - travelled) / EARTH_RADIUS_KM)
            whole += travelled
        return np.clip(travelled / whole, 0.0, 1.0)

    @property
    def stretches(self) -> Array:
        """The stations on open segments that have a next one there."""
        segment = self.stations["segment"]
        return np.flatnonzero((np.diff(segment) == 0) & self.map.open[segment[1:]])

    def _connect(self) -> None:
        """`graph` holds the weights, and `arc_length` goes with its entries. Of parallel arcs the lightest is kept."""
        from scipy.sparse import csr_array

        first, stations = self.stretches, self.stations
        ends = np.concatenate([np.column_stack([stations["node"][first], stations["node"][first + 1]]), self.gaps])
        length = np.tile(np.append(np.diff(stations["travelled"])[first].clip(0), self.map.gap_length), 2)
        pace = np.concatenate(
            [self.pace[stations["segment"][first]], np.full(self.gaps.shape, self.map.usual_pace)]
        ).T.ravel()
        tail, head = ends.T.ravel(), ends.T[::-1].ravel()
        arcs = np.flatnonzero(np.isfinite(pace) & (tail != head))
        arcs = arcs[np.argsort(tail[arcs] * self.nodes + head[arcs])]
        weight, new = length[arcs] * pace[arcs], (np.diff(tail[arcs] * self.nodes + head[arcs], prepend=-1) > 0)
        if not new.all():
            group = np.cumsum(new) - 1
            lightest = np.flatnonzero(weight == np.minimum.reduceat(weight, np.flatnonzero(new))[group])
            kept = lightest[np.diff(group[lightest], prepend=-1) > 0]
            arcs, weight = arcs[kept], weight[kept]
        start = np.searchsorted(tail[arcs], np.arange(self.nodes + 1)).astype(np.int32)
        self.graph = csr_array((weight, head[arcs].astype(np.int32), start), (self.nodes, self.nodes))
        self.arc_length = length[arcs] if self.timed else weight

    def locate(self, points: Array) -> Array:
        segment, along, leg = points[:, 0].astype(np.int64), points[:, 1], points[:, 2:]
        after = np.searchsorted(self._keys, segment + 1j * along) + (along == 0)
        stations = self.stations[np.column_stack([after - 1, after])]
        length, places = (
            np.abs(stations["travelled"] - self._travelled(segment, along)[:, None]),
            np.zeros(len(leg), PLACE),
        )
        pace = self.pace[segment, ::-1]
        pace = np.where(np.isinf(pace) & (length <= _AT_IT * self.map.length[segment, None]), pace[:, ::-1], pace)
        weight = np.multiply(length, pace, out=np.zeros(length.shape), where=length > 0)
        weight += np.multiply(leg, self._leg_pace[segment, None], out=np.zeros(leg.shape), where=leg > 0)
        places["node"], places["weight"], places["length"] = stations["node"], weight, length + leg
        return places

    def homes(self, customers: Array) -> Array:
        places, leg = np.zeros(len(customers), PLACE), self.leg[customers, None]
        places["node"], places["length"] = self.join[customers, None], leg
        places["weight"] = leg * self._leg_pace[self.entry[customers, :1].astype(np.int64)]
        return places

    def measured(self, weight: Array, length: Array) -> Array:
        return self.minutes(weight, length) if self.by_time else length

    def minutes(self, weight: Array, length: Array) -> Array:
        return weight - self.tie * np.where(np.isfinite(length), length, 0.0)

    def legs(self, customers: Array) -> Array:
        """By the measure; infinite where the leg alone is over the other limit."""
        homes = self.homes(customers)
        way = homes["weight"][:, 0], homes["length"][:, 0]
        other = self.counting(not self.by_time, np.inf).measured(*way)
        return np.where(other <= self.other_limit, self.measured(*way), np.inf)

    def pieces(self) -> Array:
        """For each customer, the number of the connected piece of the network that it joins."""
        from scipy.sparse import csgraph

        return csgraph.connected_components(self.graph, directed=False)[1][self.join]
