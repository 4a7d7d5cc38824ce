"""The geometry's kernels, for whole arrays."""

import numpy as np

from siting.compiler.jit import kernel
from siting.geometry.centre import best_on_segment, relocate, total_cost
from siting.geometry.metrics import CHEBYSHEV, EUCLIDEAN, MANHATTAN, SPHERE, arc
from siting.geometry.reach import MEMBER, crossing, farthest, project, safe_radius, turned
from siting.model.segments import SegmentIndex
from siting.model.values import Array

_STEPS = 2000  # Weiszfeld's method is slow along a nearly flat valley, where it hardly matters
_HALVINGS = 30
_PRECISION = 1e-14  # of the cost


class Clusters:
    """The members of several facilities."""

    def __init__(self, points: Array, weight: Array, facility: Array, count: int) -> None:
        order = np.argsort(facility, kind="stable")
        self._first = np.searchsorted(facility[order], np.arange(count + 1))
        self._members = np.zeros(len(order), MEMBER)
        self._members["x"], self._members["y"], self._members["z"] = points[order].T
        self._members["weight"] = weight[order]

    def centres(self, metric: int, reach: float, start: Array) -> Array:
        """The best point for each, found from `start`; NaN where no point reaches all members."""
        points = np.array(start, dtype=np.float64, order="C")
        _centres(metric, self._members, self._first, float(reach), points)
        return points

    def middles(self, metric: int, start: Array) -> Array:
        """The centre of the smallest ball around each, or `start` if it has no members."""
        points = np.array(start, dtype=np.float64, order="C")
        _middles(metric, self._members, self._first, points)
        return points

    def on_network(self, metric: int, reach: float, network: SegmentIndex, tried: Array, start: Array) -> Array:
        """The best point for each, of `start` (in reach, or NaN) and the segments in its row of `tried`."""
        points = np.array(start, dtype=np.float64, order="C")
        segments = np.ascontiguousarray(network.segments)
        _on_segments(metric, self._members, self._first, float(reach), segments, np.sort(tried, axis=1), points)
        return points


def corners(metric: int, first: Array, second: Array, reach: float) -> Array:
    """For each two points, one crossing of the rims of the balls around them.

    Where coordinates are coarse it comes twice: safely inside the rims, and on them for balls that only just meet.
    """
    safe, exact = points = np.zeros((2, len(first), 3))
    _corners(metric, np.ascontiguousarray(first), np.ascontiguousarray(second), float(reach), points)
    return np.concatenate([safe, exact[(safe != exact).any(axis=1)]])


@kernel
def _centres(metric: int, members: Array, first: Array, reach: float, points: Array) -> None:
    for facility in range(len(points)):
        own = members[first[facility] : first[facility + 1]]
        if len(own) > 0:
            point = project(metric, own, reach, (points[facility, 0], points[facility, 1], points[facility, 2]))
            if point[0] == point[0]:
                point = relocate(metric, own, reach, point, _STEPS, _PRECISION * total_cost(metric, own, point))[0]
            points[facility, 0], points[facility, 1], points[facility, 2] = point


@kernel
def _middles(metric: int, members: Array, first: Array, points: Array) -> None:
    for facility in range(len(points)):
        own = members[first[facility] : first[facility + 1]]
        best = points[facility, 0], points[facility, 1], points[facility, 2]
        low, high = 0.0, farthest(metric, own, best)[1]
        for _ in range(_HALVINGS if len(own) > 0 else 0):
            point = project(metric, own, (low + high) / 2, best)
            if point[0] == point[0]:
                best, high = point, (low + high) / 2
            else:
                low = (low + high) / 2
        points[facility, 0], points[facility, 1], points[facility, 2] = best


@kernel
def _on_segments(
    metric: int, members: Array, first: Array, reach: float, segments: Array, tried: Array, points: Array
) -> None:
    for facility in range(len(points)):
        own = members[first[facility] : first[facility + 1]]
        least = total_cost(metric, own, (points[facility, 0], points[facility, 1], points[facility, 2]))
        least = least if least == least else np.inf
        for rank in range(tried.shape[1] if len(own) > 0 else 0):
            if rank > 0 and tried[facility, rank] == tried[facility, rank - 1]:
                continue
            ends = segments[tried[facility, rank]]
            start, end = (ends[0, 0], ends[0, 1], ends[0, 2]), (ends[1, 0], ends[1, 1], ends[1, 2])
            point, cost = best_on_segment(metric, own, reach, start, end)
            if cost < least:
                least = cost
                points[facility, 0], points[facility, 1], points[facility, 2] = point


@kernel
def _corners(metric: int, first: Array, second: Array, reach: float, points: Array) -> None:
    for row in range(len(first)):
        here, there = (first[row, 0], first[row, 1], first[row, 2]), (second[row, 0], second[row, 1], second[row, 2])
        for exact in range(2):
            radius = reach if exact else safe_radius(reach, here)
            if metric == MANHATTAN or metric == CHEBYSHEV:  # noqa: SIM109
                x, y = turned(metric, here, 1.0)[0] + radius, turned(metric, there, 1.0)[1] + radius
                point = turned(metric, (x, y, 0.0), 0.5)
            else:
                point = crossing(metric, here, there, radius, 1.0)
            points[exact, row, 0], points[exact, row, 1], points[exact, row, 2] = point


def spread(metric: int, points: Array, count: int) -> tuple[Array, float]:
    """So many of the points, each the farthest from those before; and how far the next would be from them all."""
    chosen, least = np.zeros(min(count, len(points)), np.int64), np.full(len(points), np.inf)
    xs, ys, zs = np.ascontiguousarray(points.T)
    _spread(EUCLIDEAN if metric == SPHERE else metric, xs, ys, zs, least, chosen)
    return chosen, float(arc(np.sqrt(least.max())) if metric == SPHERE else np.sqrt(least.max()))


@kernel
def _spread(metric: int, xs: Array, ys: Array, zs: Array, least: Array, chosen: Array) -> None:
    """`least` holds squares."""
    newest = 0
    for rank in range(len(chosen)):
        chosen[rank], x, y, z, most = newest, xs[newest], ys[newest], zs[newest], -1.0
        for row in range(len(least)):
            dx, dy, dz = abs(xs[row] - x), abs(ys[row] - y), zs[row] - z
            side = dx + dy if metric == MANHATTAN else max(dx, dy)
            least[row] = min(least[row], dx * dx + dy * dy + dz * dz if metric == EUCLIDEAN else side * side)
        for row in range(len(least)):
            if least[row] > most:
                newest, most = row, least[row]
