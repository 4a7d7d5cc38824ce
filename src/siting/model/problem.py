"""One problem: customers, a space, and the rules."""

import dataclasses
import sys
import warnings
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from siting.model.customers import Customers
from siting.model.errors import Doubt, InputError, InputWarning
from siting.model.facilities import Terms, Types
from siting.model.road_map import RoadMap
from siting.model.roads import Roads
from siting.model.spaces import Network, Plane, Sites
from siting.model.values import amount, amounts, floats, label, set_fields, whole
from siting.model.ways import MODES

METRICS = ("euclidean", "manhattan", "chebyshev", "road")
OBJECTIVES = ("cost", "fewest", "coverage", "worst-distance")
UNITS = {"km": 1.0, "mi": 1 / 1.609344, "m": 1000.0, "ft": 1000 / 0.3048}  # in a kilometre
MOST_FACILITIES = 2_000_000  # that may have to be placed freely
_LONGEST_UNIT = 40
_NAMED = 5  # places, in a warning


class Measure(NamedTuple):
    """What costs count, in the solvers' terms: a length as it is measured, or a time."""

    by_time: bool
    scale: float  # from that to the problem's units
    limit: float
    other_limit: float  # on the one that they do not count


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A facility location problem. Immutable, and validated when built.

    Args:
        customers: a `Customers`, or anything that it accepts as data.
        space: where facilities may stand.
        types: kinds of facility to choose from: a `Types`, or a table.
        fixed_cost: what any facility costs to open. Overrides the figures of sites and types.
        capacity: the most demand any facility can serve. Overrides the figures of sites and types.
        min_load: the least demand that an open facility serves. Overrides the figures of sites and types.
        count: open exactly so many facilities, required ones included.
        max_count: open at most so many.
        max_distance: serve no customer from farther than this.
        split: a customer may be served by several facilities.
        metric: "euclidean" (great-circle for geographic data), "manhattan", "chebyshev", or on a network "road".
        rate: transport cost for one unit of distance.
        cost_per: "demand" multiplies transport cost, and `unserved_cost`, by the demand; "customer" does not.
        objective: "cost", "fewest" (facilities), "coverage" (most demand served) or "worst-distance".
        unserved_cost: a customer may be left out at this price.
        units: for geographic data, "km" (default), "mi", "m" or "ft". With a cost matrix, any label, such as "min".
        circuity: distances are so many times those measured, to allow for detours.
        network: with candidate sites, the roads along which trips are measured: a `Network`, or its data.
        travel: "car", "bike" or "walk": take the fastest route, obeying access, one-way streets and speeds.
        direction: under `travel`, "out" from the facility to the customer, or "in".
        measure: "time" or "distance": what transport cost and "worst-distance" count. Default: time under `travel`.
        max_time: serve no customer whose trip takes longer. Minutes, under `travel`.
    """

    customers: Customers
    space: Sites | Plane | Network
    _: KW_ONLY
    types: Types | None = None
    fixed_cost: float | None = None
    capacity: float | None = None
    min_load: float | None = None
    count: int | None = None
    max_count: int | None = None
    max_distance: float | None = None
    split: bool = False
    metric: str = "euclidean"
    rate: float = 1.0
    cost_per: str = "demand"
    objective: str = "cost"
    unserved_cost: float | None = None
    units: str | None = None
    circuity: float = 1.0
    network: Network | None = None
    travel: str | None = None
    direction: str = "out"
    measure: str | None = None
    max_time: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.customers, Customers):
            set_fields(self, customers=Customers(self.customers))
        if self.types is not None and not isinstance(self.types, Types):
            set_fields(self, types=Types(self.types))
        if not isinstance(self.space, Sites | Plane | Network):
            raise InputError(f"the space must be siting.Sites, Plane or Network, not {type(self.space).__name__}")
        if self.network is not None and not isinstance(self.network, Network):
            set_fields(self, network=Network(self.network))
        self._validate_rules()
        self._validate_travel()
        self._validate_objective()
        if isinstance(self.space, Sites) and self._by_matrix:
            self._validate_matrix(self.space)
        else:
            self._validate_geometry()
        for doubt in self._doubts():
            if not doubt.told:
                doubt.told = True
                warnings.warn(doubt.text, InputWarning, stacklevel=_callers_level())

    @classmethod
    def from_path(
        cls,
        edge_costs: ArrayLike,
        *,
        customers: ArrayLike,
        sites: ArrayLike,
        demand: ArrayLike | None = None,
        fixed_cost: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        required: ArrayLike | None = None,
        **rules: Any,
    ) -> "Problem":
        """A problem on a path, whose edge `i` joins vertex `i` to the next. `customers` and `sites` list vertices."""
        edges = floats(edge_costs, "edge_costs")
        position = np.concatenate([[0.0], np.cumsum(amounts(edges, edges.size, "the cost", "edge"))])
        at = {"customers": floats(customers, "customers"), "sites": floats(sites, "sites")}
        for name, vertices in at.items():
            if vertices.ndim != 1 or not np.isin(vertices, np.arange(len(position))).all():
                raise InputError(f"{name} must list vertices of the path, numbered from 0 to {len(position) - 1}")
        places = position[at["sites"].astype(np.int64)]
        space = Sites(position=places, fixed_cost=fixed_cost, capacity=capacity, required=required)
        return cls(Customers(position=position[at["customers"].astype(np.int64)], demand=demand), space, **rules)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **changes)

    @property
    def distance_scale(self) -> float:
        """From a distance as measured (kilometres, if geographic) to one in the problem's units, with detours."""
        return 1.0 if self._by_matrix else self.circuity * UNITS[self.units or "km"]

    @property
    def _by_matrix(self) -> bool:
        return isinstance(self.space, Sites) and self.space.costs is not None

    @property
    def _road_network(self) -> Network | None:
        return self.space if isinstance(self.space, Network) else self.network

    @property
    def _timed(self) -> bool:
        return self.travel is not None or getattr(self.space, "times", None) is not None

    @property
    def _measure(self) -> Measure:
        length = np.inf if self.max_distance is None else self.max_distance / self.distance_scale
        time = np.inf if self.max_time is None else self.max_time
        by_time = self.measure == "time" or (self.measure is None and self.travel is not None)
        return Measure(True, 1.0, time, length) if by_time else Measure(False, self.distance_scale, length, time)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the answer may be to another question than the one meant. Each was raised when it first applied."""
        return tuple(dict.fromkeys(doubt.text for doubt in self._doubts()))

    def _doubts(self) -> list[Doubt]:
        tables = [terms for terms in (self.space, self.types) if isinstance(terms, Terms)]
        moot = {
            "fixed_cost": self.fixed_cost is not None or self.objective != "cost",
            "no fixed cost": self.fixed_cost is not None
            or self.objective != "cost"
            or any(terms.fixed_cost.any() for terms in tables),
            "capacity": self.capacity is not None,
            "min_load": self.min_load is not None,
            "metric": self.metric != "euclidean",
            "costs": self._by_matrix,
        }
        parts = self.customers, self.space, self.network, self.types
        read = [doubt for part in parts for doubt in getattr(part, "_doubts", ()) if not moot.get(doubt.about)]
        return read + (self.roads.cache.setdefault("doubts", self._road_doubts()) if self.metric == "road" else [])

    def _road_doubts(self) -> list[Doubt]:
        roads, network = self.roads, self._road_network
        assert network is not None
        texts = list(network._ways.doubts[self.travel]) if self.travel else []
        for noun, owner, leg in (("customer", self.customers, roads.leg), ("site", self.space, roads.sites[:, 2])):
            if len(far := np.flatnonzero(leg > roads.map.far)):
                unit, far = f" {self.units or 'km'}" * network.geographic, far[np.argsort(-leg[far], kind="stable")]
                ids = getattr(owner, "ids", None)
                named = [f"{label(ids, row)} ({leg[row] * self.distance_scale:,.4g}{unit})" for row in far[:_NAMED]]
                texts.append(
                    f"{len(far):,} {noun}{'s are' if len(far) > 1 else ' is'} far from any usable road: "
                    f"{', '.join(named)}{' and others' * (len(far) > _NAMED)}. The straight way there counts as road. "
                    "Check the coordinates, or give a network that reaches further"
                )
        return [Doubt(text, "") for text in texts]

    @property
    def must_serve_all(self) -> bool:
        return self.objective != "coverage" and self.unserved_cost is None

    @cached_property
    def roads(self) -> Roads:
        """The network as a graph, with the customers joined to it."""
        if (network := self._road_network) is None or self.customers.points is None:
            raise InputError("the problem has no network")
        places = self.customers.points, self.space.points if isinstance(self.space, Sites) else None
        return Roads.of(RoadMap.of(network, self.travel), self.direction == "in", *places, None)

    def _validate_rules(self) -> None:
        for name in ("fixed_cost", "unserved_cost", "capacity", "min_load", "max_distance", "max_time"):
            if (value := getattr(self, name)) is not None:
                set_fields(self, **{name: amount(value, name, infinite=name.startswith(("cap", "max")))})
        for name in ("count", "max_count"):
            if (value := getattr(self, name)) is not None:
                set_fields(self, **{name: whole(value, name, least=1)})
        if self.min_load is not None and self.capacity is not None and self.min_load > self.capacity:
            raise InputError(f"min_load is {self.min_load:g}, above the capacity of {self.capacity:g}")
        if self.count is not None and self.max_count is not None:
            raise InputError("give count (exactly so many) or max_count (at most so many), not both")
        if not isinstance(self.split, bool | np.bool_):
            raise InputError(f"split is {self.split!r}; it must be True or False")
        set_fields(self, rate=amount(self.rate, "rate"), split=bool(self.split))
        set_fields(self, circuity=amount(self.circuity, "circuity"))
        if self.circuity < 1:
            raise InputError(f"circuity is {self.circuity:g}; it must be 1 or more, such as 1.3 for detours of 30%")
        set_fields(self, **{name: None for name in ("max_distance", "max_time") if getattr(self, name) == np.inf})
        choices = {"metric": METRICS, "cost_per": ("demand", "customer"), "objective": OBJECTIVES}
        choices |= {"direction": ("out", "in")} | ({} if self.travel is None else {"travel": MODES})
        choices |= {} if self.measure is None else {"measure": ("time", "distance")}
        for name, allowed in (
            choices | ({} if self.units is None or self._by_matrix else {"units": tuple(UNITS)})
        ).items():
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} is {getattr(self, name)!r}; choose from {', '.join(allowed)}")
        for terms in (self.space, self.types):
            if isinstance(terms, Terms) and terms.product_costs and self.customers.products is None:
                raise InputError("fixed costs are given by product, but the customers list no products")

    def _validate_travel(self) -> None:
        if self.network is not None and (not isinstance(self.space, Sites) or self._by_matrix):
            raise InputError(
                "a network has no meaning with a cost matrix, which gives the trips already; leave one out"
                if self._by_matrix
                else "network= goes with candidate sites; for facilities anywhere on it, make it the space"
            )
        if self.travel is not None and self._road_network is None:
            raise InputError(f"travel by {self.travel} needs a network (--network)")
        if self.travel is not None or self.network is not None:
            if self.metric not in ("euclidean", "road"):
                raise InputError(f"the metric {self.metric} has no meaning for trips along a network; leave it out")
            set_fields(self, metric="road")
        if self.direction != "out" and self.travel is None:
            raise InputError(
                "direction has no meaning without --travel: "
                + ("for a matrix, see --costs-rows" if self._by_matrix else "every trip is the same both ways")
            )
        if not self._timed and (self.max_time is not None or self.measure == "time"):
            cure = (
                "the costs have one measure, which --max-distance limits. Name a second with --column costs.time=NAME"
                if self._by_matrix
                else "give --network and --travel, or --costs with a column of times"
            )
            raise InputError(f"{'max_time' if self.max_time is not None else 'the measure time'} needs times: {cure}")

    def _validate_objective(self) -> None:
        if self.objective != "cost" and self.unserved_cost is not None:
            raise InputError(f"unserved_cost has no meaning with the objective {self.objective}; leave it out")
        if self.objective == "fewest":
            if self.count is not None:
                raise InputError("count has no meaning with the objective fewest, which finds the count; leave it out")
            return
        if isinstance(self.space, Sites):
            return
        if (self.count or 0) > MOST_FACILITIES:
            raise InputError(f"count is {self.count:,}; the limit is {MOST_FACILITIES:,}")
        types = self.types
        if self.count or self.max_count or (types is not None and np.isfinite(types.available).all()):
            return
        if self.objective != "cost":
            raise InputError(f"the objective {self.objective} needs a count: give --count or --max-count")
        if self.fixed_cost is None and not (types is not None and (types.product_costs or types.fixed_cost.any())):
            raise InputError(
                "facilities may stand anywhere and cost nothing, so every customer would get its own. "
                "Give a fixed cost (--fixed-cost) or a count (--count)"
            )

    def _validate_matrix(self, sites: Sites) -> None:
        sites = sites._in_order_of(self.customers.ids)
        set_fields(self, space=sites)
        assert sites.costs is not None
        if len(sites.costs) != len(self.customers):
            raise InputError(f"the cost matrix has {len(sites.costs)} rows for {len(self.customers)} customers")
        if self.units is not None and not (isinstance(self.units, str) and 0 < len(self.units) <= _LONGEST_UNIT):
            raise InputError(f"units is {self.units!r}; with a cost matrix it is a short label, such as min")
        for name, default in (("metric", "euclidean"), ("circuity", 1.0)):
            if (value := getattr(self, name)) != default:
                raise InputError(f"the {name} {value} has no meaning with a cost matrix; leave it out")

    def _validate_geometry(self) -> None:
        customers = self.customers
        if customers.points is None:
            raise InputError(
                customers._unplaced or "the customers need coordinates or a position, or the sites a cost matrix"
            )
        for space in (each for each in (self.space, self.network) if isinstance(each, Sites | Network)):
            others = "sites" if isinstance(space, Sites) else "the network"
            if space.geographic != customers.geographic:
                raise InputError(
                    f"customers and {others} must both have longitude and latitude (or a CRS), or both plain x and y"
                    ". If a table's x and y are degrees, name them: --column lon=X --column lat=Y, with site. "
                    "before each for the sites"
                )
            if customers.on_line != (isinstance(space, Sites) and space.on_line):
                raise InputError(f"customers and {others} must both have a position on a line, or both coordinates")
        if self.metric == "road":
            if self._road_network is None:
                raise InputError("the metric road needs a network (--network)")
            if self.circuity != 1:
                raise InputError(
                    "circuity has no meaning with the metric road, which measures the detours; leave it out"
                )
        elif customers.geographic and self.metric != "euclidean":
            raise InputError(f"the metric {self.metric} has no meaning on the globe; give projected x and y instead")
        if self.units is not None and not customers.geographic:
            raise InputError("units apply to longitudes and latitudes; plain coordinates keep their own unit")

    def __repr__(self) -> str:
        rules = (
            f", {field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)
            if field.kw_only and getattr(self, field.name) != field.default
        )
        return f"Problem({self.customers!r}, {self.space!r}{''.join(rules)})"


def _callers_level() -> int:
    """So that a warning points at the user's own line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith(("siting.", "dataclasses")):
        level, frame = level + 1, frame.f_back
    return level
