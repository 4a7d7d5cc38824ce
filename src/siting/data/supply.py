"""The tier above the facilities: suppliers, and the shipments of least cost for given loads.

Products that the same suppliers have are one *class*. A client's demand is a *mix* of classes. A search does not see
the suppliers themselves, but a tariff: what a unit costs from the cheapest, when each one's capacity has its *price*.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from siting.data.side_rows import SLACK
from siting.geometry.metrics import distance_table
from siting.model.roads import Roads
from siting.model.values import Array

_CHOOSING_WORK = 150  # for each arc and 30 times as much for each supplier, in choosing the suppliers
_MOST_WORK = 500_000


class Shipments(NamedTuple):
    cost: float  # infinite if the loads cannot be supplied
    supplier: Array
    facility: Array
    klass: Array
    amount: Array
    used: Array  # marks the suppliers that ship, or cost nothing if they do
    prices: Array  # of each one's capacity; infinite for those that are not used


@dataclass(frozen=True, eq=False)
class Supply:
    capacity: Array
    fixed: Array
    unit_cost: Array
    offers: Array  # suppliers by classes
    mix: Array  # a row for each value of the clients' `mix`, which adds up to 1
    rate: float  # for a unit of demand and of distance
    distance: Array | None  # suppliers by sites. None where facilities move: it is then measured
    points: Array
    metric: int
    roads: Roads | None  # with the suppliers as customers
    prices: Array

    @cached_property
    def free(self) -> bool:
        """Each facility may simply take from its cheapest."""
        return not self.fixed.any() and bool(np.isinf(self.capacity).all())

    def measured(self, points: Array) -> Array:
        """Suppliers by points."""
        if self.roads is None:
            return distance_table(self.metric, self.points, points)
        from siting.geometry.paths import road_matrix  # compiled

        return road_matrix(self.roads, np.arange(len(self.capacity)), points)

    def unit_costs(self, site: Array, point: Array) -> Array:
        """Suppliers by facilities, without the prices."""
        distance = self.measured(point) if self.distance is None else self.distance[:, site]
        return (
            np.multiply(distance, self.rate, out=np.full(distance.shape, np.inf), where=distance < np.inf)
            + self.unit_cost[:, None]
        )

    def by_class(self, costs: Array) -> Array:
        """Classes by facilities: the least of these costs, with the prices."""
        priced = costs + self.prices[:, None]
        return np.array([priced[offered].min(axis=0, initial=np.inf) for offered in self.offers.T])

    def with_prices(self, prices: Array) -> "Supply":
        return replace(self, prices=prices)

    def at_its_prices(self) -> "Supply":
        """As a part of the plan sees it."""
        none = np.zeros(len(self.capacity))
        return replace(self, unit_cost=self.unit_cost + self.prices, capacity=none + np.inf, fixed=none, prices=none)

    def among(self, used: Array) -> "Supply":
        """With only these suppliers, whose fixed costs are sunk."""
        return replace(
            self, offers=self.offers & used[:, None], capacity=np.where(used, self.capacity, 0.0), fixed=0 * self.fixed
        )

    def taking(self, rows: Array) -> "Supply":
        """Only these suppliers, of a supply whose distances are given."""
        names = ("capacity", "fixed", "unit_cost", "offers", "distance", "points", "prices")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def weighted(self, fixed: float, other: float) -> "Supply":
        costs = {"fixed": fixed * self.fixed, "unit_cost": other * self.unit_cost, "rate": other * self.rate}
        return replace(self, **costs, prices=0 * self.fixed)  # type: ignore[arg-type]

    def ship(self, costs: Array, loads: Array, used: Array | None) -> Shipments:
        """For facilities by classes. The search for the suppliers to use begins with `used`, and is repeatable."""
        facility, klass = np.nonzero(loads > 0)
        table, needed = (
            np.where(self.offers[:, klass] & (self.capacity > 0)[:, None], costs[:, facility], np.inf),
            loads[facility, klass],
        )
        supplier, need, amount, prices = table.argmin(axis=0), np.arange(len(needed)), needed, 0.0 * self.fixed
        possible = bool(np.isfinite(table[supplier, need]).all())
        overdrawn = (np.bincount(supplier, amount, len(prices)) > self.capacity * (1 + SLACK)).any()
        if possible and (overdrawn or self.fixed[supplier].any()):
            possible, supplier, need, amount, prices = self._by_simplex(table, needed, used)
        ships = np.bincount(supplier, amount, len(prices)) > 0
        cost = float(table[supplier, need] @ amount + self.fixed[ships].sum()) if possible else np.inf
        used = ships | (self.fixed == 0)
        return Shipments(cost, supplier, facility[need], klass[need], amount, used, np.where(used, prices, np.inf))

    def _by_simplex(self, table: Array, needed: Array, used: Array | None) -> tuple[bool, Array, Array, Array, Array]:
        from siting.flows.openings import LEVEL, Flows  # compiled

        count, (supplier, need) = len(self.capacity), np.nonzero(np.isfinite(table))
        gates = Flows.new_gates(count)
        gates["head"], gates["fixed"], gates["required"] = 1 + np.arange(count), self.fixed, self.fixed == 0
        gates["capacity"] = np.minimum(self.capacity * (1 + SLACK), 2 * needed.sum()).clip(1e-300)
        demand, arcs = np.append(np.zeros(1 + count), needed), (1 + supplier, 1 + count + need, table[supplier, need])
        for start in [True] if used is None else [used, True]:
            gates["open"], gates["full"] = gates["required"] | start, False
            flows = Flows(demand, demand + np.inf, arcs, gates, np.array([(0, count, 0, count, needed.sum())], LEVEL))
            flows.anneal(0, 0.0, 0)
            if possible := flows.settle():
                break
        if possible and self.fixed.any():
            flows.anneal(min(_MOST_WORK, _CHOOSING_WORK * (len(need) / 10 + 30 * count)), 0.0, 0)
            possible = flows.settle()
        tail, head, amount = flows.flows()
        real = amount > 1e-13 * needed.sum()
        return possible, tail[real] - 1, head[real] - 1 - count, amount[real], flows.rents()
