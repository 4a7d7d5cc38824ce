"""`auto` for very many clients: a plan for groups of them, then tile by tile for the clients themselves.

The groups' multipliers are only a start for the relaxation of the real clients, which alone gives the bound. By road,
the problem with straight distances is a relaxation, since no road is shorter.
"""

from collections.abc import Callable

import numpy as np

from siting.auto.activities.column_generation import ColumnGeneration
from siting.auto.activities.duals import Duals
from siting.auto.activities.multilevel import Multilevel
from siting.auto.activities.site_generation import bounding_for
from siting.auto.activities.tiles import Tiles
from siting.auto.stages.first_plan import prepare
from siting.data.aggregation import Aggregation
from siting.data.features import CLASSIC, GENERAL, handles
from siting.data.forms import onto_roads
from siting.data.plan import Plan
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, run_activities
from siting.search.construction import extended
from siting.search.improve import Prior, improve
from siting.search.polish import polished
from siting.search.schedule import Schedule
from siting.tuning import TUNING

Solver = Callable[[Run], Duals | None]

_GROUPS_EACH = 16  # for each facility
_WORK_PER_GROUP = 5e4  # that the first stage must be able to afford
_FIRST_SHARE = 0.4  # of the time, for the groups
_PATIENCE = 0.6  # and at most, while they have no plan
_BOUNDING_WORK = 600  # for each client: with less left, a bound would only delay the end
_CROWD = 3000  # clients for each facility, from which no tiles are cut
_CORE_BREADTH = 1.5
_STRAIGHT_SHARE = 0.45  # of the time, for the problem with straight distances
_TILES_FIRST = 3000  # work for each client, by road, before that


@handles(GENERAL)
def solve_large(run: Run, solver: Solver) -> None:
    """`solver` is the method for a problem of ordinary size."""
    instance = run.instance
    if run.plan is not None and run.clock.expired():
        return
    grouping = Aggregation.of(instance, _groups_wanted(run))
    stage, duals = _solve_groups(run, grouping, solver)
    plan = None if stage.plan is None else grouping.lift(stage.plan)
    if plan is not None and instance.continuous:
        run.offer(plan := polished(instance, plan, run.within(run.clock.remaining() / 5)))
    if plan is not None and plan.cost(instance) == np.inf and not run.clock.expired():
        _take_facilities(run, plan)
    plan = run.plan or plan or run.hint or _rough_plan(run)
    multipliers = None if duals is None or stage.plan is None else grouping.multipliers(duals.multipliers, stage.plan)
    core = np.arange(len(instance.options)) if duals is None else duals.core(np.inf, _CORE_BREADTH)
    if instance.continuous:
        points = None if duals is None else np.unique(duals.instance.options["point"][core], axis=0)
        _improve_by_tiles(
            run, Tiles(run, plan, np.arange(len(instance.options)), None), ColumnGeneration(run, multipliers, points)
        )
    else:
        options = core if instance.reach == np.inf and not instance.simple else np.arange(len(instance.options))
        run.begin_from(plan)
        bounding = bounding_for(run, multipliers, len(plan.option))
        _improve_by_tiles(run, Tiles(run, plan, options, None if duals is None else duals.bias()), bounding)


@handles(CLASSIC)
def solve_large_by_road(run: Run, solver: Callable[[Run], object]) -> None:
    """Straight distances give a bound, and a plan for the tiles to start from."""
    instance = run.instance
    prepare(run)
    if run.plan is not None:  # the quickest gains are those from the true distances
        with run.stage(
            instance, min(0.7, _TILES_FIRST * len(instance.clients) / (1 + run.work_left())), lift=lambda plan: plan
        ) as stage:
            stage.begin_from(run.plan)
            _improve_by_tiles(stage, Tiles(stage, run.plan, np.arange(len(instance.options)), None))
    with run.stage(instance.as_the_crow_flies(), _STRAIGHT_SHARE, bounds=True) as stage:
        if run.plan is None or (run.bounded and stage.work_left() > _BOUNDING_WORK * len(instance.clients)):
            stage.begin_from(run.plan and run.plan.with_points(instance.spatial(run.plan.point)))
            solver(stage)
    if stage.plan is not None and stage.cost < run.cost and not run.clock.expired():
        _take_facilities(run, onto_roads(instance, stage.plan))
    if not run.finished:
        _improve_by_tiles(
            run, Tiles(run, run.plan or run.hint or _rough_plan(run), np.arange(len(instance.options)), None)
        )


def _take_facilities(run: Run, plan: Plan) -> None:
    """From a plan for another problem, with its flows if they hold, and with flows of their own."""
    run.offer(plan)
    run.begin_from(
        extended(run.instance.without_flow_rules(), plan, run.within(run.clock.remaining() / 4), run.work_left() / 4)
    )


def _groups_wanted(run: Run) -> int:
    instance = run.instance
    counted = instance.max_count if instance.max_count < len(instance.clients) / _GROUPS_EACH else 0
    facilities = max(instance.least_count, counted if instance.continuous else counted / 4)
    affordable = _FIRST_SHARE * run.work_left() * run.limits.threads / _WORK_PER_GROUP
    wanted = max(
        min(max(_GROUPS_EACH * facilities, affordable / 8), affordable, TUNING.groups[1]),
        TUNING.groups[0],
        3 * instance.least_count,
    )
    return int(min(wanted, len(instance.clients) / 2))


def _first_only(run: Run, lift: Callable[[Plan], Plan]) -> Callable[[Plan], Plan | None]:
    """Costing a plan of the whole takes a while, so a stage's later plans wait for its end."""
    return lambda plan: lift(plan) if run.plan is None else None


def _solve_groups(run: Run, grouping: Aggregation, solver: Solver) -> tuple[Run, Duals | None]:
    patience = _PATIENCE if run.plan is None else 0.0
    with run.stage(grouping.instance, _FIRST_SHARE, lift=_first_only(run, grouping.lift), patience=patience) as stage:
        try:
            return stage, solver(stage)
        finally:
            run.offer(stage.plan and grouping.lift(stage.plan))


def _rough_plan(run: Run) -> Plan:
    """Where the groups have no plan, though their members may."""
    schedule = Schedule(100.0 * len(run.instance.clients), 0.05, run.seed())
    plan = (
        None
        if run.clock.expired()
        else improve(run.instance, None, Prior(run.instance.least_count), schedule, run.clock)
    )
    run.offer(plan)
    return plan or Plan.empty()


def _improve_by_tiles(run: Run, tiles: Tiles, *others: Activity) -> None:
    """Where a facility has thousands of clients, no tile is small enough to anneal."""
    plan, bounding = run.plan, run.bounded and run.work_left() > _BOUNDING_WORK * len(run.instance.clients)
    tiles.useful = plan is None or run.instance.simple or len(plan.client) < _CROWD * len(plan.option)
    try:
        run_activities(
            run, [tiles, Multilevel(run, crowd=TUNING.multilevel_large_clients_each), *others[: len(others) * bounding]]
        )
    finally:
        tiles.hand_in()
