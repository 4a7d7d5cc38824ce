"""`auto` for facilities that may stand anywhere in the plane or on a network.

One facility alone is a convex problem. Where a finite dominating set is known and small, the problem becomes a discrete
one on those points, whose bounds hold for the whole space. All else goes to the portfolio.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from siting.auto.stages.discrete import solve_discrete
from siting.bounds.continuous import ellipsoid
from siting.data.features import CLASSIC, handles
from siting.data.forms import discretised_with, to_continuous
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.geometry.candidates import exact_points
from siting.runtime.run import Run

if TYPE_CHECKING:
    from siting.auto.activities.duals import Duals

_MOST_FOR_ONE = 50_000  # clients, or a tenth of the pairs of a client and a segment
_MOST_EXACT = 3_000_000  # clients times options, where finitely many points hold an optimum
_MOST_COVERING = 60_000_000  # the same where only reach matters, and few pairs are in reach


@handles(CLASSIC)
def solve_continuous(run: Run) -> "Duals | None":
    instance = run.instance
    size = len(instance.clients) * (1 if instance.network is None else len(instance.network.segments) / 10)
    if instance.max_count == 1 and not instance.optional.any() and size <= _MOST_FOR_ONE and ellipsoid.convex(instance):
        _place_one(run)
        if run.decided:
            return None
    most = (_MOST_COVERING if instance.free_service else _MOST_EXACT) // (len(instance.clients) * len(instance.options))
    if (points := exact_points(instance, most, run.work_left() / 2)) is not None:
        solve_discretised(run, *discretised_with(instance, points, run.plan or run.hint), solve_discrete)
        return None
    from siting.auto.portfolio import search_and_bound  # compiled

    return search_and_bound(run)


def solve_discretised(run: Run, discrete: Instance, start: Plan | None, solver: Callable[[Run], object]) -> None:
    """Solve with the facilities held to points that are known to include an optimum."""
    with run.stage(discrete, lift=partial(to_continuous, discrete), bounds=True) as stage:
        stage.target = run.target
        stage.begin_from(start)
        solver(stage)


@handles(CLASSIC, otherwise=None)
def _place_one(run: Run) -> None:
    """One facility for everyone is a convex problem."""
    from siting.exact.enumeration import best_points

    instance, everyone = run.instance, np.zeros(len(run.instance.clients), np.int64)
    (transport,), points = best_points(instance, everyone[None] == 0)
    fixed = np.where(instance.capacity >= instance.demand.sum(), instance.options["fixed"], np.inf)
    if not np.isnan(points).any():
        run.offer(Plan.single_source(np.array([fixed.argmin()]), points, everyone))
    run.raise_bound(transport + fixed.min())
