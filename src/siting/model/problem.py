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
from siting.model.doubts import doubts
from siting.model.errors import InputError, InputWarning
from siting.model.facilities import Types
from siting.model.road_map import RoadMap
from siting.model.roads import Roads
from siting.model.spaces import Network, Plane, Sites
from siting.model.suppliers import Suppliers
from siting.model.validation import UNITS, validate
from siting.model.values import Array, amounts, floats
from siting.model.zones import Zones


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
        existing: facilities that stay open, in any space: `Sites`, their data, or ids of sites.
            The count includes them.
        budget: the open facilities' fixed costs add up to at most this.
        per_group: how many open in each group of sites: (least, most), with None for no limit; or a dict of such by
            group, in which the key None stands for all others.
        service: "90@50" or (90, 50): at least 90% of all demand is served within 50. Or a list of such.
        suppliers: from whom the facilities receive what they serve: `Suppliers`, or their data.
        inbound_rate: freight for one unit of supply over one unit of distance. Default: `rate`.
        inbound_costs: distances, a row for each supplier and a column for each site. Default: measured like the others.
        mixed_products: a facility handles every product, against one capacity.
        zones: in the plane, where facilities may stand: `Zones`, their data, or "land".
        open: ids of sites that must hold a facility.
        close: ids of sites that must hold none, even if they are required or existing.
        title: of the report.
        currency: a sign or a code, such as "€" or "CHF", for reports. It converts nothing.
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
    existing: Sites | None = None
    budget: float | None = None
    per_group: Any = None
    service: Any = ()
    suppliers: Suppliers | None = None
    inbound_rate: float | None = None
    inbound_costs: Any = None
    mixed_products: bool = False
    zones: Zones | None = None
    open: Any = ()
    close: Any = ()
    title: str | None = None
    currency: str | None = None

    def __post_init__(self) -> None:
        validate(self)
        for doubt in doubts(self):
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
    def _parts(self) -> tuple[object, ...]:
        """All that may have been read from a table."""
        return self.customers, self.space, self.existing, self.network, self.types, self.suppliers, self.zones

    @property
    def _sites(self) -> Sites | None:
        """Those that a facility's `site` counts: the candidates, or where there are none the existing facilities."""
        return self.space if isinstance(self.space, Sites) else self.existing

    @property
    def _pinned(self) -> Array | None:
        """For each customer the row of its site, or -1."""
        return vars(self).get("_pins")

    @property
    def _closed(self) -> Array:
        """Marks those of `_sites` that must hold no facility."""
        return vars(self)["_decided"] < 0

    @property
    def _required(self) -> Array:
        return vars(self)["_decided"] > 0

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
        return tuple(dict.fromkeys(doubt.text for doubt in doubts(self)))

    @property
    def must_serve_all(self) -> bool:
        return self.objective != "coverage" and self.unserved_cost is None

    @cached_property
    def roads(self) -> Roads:
        """The network as a graph, with the customers joined to it."""
        if (network := self._road_network) is None or self.customers.points is None:
            raise InputError("the problem has no network")
        measured = self.suppliers if self.inbound_costs is None else None
        places = (None if part is None else part.points for part in (self.customers, self._sites, measured))
        return Roads.of(RoadMap.of(network, self.travel), self.direction == "in", *places)

    @cached_property
    def _inbound_roads(self) -> Roads:
        """With the suppliers as its customers, who travel to the facilities."""
        assert self.suppliers is not None
        return Roads.of(self.roads.map, self.travel is not None, self.suppliers.points, None, None)

    def __repr__(self) -> str:
        rules = (
            f", {field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)
            if field.kw_only and (isinstance(value := getattr(self, field.name), np.ndarray) or value != field.default)
        )
        return f"Problem({self.customers!r}, {self.space!r}{''.join(rules)})"


def _callers_level() -> int:
    """So that a warning points at the user's own line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith(("siting.", "dataclasses")):
        level, frame = level + 1, frame.f_back
    return level
