"""Today's sites, costed by the same rules as a new plan."""

import copy
import dataclasses
import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from siting.model.customers import Customers
from siting.model.errors import InfeasibleError, InputError, NoPlanError
from siting.model.globe import point_along, unembed
from siting.model.problem import Problem
from siting.model.site_names import known_as, rows_of
from siting.model.solution import Solution
from siting.model.spaces import Network, Sites
from siting.model.values import Array, frozen, set_fields
from siting.report.comparison import TODAY, Entry
from siting.runtime.run import Limits
from siting.solving import Request, require_problem, solve, solve_within

BASELINE_SHARE = 0.15  # of the time
_SAME_PLACE = 1e-3  # of the candidates' spread
_UNUSED = "Today's own"
_AIMS: dict[str, Any] = {"service": (), **dict.fromkeys(("count", "max_count", "budget", "per_group", "zones"))}


def baseline(problem: Problem, sites: Any, **options: Any) -> Solution:
    """The best plan that has exactly today's sites open. A facility that is on no candidate site has the `site` -1.

    Args:
        problem: whose costs, loads, suppliers and distance limit apply. What it asks of a new plan does not: the count,
            the budget, groups, zones and service levels.
        sites: a table, or a list, of ids among the problem's candidate sites; or a `Sites` or table with coordinates.
        options: as for `solve`.
    """
    require_problem(problem, "baseline")
    today = _identified(problem, sites, {})
    posed = _problem_with(problem, today)
    solution = solve(posed, **options)
    facilities = solution.facilities.copy()
    if isinstance(today, Sites):
        facilities["x"], facilities["y"] = (
            (np.nan, np.nan) if today.points is None else today.points[facilities["site"]].T
        )
        facilities["site"] = -1
    facilities.flags.writeable = False
    shown = dataclasses.replace(solution, facilities=facilities)
    set_fields(shown, _entry=Entry(TODAY, posed, solution, solution.status))
    return shown


def as_today(problem: Problem, solution: Solution) -> Entry:
    """What `baseline` returned, or any other plan for the problem."""
    return vars(solution).get("_entry") or Entry(TODAY, problem, solution, solution.status)


class Today(NamedTuple):
    """The plan for today's sites, and what the user should be told, such as why there is none."""

    entry: Entry | None = None
    remarks: tuple[str, ...] = ()

    def put_on(self, solution: Solution) -> Solution:
        cost = None if self.entry is None else self.entry.figures.solution.objective
        return dataclasses.replace(solution, baseline=cost, notes=(*solution.notes, *self.remarks))


def costed_today(posed: Problem | None, limits: Limits, seconds: float) -> Today:
    """`posed` is a `baseline_problem`, if there is one."""
    if posed is None:
        return Today()
    brief = dataclasses.replace(limits, clock=limits.clock.within(seconds), remote=None)
    try:
        solution = solve_within(posed, brief, Request(logged=False))
    except InfeasibleError as error:
        return Today(None, (f"Today's sites do not meet these rules: {error}.",))
    except NoPlanError:
        remark = "No assignment to today's sites was found in time, so there is no baseline. Allow more time."
        return Today(None, (remark,))
    if solution.interrupted:
        raise KeyboardInterrupt
    remarks = [note for note in getattr(posed.space, "notes", ()) if note.startswith(_UNUSED)]
    if solution.status != "optimal":
        remarks.append(f"The baseline's own assignment has a gap of {solution.gap:.3%}.")
    return Today(Entry(TODAY, posed, solution, solution.status), tuple(remarks))


def baseline_problem(problem: Problem, sites: Any, columns: Mapping[str, str]) -> Problem:
    return _problem_with(problem, _identified(problem, sites, columns))


def _identified(problem: Problem, sites: Any, columns: Mapping[str, str]) -> Array | Sites:
    """Today's sites as rows of the problem's, or else as sites of their own."""
    ids, known = None if isinstance(sites, Sites) else sites, problem._sites
    if isinstance(sites, str | os.PathLike) or hasattr(sites, "columns"):
        from siting.formats.readers.fields import ids_among
        from siting.formats.readers.sources import open_table

        table = open_table(sites, "baseline", columns)
        ids, placed = ids_among(table, columns, {} if known is None else known_as(known))
        sites = Sites(table, columns=columns) if placed else sites
        if ids is not None and placed and known is not None and not _agree(known, _rows(known, ids), sites):
            ids = None  # the two tables merely number their rows alike
    if known is None:
        if ids is not None:
            raise InputError("the problem has no candidate sites, so today's sites need coordinates")
        return _with_terms(sites, ())
    return _among(known, sites, known is problem.space) if ids is None else _rows(known, ids)


def _problem_with(problem: Problem, today: Array | Sites) -> Problem:
    if not isinstance(today, Sites):
        known = problem._sites
        assert known is not None
        ids, used = np.arange(len(known)) if known.ids is None else known.ids, np.isin(np.arange(len(known)), today)
        customers = _keeping_pins(problem.customers, None if problem._pinned is None else used[problem._pinned])
        aims = _AIMS | {"count": None if known is problem.space or problem.objective == "fewest" else len(today)}
        aims["max_count"] = len(today) if known is not problem.space and aims["count"] is None else None
        return problem.replace(customers=customers, open=ids[used], close=ids[~used], **aims)
    if problem.inbound_costs is not None:
        raise InputError("today's sites are not all among the candidates, so their inbound costs are unknown")
    today, network, pins = copy.copy(today), problem.network, problem.customers.pinned
    set_fields(today, required=frozen(np.ones(len(today), bool)))
    if problem.metric == "road" and isinstance(network := problem._road_network, Network) and problem.network is None:
        set_fields(today, points=frozen(_on_the_roads(problem, today)))
    customers = _keeping_pins(
        problem.customers, None if pins is None else (rows_of(today, pins) >= 0) & (today.ids is not None)
    )
    return problem.replace(customers=customers, space=today, network=network, existing=None, open=(), close=(), **_AIMS)


def _keeping_pins(customers: Customers, kept: Array | None) -> Customers:
    """A customer that is pinned to a site which does not exist today is free."""
    if kept is None or customers.pinned is None:
        return customers
    freed, pins = copy.copy(customers), np.where(kept, customers.pinned, "")
    set_fields(freed, pinned=frozen(pins) if (pins != "").any() else None)
    return freed


def _rows(space: Sites, ids: Any) -> Array:
    rows = rows_of(space, ids := list(ids))
    if (rows < 0).any():
        stranger = str(ids[np.argmax(rows < 0)])
        raise InputError(f"today's site {stranger!r} is not among the candidate sites. A list's heading must be id")
    return np.array(list(dict.fromkeys(rows)), dtype=np.int64)


def _agree(space: Sites, rows: Array, today: Sites) -> bool:
    if space.points is None or today.points is None or len(rows) != len(today) or space.geographic != today.geographic:
        return True
    return bool(np.abs(space.points[rows] - today.points).max() <= _SAME_PLACE * np.ptp(space.points, axis=0).max())


def _with_terms(today: Sites, columns: Collection[str]) -> Sites:
    """Today's own figures count only where the new plan's sites have such figures too."""
    where: dict[str, Any] = {"data": today.points, "geographic": today.geographic}
    kept = Sites(
        **({"position": today.points[:, 0]} if today.points is not None and today.on_line else where),
        fixed_cost={None: today.fixed_cost, **today.product_costs} if "fixed_cost" in columns else None,
        **{name: getattr(today, name) for name in columns if name != "fixed_cost"},
        ids=today.ids,
        names=today.names,
    )
    if unused := sorted(_given(today) - set(columns)):
        note = f"{_UNUSED} {' and '.join(unused)} went unused, since the new plan's facilities have no such figures."
        set_fields(kept, notes=(note,))
    return kept


def _among(space: Sites, today: Sites, candidates: bool) -> Array | Sites:
    """The sites at the same coordinates; or else today's, if they say all that the candidates do."""
    if space.points is not None and today.points is not None:
        same = np.asarray(np.isclose(today.points[:, None], space.points, rtol=1e-9, atol=1e-7).all(axis=2))
        if same.any(axis=1).all():
            return np.unique(same.argmax(axis=1))
    if candidates and (space.costs is not None or _given(space) - _given(today) - {"min_load"}):
        raise InputError(
            "today's sites are not all among the candidates, so their costs or capacities are unknown. "
            "Add them to the sites, and name them by id"
        )
    return _with_terms(today, _given(space))


def _given(sites: Sites) -> set[str]:
    """The columns that say something."""
    columns = {
        "fixed_cost": sites.fixed_cost.any() or sites.product_costs,
        "capacity": np.isfinite(sites.capacity).any(),
    }
    columns |= {"min_load": sites.min_load.any(), "unit_cost": sites.unit_cost.any()}
    return {name for name, given in columns.items() if given}


def _on_the_roads(problem: Problem, sites: Sites) -> Array:
    """Where facilities stand anywhere on the roads, each of today's is taken to the nearest that customers use."""
    roads = problem.roads
    if sites.points is None or sites.geographic != roads.geographic:
        raise InputError("today's sites and the network must both have longitude and latitude, or both plain x and y")
    segment, along, _ = roads.map.entries(sites.points)[0].T
    return unembed(point_along(roads.segments[segment.astype(np.int64)], along, roads.geographic), roads.geographic)
