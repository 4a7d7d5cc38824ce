"""The client-option pairs that a solver looks at: each client's nearest options."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from siting.core.instance import SLACK, Instance
from siting.geometry.metrics import NORM_ORDER
from siting.model.values import Array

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


def nearest_pairs(instance: Instance, width: int) -> Pairs:
    """The usable pairs among each client's `width` nearest options."""
    count = len(instance.clients)
    width = min(width, len(instance.options))
    option = np.zeros((count, width), dtype=np.int32)
    cost = np.full((count, width), np.inf)
    cutoff = np.full(count, np.inf)
    for product in np.unique(instance.clients["product"]):
        clients = np.flatnonzero(instance.clients["product"] == product)
        options = np.flatnonzero(instance.options["product"] == product)
        if len(options) == 0:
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


def nearest_distances(instance: Instance) -> Array:
    """From each client to the nearest site, whatever it can make or hold; 0 where no distance could be too long."""
    if instance.matrix is not None:
        return instance.matrix.min(axis=1)[instance.clients["customer"]]
    clients = np.arange(len(instance.clients))
    if instance.reach == np.inf or instance.moving:
        return np.zeros(len(clients))
    ranking = _Ranking(instance, np.arange(len(instance.options)), 1)
    return np.concatenate([instance.distance(chunk, ranking.nearest(chunk)[:, 0]) for chunk in ranking.chunks(clients)])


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
        distance = instance.distance(clients[:, None], self._options[None, :])
        return self._options[np.argsort(distance, axis=1, kind="stable")[:, : self._width]]
