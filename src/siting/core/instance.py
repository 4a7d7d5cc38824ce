"""The solvers' view of a problem: clients to serve, and options to open.

A *client* is a customer's need for one product. An *option* is one way to open a facility: a site, with a type and a
product. Every family of problem becomes this one form.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from siting.geometry.metrics import distances
from siting.model.values import Array

# Solvers take a limit as met when it is missed by this share. It absorbs rounding, and is well inside `check`'s 1e-9.
SLACK = 1e-10

CLIENT = np.dtype(
    [
        ("customer", np.int64),
        ("product", np.int64),
        ("demand", np.float64),
        ("weight", np.float64),  # cost for one unit of distance
        ("point", np.float64, 3),
    ]
)
OPTION = np.dtype(
    [
        ("site", np.int64),
        ("type", np.int64),
        ("product", np.int64),
        ("fixed", np.float64),
        ("capacity", np.float64),
        ("required", np.bool_),  # one option of this site must open
        ("point", np.float64, 3),
    ],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Instance:
    clients: Array
    options: Array
    metric: int
    matrix: Array | None  # distances, customers by sites
    reach: float
    min_count: int
    max_count: int
    type_limit: Array
    split: bool  # False where no capacity can bind, since splitting then gains nothing
    exclusive: bool = True  # a site holds one facility at most; otherwise an option may open many times
    moving: bool = False  # a facility may stand anywhere: there is one option for each type and product

    def replace(self, **changes: Any) -> "Instance":
        return dataclasses.replace(self, **changes)

    @cached_property
    def demand(self) -> Array:
        return np.ascontiguousarray(self.clients["demand"])

    @cached_property
    def capacity(self) -> Array:
        """Each option's capacity, finite, with the slack."""
        return np.minimum(self.options["capacity"], self.demand.sum()) * (1 + SLACK)

    @cached_property
    def capacitated(self) -> bool:
        return bool((self.capacity < self.demand.sum()).any())

    @cached_property
    def fewest(self) -> int:
        """No plan has fewer facilities: it takes so many to hold the demand."""
        largest = np.sort(self.capacity)[::-1]
        if self.exclusive:
            needed = int(np.searchsorted(np.cumsum(largest), self.demand.sum())) + 1
        else:
            needed = int(np.ceil(self.demand.sum() / largest[0])) if largest[0] > 0 else 1
        return max(needed, self.min_count, len(np.unique(self.clients["product"])))

    @cached_property
    def whole_costs(self) -> bool:
        """Whether the optimum is a whole number, so that a bound may be rounded up."""
        if self.matrix is None or self.split:
            return False
        parts = (self.options["fixed"], self.clients["weight"], self.matrix)
        return all(np.array_equal(part, np.floor(part)) for part in parts)

    def copies(self, client: Array, option: Array) -> Array:
        """How many times each option need open, given all pairs that could be used.

        Two facilities of one option that could be merged gain nothing by staying apart, unless the count needs them.
        """
        if self.exclusive:
            return np.ones(len(self.options), dtype=np.int64)
        demand = np.bincount(option, self.demand[client], len(self.options))
        fills = np.divide(demand, self.capacity, out=np.zeros(len(demand)), where=self.capacity > 0)
        useful = np.where(fills <= 1, 1, np.ceil(fills if self.split else 2 * fills))
        return np.minimum(np.maximum(useful, self.min_count), self.max_count).astype(np.int64)

    def distance(self, clients: Array, options: Array, points: Array | None = None) -> Array:
        """From clients to options, pair by pair, with broadcasting. `points` overrides where the options stand."""
        if self.matrix is not None:
            return self.matrix[self.clients["customer"][clients], self.options["site"][options]]
        there = self.options["point"][options] if points is None else points
        return distances(self.metric, self.clients["point"][clients], there)

    def cost(self, clients: Array, options: Array, points: Array | None = None) -> Array:
        """What serving each client wholly from its option costs; infinite where the rules forbid it."""
        distance = self.distance(clients, options, points)
        allowed = np.isfinite(distance) & (distance <= self.reach * (1 + SLACK))
        allowed &= self.clients["product"][clients] == self.options["product"][options]
        if not self.split:
            allowed &= self.demand[clients] <= self.capacity[options]
        return np.where(allowed, self.clients["weight"][clients] * np.where(allowed, distance, 0.0), np.inf)
