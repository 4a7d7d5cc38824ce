"""Plans side by side: which facilities are the same, what opens and closes, and what changes for each customer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from siting.model.globe import embed
from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.values import Array
from siting.report.figures import NEAR, Figures, display_names
from siting.report.numbers import Units, round_step

TODAY, BEFORE = "Today", "Before"  # names of the plan that an entry has as its `today`

_SAME_PLACE = 0.25  # of the mean trip: facilities that stand anywhere are the same if they are nearer than this
_UNCHANGED = 0.005  # of a customer's trip
_BANDS, _USUAL = 4, 0.95  # the bands of service reach as far as this share of the trips
_WORST_HIT = 5


class Alternative(NamedTuple):
    """The best plan that was found without one of the facilities."""

    status: str  # "optimal", "feasible", "infeasible" or "no plan"
    loss: float = np.nan  # by how much its objective is worse
    instead: tuple[str, ...] = ()  # the sites that open


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    problem: Problem
    solution: Solution | None
    status: str = ""
    reason: str = ""  # why it has no solution
    today: "Entry | None" = None  # today's sites, under the same costs and demand
    alternatives: tuple[Alternative | None, ...] = ()  # for each facility, as far as they were sought

    @property
    def called(self) -> str:
        """In a sentence, as the plan against which another is told."""
        return "today" if self.name == TODAY else "the last plan"

    @cached_property
    def figures(self) -> Figures:
        assert self.solution is not None
        return Figures(self.problem, self.solution)


class Closing(NamedTuple):
    names: list[str]
    points: Array


class Hit(NamedTuple):
    customer: str
    old_facility: str
    new_facility: str
    old_trip: float
    new_trip: float  # infinite if it is left out


class Changes(NamedTuple):
    """Counts of the customers that both plans have."""

    customers: int
    moved: int
    better: int
    worse: int
    worst_hit: list[Hit]


@dataclass(frozen=True, eq=False)
class Comparison:
    kind: Literal["plan", "sweep", "study"]
    entries: tuple[Entry, ...]
    title: str | None = None

    @cached_property
    def solved(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.solution is not None]

    @cached_property
    def shown(self) -> list[Entry]:
        """Those with a plan, after today's if that is known."""
        return [today for today in [self.solved[0].today] if today is not None] + self.solved if self.solved else []

    @cached_property
    def lead(self) -> Entry:
        """The one to show first. Of a sweep, the best count; or if more is always better, where the gains tail off."""
        if self.kind != "sweep" or len(self.solved) < 3:
            return self.solved[0]
        value, count = np.array([(_worth(entry), len(entry.figures.names)) for entry in self.solved]).T
        if value.argmin() < len(value) - 1 and value.min() < value[-1]:
            return self.solved[int(value.argmin())]
        return self.solved[int((value - np.interp(count, count[[0, -1]], value[[0, -1]])).argmin())]

    @cached_property
    def units(self) -> Units:
        return Units(self.entries[0].problem)

    @cached_property
    def in_money(self) -> bool:
        """Whether the cost is more than demand times distance."""
        problems, kinds = [entry.problem for entry in self.entries], (entry.figures.costs for entry in self.shown)
        paid = any(cost for costs in kinds for kind, cost in costs.items() if kind != "transport")
        return paid or any(each.currency or each.rate != 1 or each.cost_per != "demand" for each in problems)

    @cached_property
    def _keys(self) -> dict[Entry, Array]:
        """A number for each facility, which the same one has in every plan: by its site, place or town."""
        keys, by_name, by_label, places = {}, dict[object, int](), dict[str, int](), np.zeros((0, 3))
        for entry in dict.fromkeys([*self.shown, *(entry.today for entry in self.solved if entry.today)]):
            figures, sites, site = entry.figures, entry.problem._sites, entry.figures.solution.facilities.site
            own, points = np.full(len(site), -1), embed(figures.points, entry.problem.customers.geographic)
            named = {row: _identity(figures, row) for row in np.flatnonzero(site >= 0).tolist()} if sites else {}
            for row, name in named.items():
                own[row] = by_name.get(name, -1)
            if not entry.problem._by_matrix and len(figures.distance):
                _match(own, points, places, _SAME_PLACE * self._usual_trip, site >= 0, set(by_name.values()))
            _match_towns(own, figures.labels, by_label)
            towns = [label.removeprefix(NEAR) for label in figures.labels]
            new = own < 0
            own[new], places = len(places) + np.arange(np.count_nonzero(new)), np.vstack([places, points[new]])
            by_name |= {name: int(own[row]) for row, name in named.items()}
            by_label, keys[entry] = dict(zip(towns, own.tolist(), strict=True)) | by_label, own
        return keys

    @cached_property
    def _usual_trip(self) -> float:
        trips = (entry.figures.distance / entry.problem.distance_scale for entry in self.shown)
        return max(float(each.mean()) if len(each) else 0.0 for each in trips)

    def shifts(self, entry: Entry) -> Array:
        """How far each facility that stays has moved from today's place, in a straight line; 0 if hardly at all."""
        moved, today = np.zeros(len(entry.figures.names)), entry.today
        if today is not None and not entry.problem._by_matrix:
            _, here, there = np.intersect1d(self.keys(entry), self.keys(today), return_indices=True)
            ends = (
                embed(own.figures.points[rows], own.problem.customers.geographic)
                for own, rows in ((entry, here), (today, there))
            )
            moved[here] = np.linalg.norm(np.subtract(*ends), axis=1)
        return np.where(
            moved > _UNCHANGED * self._usual_trip, moved * entry.problem.distance_scale / entry.problem.circuity, 0.0
        )

    def keys(self, entry: Entry) -> Array:
        return self._keys[entry]

    @cached_property
    def facility_names(self) -> dict[int, str]:
        """By key, as the first plan that has it calls it."""
        pairs = (zip(keys.tolist(), entry.figures.labels, strict=True) for entry, keys in self._keys.items())
        return dict(reversed([pair for each in pairs for pair in each]))

    def stays(self, entry: Entry) -> Array | None:
        """Marks the facilities that are open today; None if nothing is known of today."""
        if entry.today is not None:
            return np.isin(self.keys(entry), self.keys(entry.today))
        if not (there := _there_today(entry.problem)).any() or entry not in self.solved:
            return None
        return np.append(there, False)[entry.figures.solution.facilities.site]

    def closing(self, entry: Entry) -> Closing:
        if entry.today is not None:
            gone, figures = ~np.isin(self.keys(entry.today), self.keys(entry)), entry.today.figures
            return Closing(figures.labels[gone].tolist(), figures.points[gone])
        rows = np.setdiff1d(np.flatnonzero(_there_today(entry.problem)), entry.figures.solution.facilities.site)
        if (sites := entry.problem._sites) is None or entry not in self.solved:
            return Closing([], np.zeros((0, 2)))
        points = np.full((len(rows), 2), np.nan) if sites.points is None else sites.points[rows]
        return Closing(display_names(sites, rows, "site ").tolist(), points)

    @cached_property
    def always_chosen(self) -> list[int]:
        common = set.intersection(*(set(self.keys(entry).tolist()) for entry in self.solved))
        return [key for key in self.keys(self.solved[0]).tolist() if key in common]

    @cached_property
    def bands(self) -> list[float]:
        """Rising limits on the trip, among them those that the rules name."""
        problem, made = self.lead.problem, np.concatenate([entry.figures.trips.measured for entry in self.shown])
        limit = problem.max_time if problem._measure.by_time else problem.max_distance
        named = {level.within for entry in self.entries for level in entry.problem.service} | ({limit} - {None})
        step = round_step((np.quantile(made, _USUAL) if len(made) else 1.0) / _BANDS)
        usual = [each for each in step * np.arange(1, _BANDS + 1) if each < made.max(initial=0.0)]
        usual = [each for each in usual if all(abs(each - other) > 0.4 * step for other in named if other)]
        return sorted(float(f"{each:.12g}") for each in (*usual, *named) if each)[: _BANDS + 2]

    def shares(self, entry: Entry) -> list[float]:
        """Of all demand: in each band, beyond them, and left out."""
        return np.diff([0.0, *map(entry.figures.within, self.bands), entry.figures.served, 1.0]).clip(0).tolist()

    def changes(self, old: Entry, new: Entry) -> Changes | None:
        """None if the two have no customers in common, or count their trips differently."""
        before, after = _service(old.figures), _service(new.figures)
        if old.figures.measure != new.figures.measure:
            return None
        if np.array_equal(before.who, after.who):
            here = there = np.arange(len(before.who))
        elif old.problem.customers.ids is None or new.problem.customers.ids is None:
            return None
        else:
            _, here, there = np.intersect1d(before.who.astype(str), after.who.astype(str), return_indices=True)
        was, now, source, target = before.trip[here], after.trip[there], before.facility[here], after.facility[there]
        moved = (
            (np.append(self.keys(old), -1)[source] != np.append(self.keys(new), -1)[target])
            & (source >= 0)
            & (target >= 0)
        )
        worse = np.flatnonzero(now > was * (1 + _UNCHANGED) + 1e-9 * np.max(was, where=was < np.inf, initial=0.0))
        worst = worse[np.lexsort((-after.demand[there][worse], was[worse] - now[worse]))[:_WORST_HIT]]
        names = display_names(new.problem.customers, after.row[there][worst], "customer ")
        labels = [np.append(entry.figures.labels, [""]) for entry in (old, new)]
        hits = map(Hit, names, labels[0][source[worst]], labels[1][target[worst]], was[worst], now[worst])
        better = np.count_nonzero(was > now * (1 + _UNCHANGED) + 1e-9 * np.max(now, where=now < np.inf, initial=0.0))
        return Changes(len(here), int(moved.sum()), int(better), len(worse), list(hits)) if len(here) else None


def _worth(entry: Entry) -> float:
    return entry.figures.solution.objective * (-1 if entry.problem.objective == "coverage" else 1)


def _identity(figures: Figures, row: int) -> object:
    sites, site = figures.problem._sites, figures.solution.facilities.site[row]
    assert sites is not None
    where = None if sites.points is None else tuple(sites.points[site])
    return (
        None if sites.ids is None else sites.ids[site],
        where,
        site if sites.ids is None and where is None else None,
    )


def _match(own: Array, points: Array, places: Array, reach: float, sited: Array, sites: set[int]) -> None:
    """Give the facilities that have no key yet the nearest within reach. Two sites must be at the very same place."""
    known = np.setdiff1d(np.flatnonzero(np.isfinite(places).all(axis=1)), own)
    if len(known) == 0 or len(rows := np.flatnonzero((own < 0) & np.isfinite(points).all(axis=1))) == 0:
        return
    from scipy.spatial import KDTree

    apart, nearest = KDTree(places[known]).query(points[rows])
    near = apart <= np.where(sited[rows] & np.isin(known[nearest], list(sites)), 1e-3 * reach, reach)
    order = np.flatnonzero(near)[np.argsort(apart[near], kind="stable")]
    first = order[np.unique(nearest[order], return_index=True)[1]]
    own[rows[first]] = known[nearest[first]]


def _match_towns(own: Array, labels: Array, by_town: dict[str, int]) -> None:
    """Give a facility near a town, if it has no key yet, that of the town's facility, if that is free."""
    for row in np.flatnonzero(own < 0).tolist():
        if labels[row].startswith(NEAR) and (key := by_town.get(labels[row].removeprefix(NEAR), -1)) not in own:
            own[row] = key


def _there_today(problem: Problem) -> Array:
    """Marks the sites that the problem itself shows to be in use: existing or required, or costly to close."""
    if (sites := problem._sites) is None:
        return np.zeros(0, bool)
    return sites.required | (sites is problem.existing) | (sites.closing_cost > 0)


class _Service(NamedTuple):
    """For each customer, whatever its products."""

    who: Array
    row: Array
    demand: Array
    facility: Array  # that brings it most; -1 if none does
    trip: Array  # its mean; infinite if it is left out


def _service(figures: Figures) -> _Service:
    customers, flows = figures.problem.customers, figures.solution.assignments
    rows, owner = np.unique(customers._first_rows, return_inverse=True)
    weight = flows.share * (customers.demand[flows.customer] + 1e-9 * (customers.demand.mean() or 1.0))
    total, order = np.bincount(owner[flows.customer], weight, len(rows)), np.argsort(weight, kind="stable")
    trip, facility = (
        np.bincount(owner[flows.customer], weight * figures.trips.measured, len(rows)),
        np.full(len(rows), -1),
    )
    facility[owner[flows.customer[order]]] = flows.facility[order]
    trip = np.divide(trip, total, out=np.full(len(rows), np.inf), where=total > 0)
    return _Service(
        rows if customers.ids is None else customers.ids[rows],
        rows,
        np.bincount(owner, customers.demand),
        facility,
        trip,
    )


def of_one_plan(problem: Problem, solution: Solution, today: Entry | None = None) -> Comparison:
    entry = Entry("Proposed", problem, solution, "interrupted" if solution.interrupted else solution.status, "", today)
    return Comparison("plan", (entry,), problem.title)
