"""The solvers' view of a problem: clients to serve, and options to open.

A *client* is a customer's need for one product. An *option* is one way to open a facility: a site, with a type and a
product. Every rule becomes one of three kinds of data: pair costs, the two limits on a load, or side rows.

Solvers derive instances from one another by picking, repeating and scaling clients and options. Each keeps its `id`,
under which the pair costs and the side rows hold its figures, so every rule follows by itself.
"""

import dataclasses
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from siting.data import estimates
from siting.data.features import FLOW_RULES, SIMPLE, Feature, features_of
from siting.data.grounds import Grounds
from siting.data.side_rows import COUNT_ROW, OTHER_ROWS, REQUIRED_ROWS, SLACK, TYPE_ROWS, SideRows
from siting.data.supply import Supply
from siting.geometry.areas import Areas
from siting.geometry.metrics import EUCLIDEAN, ROAD, SPHERE, distance_table, distances
from siting.model.globe import point_along
from siting.model.roads import Roads
from siting.model.segments import SegmentIndex
from siting.model.values import Array


class Form(Enum):
    SITES = auto()  # a site holds one facility at most
    POINTS = auto()  # an option stands at a given point, and may open many times
    CONTINUOUS = auto()  # an option is a *kind* of facility, a type with a product, which may stand anywhere


@dataclass(frozen=True, eq=False)
class Instance:
    clients: Array
    options: Array
    metric: int
    matrix: Array | None  # distances, customers by columns
    reach: float
    split: bool  # False where splitting could gain nothing
    form: Form
    side_rows: tuple[SideRows, ...] = ()  # by id. The kernels exploit the shape of the first three blocks
    tariff: Array | None = None  # what a unit of demand costs beside transport, by option id; infinite if forbidden
    offset: float = 0.0  # what every plan costs beside all else. A fixed cost may be negative, by no more in all
    supply: Supply | None = None
    grounds: Grounds | None = None
    network: SegmentIndex | None = None  # moving facilities must stay on it
    roads: Roads | None = None
    on_line: bool = False
    other_features: frozenset[str] = frozenset()  # those that the data above do not show

    def replace(self, **changes: Any) -> "Instance":
        return dataclasses.replace(self, **changes)

    # Rules are added by these. Arrays run over the instance's present options and clients.

    def with_side_rows(
        self,
        name: str,
        *,
        row: ArrayLike = 0,
        opening: ArrayLike = 0.0,
        flow: ArrayLike | None = None,
        within: float = np.inf,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> "Instance":
        """With one more block of `SideRows`. `name` is a noun phrase for messages, such as "a budget".

        `row` and `opening` have an entry for each option, `flow` for each client, and the limits for each row. A single
        number stands for all.
        """
        flow = None if flow is None else np.full(len(self.clients), flow, float)
        block = SideRows.of(name, len(self.options), row, opening, flow, within, (lower, upper))
        return (own := self.renumbered()).replace(side_rows=(*own.side_rows, block))

    def with_pair_costs(self, table: Array, row: ArrayLike = 0) -> "Instance":
        """A unit of a client's demand costs `table[row[client], option]` more: 0 or above, infinite to forbid."""
        own = self.renumbered()
        before = np.zeros((1, len(own.options))) if own.tariff is None else own.tariff
        clients = own.clients.copy()
        both, clients["tariff_row"] = np.unique(clients["tariff_row"] * np.int64(len(table)) + row, return_inverse=True)
        return own.replace(clients=clients, tariff=before[both // len(table)] + table[both % len(table)])

    def with_count(self, least: int | None = None, most: int | None = None) -> "Instance":
        least, most = self.min_count if least is None else least, self.max_count if most is None else most
        return self._with_block(COUNT_ROW, self.side_rows[COUNT_ROW].between(least, most))

    def with_type_limit(self, most: ArrayLike) -> "Instance":
        return self._with_block(TYPE_ROWS, self.side_rows[TYPE_ROWS].between(-np.inf, most))

    def with_required(self, required: Array) -> "Instance":
        """The sites of the options that the mask marks, and no others, must hold a facility."""
        row, most = np.full(len(required), -1), 1 if self.continuous and required.any() else np.inf
        sites, row[required] = np.unique(self.options["site"][required], return_inverse=True)
        block = SideRows.of(Feature.REQUIRED, len(row), row, 1.0, None, np.inf, (min(1, len(sites)), most))
        return self.renumbered()._with_block(REQUIRED_ROWS, block)

    def with_bare_side_rows(self, types: int, most: int) -> "Instance":
        """With no side rows but the first three blocks, which say only that `most` facilities may open."""
        bare = self.replace(side_rows=()).with_side_rows(Feature.COUNT, opening=1, lower=0, upper=most)
        bare = bare.with_side_rows(Feature.TYPE_LIMITS, row=self.options["type"], opening=1, upper=[most] * types)
        return bare.with_side_rows(Feature.REQUIRED, row=-1)

    def _with_block(self, place: int, block: SideRows) -> "Instance":
        return self.replace(side_rows=(*self.side_rows[:place], block, *self.side_rows[place + 1 :]))

    def renumbered(self) -> "Instance":
        """The same problem, in which each id is the row's number."""
        clients, options = self.clients, self.options.copy()
        options["id"], numbers = np.arange(len(options)), np.arange(len(clients))
        if (clients["id"] != numbers).any() or (clients["portion"] != 1).any():
            clients = clients.copy()
            clients["id"], clients["portion"] = numbers, 1.0
        tariff = None if self.tariff is None else self.tariff[:, self.options["id"]]
        return self.replace(clients=clients, options=options, side_rows=self.rows, tariff=tariff)

    def without_surcharges(self) -> "Instance":
        """With no finite pair costs beside transport. Forbidden pairs stay so."""
        supply = self.supply and self.supply.weighted(0.0, 0.0)
        if self.tariff is None or np.isfinite(self.tariff).all():
            return self.replace(tariff=None, supply=supply)
        return self.replace(tariff=np.where(np.isinf(self.tariff), np.inf, 0.0), supply=supply)

    def with_prices(self, prices: Array | None) -> "Instance":
        """For the suppliers' capacities. They guide searches and order lists, but change the cost of no plan."""
        return self if self.supply is None or prices is None else self.replace(supply=self.supply.with_prices(prices))

    def priced(self) -> "Instance":
        """With a tariff in place of the suppliers."""
        if (supply := self.supply) is None:
            return self
        clients, options = self.clients.copy(), self.options
        table = supply.by_class(supply.unit_costs(options["site"], options["point"]))
        both, clients["tariff_row"] = np.unique(clients["mix"] * 2**31 + clients["tariff_row"], return_inverse=True)
        mix = supply.mix[both // 2**31]
        tariff = np.where((mix > 0) @ np.isinf(table), np.inf, mix @ np.nan_to_num(table, posinf=0.0))
        if self.tariff is not None:
            tariff += self.tariff[:, options["id"]][both % 2**31]
        return self.replace(clients=clients, tariff=None, supply=None).renumbered().replace(tariff=tariff)

    def without_flow_rules(self) -> "Instance":
        """With no minimum loads, and no side rows over flows, and suppliers as a tariff; itself, if it has none."""
        if not FLOW_RULES & self.features.keys():
            return self
        options = self.options.copy()
        options["min_load"] = 0.0
        return self.replace(
            options=options, side_rows=tuple(rows for rows in self.side_rows if rows.flow is None)
        ).priced()

    # What the rules come to.

    @cached_property
    def features(self) -> dict[str, str]:
        return features_of(self)

    @cached_property
    def rows(self) -> tuple[SideRows, ...]:
        """The side rows, by the numbers of the present options and clients."""
        option, clients = self.options["id"], self.clients
        return tuple(
            dataclasses.replace(
                block,
                row=block.row[option],
                opening=block.opening[option],
                flow=None if block.flow is None else block.flow[clients["id"]] * clients["portion"],
            )
            for block in self.side_rows
        )

    @cached_property
    def min_count(self) -> int:
        return int(max(0, self.side_rows[COUNT_ROW].lower[0]))

    @cached_property
    def max_count(self) -> int:
        return int(self.side_rows[COUNT_ROW].upper[0])

    @cached_property
    def type_limit(self) -> Array:
        return self.side_rows[TYPE_ROWS].upper.astype(np.int64)

    @cached_property
    def required(self) -> Array:
        """Marks the options of the sites that must hold a facility."""
        block = self.side_rows[REQUIRED_ROWS]
        return np.append(block.lower > 0, False)[block.row[self.options["id"]]]

    @property
    def exclusive(self) -> bool:
        return self.form is Form.SITES

    @property
    def continuous(self) -> bool:
        return self.form is Form.CONTINUOUS

    @property
    def existing(self) -> int:
        """Where facilities move, options of the sites below this stand at their own points."""
        return 0 if self.grounds is None else self.grounds.existing

    @property
    def areas(self) -> Areas | None:
        return None if self.grounds is None else self.grounds.areas

    @property
    def routed(self) -> bool:
        """Each distance that is asked for takes a search along the roads."""
        return self.roads is not None and self.matrix is None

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
        return np.isfinite(self.clients["unserved_cost"])

    @cached_property
    def mandatory_demand(self) -> float:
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
    def min_load(self) -> Array:
        """Each option's, with the slack."""
        return self.options["min_load"] * (1 - SLACK)

    @cached_property
    def separable(self) -> bool:
        """Given the facilities, each client may take its cheapest whatever the others do."""
        return self.supply is None and not (
            self.capacitated or self.min_load.any() or any(rows.flow is not None for rows in self.side_rows)
        )

    @cached_property
    def idle_fills_count(self) -> bool:
        """Facilities that serve nobody can make up the count, with no other rule to mind than their types' limits."""
        return len(self.side_rows) == OTHER_ROWS and not (self.min_load.any() or self.pays_to_open)

    @cached_property
    def pays_to_open(self) -> bool:
        return bool((self.options["fixed"] < 0).any())

    @cached_property
    def one_product(self) -> bool:
        return bool(np.ptp(np.append(self.clients["product"], self.options["product"])) == 0)

    @cached_property
    def simple(self) -> bool:
        """A plan is just a set of options: any may open beside any other, and each client takes the nearest."""
        return SIMPLE.covers(self)

    @cached_property
    def highest_tariff(self) -> float:
        return 0.0 if self.tariff is None else float(np.max(self.tariff, where=self.tariff < np.inf, initial=0.0))

    @cached_property
    def least_count(self) -> int:
        return estimates.least_count(self)

    @cached_property
    def counting_bound(self) -> float:
        return estimates.counting_bound(self)

    @cached_property
    def free_service(self) -> bool:
        """Serving a client costs nothing, so only reach matters."""
        inbound = self.supply is not None and bool(
            self.supply.rate or self.supply.unit_cost.any() or self.supply.fixed.any()
        )
        return not self.clients["weight"].any() and self.highest_tariff == 0 and not inbound

    @cached_property
    def whole_costs(self) -> bool:
        return estimates.whole_costs(self)

    @cached_property
    def farthest(self) -> float:
        return estimates.farthest(self)

    @cached_property
    def cost_ceiling(self) -> float:
        return estimates.cost_ceiling(self)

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

    def as_the_crow_flies(self, usual: bool = False) -> "Instance":
        """Of one by road, with straight distances: at the pace that no trip beats, or at the `usual` one."""
        roads = self.roads
        assert roads is not None
        clients, options, pace = (
            self.clients.copy(),
            self.options.copy(),
            roads.usual_pace if usual else roads.least_pace,
        )
        clients["weight"], options["point"] = clients["weight"] * pace, self.spatial(options["point"])
        return self.replace(
            metric=self.straight,
            roads=None,
            clients=clients,
            options=options,
            reach=roads.straight_reach(self.reach, usual),
            side_rows=tuple(dataclasses.replace(block, within=block.within / pace) for block in self.side_rows),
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
        if self.roads is not None and self.matrix is None:
            from siting.geometry.paths import road_matrix  # compiled

            return road_matrix(self.roads, self.clients["customer"][clients], self.options["point"][options])
        if self.matrix is None:
            return distance_table(self.metric, self.clients["point"][clients], self.options["point"][options])
        if 4 * len(options) < self.matrix.shape[1]:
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
        cost = self.clients["weight"][clients] * np.where(allowed, distance, 0.0)
        return np.where(allowed, cost if self.tariff is None else cost + self.surcharge(clients, options), np.inf)

    def surcharge(self, clients: Array, options: Array) -> Array:
        """The part of `cost` that the tariff adds."""
        assert self.tariff is not None
        tariff = self.tariff[self.clients["tariff_row"][clients], self.options["id"][options]]
        return np.multiply(self.demand[clients], tariff, out=np.full(tariff.shape, np.inf), where=tariff < np.inf)
