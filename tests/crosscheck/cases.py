"""A problem as plain arrays, and what a plan for it is worth by the manual's rules."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

import siting
from tests.crosscheck.maps import Map, Streets

ON_SITES = ("sites", "matrix", "line", "sites by road")
PRODUCTS = ("milk", "bread", "coal")
_PER_KILOMETRE = {"km": 1.0, "m": 1000.0, "mi": 1 / 1.609344}
_SUM = 1e-9  # shares that add up to 1 within this serve a need in full


class Terms(NamedTuple):
    """Of sites or of types."""

    fixed: np.ndarray  # by product; NaN where it cannot be made
    capacity: np.ndarray
    least: np.ndarray  # facilities
    most: np.ndarray
    min_load: np.ndarray
    unit_cost: np.ndarray


class Layout(NamedTuple):
    """A plan. A place is the number of a site, a point of the plane, or a spot on the streets."""

    place: np.ndarray
    type: np.ndarray
    product: np.ndarray
    share: np.ndarray  # customers by facilities


class BrokenRule(Exception):
    pass


@dataclass(frozen=True)
class Case:
    space: str  # sites, matrix, line, plane, network, road or sites by road
    map: Map
    drawn: np.ndarray  # the customers, before the map places them
    demand: np.ndarray
    wants: np.ndarray  # customers by products
    spots: np.ndarray | None = None  # the sites, as drawn
    nodes: np.ndarray | None = None  # of the streets, likewise
    edges: np.ndarray | None = None
    speed: np.ndarray | None = None  # of each edge, under a mode of travel
    oneway: np.ndarray | None = None
    times: np.ndarray | None = None  # beside the matrix
    matrix: np.ndarray | None = None
    sites: Terms | None = None
    types: Terms | None = None
    rules: dict = field(default_factory=dict)  # keywords of siting.Problem

    @property
    def goal(self):
        return self.rules.get("objective", "cost")

    @property
    def on_sites(self):
        return self.space in ON_SITES

    @property
    def limits(self):
        """The names of the limit on what the costs count, and of the other."""
        by_time = self.rules.get("measure", "time" if "travel" in self.rules else "distance") == "time"
        return ("max_distance", "max_time")[:: -1 if by_time else 1]

    @property
    def amount(self):
        """What each customer's transport, and its being left out, are charged by."""
        return np.ones(len(self.demand)) if self.rules.get("cost_per") == "customer" else self.demand

    @property
    def may_leave_out(self):
        return self.goal == "coverage" or "unserved_cost" in self.rules

    @cached_property
    def points(self):
        return self.map.place(self.drawn)

    @cached_property
    def streets(self):
        inward = self.rules.get("direction") == "in"
        return Streets(self.map, self.map.place(self.nodes), self.edges, self.speed, self.oneway, inward)

    def distances(self, places, leeway=1e-12):
        """Customers by places: what the costs count; infinite where the other figure is over its limit."""
        counted, other = map(self.trips(places).get, self.limits)
        limit = self.rules.get(self.limits[1])
        return counted if limit is None else np.where(other <= limit * (1 + leeway), counted, np.inf)

    def trips(self, places):
        """Distances and times, under the names of their limits."""
        if self.matrix is not None:
            distance = self.matrix[:, places]
            time = None if self.times is None else np.where(distance < np.inf, self.times[:, places], np.inf)
            return {"max_distance": distance, "max_time": time}
        factor = self.rules.get("circuity", 1.0) * _PER_KILOMETRE[self.rules.get("units", "km")]
        if self.space.endswith("road"):
            spots = self.streets.nearest(self.map.place(self.spots[places])) if self.on_sites else [places]
            time, length = self.streets.by_road(self.points, *spots)
            return {"max_distance": factor * length, "max_time": time}
        if self.space != "plane":
            places = self.map.place(self.spots[places]) if self.on_sites else self.streets.point(places)
        straight = self.map.between(self.points[:, None], places, self.rules.get("metric"))
        return {"max_distance": factor * straight, "max_time": None}

    def equipment(self, place, type_, product):
        """The fixed cost and the capacity of each facility."""
        fixed, capacity = np.zeros(len(product)), np.full(len(product), np.inf)
        for terms, row in ((self.sites, place), (self.types, type_)):
            if terms is not None:
                fixed, capacity = fixed + terms.fixed[row, product], np.minimum(capacity, terms.capacity[row])
        if "fixed_cost" in self.rules:
            fixed = np.where(np.isnan(fixed), np.nan, self.rules["fixed_cost"])
        return fixed, np.full(len(product), self.rules["capacity"]) if "capacity" in self.rules else capacity

    def handling(self, place, type_):
        """The minimum load and the unit cost of each facility."""
        least, unit = np.zeros((2, len(type_)))
        for terms, row in ((self.sites, place), (self.types, type_)):
            if terms is not None:
                least, unit = np.maximum(least, terms.min_load[row]), unit + terms.unit_cost[row]
        return np.full(len(type_), self.rules["min_load"]) if "min_load" in self.rules else least, unit

    def evaluate(self, layout, leeway=1e-12):
        """The objective. Raises BrokenRule unless capacities and the distance limit hold within `leeway`."""
        rules, count, used = self.rules, len(layout.product), layout.share > 0
        fixed, capacity = self.equipment(*layout[:3])
        distance = np.where(used, self.distances(layout.place, leeway), 0.0)
        load, (least, unit) = self.demand @ layout.share, self.handling(*layout[:2])
        short = self.wants - layout.share @ np.eye(self.wants.shape[1])[layout.product]
        short[np.abs(short) <= _SUM] = 0
        _require("product", not np.isnan(fixed).any() and (short >= 0).all())
        _require("service", self.may_leave_out or not short.any())
        _require("single sourcing", rules.get("split") or (layout.share[used] >= 1 - _SUM).all())
        _require("capacity", (load <= capacity * (1 + leeway)).all())
        _require("minimum load", (load >= least * (1 - leeway)).all())
        _require("distance", (distance <= rules.get(self.limits[0], 1e300) * (1 + leeway)).all())
        _require("count", count == rules.get("count", count) and count <= rules.get("max_count", count))
        for name, terms, row in (("sites", self.sites, layout.place), ("types", self.types, layout.type)):
            if terms is not None:
                times = np.bincount(row, minlength=len(terms.most))
                _require(name, ((terms.least <= times) & (times <= terms.most)).all())
        if self.goal == "cost":
            each = rules.get("rate", 1.0) * (layout.share * distance).sum(axis=1)
            return float(
                fixed.sum() + load @ unit + self.amount @ (each + rules.get("unserved_cost", 0.0) * short.sum(axis=1))
            )
        return float({"fewest": count, "coverage": load.sum(), "worst-distance": distance.max(initial=0)}[self.goal])

    def problem(self):
        names = PRODUCTS[: self.wants.shape[1]]

        def placed(points):
            return (
                {"position": points[:, 0]} if self.space == "line" else {"data": points, "geographic": self.map.globe}
            )

        def costs(terms):
            fixed = dict(zip(names, terms.fixed.T, strict=True)) if len(names) > 1 else terms.fixed[:, 0]
            return {
                "fixed_cost": fixed,
                "capacity": terms.capacity,
                "min_load": terms.min_load,
                "unit_cost": terms.unit_cost,
            }

        wanted = [";".join(np.array(names)[row]) for row in self.wants] if len(names) > 1 else None
        customers, space = siting.Customers(**placed(self.points), demand=self.demand, products=wanted), siting.Plane()
        if self.on_sites:
            where = placed(self.map.place(self.spots)) if self.matrix is None else {"costs": self.matrix.copy()}
            where |= {} if self.times is None else {"times": self.times.copy()}
            space = siting.Sites(**where, **costs(self.sites), required=self.sites.least > 0)
        roads = {}
        if self.edges is not None:
            travel = {"speed": self.speed, "oneway": self.oneway}
            network = siting.Network(self.streets.segments.reshape(-1, 4), geographic=self.map.globe, **travel)
            space, roads = (space, {"network": network}) if self.on_sites else (network, {})
        types = self.types and siting.Types(**costs(self.types), available=self.types.most)
        return siting.Problem(customers, space, types=types, **roads, **self.rules)

    def layout(self, solution):
        opened, flows = solution.facilities, solution.assignments
        place = np.column_stack([opened.x, opened.y] if self.space == "plane" else [opened.segment, opened.along])
        share = np.zeros((len(self.demand), len(opened)))
        np.add.at(share, (flows.customer, flows.facility), flows.share)
        product = np.array([PRODUCTS.index(name or PRODUCTS[0]) for name in opened["product"]], dtype=int)
        return Layout(opened.site if self.on_sites else place, np.maximum(opened["type"], 0), product, share)


def _require(rule, met):
    if not met:
        raise BrokenRule(rule)
