"""The solvers' view of a problem: clients to serve, and options to open.

A *client* is a customer's need for one product. An *option* is one way to open a facility: a site, with a type and a
product. Every family of problem becomes this one form.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from siting.geometry.metrics import EUCLIDEAN, ROAD, SPHERE, distance_table, distances
from siting.model.globe import point_along
from siting.model.roads import Roads
from siting.model.segments import SegmentIndex
from siting.model.values import Array

# Solvers take a limit as met when it is missed by this share. It absorbs rounding, and is well inside `check`'s 1e-9.
SLACK = 1e-10

CLIENT = np.dtype(
    [
        ("customer", np.int64),
        ("product", np.int64),
        ("demand", np.float64),
        ("weight", np.float64),  # cost for one unit of distance
        ("penalty", np.float64),  # for leaving it out; infinite if it must be served
        ("point", np.float64, 3),
    ]
)
OPTION = np.dtype(
    [
        ("site", np.int64),
        ("column", np.int64),  # in the distance matrix
        ("kind", np.int64),  # for an option made to stand at a point, the moving option that it came from
        ("type", np.int64),
        ("product", np.int64),
        ("fixed", np.float64),
        ("capacity", np.float64),
        ("required", np.bool_),  # one option of this site must open
        ("point", np.float64, 3),  # under the metric ROAD: segment, along it, 0
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Instance:
    clients: Array
    options: Array
    metric: int
    matrix: Array | None  # distances, customers by columns
    reach: float
    min_count: int
    max_count: int
    type_limit: Array
    split: bool  # False where no capacity can bind, since splitting then gains nothing
    exclusive: bool = True  # a site holds one facility at most; otherwise an option may open many times
    moving: bool = False  # a facility may stand anywhere: there is one option, a *kind*, for each type and product
    network: SegmentIndex | None = None  # moving facilities must stay on it
    roads: Roads | None = None
    on_line: bool = False

    def replace(self, **changes: Any) -> "Instance":
        return dataclasses.replace(self, **changes)

    @property
    def geographic(self) -> bool:
        return self.metric == SPHERE or (self.roads is not None and self.roads.geographic)

    @property
    def straight(self) -> int:
        """The metric, or for roads that of the straight line, which is never longer."""
        return self.metric if self.metric != ROAD else SPHERE if self.geographic else EUCLIDEAN

    @cached_property
    def demand(self) -> Array:
        return np.ascontiguousarray(self.clients["demand"])

    @cached_property
    def optional(self) -> Array:
        """The clients that may be left out."""
        return np.isfinite(self.clients["penalty"])

    @cached_property
    def binding_demand(self) -> float:
        """The demand that must be served."""
        return float(self.demand[~self.optional].sum())

    @cached_property
    def capacity(self) -> Array:
        """Each option's capacity, finite, with the slack."""
        return np.minimum(self.options["capacity"], self.demand.sum()) * (1 + SLACK)

    @cached_property
    def capacitated(self) -> bool:
        return bool((self.capacity < self.demand.sum()).any())

    @cached_property
    def one_product(self) -> bool:
        return bool(np.ptp(np.append(self.clients["product"], self.options["product"])) == 0)

    @cached_property
    def plain(self) -> bool:
        """A plan is just a set of options: any may open beside any other, and each client takes the nearest."""
        return (
            not (self.moving or self.capacitated)
            and self.one_product
            and len(np.unique(self.options["site"])) == len(self.options)
            and bool((self.type_limit[self.options["type"]] >= self.max_count).all())
        )

    @cached_property
    def fewest(self) -> int:
        """No plan has fewer facilities: it takes so many to hold the demand of each product."""
        needed, clients = 0, self.clients[["product", "demand"]][~self.optional]
        demands = np.bincount(clients["product"], clients["demand"])
        for product in np.flatnonzero(np.bincount(clients["product"])):
            largest = np.sort(self.capacity[self.options["product"] == product])[::-1]
            if self.exclusive:
                needed += int(np.searchsorted(np.cumsum(largest), demands[product])) + 1
            else:
                needed += max(1, int(np.ceil(demands[product] / largest[0]))) if largest.any() else 1
        return max(needed, self.min_count)

    @cached_property
    def least_fixed(self) -> float:
        """A bound by counting: what the required sites, and the cheapest others up to `fewest`, cost to open."""
        options = self.options
        if not self.exclusive or len(options) == 0:
            return self.fewest * float(options["fixed"].min()) if len(options) else 0.0
        order = np.lexsort((options["fixed"], ~options["required"]))
        cheapest = order[np.sort(np.unique(options["site"][order], return_index=True)[1])]
        count = max(self.fewest, np.count_nonzero(options["required"][cheapest]))
        return float(options["fixed"][cheapest[:count]].sum())

    @cached_property
    def weightless(self) -> bool:
        """Transport costs nothing, so only reach matters."""
        return not self.clients["weight"].any()

    @cached_property
    def whole_costs(self) -> bool:
        """Whether the optimum is a whole number, so that a bound may be rounded up."""
        parts = [self.options["fixed"], self.clients["penalty"]]
        if self.split and (self.optional.any() or not self.weightless):
            return False
        if not self.weightless:
            if self.matrix is None:
                return False
            parts += [self.clients["weight"], self.matrix[0], self.matrix]
        return all(np.array_equal(part, np.floor(part)) for part in parts)

    @cached_property
    def farthest(self) -> float:
        """No distance that a best plan uses is longer."""
        if self.matrix is not None:
            longest = self.matrix.max(initial=0.0)
            return float(longest if longest < np.inf else np.max(self.matrix, where=self.matrix < np.inf, initial=0.0))
        ends = np.zeros((0, 3)) if self.network is None else self.network.segments.reshape(-1, 3)
        points = np.concatenate([self.clients["point"], self.spatial(self.options["point"]), ends])
        return float(2 * np.ptp(points, axis=0).sum() + (0.0 if self.roads is None else self.roads.graph.sum()))

    @cached_property
    def dearest(self) -> float:
        """More than the best plan can cost. A bound above it proves that there is none."""
        opening = self.max_count * self.options["fixed"].max(initial=0.0) + self.clients["penalty"][self.optional].sum()
        return float(2 * (opening + self.clients["weight"].sum() * self.farthest) + 1)

    def copies(self, client: Array, option: Array) -> Array:
        """How many times each option need open, given all pairs that could be used.

        Two facilities of one option that could be merged gain nothing by staying apart. Idle ones that make up a count
        can be spread over the options that have the same type and product.
        """
        if self.exclusive:
            return np.ones(len(self.options), dtype=np.int64)
        demand = np.bincount(option, self.demand[client], len(self.options))
        fills = np.divide(demand, self.capacity, out=np.zeros(len(demand)), where=self.capacity > 0)
        useful = np.where(fills <= 1, 1, np.ceil(fills if self.split else 2 * fills))
        alike = np.bincount(self.options["kind"])[self.options["kind"]]
        most = np.minimum(self.max_count, self.type_limit[self.options["type"]])
        return np.minimum(np.maximum(useful, np.ceil(self.min_count / alike)), most).astype(np.int64)

    def spatial(self, points: Array) -> Array:
        """Facilities' points as positions."""
        if self.roads is None:
            return points
        return point_along(self.roads.segments[points[:, 0].astype(np.int64)], points[:, 1], self.geographic)

    def as_the_crow_flies(self, detour: float = 1.0) -> "Instance":
        """Of one by road: with straight distances, times `detour`."""
        clients, options = self.clients.copy(), self.options.copy()
        clients["weight"], options["point"] = clients["weight"] * detour, self.spatial(options["point"])
        return self.replace(
            metric=self.straight, roads=None, clients=clients, options=options, reach=self.reach / detour
        )

    def distance(self, clients: Array, options: Array, points: Array | None = None) -> Array:
        """From clients to options, pair by pair, with broadcasting. `points` overrides where the options stand."""
        if self.matrix is not None:
            return self.matrix[self.clients["customer"][clients], self.options["column"][options]]
        there = self.options["point"][options] if points is None else points
        if self.metric == ROAD:
            from siting.geometry.paths import road_distances  # compiled

            assert self.roads is not None
            return road_distances(self.roads, self.clients["customer"][clients], there)
        return distances(self.metric, self.clients["point"][clients], there)

    def distance_table(self, clients: Array, options: Array) -> Array:
        """Clients by options, as a new array."""
        if self.matrix is None and self.metric != ROAD:
            return distance_table(self.metric, self.clients["point"][clients], self.options["point"][options])
        if self.matrix is None or 4 * len(options) < self.matrix.shape[1]:
            return self.distance(clients[:, None], options)
        return self.matrix[self.clients["customer"][clients]].take(self.options["column"][options], axis=1)

    def cost(self, clients: Array, options: Array, points: Array | None = None) -> Array:
        """What serving each client wholly from its option costs; infinite where the rules forbid it."""
        return self.cost_at(clients, options, self.distance(clients, options, points))

    def cost_at(self, clients: Array, options: Array, distance: Array) -> Array:
        allowed = np.isfinite(distance) & (distance <= self.reach * (1 + SLACK))
        allowed &= self.clients["product"][clients] == self.options["product"][options]
        if not self.split:
            allowed &= self.demand[clients] <= self.capacity[options]
        return np.where(allowed, self.clients["weight"][clients] * np.where(allowed, distance, 0.0), np.inf)
