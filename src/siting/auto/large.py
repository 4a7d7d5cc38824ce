"""`auto` for very many customers: a plan for groups of them, then tile by tile for the customers themselves."""

from collections.abc import Callable

import numpy as np

from siting.auto.coarsening import Coarsening
from siting.auto.generating import Generating
from siting.auto.guide import Guide
from siting.auto.pricing import bounding_for
from siting.auto.tiling import Tiles
from siting.core.aggregation import Aggregation
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import Activity, pursue
from siting.core.standing import onto_roads
from siting.search.extending import extended
from siting.search.improve import Advice, improve
from siting.search.polish import polished
from siting.search.schedule import Schedule

Solver = Callable[[Run], Guide | None]

_LEAST_GROUPS, _MOST_GROUPS = 3000, 60_000
_GROUPS_EACH = 16  # for each facility
_WORK_PER_GROUP = 5e4  # that the first stage must be able to afford
_FIRST_SHARE = 0.4  # of the time, for the groups
_PATIENCE = 0.6  # and at most, while they have no plan
_BOUNDING_WORK = 600  # for each client: with less left, a bound would only delay the end
_LARGE_CROWD, _CROWD = 400, 3000  # clients for each facility: from here on groups are tried again, and tiles are not
_CORE_BREADTH = 1.5
_STRAIGHT_SHARE = 0.45  # of the time, for the problem with straight distances
_TILES_FIRST = 3000  # work for each client, by road, before that


def solve_large(run: Run, solver: Solver) -> None:
    """`solver` is the method for a problem of ordinary size."""
    instance = run.instance
    if run.plan is not None and run.clock.expired():
        return
    grouping = Aggregation.of(instance, _groups_wanted(run))
    stage, guide = _solve_groups(run, grouping, solver)
    plan = None if stage.plan is None else grouping.lift(stage.plan)
    if plan is not None and instance.moving:
        run.offer(plan := polished(instance, plan, run.within(run.clock.remaining() / 5)))
    if plan is not None and plan.cost(instance) == np.inf and not run.clock.expired():
        _take_facilities(run, plan)
    plan = run.plan or plan or run.hint or _rough_plan(run)
    prices = None if guide is None or stage.plan is None else grouping.prices(guide.prices, stage.plan)
    core = np.arange(len(instance.options)) if guide is None else guide.core(np.inf, _CORE_BREADTH)
    if instance.moving:
        points = None if guide is None else np.unique(guide.instance.options["point"][core], axis=0)
        _improve_by_tiles(
            run, Tiles(run, plan, np.arange(len(instance.options)), None), Generating(run, prices, points)
        )
    else:
        options = core if instance.reach == np.inf and not instance.plain else np.arange(len(instance.options))
        run.begin_from(plan)
        bounding = bounding_for(run, prices, len(plan.option))
        _improve_by_tiles(run, Tiles(run, plan, options, None if guide is None else guide.appeal()), bounding)


def solve_large_by_road(run: Run, solver: Callable[[Run], object]) -> None:
    """Straight distances give a bound, and a plan for the tiles to start from."""
    instance = run.instance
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
    run.begin_from(extended(run.instance, plan, run.within(run.clock.remaining() / 4), run.work_left() / 4))


def _groups_wanted(run: Run) -> int:
    instance = run.instance
    counted = instance.max_count if instance.max_count < len(instance.clients) / _GROUPS_EACH else 0
    facilities = max(instance.fewest, counted if instance.moving else counted / 4)
    affordable = _FIRST_SHARE * run.work_left() * run.limits.threads / _WORK_PER_GROUP
    wanted = max(
        min(max(_GROUPS_EACH * facilities, affordable / 8), affordable, _MOST_GROUPS),
        _LEAST_GROUPS,
        3 * instance.fewest,
    )
    return int(min(wanted, len(instance.clients) / 2))


def _first_only(run: Run, lift: Callable[[Plan], Plan]) -> Callable[[Plan], Plan | None]:
    """Costing a plan of the whole takes a while, so a stage's later plans wait for its end."""
    return lambda plan: lift(plan) if run.plan is None else None


def _solve_groups(run: Run, grouping: Aggregation, solver: Solver) -> tuple[Run, Guide | None]:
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
        None if run.clock.expired() else improve(run.instance, None, Advice(run.instance.fewest), schedule, run.clock)
    )
    run.offer(plan)
    return plan or Plan.empty()


def _improve_by_tiles(run: Run, tiles: Tiles, *others: Activity) -> None:
    """Where a facility has thousands of clients, no tile is small enough to anneal."""
    plan, bounding = run.plan, run.bounded and run.work_left() > _BOUNDING_WORK * len(run.instance.clients)
    tiles.useful = plan is None or run.instance.plain or len(plan.client) < _CROWD * len(plan.option)
    try:
        pursue(run, [tiles, Coarsening(run, crowd=_LARGE_CROWD), *others[: len(others) * bounding]])
    finally:
        tiles.hand_in()
