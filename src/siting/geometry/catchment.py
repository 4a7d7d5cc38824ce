"""For each site, the clients that have it within a radius of their own: as lists, or as one sum.

With few facilities and many sites such lists are too long to keep, so they are found afresh, and quickly. Clients are
held in compact blocks, and a site looks only at the blocks whose box, widened by the radii, holds it. A matrix is read
row by row, and roads are searched.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from siting.clock import Clock
from siting.compiler.jit import inline, inner, kernel
from siting.compiler.sorting import shell_sort
from siting.data.features import CLASSIC, CONTINUOUS, handles
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.side_rows import SLACK
from siting.geometry.distance import distance
from siting.geometry.metrics import EUCLIDEAN
from siting.geometry.road_lists import trips_within
from siting.model.values import Array

_BLOCK = 32  # clients in a block, and blocks in a bundle
_SLICE = 200_000_000  # pairs of a client and a site, near or not, between two looks at the clock


class Catchments(NamedTuple):
    """Option `o` has the clients `client[start[o]:start[o + 1]]`, at these costs."""

    start: Array
    client: Array
    cost: Array


class _Blocks(NamedTuple):
    client: Array  # the last block is filled up with copies, whose radius is negative
    axes: Array
    radius: Array
    boxes: Array  # for each block, the lowest corner and the highest
    bundles: Array  # the same
    near: Array  # scratch space: the blocks that a site looks at,
    length: Array  # and the distances in them


class RangeSearch:
    """Of an instance with one product, whose options stand still. It may be used by one thread at a time."""

    @handles(CLASSIC - CONTINUOUS)
    def __init__(self, instance: Instance) -> None:
        self._instance, self._weight = instance, np.ascontiguousarray(instance.clients["weight"])
        self._reach = min(instance.reach * (1 + SLACK), np.finfo(float).max / 4)
        if instance.routed:
            return
        if instance.matrix is None:
            from scipy.spatial import KDTree

            order = KDTree(instance.clients["point"], leafsize=_BLOCK // 4).indices
            self._order = np.pad(order, (0, -len(order) % _BLOCK), "edge")
            self._axes = np.ascontiguousarray(instance.clients["point"][self._order].T)
        else:
            self._matrix, self._rows = instance.matrix.view(), np.ascontiguousarray(instance.clients["customer"])
            self._matrix.flags.writeable = False

    def radius_for(self, cost: Array) -> Array:
        """How far each client can go for this cost."""
        far = np.where(cost > 0, np.inf, -1.0)
        return np.minimum(np.divide(cost * (1 + 1e-15), self._weight, out=far, where=self._weight > 0), self._reach)

    def catchments(self, options: Array, radius: Array) -> Catchments:
        radius, start = np.minimum(radius, self._reach), np.zeros(len(options) + 1, np.int64)
        if self._instance.routed:
            counts, client, cost = map(np.concatenate, zip(*self._by_road(options, radius), strict=True))
            return Catchments(np.concatenate([start[:1], np.cumsum(counts)]), client, cost)
        if self._instance.matrix is None:
            scan, given = _list_blocks, (self._instance.metric, self._blocks(radius), self._points(options))
        else:
            scan, given = _list_rows, (self._matrix, self._rows, self._columns(options), radius)  # type: ignore[assignment]
        scan(*given, self._weight, start[1:], np.zeros(0, np.int32), np.zeros(0))
        start = np.cumsum(start)
        found = Catchments(start, np.empty(start[-1], np.int32), np.empty(start[-1]))
        scan(*given, self._weight, start[:-1].copy(), found.client, found.cost)
        return found

    def pairs(self, options: Array, ceiling: Array) -> Pairs:
        """All that cost a client less than its ceiling. The options are numbered as they are given."""
        radius = self.radius_for(ceiling)
        found = self.catchments(options, radius)
        start = np.concatenate([[0], np.cumsum(np.bincount(found.client, minlength=len(radius)))])
        option, cost = np.empty_like(found.client), np.empty_like(found.cost)
        _by_client(*found, start[:-1].copy(), option, cost)
        return Pairs(start, option, cost, np.where(radius < self._reach, np.maximum(ceiling, 0.0), np.inf))

    def profits(self, options: Array, multipliers: Array, clock: Clock) -> Array | None:
        """What each option earns from the clients whose multiplier is above their cost there. None if time runs out."""
        radius, profits = self.radius_for(multipliers), np.zeros(len(options))
        if self._instance.routed:
            earned = []
            for counts, client, cost in self._by_road(options, radius):
                if clock.expired():
                    return None
                option = np.repeat(np.arange(len(counts)), counts)
                earned.append(np.bincount(option, np.maximum(0.0, multipliers[client] - cost), len(counts)))
            return np.concatenate(earned).astype(np.float64)
        if self._instance.matrix is None:
            blocks, points = self._blocks(radius), self._points(options)
            given = multipliers[self._order], self._weight[self._order]
            for first in range(0, len(options), step := 1 + _SLICE // len(multipliers)):
                if clock.expired():
                    return None
                some = slice(first, first + step)
                _earn_blocks(self._instance.metric, blocks, points[some], *given, profits[some], np.zeros(_BLOCK))
            return profits
        columns, multipliers = self._columns(options), np.ascontiguousarray(multipliers)
        for first in range(0, len(multipliers), step := 1 + _SLICE // 10 // len(options)):
            if clock.expired():
                return None
            some = slice(first, first + step)
            _earn_rows(
                self._matrix, self._rows[some], columns, radius[some], multipliers[some], self._weight[some], profits
            )
        return profits

    def _by_road(self, options: Array, radius: Array) -> Iterator[tuple[Array, Array, Array]]:
        for counts, client, length in trips_within(self._instance, radius, options):
            yield counts, client, length * self._weight[client]

    def _points(self, options: Array) -> Array:
        return np.ascontiguousarray(self._instance.options["point"][options])

    def _columns(self, options: Array) -> Array:
        return np.ascontiguousarray(self._instance.options["column"][options])

    def _blocks(self, radius: Array) -> _Blocks:
        """No metric is shorter than the longest side, so a box that is widened by the radius holds the ball."""
        count, radius = len(radius), radius[self._order]
        radius[count:] = -1.0
        wide = np.where(radius < 0, -np.inf, radius * (1 + 1e-12) + 1e-15 * np.abs(self._axes).max())
        firsts = np.arange(0, len(radius), _BLOCK)
        low, high = np.minimum.reduceat(self._axes - wide, firsts, 1), np.maximum.reduceat(self._axes + wide, firsts, 1)
        firsts = np.arange(0, len(firsts), _BLOCK)
        bundles = np.vstack([np.minimum.reduceat(low, firsts, 1), np.maximum.reduceat(high, firsts, 1)])
        boxes, bundles = (np.ascontiguousarray(each.T) for each in (np.vstack([low, high]), bundles))
        return _Blocks(
            self._order, self._axes, radius, boxes, bundles, np.zeros(len(boxes), np.int64), np.zeros(len(radius))
        )


@inline
def _holds(box: Array, x: float, y: float, z: float) -> bool:
    return (box[0] <= x) & (x <= box[3]) & (box[1] <= y) & (y <= box[4]) & (box[2] <= z) & (z <= box[5])


@inner
def _look(metric: int, blocks: _Blocks, point: Array) -> int:
    """Fill `near` with the blocks that may reach the point, and `length` for them. Returns their number."""
    x, y, z, count = point[0], point[1], point[2], 0
    for bundle in range(len(blocks.bundles)):
        if _holds(blocks.bundles[bundle], x, y, z):
            for block in range(bundle * _BLOCK, min(len(blocks.boxes), (bundle + 1) * _BLOCK)):
                if _holds(blocks.boxes[block], x, y, z):
                    blocks.near[count] = block
                    count += 1
    for rank in range(count):
        first, length = blocks.near[rank] * _BLOCK, blocks.length[rank * _BLOCK :]
        xs, ys, zs = blocks.axes[0, first:], blocks.axes[1, first:], blocks.axes[2, first:]
        if metric == EUCLIDEAN:  # a loop of its own, so that it is vectorised
            for lane in range(_BLOCK):
                length[lane] = math.sqrt((xs[lane] - x) * (xs[lane] - x) + (ys[lane] - y) * (ys[lane] - y))
        else:
            for lane in range(_BLOCK):
                length[lane] = distance(metric, (xs[lane], ys[lane], zs[lane]), (x, y, z))
    return count


@kernel
def _list_blocks(
    metric: int, blocks: _Blocks, points: Array, weight: Array, cursor: Array, client: Array, cost: Array
) -> None:
    """Moves each option's cursor past its clients, and writes them down unless there is no room for any."""
    for option in range(len(points)):
        place = cursor[option]
        for rank in range(_look(metric, blocks, points[option])):
            first, length = blocks.near[rank] * _BLOCK, blocks.length[rank * _BLOCK :]
            radius = blocks.radius[first:]
            if len(client) == 0:
                for lane in range(_BLOCK):
                    place += length[lane] <= radius[lane]
                continue
            for lane in range(_BLOCK):
                if length[lane] <= radius[lane]:
                    client[place] = blocks.client[first + lane]
                    cost[place] = weight[client[place]] * length[lane]
                    place += 1
        cursor[option] = place


@kernel
def _earn_blocks(
    metric: int, blocks: _Blocks, points: Array, multiplier: Array, weight: Array, profits: Array, sums: Array
) -> None:
    for option in range(len(points)):
        for rank in range(_look(metric, blocks, points[option])):
            first, length = blocks.near[rank] * _BLOCK, blocks.length[rank * _BLOCK :]
            radius, multipliers, weights = blocks.radius[first:], multiplier[first:], weight[first:]
            for lane in range(_BLOCK):
                profit = max(0.0, multipliers[lane] - weights[lane] * length[lane])
                sums[lane] += profit if length[lane] <= radius[lane] else 0.0
        for lane in range(_BLOCK):
            profits[option] += sums[lane]
            sums[lane] = 0.0


@kernel
def _list_rows(
    matrix: Array, rows: Array, columns: Array, radius: Array, weight: Array, cursor: Array, client: Array, cost: Array
) -> None:
    """As `_list_blocks`."""
    for each in range(len(rows)):
        row = matrix[rows[each]]
        for option in range(len(columns)):
            length = row[np.uint32(columns[option])]
            if length <= radius[each]:
                if len(client) > 0:
                    client[cursor[option]], cost[cursor[option]] = each, weight[each] * length
                cursor[option] += 1


@kernel
def _earn_rows(
    matrix: Array, rows: Array, columns: Array, radius: Array, multiplier: Array, weight: Array, profits: Array
) -> None:
    for each in range(len(rows)):
        row = matrix[rows[each]]
        for option in range(len(columns)):
            length = row[np.uint32(columns[option])]
            if length <= radius[each]:
                profits[option] += max(0.0, multiplier[each] - weight[each] * length)


@kernel
def _by_client(start: Array, client: Array, cost: Array, cursor: Array, options: Array, costs: Array) -> None:
    """Turn the lists round, and sort each client's."""
    for option in range(len(start) - 1):
        for pair in range(start[option], start[option + 1]):
            options[cursor[client[pair]]], costs[cursor[client[pair]]] = option, cost[pair]
            cursor[client[pair]] += 1
    first = 0
    for last in cursor:
        shell_sort(costs, options, first, last, 1.0)
        first = last
