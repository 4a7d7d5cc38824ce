"""The column pool for set partitioning: the clusters that the annealer has passed through, and how often.

A *cluster* is one facility with its clients. How often the search comes back to one says how good it is.
"""

from typing import NamedTuple

import numpy as np

from siting.data.instance import Instance
from siting.data.plan import Plan, joined
from siting.data.subproblem import Subproblem
from siting.model.values import Array

MOST_FLOWS = 300_000  # that a trail or the pool keeps, which it takes some 30 ms to sort


class ClusterCounts(NamedTuple):
    """Each facility of `clusters` is a cluster of its own, so a client may be in many."""

    clusters: Plan
    times: Array

    @classmethod
    def nothing(cls) -> "ClusterCounts":
        return cls(Plan.empty(), np.zeros(0))

    @classmethod
    def among(cls, instance: Instance, plans: list[Plan]) -> "ClusterCounts":
        """The facilities of these plans that serve someone, and break no rule of their own."""
        if not plans:
            return cls.nothing()
        clusters = joined(*reversed(plans))  # of a cluster that moves, the last and best point is kept
        seen = cls(clusters, np.ones(len(clusters.option))).tallied()
        serving = np.bincount(seen.clusters.facility, minlength=len(seen.times)) > 0
        return seen.taking(np.flatnonzero(serving & (seen.clusters.facility_costs(instance) < np.inf)))

    def taking(self, rows: Array) -> "ClusterCounts":
        return ClusterCounts(self.clusters.taking(rows), self.times[rows])

    def tallied(self) -> "ClusterCounts":
        """Each cluster once. They are told apart by a sum of random numbers; a clash only loses one."""
        clusters, random = self.clusters, np.random.default_rng(0)
        of_client, of_option = (
            random.integers(2**44, size=rows.max(initial=0) + 1) for rows in (clusters.client, clusters.option)
        )
        key = of_option[clusters.option] + np.bincount(clusters.facility, of_client[clusters.client], len(self.times))
        _, first, which = np.unique(key, return_index=True, return_inverse=True)
        return ClusterCounts(clusters.taking(first), np.bincount(which, self.times, len(first)))

    def within(self, part: Subproblem) -> "ClusterCounts":
        """Those that need nothing from outside the part, in its row numbers."""
        clusters = self.clusters
        strangers = np.bincount(clusters.facility, ~np.isin(clusters.client, part.clients), len(self.times))
        clusters, times = self.taking(np.flatnonzero((strangers == 0) & np.isin(clusters.option, part.options)))
        option, client = np.searchsorted(part.options, clusters.option), np.searchsorted(part.clients, clusters.client)
        return ClusterCounts(Plan(option, clusters.point, client, clusters.facility, clusters.share), times)


class ClusterPool:
    def __init__(self) -> None:
        self._batches = [ClusterCounts.nothing()]
        self._added = 0  # flows, since the batches were last merged

    def add(self, seen: ClusterCounts) -> None:
        if len(seen.times):
            self._batches.append(seen)
            self._added += len(seen.clusters.client)
        if self._added > MOST_FLOWS:
            self.seen()

    def seen(self) -> ClusterCounts:
        """If there are too many, those seen most often."""
        if len(self._batches) > 1:
            clusters, times = zip(*self._batches, strict=True)
            seen = ClusterCounts(joined(*clusters), np.concatenate(times)).tallied()
            if len(seen.clusters.client) > MOST_FLOWS:
                kept = len(seen.times) * MOST_FLOWS // len(seen.clusters.client)
                seen = seen.taking(np.argsort(-seen.times, kind="stable")[:kept])
            self._batches, self._added = [seen], 0
        return self._batches[0]
