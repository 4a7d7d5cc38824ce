"""Column enumeration: the exact method for a few dozen clients whose facilities may share a point.

A plan costs at least the multipliers' bound plus its clusters' reduced costs. So every cluster of a plan under the
cutoff has a reduced cost within the gap; those are listed, and all their partitions tried. A MIP stalls here, since for
every point that it forbids there is another nearly as good, but clusters have no such doubles. Where facilities stand
anywhere, clusters are listed at the corners of cells, whose costs are too low, and those that then seem to make a cheap
plan are costed exactly.
"""

import numpy as np

from siting.bounds import knapsack
from siting.bounds.continuous import ellipsoid
from siting.bounds.continuous.cells import corner_distances, first_cells, halved
from siting.bounds.continuous.pricing import least_total
from siting.clock import Clock
from siting.data.features import CLASSIC, Feature, handles
from siting.data.forms import discretised
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.exact import cluster_search
from siting.geometry.metrics import distances
from siting.geometry.placing import Clusters
from siting.model.values import Array

SCOPE = CLASSIC - {Feature.SITES, Feature.SPLIT}

_MOST_PLACES = 20_000
_MOST_CLUSTERS = 400_000
_MOST_SEGMENTS = 3000  # each cluster that is costed exactly tries them all
_CELL_SIZE = 1 / 40  # of the clients' spread: cells that a cheap plan could use are halved down to this
_HALVINGS = 14
_DOUBTS = 200  # clusters that are costed exactly at a time
_SLICE_WORK = 10_000_000
_PLACES_AT_ONCE = 50


def applies(instance: Instance) -> bool:
    if instance.split or len(instance.clients) > cluster_search.MOST_CLIENTS:
        return False
    if not instance.continuous:
        return len(instance.options) <= 10 * _MOST_PLACES
    small = instance.network is None or len(instance.network.segments) <= _MOST_SEGMENTS
    return small and instance.roads is None and ellipsoid.convex(instance)


class ClusterEnumeration:
    """`bound` is what the multipliers alone prove. `values` are as for pricing; `gap` is what is left to close."""

    @handles(SCOPE)
    def __init__(self, instance: Instance, multipliers: Array, values: Array, gap: float) -> None:
        self._instance = instance
        self._kind = np.arange(len(instance.options)) if instance.continuous else instance.options["kind"]
        self._first = np.unique(self._kind, return_index=True)[1]  # an option of each kind
        self._kinds, self._capacity = instance.options[self._first], instance.capacity[self._first]
        self._multipliers = np.minimum(multipliers[: len(instance.clients)], instance.clients["unserved_cost"])
        levels = np.maximum(0.0, self._kinds["fixed"] - values[self._first])
        self._discrete = self._on_cells(levels, gap) if instance.continuous else instance
        self._options, self._costs = self._by_kind(self._discrete)
        self._earn(self._costs, levels)
        self._earned = self._earn(self._costs, levels + np.inf)
        best = self._kinds["fixed"] - np.array([earned.max() for earned in self._earned])
        self._values = np.minimum(best, self._kinds["fixed"] - levels)
        size = np.abs(self._multipliers).sum()
        self.bound = self._multipliers.sum() - 1e-12 * size + least_total(instance, self._kinds["type"], self._values)
        self._known: dict[int, tuple[float, Array]] = {}  # the exact transport cost and the point of some clusters

    def _by_kind(self, discrete: Instance) -> tuple[list[Array], list[Array]]:
        options = [np.flatnonzero(discrete.options["kind"] == kind) for kind in self._kind[self._first]]
        return options, [discrete.cost(np.arange(len(discrete.clients)), some[:, None]) for some in options]

    def _earn(self, costs: list[Array], levels: Array) -> list[Array]:
        count, earned = len(self._multipliers), [np.zeros(len(cost)) for cost in costs]
        scratch = np.zeros(count, knapsack.ITEM), knapsack.workspace(count)
        for cost, capacity, level, each in zip(costs, self._capacity, levels, earned, strict=True):
            cluster_search.earn(
                np.ascontiguousarray(cost), self._instance.demand, capacity, level, self._multipliers, each, *scratch
            )
        return earned

    def _on_cells(self, levels: Array, gap: float) -> Instance:
        instance, cells, done = self._instance, first_cells(self._instance), list[Array]()
        corners, spread = cells.shape[1], np.ptp(instance.clients["point"], axis=0).max()
        for _ in range(_HALVINGS + 10 * instance.geographic):
            discrete = _at_corners(instance, cells)
            above = np.max(self._earn(self._by_kind(discrete)[1], levels + np.inf) - levels[:, None], axis=0)
            above, size = (
                above.reshape(-1, corners).max(axis=1),
                distances(instance.metric, cells[:, 0], cells[:, corners // 2]),
            )
            coarse = (above > gap / 50) | ((above > -gap) & (size > _CELL_SIZE * spread))
            if (
                not 0
                < np.count_nonzero(coarse) * corners**2
                <= _MOST_PLACES - corners * (sum(len(some) for some in done) + len(cells))
            ):
                break
            done.append(cells[~coarse])
            cells = halved(instance.metric, cells[coarse])
        cells = np.concatenate([*done, cells])
        return _at_corners(instance, cells)

    def best_below(self, cutoff: float, work: float, clock: Clock) -> tuple[Plan | None, float] | None:
        """The best plan under the cutoff, if there is one, and a bound. None if that takes too much work or room."""
        if (listed := self._list(cutoff - self.bound, int(work), clock)) is None:
            return None
        while not clock.expired():
            search = self._search(self._costed(listed), cutoff)
            totals = search.totals[0]
            while totals["depth"] >= 0 and totals["doubts"] < _DOUBTS:
                if (
                    totals["work"] > work
                    or clock.expired()
                    or not cluster_search.combine(search, totals["work"] + _SLICE_WORK, _DOUBTS)
                ):
                    return None
            if totals["doubts"] == 0:
                found = search.clusters[search.best[: totals["best_depth"]]]
                return self._plan(found) if len(found) else None, float(totals["cutoff"])
            work -= totals["work"]
            self._cost_exactly(np.unique(search.clusters["members"][search.clusters["wanted"]]))
        return None

    def _list(self, budget: float, work: int, clock: Clock) -> Array | None:
        instance, count, room, found = self._instance, len(self._multipliers), _MOST_CLUSTERS, []
        scratch = np.zeros(count, np.int64), np.zeros(count + 1, cluster_search.PARTIAL)
        for kind, cost in enumerate(self._costs):
            need = self._kinds["fixed"][kind] - self._values[kind] - budget
            table = np.zeros(min(2 * room, 2 ** (count + 1)) + 3, cluster_search.ENTRY)
            places = np.flatnonzero(self._earned[kind] >= need)
            for first in range(0, len(places), _PLACES_AT_ONCE):
                given = (
                    np.ascontiguousarray(cost),
                    places[first : first + _PLACES_AT_ONCE],
                    instance.demand,
                    self._capacity[kind],
                )
                room, work = cluster_search.gather(*given, need, self._multipliers, table, *scratch, room, work)
                if room < 0 or work < 0 or clock.expired():
                    return None
            table = table[table["members"] != 0]
            rows = np.zeros(len(table), cluster_search.CLUSTER)
            rows["members"], rows["cost"], rows["kind"], rows["type"] = (
                table["members"],
                table["cost"],
                kind,
                self._kinds["type"][kind],
            )
            rows["place"], rows["exact"] = self._options[kind][table["place"]], not instance.continuous
            found.append(rows)
        optional = np.flatnonzero(instance.optional)
        rows = np.zeros(len(optional), cluster_search.CLUSTER)
        rows["members"], rows["cost"], rows["type"], rows["exact"] = (
            1 << optional,
            instance.clients["unserved_cost"][optional],
            cluster_search.LEFT_OUT,
            True,
        )
        listed = np.concatenate([*found, rows])
        for client in range(count):
            member = listed["members"] >> client & 1
            listed["size"] += member
            listed["demand"] += member * instance.demand[client] * (not instance.optional.any())
            listed["excess"] -= member * self._multipliers[client]
        return listed

    def _costed(self, listed: Array) -> Array:
        """From transport costs to whole ones, with what is known exactly."""
        rows, served = listed.copy(), listed["type"] != cluster_search.LEFT_OUT
        known = np.flatnonzero(served & np.isin(rows["members"], list(self._known)))
        rows["cost"][known], rows["exact"][known] = (
            [self._known[members][0] for members in rows["members"][known].tolist()],
            True,
        )
        rows["cost"] += served * self._kinds["fixed"][rows["kind"]]
        rows["excess"] = np.maximum(0.0, rows["excess"] + rows["cost"] - served * self._values[rows["kind"]])
        return rows[np.argsort(rows["excess"], kind="stable")[: np.count_nonzero(np.isfinite(rows["cost"]))]]

    def _search(self, listed: Array, cutoff: float) -> cluster_search.Search:
        instance, count = self._instance, len(self._multipliers)
        totals, frames = np.zeros(1, cluster_search.TOTALS), np.zeros(count + 2, cluster_search.FRAME)
        totals["base"], totals["cutoff"], totals["capacity"] = self.bound, cutoff, self._capacity.max() * (1 + 1e-12)
        totals["min_count"], totals["max_count"] = instance.min_count, instance.max_count
        frames["last"], frames["client"], frames["chosen"] = len(listed), -1, -1
        frames["demand"] = instance.demand.sum() * (1 - 1e-12) * (not instance.optional.any())
        order = np.argsort(self._kinds["fixed"], kind="stable")
        order = order[np.sort(np.unique(self._kinds["type"][order], return_index=True)[1])]
        lists, idle = (
            np.arange(min(count + 1, 8) * len(listed) + 100_000),
            (self._kinds["type"][order], self._kinds["fixed"][order]),
        )
        return cluster_search.Search(
            totals,
            listed,
            lists,
            frames,
            np.zeros(count, cluster_search.TALLY),
            instance.type_limit.copy(),
            *idle,
            np.zeros(count, np.int64),
        )

    def _cost_exactly(self, members: Array) -> None:
        self._known.update(
            zip(members.tolist(), zip(*best_points(self._instance, self._unpacked(members)), strict=True), strict=True)
        )

    def _unpacked(self, members: Array) -> Array:
        return members[:, None] >> np.arange(len(self._multipliers)) & 1 > 0

    def _plan(self, found: Array) -> Plan | None:
        instance, found = self._instance, found[found["type"] != cluster_search.LEFT_OUT]
        option, points = found["place"], self._discrete.options["point"][found["place"]]
        if instance.continuous:
            option, points = (
                found["kind"],
                np.array([self._known[members][1] for members in found["members"].tolist()]).reshape(-1, 3),
            )
        client, facility = np.nonzero(self._unpacked(found["members"]).T)
        return (
            None
            if np.isnan(points).any()
            else Plan(option, points, client, facility, np.ones(len(client))).completed(instance)
        )


def _at_corners(instance: Instance, cells: Array) -> Instance:
    """The distances already forbid the cells that are out of reach. A corner may be, while its cell is not."""
    return discretised(instance, cells.reshape(-1, 3), matrix=corner_distances(instance, cells)).replace(reach=np.inf)


@handles(CLASSIC)
def best_points(instance: Instance, member: Array) -> tuple[Array, Array]:
    """For each cluster, a row of the mask: a bound on its transport cost, and a point that attains it or else NaN."""
    cluster, client = np.nonzero(member)
    groups = Clusters(instance.clients["point"][client], instance.clients["weight"][client], cluster, len(member))
    if instance.network is None:
        least, points = ellipsoid.least_transport(instance, member)
        return least, groups.centres(instance.metric, instance.reach, points)
    every = np.tile(np.arange(len(instance.network.segments)), (len(member), 1))
    points = groups.on_network(
        instance.metric, instance.reach, instance.network, every, np.full((len(member), 3), np.nan)
    )
    cost = instance.clients["weight"][client] * distances(
        instance.metric, instance.clients["point"][client], points[cluster]
    )
    return np.where(np.isnan(points[:, 0]), np.inf, np.bincount(cluster, cost) * (1 - 1e-9)), points
