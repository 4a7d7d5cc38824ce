"""`auto` where distances take a search along roads.

Facilities that stand anywhere are held to a finite dominating set, from `geometry/road_points.py`, so that bounds
for the discrete problem hold for the whole network. Where that set is too large, a relaxation gives the bound: the
shortest routes in place of the fastest, or one limit in place of two, or straight lines, which no route beats.
"""

from collections.abc import Callable

import numpy as np

from siting.auto.activities.tiles import Tiles
from siting.auto.stages.continuous import solve_discretised
from siting.auto.stages.discrete import solve_discrete
from siting.auto.stages.first_plan import prepare
from siting.auto.stages.large import BOUNDING_WORK, improve_by_tiles, rough_plan, solve_large, take_facilities
from siting.data.features import CLASSIC, handles
from siting.data.forms import discretised_with, onto_roads, to_continuous
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.geometry.dominance import undominated
from siting.geometry.paths import WORK_PER_NODE, road_matrix
from siting.geometry.road_points import critical_points, junctions
from siting.model.values import Array
from siting.runtime.run import Run
from siting.tuning import TUNING

Solver = Callable[[Run], object]

_SHARE = 0.5  # of the work left, that the searches may take
_RELAXED_SHARE = 0.45  # of the time, for a relaxation
_TILES_FIRST = 3000  # work for each client, before that


def solve_by_road(run: Run, solver: Solver) -> None:
    """`solver` is `auto` itself."""
    if not run.instance.continuous:
        prepare(run)
        if not run.decided:
            solve_large(run, solve_discrete)
    elif not solve_at_junctions(run, solve_discrete):
        _solve_by_relaxing(run, solver)


@handles(CLASSIC)
def solve_at_junctions(run: Run, solver: Solver, most: int | None = None, exact: bool = True) -> bool:
    """False, with nothing done, if the distances would be too many or take too long.

    Unless `exact`, the junctions alone are tried, which gives no bound.
    """
    instance, roads = run.instance, run.instance.roads
    assert roads is not None
    customers, plain = instance.clients["customer"], not exact or (instance.reach == np.inf and roads.direct)
    work = len(customers) * roads.nodes * WORK_PER_NODE * (1 if plain else 3) / run.limits.threads
    most = (most or TUNING.road_matrix_cells) // len(customers)
    if work > max(_SHARE * run.work_left(), 1e7) or len(points := junctions(roads)) > most:
        return False
    if not plain:
        if (more := critical_points(roads, np.unique(customers), instance.reach, most - len(points))) is None:
            return False
        points = np.concatenate([points, more])

    def distances(points: Array) -> Array:
        return road_matrix(roads, customers, points, run.clock, instance.reach * (1 + 2 * SLACK))

    try:
        discrete, start = discretised_with(instance, points, run.plan or run.hint, distances)
    except TimeoutError:
        return False
    if instance.free_service and min(instance.reach, roads.other_limit) < np.inf:
        discrete, start = _widest_reaching(discrete, start, len(instance.options))
    if exact:
        solve_discretised(run, discrete, start, solver)
        return True
    with run.stage(discrete, lift=lambda plan: to_continuous(discrete, plan)) as stage:
        stage.bounded = False
        stage.begin_from(start)
        solver(stage)
    return True


def _widest_reaching(discrete: Instance, start: Plan | None, kinds: int) -> tuple[Instance, Plan | None]:
    """Without the points whose clients another point all reaches, but for the start's."""
    assert discrete.matrix is not None
    point, client = np.nonzero(min(discrete.reach * (1 + SLACK), np.finfo(float).max) >= discrete.matrix.T)
    kept = undominated(
        np.searchsorted(point, np.arange(discrete.matrix.shape[1] + 1)), client.astype(np.int32), len(discrete.clients)
    )
    kept[0 if start is None else np.append(0, start.option // kinds)] = True
    options = np.flatnonzero(np.repeat(kept, kinds))
    return discrete.replace(options=discrete.options[options]), start and start.with_options(
        np.searchsorted(options, start.option)
    )


@handles(CLASSIC)
def _solve_by_relaxing(run: Run, solver: Solver) -> None:
    """The relaxation gives a bound, and a plan to start from."""
    instance, roads, everything = run.instance, run.instance.roads, np.arange(len(run.instance.options))
    assert roads is not None
    prepare(run)
    if run.plan is not None and roads.direct:  # the quickest gains are those from the true distances
        share = min(0.7, _TILES_FIRST * len(instance.clients) / (1 + run.work_left()))
        with run.stage(instance, share, lift=lambda plan: plan) as stage:
            stage.begin_from(run.plan)
            improve_by_tiles(stage, Tiles(stage, run.plan, everything, None))
    relaxed = instance.as_the_crow_flies() if roads.direct else _with_one_measure(instance)
    with run.stage(relaxed, _RELAXED_SHARE, bounds=True) as stage:
        if run.plan is None or (run.bounded and stage.work_left() > BOUNDING_WORK * len(instance.clients)):
            moved = run.plan and (run.plan.with_points(instance.spatial(run.plan.point)) if roads.direct else run.plan)
            stage.begin_from(moved)
            solver(stage)
    if stage.plan is not None and stage.cost < run.cost and not run.clock.expired():
        take_facilities(run, onto_roads(instance, stage.plan) if roads.direct else stage.plan)
    if not run.finished and (roads.direct or not solve_at_junctions(run, solve_discrete, exact=False)):
        improve_by_tiles(run, Tiles(run, run.plan or run.hint or rough_plan(run), everything, None))


def _with_one_measure(instance: Instance) -> Instance:
    """A relaxation by time alone, or by the length of the shortest routes, which is never more than the fastest's."""
    roads = instance.roads
    assert roads is not None
    by_time, reach = roads.by_time, instance.reach
    if instance.free_service and reach == np.inf:  # only the other limit matters
        by_time, reach = not by_time, roads.other_limit
    view = (roads if by_time else roads.shortest).counting(by_time, np.inf, roads.threads)
    return instance.replace(roads=view, reach=reach)
