"""`auto` where distances take a search along roads.

Facilities that stand anywhere are held to a finite dominating set, from `geometry/road_points.py`, so that bounds for
the discrete problem hold for the whole network. Where that set is too large, a relaxation gives the bound: a facility
between two junctions stands at both at once; or, with too many even of those, lines are straight, which no route beats.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from siting.auto.activities.tiles import Tiles
from siting.auto.stages.continuous import solve_discretised
from siting.auto.stages.discrete import solve_discrete
from siting.auto.stages.first_plan import prepare
from siting.auto.stages.large import BOUNDING_WORK, improve_by_tiles, rough_plan, solve_large, take_facilities
from siting.data.features import CLASSIC, handles
from siting.data.forms import discretised, discretised_with, onto_roads, to_continuous
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.geometry.dominance import undominated
from siting.geometry.paths import WORK_PER_NODE, road_matrix
from siting.geometry.road_points import Junctions, critical_points, junctions
from siting.model.values import Array
from siting.runtime.run import Run
from siting.tuning import TUNING

Solver = Callable[[Run], object]

_SHARE = 0.5  # of the work left, that the searches may take
_RELAXED_SHARE = 0.45  # of the time, for a relaxation
_TILES_FIRST = 3000  # work for each client, before that
_SAMPLE = 200  # clients of a facility


def solve_by_road(run: Run, solver: Solver) -> None:
    """`solver` is `auto` itself."""
    if not run.instance.continuous:
        prepare(run)
        if not run.decided:
            solve_large(run, solve_discrete)
    elif not solve_at_junctions(run, solve_discrete):
        _solve_by_relaxing(run, solver)


@handles(CLASSIC)
def solve_at_junctions(run: Run, solver: Solver, most: int | None = None) -> bool:
    """False, with nothing done, if the distances would be too many or take too long.

    With `most`, which stands in for the usual limit on them, also if no finite dominating set keeps to it.
    """
    instance, roads = run.instance, run.instance.roads
    assert roads is not None
    customers, room = instance.clients["customer"], (most or TUNING.road_matrix_cells) // len(instance.clients)
    work = len(customers) * roads.nodes * WORK_PER_NODE / run.limits.threads
    if work > max(_SHARE * run.work_left(), 1e7) or len((found := junctions(roads)).points) > room:
        return False
    more = critical_points(roads, np.unique(customers), instance.reach, room - len(found.points), run.clock)
    if more is None and most is not None:
        return False

    def distances(points: Array) -> Array:
        return road_matrix(roads, customers, points, run.clock, instance.reach * (1 + 2 * SLACK))

    points = found.points if more is None else np.concatenate([found.points, more])
    try:
        discrete, start = discretised_with(instance, points, run.plan or run.hint, distances)
    except TimeoutError:
        return False
    if more is not None:
        solve_discretised(run, *_widest_reaching(discrete, start, len(instance.options)), solver)
        return True
    narrow, start = _widest_reaching(discrete, start, len(instance.options))
    with run.stage(narrow, 1 - _RELAXED_SHARE * run.bounded, lift=partial(to_continuous, narrow)) as stage:
        stage.target, stage.bounded = run.target, False
        stage.begin_from(start)
        solver(stage)
    if run.bounded and not run.finished:
        _bound_by_cells(run, discrete, found, solver)
    return True


def _bound_by_cells(run: Run, discrete: Instance, found: Junctions, solver: Solver) -> None:
    assert discrete.matrix is not None
    kinds, spots = len(run.instance.options), discrete.options["point"] @ (1, 1j, 0)
    column = np.searchsorted(spots[::kinds], found.points @ (1, 1j, 0))[found.cells]
    matrix = discrete.matrix[:, column[:, 0]]
    np.minimum(matrix, discrete.matrix[:, column[:, 1]], out=matrix)
    relaxed, start = discretised(run.instance, found.points[found.cells[:, 0]], matrix=matrix), run.plan
    if start is not None:  # each facility goes to the cell that serves its clients best
        served = [start.client[start.facility == each] for each in range(len(start.option))]
        cell = np.array([matrix[own[:: 1 + len(own) // _SAMPLE]].sum(axis=0).argmin() for own in served], np.int64)
        start = start.with_options(cell * kinds + start.option)
    relaxed, start = _widest_reaching(relaxed, start, kinds)
    with run.stage(relaxed, bounds=True) as stage:
        stage.target = run.target
        stage.begin_from(start)
        solver(stage)


def _widest_reaching(discrete: Instance, start: Plan | None, kinds: int) -> tuple[Instance, Plan | None]:
    """Where only reach matters, without the points whose clients another point all reaches, but for the start's."""
    assert discrete.matrix is not None and discrete.roads is not None
    if not discrete.free_service or min(discrete.reach, discrete.roads.other_limit) == np.inf:
        return discrete, start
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
    """Straight distances give a bound, and a plan for the tiles to start from."""
    instance, everything = run.instance, np.arange(len(run.instance.options))
    prepare(run)
    if run.plan is not None:  # the quickest gains are those from the true distances
        share = min(0.7, _TILES_FIRST * len(instance.clients) / (1 + run.work_left()))
        with run.stage(instance, share, lift=lambda plan: plan) as stage:
            stage.begin_from(run.plan)
            improve_by_tiles(stage, Tiles(stage, run.plan, everything, None))
    with run.stage(instance.as_the_crow_flies(), _RELAXED_SHARE, bounds=True) as stage:
        if run.plan is None or (run.bounded and stage.work_left() > BOUNDING_WORK * len(instance.clients)):
            stage.begin_from(run.plan and run.plan.with_points(instance.spatial(run.plan.point)))
            solver(stage)
    if stage.plan is not None and stage.cost < run.cost and not run.clock.expired():
        take_facilities(run, onto_roads(instance, stage.plan))
    if not run.finished:
        improve_by_tiles(run, Tiles(run, run.plan or run.hint or rough_plan(run), everything, None))
