"""`matrix`: the trips between all customers and candidate sites, as a long table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from siting.data.side_rows import SLACK
from siting.geometry.metrics import BY_NAME, SPHERE, distance_table
from siting.model.errors import InputError
from siting.model.globe import embed
from siting.model.problem import Problem
from siting.model.spaces import Sites
from siting.model.values import Array
from siting.solving import make_limits, require_problem

if TYPE_CHECKING:
    import pandas as pd

_MOST_AT_ONCE = 4_000_000  # pairs


def matrix(problem: Problem, *, threads: int | None = None) -> "pd.DataFrame":
    """A row for each pair: `customer`, `site`, `distance`, and under `travel` its `time`. `read` takes it as `costs`.

    Pairs with no route, or beyond `max_distance` or `max_time`, are left out.
    """
    import pandas as pd

    table = pd.concat(list(matrix_parts(problem, threads)), ignore_index=True)
    return table.astype({"customer": object, "site": object})


def matrix_parts(problem: Problem, threads: int | None) -> Iterator["pd.DataFrame"]:
    """Some sites, or customers if those are fewer, at a time; so that no more than a part need be held."""
    import pandas as pd

    require_problem(problem, "matrix")
    if not isinstance(sites := problem.space, Sites) or sites.costs is not None:
        raise InputError(
            "a matrix is made from customers and candidate sites with places: give --sites, and no --costs"
        )
    (customer_ids, customers), (site_ids, _) = (
        _labels(problem.customers.ids, len(problem.customers)),
        _labels(sites.ids, len(sites)),
    )
    threads, sides = make_limits(None, None, threads).threads, [customers, np.arange(len(sites))]
    fewer = int(len(sites) < len(customers))
    parts = max(1, min(len(sides[fewer]) // threads, len(customers) * len(sites) // _MOST_AT_ONCE))
    for part in np.array_split(np.arange(len(sides[fewer])), parts):
        rows, columns = (part if side == fewer else np.arange(len(sides[side])) for side in range(2))
        figures = _trips(problem, customers[rows], columns, threads)
        row, column = np.nonzero(np.isfinite(figures["distance"]))
        yield pd.DataFrame(
            {
                "customer": pd.Categorical.from_codes(rows[row], customer_ids),
                "site": pd.Categorical.from_codes(columns[column], site_ids),
                **{name: table[row, column] for name, table in figures.items()},
            }
        )


def _labels(ids: Array | None, count: int) -> tuple[list[str], Array]:
    """The distinct ones, and the first row of each."""
    first = np.arange(count) if ids is None else np.sort(np.unique(ids.astype(str), return_index=True)[1])
    return list(map(str, first if ids is None else ids[first])), first


def _trips(problem: Problem, customers: Array, sites: Array, threads: int) -> dict[str, Array]:
    limit = np.inf if problem.max_distance is None else problem.max_distance / problem.distance_scale * (1 + SLACK)
    if problem.metric != "road":
        assert (
            isinstance(problem.space, Sites)
            and problem.space.points is not None
            and problem.customers.points is not None
        )
        geographic = problem.customers.geographic
        here, there = (
            embed(problem.customers.points[customers], geographic),
            embed(problem.space.points[sites], geographic),
        )
        straight = distance_table(SPHERE if geographic else BY_NAME[problem.metric], here, there)
        return {"distance": np.where(straight <= limit, straight * problem.distance_scale, np.inf)}
    from siting.geometry.paths import road_matrix  # compiled

    roads = problem.roads.counting(
        False, np.inf if problem.max_time is None else problem.max_time * (1 + SLACK), threads
    )
    time = np.empty((len(customers), len(sites))) if problem.travel else None
    distance = road_matrix(roads, customers, roads.sites[sites], limit=limit, other=time) * problem.distance_scale
    return {"distance": distance} | ({} if time is None else {"time": time})
