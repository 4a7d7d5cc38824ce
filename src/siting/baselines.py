"""Today's sites, costed by the same rules as a new plan."""

import dataclasses
import os
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.spaces import Sites
from siting.model.values import Array
from siting.solving import require_problem, solve

_SAME_PLACE = 1e-3  # of the candidates' spread


def baseline(problem: Problem, sites: Any, **options: Any) -> Solution:
    """The best plan that has exactly today's sites open. A facility that is on no candidate site has the `site` -1.

    Args:
        problem: whose costs, capacities and distance limit apply. Its count does not.
        sites: a table, or a list, of ids among the problem's candidate sites; or a `Sites` or table with coordinates.
        options: as for `solve`.
    """
    require_problem(problem, "baseline")
    today = _identified(problem.space, sites, {})
    solution = solve(_problem_with(problem, today), **options)
    facilities = solution.facilities.copy()
    facilities["site"] = -1 if isinstance(today, Sites) else today[facilities["site"]]
    facilities.flags.writeable = False
    return dataclasses.replace(solution, facilities=facilities)


def baseline_problem(problem: Problem, sites: Any, columns: Mapping[str, str]) -> Problem:
    return _problem_with(problem, _identified(problem.space, sites, columns))


def _identified(space: object, sites: Any, columns: Mapping[str, str]) -> Array | Sites:
    """Today's sites as rows of the candidates, or else as sites of their own."""
    ids = None if isinstance(sites, Sites) else sites
    if isinstance(sites, str | os.PathLike) or hasattr(sites, "columns"):
        from siting.formats.readers.fields import ids_among
        from siting.formats.readers.sources import open_table

        table = open_table(sites, "baseline", columns)
        ids, placed = ids_among(table, columns, _names(space) if isinstance(space, Sites) else {})
        sites = Sites(table, columns=columns) if placed else sites
        if ids is not None and placed and isinstance(space, Sites) and not _agree(space, _rows(space, ids), sites):
            ids = None  # the two tables merely number their rows alike
    if not isinstance(space, Sites):
        if ids is not None:
            raise InputError("the problem has no candidate sites, so today's sites need coordinates")
        return _with_terms(sites, ())
    return _among(space, sites) if ids is None else _rows(space, ids)


def _problem_with(problem: Problem, today: Array | Sites) -> Problem:
    changes: dict[str, Any] = dict.fromkeys(("count", "max_count"))
    if not isinstance(today, Sites):
        assert isinstance(problem.space, Sites)
        return problem.replace(space=_opened(problem.space, today), **changes)
    if problem.metric != "road" or problem.network is not None:
        return problem.replace(space=_opened(today, np.arange(len(today))), **changes)
    measure = "time" if problem._measure.by_time else None
    changes |= {"metric": "euclidean", "units": None, "travel": None, "direction": "out", "measure": measure}
    return problem.replace(space=_by_road(problem, today), **changes)


def _names(space: Sites) -> dict[str, int]:
    """The row of each id. Sites without ids go by their row numbers. A name will do too, if it is one site's."""
    names = Counter(() if space.names is None else space.names)
    known = {name: row for row, name in enumerate(() if space.names is None else space.names) if names[name] == 1}
    known |= {str(name): row for row, name in enumerate(range(len(space)) if space.ids is None else space.ids)}
    return {" ".join(name.split()): row for name, row in known.items()} | known


def _rows(space: Sites, ids: Any) -> Array:
    known = _names(space)
    ids = [name if str(name) in known else " ".join(str(name).split()) for name in ids]
    if strangers := [str(name) for name in ids if str(name) not in known]:
        raise InputError(f"today's site {strangers[0]!r} is not among the candidate sites. A list's heading must be id")
    return np.array(list(dict.fromkeys(known[str(name)] for name in ids)), dtype=np.int64)


def _agree(space: Sites, rows: Array, today: Sites) -> bool:
    if space.points is None or today.points is None or len(rows) != len(today) or space.geographic != today.geographic:
        return True
    return bool(np.abs(space.points[rows] - today.points).max() <= _SAME_PLACE * np.ptp(space.points, axis=0).max())


def _with_terms(today: Sites, columns: Collection[str]) -> Sites:
    """Today's own figures count only where the new plan's sites have such figures too."""
    return Sites(
        **_place(today, np.arange(len(today))),
        fixed_cost={None: today.fixed_cost, **today.product_costs} if "fixed_cost" in columns else None,
        **{name: getattr(today, name) for name in columns if name != "fixed_cost"},
        ids=today.ids,
        names=today.names,
    )


def _place(sites: Sites, rows: Array) -> dict[str, Any]:
    points = None if sites.points is None else sites.points[rows]
    return (
        {"position": points[:, 0]}
        if points is not None and sites.on_line
        else {"data": points, "geographic": sites.geographic}
    )


def _among(space: Sites, today: Sites) -> Array | Sites:
    """The candidate sites at the same coordinates; or else today's, if they say all that the candidates do."""
    if space.points is not None and today.points is not None:
        same = np.asarray(np.isclose(today.points[:, None], space.points, rtol=1e-9, atol=1e-7).all(axis=2))
        if same.any(axis=1).all():
            return np.unique(same.argmax(axis=1))
    if space.costs is not None or _given(space) - _given(today) - {"min_load"}:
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


def _opened(sites: Sites, rows: Array, costs: Array | None = None, times: Array | None = None) -> Sites:
    return Sites(
        **_place(sites, rows),
        costs=costs if sites.costs is None else sites.costs[:, rows],
        times=times if sites.times is None else sites.times[:, rows],
        fixed_cost={name: cost[rows] for name, cost in [(None, sites.fixed_cost), *sites.product_costs.items()]},
        capacity=sites.capacity[rows],
        min_load=sites.min_load[rows],
        unit_cost=sites.unit_cost[rows],
        required=True,
        ids=None if sites.ids is None else sites.ids[rows],
        names=None if sites.names is None else sites.names[rows],
    )


def _by_road(problem: Problem, sites: Sites) -> Sites:
    """Each site is taken to the nearest point of a road that customers use."""
    from siting.geometry.paths import road_matrix

    roads = problem.roads
    if sites.points is None or sites.geographic != roads.geographic:
        raise InputError("today's sites and the network must both have longitude and latitude, or both plain x and y")
    points, times = roads.map.entries(sites.points)[0] * (1, 1, 0), np.zeros((len(problem.customers), len(sites)))
    costs = road_matrix(roads.counting(False, np.inf), np.arange(len(problem.customers)), points, other=times)
    return _opened(sites, np.arange(len(sites)), costs * problem.distance_scale, times if problem.travel else None)
