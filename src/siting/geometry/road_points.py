"""Finitely many points of the roads that hold an optimum.

Along a stretch, a customer's route leaves by one end or the other. While no route changes ends and no limit is crossed,
a cluster's cost is linear, so one end of that part is as good as any point within. Where the route is chosen by the
measure itself, the cost is concave even across a change of ends (Hakimi, "Optimum locations of switching centers and
the absolute centers and medians of a graph"). On a one-way stretch every route passes its last point.
"""

from typing import NamedTuple

import numpy as np

from siting.clock import Clock
from siting.data.side_rows import SLACK
from siting.geometry.paths import searched_from
from siting.model.roads import Roads
from siting.model.values import Array

_ROUNDING = 1e-15
_EARLY = 10  # their number is first foretold from this part of the customers
_EITHER_SIDE = 5e-8  # of a route's weight: how far from a change of ends its two sides are sampled


class Junctions(NamedTuple):
    points: Array
    cells: Array  # pairs of places in `points`. No point of the roads beats the better end of some pair, for anyone


def junctions(roads: Roads, customers: Array | None = None) -> Junctions:
    """Where places join, gaps are bridged, or there is a choice of ways; but for dead ends that lead to nobody.

    A mere bend is left out, unless its two stretches differ in how their two directions compare. With suppliers, whose
    goods come from upstream, so is no bend of a one-way street.
    """
    from scipy.sparse import coo_array, csgraph

    first, stations, kept = roads.stretches, roads.stations, np.zeros(roads.nodes, bool)
    kept[roads.join if customers is None else roads.join[customers]] = kept[roads.gaps] = True
    kept[roads.supplier_join] = True
    ends = np.column_stack([stations["node"][first + step] for step in (0, 1)])
    pace = roads.pace[stations["segment"][first]]
    if not roads.timed:  # a segment that is listed twice is one
        ends = np.column_stack(np.divmod(np.unique(np.sort(ends, axis=1) @ (roads.nodes, 1)), roads.nodes))
        pace = np.ones(ends.shape)
    alive = _without_dead_ends(ends, kept) & (ends[:, 0] != ends[:, 1])
    ends, pace = ends[alive], pace[alive]
    ways_out = np.bincount(ends[np.isfinite(pace)], minlength=roads.nodes)
    uneven = np.bincount(ends[pace[:, 0] != pace[:, 1]].ravel(), minlength=roads.nodes) > 0
    kept |= (ways_out >= 3) | (uneven & ((ways_out == 2) | (len(roads.supplier_join) > 0)))
    on_open = stations[roads.map.open[stations["segment"]] & kept[stations["node"]]]
    chosen = on_open[np.unique(on_open["node"], return_index=True)[1]]

    ends = ends[np.isfinite(pace).all(axis=1) | (len(roads.supplier_join) > 0)]
    stretch, side = np.nonzero(~kept[ends])
    size = len(ends) + roads.nodes
    links = coo_array((np.ones(len(stretch)), (stretch, len(ends) + ends[stretch, side])), (size, size))
    stretch, side = np.nonzero(kept[ends])
    chain = csgraph.connected_components(links, directed=False)[1][stretch]
    order = np.argsort(chain, kind="stable")
    end = np.searchsorted(chosen["node"], ends[stretch, side])[order]
    cells = np.column_stack([end[:-1], end[1:]])[np.diff(chain[order]) == 0]
    alone = np.setdiff1d(np.arange(len(chosen)), cells)
    points = np.column_stack([chosen["segment"], chosen["along"], np.zeros(len(chosen))])
    return Junctions(points, np.vstack([cells, np.column_stack([alone, alone])]))


def _without_dead_ends(ends: Array, kept: Array) -> Array:
    """Marks the stretches that stay, once those are peeled off that end at a node with nothing else."""
    degree, alive = np.bincount(ends.ravel(), minlength=len(kept)), np.ones(len(ends), bool)
    last = np.bincount(ends.ravel(), np.repeat(np.arange(len(ends)), 2), len(kept)).astype(np.int64)  # of those left
    dying = np.flatnonzero((degree == 1) & ~kept)
    while len(dying):
        stretches = np.unique(last[dying])
        alive[stretches], touched = False, ends[stretches].ravel()
        np.subtract.at(degree, touched, 1)
        np.subtract.at(last, touched, np.repeat(stretches, 2))
        dying = np.unique(touched[(degree[touched] == 1) & ~kept[touched]])
    return alive


def critical_points(roads: Roads, customers: Array, reach: float, most: int, clock: Clock) -> Array | None:
    """Those within stretches that the junctions need beside them; None if there are more than `most`, or no time.

    They are exactly at a limit from some customer; or, if the measure may jump there, beside a change of ends.
    """
    if roads.direct and reach == np.inf:
        return np.zeros((0, 3))
    first = roads.stretches[np.isfinite(roads.pace[roads.stations["segment"][roads.stretches]]).all(axis=1)]
    before, after = roads.stations[first], roads.stations[first + 1]
    real = after["travelled"] > before["travelled"]
    before, after = before[real], after[real]
    length, pace = after["travelled"] - before["travelled"], roads.pace[before["segment"], ::-1].T
    coarseness = _ROUNDING * roads.stations["travelled"].max()  # a long segment has coarse points
    limits = {roads.by_time: reach, not roads.by_time: roads.other_limit / (1 + SLACK)}
    found, count = [np.zeros((0, 3))], 0
    for done, home in enumerate(roads.homes(np.random.default_rng(0).permutation(customers))[:, None], 1):
        nodes = searched_from(roads, home, backward=True, limit=reach * (1 + 1e-6) if roads.direct else np.inf)
        rows = np.flatnonzero(
            np.isfinite(nodes["weight"][before["node"]]) | np.isfinite(nodes["weight"][after["node"]])
        )
        ends, own = nodes[[before["node"][rows], after["node"][rows]]], pace[:, rows]
        change = (ends["weight"][1] - ends["weight"][0] + own[1] * length[rows]) / own.sum(axis=0)
        spans = np.array([change, length[rows] - change])  # from either end, the part whose routes leave by it
        offsets = [] if roads.direct else [_beside_change(spans, length[rows], ends, own)]
        for by_time, limit in limits.items():
            used, rate = (
                (roads.minutes(ends["weight"], ends["length"]), own - roads.tie) if by_time else (ends["length"], 1.0)
            )
            if limit < np.inf:
                margin = coarseness - limit * SLACK / 2 / rate
                offset = (limit - used) / rate
                offset[offset > spans + 1e-9 * length[rows]] = -1.0
                offsets += [offset, np.where(margin > 0, offset - margin, -1.0)]
        for offset in offsets:
            side, row = np.nonzero((offset >= 0) & (offset <= length[rows] * (1 + 1e-9)))
            stretch, gone = rows[row], offset[side, row]
            travelled = np.where(side == 0, before["travelled"][stretch] + gone, after["travelled"][stretch] - gone)
            along = roads.along(before["segment"][stretch], travelled)
            found.append(np.column_stack([before["segment"][stretch], along, np.zeros(len(along))]))
            count += len(along)
        if count * len(customers) > most * max(done, len(customers) / _EARLY) or clock.expired():
            return None
    return np.concatenate(found)


def _beside_change(spans: Array, length: Array, ends: Array, pace: Array) -> Array:
    """From either end, how far it is to just before the routes change ends; negative if they never do."""
    weight = np.nan_to_num(ends["weight"], posinf=0.0).max(axis=0) + pace.max(axis=0) * length
    step = _EITHER_SIDE * weight / pace.sum(axis=0)
    return np.where((spans > step).all(axis=0), spans - step, -1.0)
