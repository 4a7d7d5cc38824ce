"""A solution's figures, worked out once for everything that shows them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from siting.model.check import Verdict, check, facility_terms, find_misfits, need_numbers
from siting.model.customers import Customers
from siting.model.errors import InputError
from siting.model.globe import embed
from siting.model.measure import Trips, inbound_distances, positions, trips
from siting.model.problem import Problem
from siting.model.segments import SegmentIndex
from siting.model.solution import Solution
from siting.model.spaces import Network, Sites
from siting.model.suppliers import Suppliers
from siting.model.values import Array, figure, so_many
from siting.report.basemap import nearest_cities
from siting.report.numbers import time_unit_of, unit_of

GOALS = {"cost": "Cost", "fewest": "Count", "coverage": "Covered", "worst-distance": "Worst"}
NEAR = "near "  # before the town or street after which a facility is called

_ON_IT = 1e-3  # of a usual segment: a facility so near a named street is at its corner


def display_names(owner: Customers | Sites | Suppliers, rows: Array, prefix: str = "") -> Array:
    """What people call these rows: by name, with the id if others share it; or else by id, or by number."""
    ids = np.array([f"{prefix}{row}" for row in rows], dtype=object) if owner.ids is None else owner.ids[rows]
    if owner.names is None:
        return ids
    pairs = set(zip(owner.names, range(len(owner)) if owner.ids is None else owner.ids, strict=True))
    times = Counter(name for name, _ in pairs)
    shown = (
        f"{name} ({id_})" if name and times[name] > 1 else name or id_
        for name, id_ in zip(owner.names[rows], ids, strict=True)
    )
    return np.fromiter(shown, dtype=object, count=len(rows))


def headcount(customers: Customers, rows: Any = slice(None)) -> int:
    """Of the customers in these rows, where one may have a row for each product."""
    several = customers.ids is not None and customers.products is not None
    return len(set(np.asarray(customers.ids if several else np.arange(len(customers)))[rows].tolist()))


def count_of(solution: Solution) -> str:
    return so_many(len(solution.facilities), "facility")


@dataclass(frozen=True, eq=False)
class Figures:
    """Taken from the problem's own data, as `check` takes them, and not from what the solution states."""

    problem: Problem
    solution: Solution

    def __post_init__(self) -> None:
        if misfits := find_misfits(self.problem, self.solution):
            raise InputError(f"the solution is one of another problem: {misfits[0]}")

    @cached_property
    def verdict(self) -> Verdict:
        return check(self.problem, self.solution)

    @property
    def unit(self) -> str:
        return unit_of(self.problem)

    @property
    def measure(self) -> tuple[str, str]:
        """The name and the unit of what the costs count."""
        return ("time", time_unit_of(self.problem)) if self.problem._measure.by_time else ("distance", self.unit)

    @cached_property
    def trips(self) -> Trips:
        return trips(self.problem, self.solution.facilities, self.solution.assignments)

    @property
    def distance(self) -> Array:
        return self.trips.distance

    @property
    def time(self) -> Array | None:
        return None if self.trips.time is None else np.where(self.trips.time < np.inf, self.trips.time, np.nan)

    @property
    def figures(self) -> dict[str, Array]:
        """Of each assignment's trip, by name."""
        return {"distance": self.distance} | ({} if self.time is None else {"time": self.time})

    @property
    def units(self) -> dict[str, str]:
        return {"distance": self.unit, "time": time_unit_of(self.problem)}

    @cached_property
    def amount(self) -> Array:
        """The demand that each assignment carries."""
        flows = self.solution.assignments
        return flows.share * self.problem.customers.demand[flows.customer]

    @cached_property
    def transport(self) -> Array:
        flows = self.solution.assignments
        return (
            self.problem.rate
            * self.trips.measured
            * (self.amount if self.problem.cost_per == "demand" else flows.share)
        )

    @cached_property
    def missing(self) -> Array:
        """The share of each need that goes unserved."""
        flows, needs = self.solution.assignments, len(self.problem.customers.needs.customer)
        share = 1 - np.bincount(need_numbers(self.problem, flows), flows.share, needs)
        return np.where(share > 1e-9, share, 0.0)

    @property
    def total_demand(self) -> float:
        return float(self.problem.customers.demand[self.problem.customers.needs.customer].sum())

    @cached_property
    def points(self) -> Array:
        return positions(self.problem, self.solution.facilities)

    @cached_property
    def names(self) -> Array:
        """What each facility is called: as its site is, or by its street, or else by a number."""
        sites, site, streets = self.problem._sites, self.solution.facilities.site, self.streets
        times = Counter(streets)
        names = [f"{name} ({row})" if times[name] > 1 else name for row, name in enumerate(streets)]
        shown = np.array([name if streets[row] else f"facility {row}" for row, name in enumerate(names)], object)
        if sites is not None:
            shown[site >= 0] = display_names(
                sites, site[site >= 0], "site " if sites is self.problem.space else "existing "
            )
        return shown

    @cached_property
    def labels(self) -> Array:
        """`names`, but a facility that has only a number is called after what is near it, if anything is."""
        labels, customers = self.names.copy(), self.problem.customers
        bare = np.flatnonzero((self.solution.facilities.site < 0) & (np.array(self.streets, object) == ""))
        near = np.full(len(bare), "", object)
        if customers.names is not None or _are_words(customers.ids):
            near = self._customer_near(self.distance.sum() / max(1, len(self.distance)) / 4)[bare]
        elif customers.geographic and len(bare) and len(self.distance):  # a town must be nearer than most customers
            near = nearest_cities(self.points[bare], float(np.median(self.distance) / self.problem.distance_scale))
        times = Counter(near)
        for row, place in zip(bare, near, strict=True):
            labels[row] = f"{NEAR}{place}" + f" ({row + 1})" * (times[place] > 1) if place else f"Facility {row + 1}"
        return labels

    def _customer_near(self, around: float) -> Array:
        """For each facility, the largest of its customers within this distance; or else the nearest."""
        flows, far = self.solution.assignments, self.distance > around
        order = np.lexsort((np.where(far, self.distance, -self.amount), far))
        chosen = order[np.unique(flows.facility[order], return_index=True)[1]]
        names = np.full(len(self.solution.facilities), "", dtype=object)
        names[flows.facility[chosen]] = display_names(self.problem.customers, flows.customer[chosen])
        return names

    @cached_property
    def costs(self) -> dict[str, float]:
        """By kind; but for fixed and transport costs, only those that are paid."""
        verdict = self.verdict
        kinds = {"fixed": verdict.fixed_cost, "closing": verdict.closing_cost, "transport": verdict.transport_cost}
        kinds |= {
            "handling": verdict.handling_cost,
            "inbound": verdict.inbound_cost,
            "suppliers": verdict.supplier_cost,
        }
        always = {"fixed", "transport", *["unserved"] * (self.problem.unserved_cost is not None)}
        return {
            kind: cost for kind, cost in (kinds | {"unserved": verdict.unserved_cost}).items() if cost or kind in always
        }

    @property
    def served(self) -> float:
        """As a share of all demand."""
        return float(self.weights.sum() / (self.total_demand or len(self.missing)))

    @property
    def weights(self) -> Array:
        """Of each assignment in a mean: its demand, or where no customer has any, its share."""
        return self.amount if self.total_demand else self.solution.assignments.share

    @property
    def mean_trip(self) -> float:
        return float(np.average(self.trips.measured, weights=self.weights)) if self.weights.sum() else np.nan

    @property
    def longest_trip(self) -> float:
        return float(self.trips.measured.max()) if len(self.amount) else np.nan

    def within(self, limit: float) -> float:
        """The share of all demand that is served within it."""
        return float(
            self.weights[self.trips.measured <= limit * (1 + 1e-9)].sum() / (self.total_demand or len(self.missing))
        )

    @cached_property
    def supplies(self) -> dict[str, Array]:
        """Columns; none without suppliers."""
        problem, table = self.problem, self.solution.supplies
        if (suppliers := problem.suppliers) is None:
            return {}
        columns = {"supplier": table.supplier, "supplier_name": display_names(suppliers, table.supplier, "supplier ")}
        columns |= {"facility": table.facility, "facility_name": self.names[table.facility]}
        columns |= {} if problem.customers.products is None else {"product": table["product"]}
        trip, rate = inbound_distances(problem, self.solution.facilities, table), problem.inbound_rate
        return columns | {
            "amount": table.amount,
            "distance" if problem.inbound_costs is not None else self.measure[0]: trip,
            "inbound_cost": (problem.rate if rate is None else rate) * table.amount * trip,
            "purchase_cost": suppliers.unit_cost[table.supplier] * table.amount,
        }

    @cached_property
    def streets(self) -> list[str]:
        """On which each facility stands, or the nearest that has a name; blank if there is none."""
        space, segment = self.problem.space, self.solution.facilities.segment.clip(0)
        if not isinstance(space, Network) or not (named := (space._ways.street != "") & space._ways.built).any():
            return [""] * len(segment)
        streets = space._ways.street[segment].tolist()
        if len(lacking := np.flatnonzero(~named[segment])):
            index = SegmentIndex(embed(space.segments, space.geographic), space.geographic, np.flatnonzero(named))
            nearest, _, apart = index.nearest(embed(self.points[lacking], space.geographic))
            for row, name, near in zip(
                lacking, space._ways.street[nearest], apart > _ON_IT * index.spacing, strict=True
            ):
                streets[row] = NEAR * bool(near) + name
        return ["" if site >= 0 else name for name, site in zip(streets, self.solution.facilities.site, strict=True)]

    @cached_property
    def facilities(self) -> dict[str, Array]:
        """A column for each thing that this problem's facilities have."""
        problem, table, flows = self.problem, self.solution.facilities, self.solution.assignments
        (fixed, unit_cost, min_load, capacity), count = facility_terms(problem, table), len(table)
        customers = problem.customers
        columns = {"facility": np.arange(count), "name": self.names}
        if isinstance(problem.space, Sites):
            if problem.space.names is not None and problem.space.ids is not None:
                columns["id"] = problem.space.ids[table.site]
            columns["site"] = table.site
        elif customers.ids is not None or customers.names is not None:
            columns["near"] = self._customer_near(-1.0)
        if (types := problem.types) is not None:
            columns["type"] = table["type"] if types.ids is None else types.ids[table["type"]]
        if customers.products is not None and not problem.mixed_products:
            columns["product"] = table["product"]
        if not np.isnan(self.points).all():
            columns |= dict(
                zip(
                    axis_names(problem.space if isinstance(problem.space, Sites) else customers),
                    self.points.T,
                    strict=False,
                )
            )
        if isinstance(problem.space, Network):
            columns |= {"segment": table.segment, "along": table.along}
        load = np.bincount(flows.facility, self.amount, count).astype(np.float64)
        columns |= {"customers": np.bincount(flows.facility, minlength=count), "load": load}
        if min_load.any():
            columns["min_load"] = min_load
        if np.isfinite(capacity).any():
            columns["capacity"] = np.where(np.isfinite(capacity), capacity, np.nan)
            columns["utilisation"] = load / np.where(columns["capacity"] > 0, capacity, np.nan)
        weight = np.where(load[flows.facility] > 0, self.amount, 1.0)
        for name, made in self.figures.items():
            total = np.bincount(flows.facility, weight * made, count)
            columns[f"mean_{name}"] = total / np.maximum(np.bincount(flows.facility, weight, count), 1e-300)
            np.fmax.at(columns.setdefault(f"worst_{name}", np.zeros(count)), flows.facility, made)
        transport = np.bincount(flows.facility, self.transport, count).astype(np.float64)
        return columns | {
            "fixed_cost": fixed,
            "transport_cost": transport,
            **({"handling_cost": unit_cost * load} if unit_cost.any() else {}),
            **(
                {"inbound_cost": np.bincount(sent["facility"], sent["inbound_cost"], count) * 1.0}
                if (sent := self.supplies)
                else {}
            ),
        }

    def headline(self) -> dict[str, str]:
        """The answer in a few labelled lines."""
        solution, verdict, customers = self.solution, self.verdict, self.problem.customers
        served, goal = float(self.amount.sum()), self.problem.objective
        share = f"{served / self.total_demand:.1%}" if self.total_demand else "100.0%"
        parts = ", ".join(f"{kind} {figure(cost)}" for kind, cost in self.costs.items())
        lines = {"Status": solution.status + " (interrupted)" * solution.interrupted}
        lines[GOALS[goal]] = {
            "cost": f"{figure(solution.objective)} ({parts})",
            "fewest": count_of(solution),
            "coverage": f"{figure(served)} of {figure(self.total_demand)} ({share})",
            "worst-distance": figure(solution.objective) + self.measure[1],
        }[goal]
        lines["Bound"] = f"{figure(solution.bound)} (gap {solution.gap:.3%})"
        lines.setdefault("Cost", f"{figure(verdict.cost)} ({parts})")
        if solution.baseline is not None:
            gain = (solution.objective - solution.baseline) * (1 if goal == "coverage" else -1)
            relative = f" ({gain / solution.baseline:.1%})" if solution.baseline else ""
            lines["Baseline"] = (
                f"{figure(solution.baseline)}; {'saving' if goal == 'cost' else 'gain'} {figure(gain)}{relative}"
            )
        reached = headcount(customers, solution.assignments.customer)
        lines["Facilities"] = (
            f"{len(solution.facilities):,}, serving {reached:,} of {so_many(headcount(customers), 'customer')}"
        )
        if goal != "coverage" and self.missing.any():
            lines["Served"] = f"{figure(served)} of {figure(self.total_demand)} ({share})"
        for name, made in self.figures.items() if len(self.distance) else ():
            mean, unit = np.average(made, weights=self.amount if served else None), self.units[name]
            lines["Travel time" if name == "time" else "Distance"] = (
                f"mean {figure(mean)}{unit} (weighted by demand), worst {figure(made.max())}{unit}"
            )
        if levels := self.problem.service:
            said = (f"{self.within(each.within):.1%} within {figure(each.within)}{self.measure[1]}" for each in levels)
            lines["Service"] = ", ".join(said)
        if self.problem.budget is not None:
            lines["Budget"] = f"{figure(verdict.fixed_cost)} spent of {figure(self.problem.budget)}"
        return lines | {"Time": f"{solution.seconds:.1f} s"}


def reading_notes(problem: Problem) -> list[str]:
    """Which column was taken for what."""
    return [note for owner in problem._parts for note in getattr(owner, "notes", ())]


def _are_words(ids: Array | None) -> bool:
    return ids is not None and not any(letter.isdigit() for letter in "".join(ids[:50]))


def axis_names(owner: object) -> tuple[str, ...]:
    return (
        ("position",)
        if getattr(owner, "on_line", False)
        else ("lon", "lat")
        if getattr(owner, "geographic", False)
        else ("x", "y")
    )
