"""`auto` for facilities that may stand anywhere in the plane or on a network."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from siting.auto.standing import solve_standing
from siting.bounds import ellipsoid
from siting.core.instance import Instance
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.standing import freed, standing_with
from siting.geometry.candidates import exact_points

if TYPE_CHECKING:
    from siting.auto.guide import Guide

_MOST_FOR_ONE = 50_000  # clients, or a tenth of the pairs of a client and a segment
_MOST_EXACT = 3_000_000  # clients times options, where finitely many points hold an optimum
_MOST_COVERING = 60_000_000  # the same where only reach matters, and few pairs are in reach


def solve_moving(run: Run) -> "Guide | None":
    instance = run.instance
    size = len(instance.clients) * (1 if instance.network is None else len(instance.network.segments) / 10)
    if instance.max_count == 1 and not instance.optional.any() and size <= _MOST_FOR_ONE and ellipsoid.convex(instance):
        _place_one(run)
        if run.decided:
            return None
    most = (_MOST_COVERING if instance.weightless else _MOST_EXACT) // (len(instance.clients) * len(instance.options))
    if (points := exact_points(instance, most, run.work_left() / 2)) is not None:
        solve_held(run, *standing_with(instance, points, run.plan or run.hint), solve_standing)
        return None
    from siting.auto.portfolio import search_and_bound  # compiled

    return search_and_bound(run)


def solve_held(run: Run, held: Instance, start: Plan | None, solver: Callable[[Run], object]) -> None:
    """Solve with the facilities held to points that are known to include an optimum."""
    with run.stage(held, lift=partial(freed, held), bounds=True) as stage:
        stage.target = run.target
        stage.begin_from(start)
        solver(stage)


def _place_one(run: Run) -> None:
    """One facility for everyone is a convex problem."""
    from siting.bounds.partitions import best_points

    instance, everyone = run.instance, np.zeros(len(run.instance.clients), np.int64)
    (transport,), points = best_points(instance, everyone[None] == 0)
    fixed = np.where(instance.capacity >= instance.demand.sum(), instance.options["fixed"], np.inf)
    if not np.isnan(points).any():
        run.offer(Plan.single_source(np.array([fixed.argmin()]), points, everyone))
    run.raise_bound(transport + fixed.min())
