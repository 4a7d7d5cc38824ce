"""A problem as plain arrays, and what a plan for it is worth by the manual's rules."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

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


class Sources(NamedTuple):
    """The suppliers."""

    drawn: np.ndarray
    capacity: np.ndarray
    unit_cost: np.ndarray
    fixed: np.ndarray
    has: np.ndarray  # by product
    matrix: np.ndarray | None = None  # by site


class Layout(NamedTuple):
    """A plan. A place is the number of a site; or a point of the plane or a spot on the streets, and after it the
    number of the existing facility, or -1."""

    place: np.ndarray
    type: np.ndarray
    product: np.ndarray
    goods: np.ndarray  # shares: customers by facilities by products
    supplies: np.ndarray | None = None  # amounts: suppliers by facilities by products

    @property
    def share(self):
        return self.goods.sum(axis=2)


class BrokenRule(Exception):
    pass


@dataclass(frozen=True)
class Case:
    space: str  # sites, matrix, line, plane, network, road or sites by road
    map: Map
    drawn: np.ndarray  # the customers, before the map places them
    demand: np.ndarray
    wants: np.ndarray  # customers by products
    spots: np.ndarray | None = None  # the sites, or the existing facilities, as drawn
    nodes: np.ndarray | None = None  # of the streets, likewise
    edges: np.ndarray | None = None
    speed: np.ndarray | None = None  # of each edge, under a mode of travel
    oneway: np.ndarray | None = None
    times: np.ndarray | None = None  # beside the matrix
    matrix: np.ndarray | None = None
    sites: Terms | None = None
    types: Terms | None = None
    closing: np.ndarray | None = None  # for each site
    group: np.ndarray | None = None
    pinned: np.ndarray | None = None  # for each customer a site, or -1
    sources: Sources | None = None
    zones: np.ndarray | None = None  # for each its four corners, as drawn
    zone_cost: np.ndarray | None = None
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

    @property
    def mixed(self):
        return self.rules.get("mixed_products", False)

    def site(self, places):
        return places if self.on_sites else places[:, 2].astype(int)

    @cached_property
    def polygons(self):
        corners = self.map.place(self.zones)
        if self.map.globe:
            corners[..., 0] = self._unwrapped(corners[..., 0])
        return shapely.polygons(corners)

    def _unwrapped(self, lon):
        return np.where(lon < self.map.centre[0] - 180, lon + 360, lon) if self.map.globe else lon

    def ground_cost(self, places):
        """What its zone adds to each facility; NaN outside them all."""
        if self.zones is None:
            return np.zeros(len(places))
        apart = shapely.distance(shapely.points(self._unwrapped(places[:, 0]), places[:, 1])[:, None], self.polygons)
        inside = apart <= np.minimum(apart.min(axis=1, keepdims=True), 1e-12 * np.abs(places[:, :2]).max(initial=0))
        cost = np.where(inside, self.zone_cost, np.inf).min(axis=1)
        return np.where(self.site(places) >= 0, 0.0, np.where(np.isinf(cost), np.nan, cost))

    @cached_property
    def points(self):
        return self.map.place(self.drawn)

    @cached_property
    def streets(self):
        return self._streets(self.rules.get("direction") == "in")

    def _streets(self, inward):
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
        return self._measured(self.points, places, self.space.endswith("road") and self.streets)

    def inbound(self, places):
        """Suppliers by places: what the costs count."""
        if self.sources.matrix is not None:
            return self.sources.matrix[:, places]
        streets = self.space.endswith("road") and self._streets(inward=True)
        return self._measured(self.map.place(self.sources.drawn), places, streets)[self.limits[0]]

    def _measured(self, points, places, streets):
        factor = self.rules.get("circuity", 1.0) * _PER_KILOMETRE[self.rules.get("units", "km")]
        sited = self.site(places) >= 0
        there, legs = np.zeros((len(places), 2)) if self.on_sites else places[:, :2].copy(), np.zeros(len(places))
        homes = self.map.place(self.spots[self.site(places)[sited]]) if sited.any() else there[:0]
        if streets:
            there[sited], legs[sited] = streets.nearest(homes)
            time, length = streets.by_road(points, there, legs)
            return {"max_distance": factor * length, "max_time": time}
        if self.space == "network":
            there[~sited] = self.streets.point(there[~sited])
        there[sited] = homes
        straight = self.map.between(points[:, None], there, self.rules.get("metric"))
        return {"max_distance": factor * straight, "max_time": None}

    def _tables(self, place, type_):
        """The terms of sites and of types, each with the facilities' rows, and which facilities have one."""
        pairs = ((self.sites, self.site(place)), (self.types, type_))
        return [(terms, row, row >= 0) for terms, row in pairs if terms is not None]

    def equipment(self, place, type_, product):
        """The fixed cost and the capacity of each facility."""
        fixed, capacity = np.zeros(len(product)), np.full(len(product), np.inf)
        for terms, row, has in self._tables(place, type_):
            fixed = fixed + np.where(has, terms.fixed[row, product], 0.0)
            capacity = np.minimum(capacity, np.where(has, terms.capacity[row], np.inf))
        if "fixed_cost" in self.rules:
            fixed = np.where(np.isnan(fixed), np.nan, self.rules["fixed_cost"])
        capacity = np.full(len(product), self.rules["capacity"]) if "capacity" in self.rules else capacity
        return fixed + self.ground_cost(place), capacity

    def handling(self, place, type_):
        """The minimum load and the unit cost of each facility."""
        least, unit = np.zeros((2, len(type_)))
        for terms, row, has in self._tables(place, type_):
            least, unit = np.maximum(least, has * terms.min_load[row]), unit + has * terms.unit_cost[row]
        return np.full(len(type_), self.rules["min_load"]) if "min_load" in self.rules else least, unit

    def evaluate(self, layout, leeway=1e-12):
        """The objective. Raises BrokenRule unless every limit holds within `leeway`."""
        rules, count, used, goods = self.rules, len(layout.product), layout.share > 0, layout.goods
        fixed, capacity = self.equipment(*layout[:3])
        distance = np.where(used, self.distances(layout.place, leeway), 0.0)
        load, (least, unit) = self.demand @ layout.share, self.handling(*layout[:2])
        short = self.wants - goods.sum(axis=1)
        short[np.abs(short) <= _SUM] = 0
        foreign = goods[:, layout.product[:, None] != np.arange(self.wants.shape[1])]
        _require(
            "product or zone", not np.isnan(fixed).any() and (short >= 0).all() and (self.mixed or not foreign.any())
        )
        _require("service", self.may_leave_out or not short.any())
        _require("single sourcing", rules.get("split") or (goods[goods > 0] >= 1 - _SUM).all())
        if self.mixed and not rules.get("split"):
            _require("one facility a customer", ((goods > 0) == used[..., None] * self.wants[:, None]).all())
        _require("capacity", (load <= capacity * (1 + leeway)).all())
        _require("minimum load", (load >= least * (1 - leeway)).all())
        _require("distance", (distance <= rules.get(self.limits[0], 1e300) * (1 + leeway)).all())
        _require("count", count == rules.get("count", count) and count <= rules.get("max_count", count))
        for terms, row, has in self._tables(*layout[:2]):
            times = np.bincount(row[has], minlength=len(terms.most))
            _require("sites and types", ((terms.least <= times) & (times <= terms.most)).all())
        self._require_study_rules(layout, fixed, distance, leeway)
        other = self._supply_cost(layout, leeway)
        other += 0.0 if self.closing is None else np.delete(self.closing, layout.place).sum()
        if self.goal == "cost":
            each = rules.get("rate", 1.0) * (layout.share * distance).sum(axis=1)
            each += rules.get("unserved_cost", 0.0) * short.sum(axis=1)
            return float(fixed.sum() + load @ unit + self.amount @ each + other)
        return float({"fewest": count, "coverage": load.sum(), "worst-distance": distance.max(initial=0)}[self.goal])

    def _require_study_rules(self, layout, fixed, distance, leeway):
        _require("budget", fixed.sum() <= self.rules.get("budget", np.inf) * (1 + leeway))
        for name, (least, most) in self.rules.get("per_group", {}).items():
            _require("group", least <= np.count_nonzero(self.group[layout.place] == name) <= most)
        for percent, within in self.rules.get("service", ()):
            near = self.demand @ (layout.share * (distance <= within * (1 + leeway))).sum(axis=1)
            _require("service level", 100 * near >= percent * (self.demand @ self.wants).sum() * (1 - leeway))
        if self.pinned is not None:
            there = (layout.share * (self.pinned[:, None] == self.site(layout.place))).sum(axis=1)
            _require("pin", (there >= self.wants.sum(axis=1) - _SUM)[self.pinned >= 0].all())

    def _supply_cost(self, layout, leeway):
        if (sources := self.sources) is None:
            return 0.0
        sent, needed = layout.supplies, np.tensordot(self.demand, layout.goods, 1)
        total, distance = sent.sum(axis=(1, 2)), np.where(sent.any(axis=2), self.inbound(layout.place), 0.0)
        _require("supply", np.abs(sent.sum(axis=0) - needed).max(initial=0) <= leeway * needed.sum())
        _require(
            "supplier", (total <= sources.capacity * (1 + leeway)).all() and not sent.sum(axis=1)[~sources.has].any()
        )
        _require("inbound trip", np.isfinite(distance).all())
        freight = self.rules.get("inbound_rate", self.rules.get("rate", 1.0)) * (sent.sum(axis=2) * distance).sum()
        return freight + total @ sources.unit_cost + sources.fixed[total > 0].sum()

    def problem(self):
        names, more = np.array(PRODUCTS[: self.wants.shape[1]]), {}

        def placed(drawn):
            points = self.map.place(drawn)
            return (
                {"position": points[:, 0]} if self.space == "line" else {"data": points, "geographic": self.map.globe}
            )

        def costs(terms):
            by_product = len(names) > 1 and not self.mixed
            fixed = dict(zip(names.tolist(), terms.fixed.T, strict=True)) if by_product else terms.fixed[:, 0]
            return {"fixed_cost": fixed} | {
                name: getattr(terms, name) for name in ("capacity", "min_load", "unit_cost")
            }

        def listed(marks):
            return [";".join(names[row]) for row in marks] if len(names) > 1 else None

        pinned = None if self.pinned is None else [str(site) if site >= 0 else None for site in self.pinned]
        customers = siting.Customers(
            **placed(self.drawn), demand=self.demand, products=listed(self.wants), pinned=pinned
        )
        space = siting.Plane()
        if self.on_sites:
            where = placed(self.spots) if self.matrix is None else {"costs": self.matrix.copy()}
            where |= {} if self.times is None else {"times": self.times.copy()}
            where |= {"required": self.sites.least > 0, "closing_cost": self.closing, "group": self.group}
            space = siting.Sites(**where, **costs(self.sites))
        elif self.sites is not None:
            more["existing"] = siting.Sites(**placed(self.spots), **costs(self.sites))
        if self.edges is not None:
            travel = {"speed": self.speed, "oneway": self.oneway}
            network = siting.Network(self.streets.segments.reshape(-1, 4), geographic=self.map.globe, **travel)
            space, more = (space, {"network": network}) if self.on_sites else (network, more)
        if (sources := self.sources) is not None:
            figures = {"capacity": sources.capacity, "unit_cost": sources.unit_cost, "fixed_cost": sources.fixed}
            more["suppliers"] = siting.Suppliers(**placed(sources.drawn), **figures, products=listed(sources.has))
            more["inbound_costs"] = sources.matrix
        if self.zones is not None:
            more["zones"] = siting.Zones(self.polygons, fixed_cost=self.zone_cost, geographic=self.map.globe)
        types = self.types and siting.Types(**costs(self.types), available=self.types.most)
        return siting.Problem(customers, space, types=types, **more, **self.rules)

    def layout(self, solution):
        opened, flows, sent = solution.facilities, solution.assignments, solution.supplies

        def products(table):
            return np.array([PRODUCTS.index(name or PRODUCTS[0]) for name in table["product"]], dtype=int)

        where = [opened.x, opened.y] if self.space == "plane" else [opened.segment, opened.along]
        place = opened.site if self.on_sites else np.column_stack([*where, opened.site])
        goods, supplies = np.zeros((len(self.demand), len(opened), self.wants.shape[1])), None
        np.add.at(goods, (flows.customer, flows.facility, products(flows)), flows.share)
        if self.sources is not None:
            supplies = np.zeros((len(self.sources.fixed), *goods.shape[1:]))
            np.add.at(supplies, (sent.supplier, sent.facility, products(sent)), sent.amount)
        return Layout(place, np.maximum(opened["type"], 0), products(opened), goods, supplies)


def _require(rule, met):
    if not met:
        raise BrokenRule(rule)
