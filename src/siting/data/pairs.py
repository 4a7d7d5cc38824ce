"""Neighbour lists: for each client its cheapest options, and a cost below which none of the others lies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.geometry.candidates import network_distances
from siting.geometry.metrics import CHEBYSHEV, NORM_ORDER
from siting.model.values import Array
from siting.tuning import TUNING

_FIRST_WIDTH = 64
_CHUNK = 500_000  # pairs handled at once, which caps the temporary arrays


@dataclass(frozen=True, eq=False)
class Pairs:
    """Client `c` has the options `option[start[c]:start[c + 1]]`, cheapest first.

    No option left off its list could serve it for less than `cutoff[c]`, which is infinite if none could at all.
    """

    start: Array
    option: Array
    cost: Array
    cutoff: Array

    def __len__(self) -> int:
        return len(self.option)

    @cached_property
    def client(self) -> Array:
        return np.repeat(np.arange(len(self.cutoff), dtype=np.int32), np.diff(self.start))

    @property
    def complete(self) -> bool:
        return bool(np.isinf(self.cutoff).all())

    def keeping(self, kept: Array) -> "Pairs":
        """The pairs of a narrower problem, in which those that the mask leaves out are forbidden."""
        start = np.concatenate([[0], np.cumsum(kept)])[self.start]
        return Pairs(start, self.option[kept], self.cost[kept], self.cutoff)

    def of(self, clients: Array) -> "Pairs":
        """Those of the clients that the mask marks, who are numbered anew."""
        kept = self.keeping(clients[self.client])
        return Pairs(kept.start[np.append(clients, True)], kept.option, kept.cost, self.cutoff[clients])

    def least(self, values: Array) -> Array:
        """For each client the least of these, one for each pair; infinite if it has none."""
        least = np.minimum.reduceat(np.append(values, np.inf), self.start[:-1])
        return np.where(np.diff(self.start) > 0, least, np.inf)

    def widened(self, client: Array, option: Array, cost: Array) -> "Pairs":
        """With these pairs too, which may come in any order."""
        client, option, cost = (
            np.append(*both) for both in ((self.client, client), (self.option, option), (self.cost, cost))
        )
        order = np.argsort(client + 1j * np.minimum(cost, np.finfo(float).max), kind="stable")  # these sort as pairs do
        start = np.searchsorted(client[order], np.arange(len(self.start)))
        return Pairs(start, option[order].astype(np.int32), cost[order], self.cutoff)


def nearest_pairs(instance: Instance, width: int) -> Pairs:
    """The usable pairs among each client's `width` cheapest options. With suppliers, their costs are at its prices."""
    instance = instance.priced()
    if instance.tariff is not None:
        return _by_cost(instance, width)
    if instance.routed:
        return _by_road(instance, width)
    count = len(instance.clients)
    width = min(width, len(instance.options))
    option = np.zeros((count, width), dtype=np.int32)
    cost = np.full((count, width), np.inf)
    cutoff = np.full(count, np.inf)
    for product in np.unique(instance.clients["product"]):
        clients = np.flatnonzero(instance.clients["product"] == product)
        options = np.flatnonzero(instance.options["product"] == product)
        if len(options) == 0 or width == 0:
            continue
        listed = min(width, len(options))
        ranking = _Ranking(instance, options, min(width + 1, len(options)))
        for chunk in ranking.chunks(clients):
            nearest = ranking.nearest(chunk)
            option[chunk, :listed] = nearest[:, :listed]
            cost[chunk, :listed] = instance.cost(chunk[:, None], nearest[:, :listed])
            if listed < len(options):
                beyond = instance.distance(chunk, nearest[:, listed])
                usable = np.isfinite(beyond) & (beyond <= instance.reach * (1 + SLACK))
                cutoff[chunk[usable]] = instance.clients["weight"][chunk[usable]] * beyond[usable]
    usable = np.isfinite(cost)
    return Pairs(np.concatenate([[0], np.cumsum(usable.sum(axis=1))]), option[usable], cost[usable], cutoff)


def _by_cost(instance: Instance, width: int) -> Pairs:
    """With pair costs, the nearest options need not be the cheapest. Unless they are too many, all are costed."""
    assert instance.tariff is not None
    everyone, everywhere = np.arange(len(instance.clients)), np.arange(len(instance.options))
    many = len(everyone) * len(everywhere) > max(TUNING.costed_pairs, 8 * width * len(everyone))
    if instance.routed or (instance.matrix is None and many):
        near = nearest_pairs(instance.replace(tariff=None), 2 * width)
        cost, least = near.cost + instance.surcharge(near.client, near.option), instance.tariff.min(axis=1)
        cutoff = near.cutoff + instance.demand * np.nan_to_num(least, posinf=0.0)[instance.clients["tariff_row"]]
        order = np.argsort(near.client + 1j * np.minimum(cost, np.finfo(float).max), kind="stable")
        return Pairs(near.start, near.option[order], cost[order], cutoff).keeping(np.isfinite(cost[order]))
    width = min(width, len(everywhere))
    option, cost = np.zeros((len(everyone), width + 1), np.int32), np.zeros((len(everyone), width + 1))
    for chunk in np.array_split(everyone, 1 + len(everyone) * len(everywhere) // _CHUNK):
        table = instance.cost_at(chunk[:, None], everywhere, instance.distance_table(chunk, everywhere))
        table = np.column_stack([table, np.full(len(chunk), np.inf)])
        option[chunk] = cheapest = _least_first(table, width + 1)
        cost[chunk] = np.take_along_axis(table, cheapest, axis=1)
    usable = np.isfinite(cost) & (np.arange(width + 1) < width)
    return Pairs(
        np.concatenate([[0], np.cumsum(usable.sum(axis=1))]), option[usable], cost[usable], cost[:, width].copy()
    )


def _least_first(table: Array, count: int) -> Array:
    """For each row, the columns of its `count` least values, in order."""
    if count == 1:
        return table.argmin(axis=1)[:, None]
    if 3 * count > table.shape[1]:
        return np.argsort(table, axis=1, kind="stable")[:, :count]
    least = np.argpartition(table, count - 1, axis=1)[:, :count]
    return np.take_along_axis(
        least, np.argsort(np.take_along_axis(table, least, axis=1), axis=1, kind="stable"), axis=1
    )


def _by_road(instance: Instance, width: int) -> Pairs:
    from siting.geometry.road_lists import nearest_lists  # compiled

    client, option, length, beyond = nearest_lists(instance, width, instance.reach * (1 + SLACK), exact=False)
    cost, start = instance.cost_at(client, option, length), np.searchsorted(client, np.arange(len(beyond) + 1))
    cutoff = np.multiply(instance.clients["weight"], beyond, out=beyond, where=np.isfinite(beyond))
    return Pairs(start, option.astype(np.int32), cost, cutoff).keeping(np.isfinite(cost))


def all_pairs(instance: Instance, most: int) -> Pairs | None:
    """Every usable pair; None if the lists would take more than `most` entries."""
    width = len(instance.options) if instance.reach == np.inf else _FIRST_WIDTH
    while min(width, len(instance.options)) * len(instance.clients) <= most:
        if (pairs := nearest_pairs(instance, width)).complete:
            return pairs
        width *= 4
    return None


def nearest_distances(instance: Instance, always: bool = False) -> Array:
    """From each client to the nearest place where its product can be made. Unless `always`, 0 if none is too far."""
    nearest = np.zeros(len(instance.clients))
    if instance.grounds is not None:
        return _nearest_grounds(instance) if always or instance.reach < np.inf else nearest
    harmless = instance.matrix is None and instance.roads is None and instance.reach == np.inf and not always
    if harmless or (instance.continuous and instance.network is None):
        return nearest
    if instance.roads is not None and instance.continuous:
        return instance.roads.legs(instance.clients["customer"])
    if instance.routed:
        from siting.geometry.road_lists import nearest_lists  # compiled

        client, _, length, _ = nearest_lists(instance, 1, np.inf)
        nearest[:], nearest[client] = np.inf, length
        return nearest
    if instance.network is not None:
        return network_distances(instance)
    for product in np.unique(instance.options["product"]):
        clients = np.flatnonzero(instance.clients["product"] == product)
        ranking = _Ranking(instance, np.flatnonzero(instance.options["product"] == product), 1)
        for chunk in ranking.chunks(clients):
            nearest[chunk] = instance.distance(chunk, ranking.nearest(chunk)[:, 0])
    return nearest


def _nearest_grounds(instance: Instance) -> Array:
    """With zones or existing facilities; never too high."""
    stays, everyone = np.flatnonzero(instance.options["site"] < instance.existing), np.arange(len(instance.clients))
    nearest = nearest_distances(instance.replace(grounds=None), always=True)
    if instance.areas is not None:
        nearest = instance.areas.least_distance(instance.clients["point"]) / (
            2**0.5 if instance.metric == CHEBYSHEV else 1
        )
    return np.minimum(nearest, instance.distance(everyone[:, None], stays[None]).min(axis=1)) if len(stays) else nearest


class _Ranking:
    """Orders options by distance: from a k-d tree where that pays, otherwise by looking at them all."""

    def __init__(self, instance: Instance, options: Array, width: int) -> None:
        self._instance, self._options, self._width = instance, options, width
        self._tree = None
        self._held = len(options)  # numbers held for each client
        if instance.matrix is None and len(options) > 3 * width and len(options) * len(instance.clients) > 20_000:
            from scipy.spatial import KDTree

            self._tree = KDTree(instance.options["point"][options])
            self._held = width

    def chunks(self, clients: Array) -> list[Array]:
        return np.array_split(clients, min(len(clients), 1 + len(clients) * self._held // _CHUNK))

    def nearest(self, clients: Array) -> Array:
        instance = self._instance
        if self._tree is not None:
            _, found = self._tree.query(instance.clients["point"][clients], self._width, p=NORM_ORDER[instance.metric])
            return self._options[found.reshape(len(clients), -1)]
        return self._options[_least_first(instance.distance_table(clients, self._options), self._width)]
