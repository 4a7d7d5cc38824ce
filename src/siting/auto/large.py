"""`auto` for very many customers: a plan for groups of them, then tile by tile for the customers themselves."""

from collections.abc import Callable

import numpy as np

from siting.auto.bounding import Bounding
from siting.auto.generating import Generating
from siting.auto.guide import Guide
from siting.auto.tiling import Tiles
from siting.core.aggregation import Aggregation
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import Activity, pursue
from siting.search.annealer import Schedule
from siting.search.improve import Advice, improve
from siting.search.polish import polished

Solver = Callable[[Run], Guide | None]

_LEAST_GROUPS, _MOST_GROUPS = 3000, 60_000
_GROUPS_EACH = 16  # for each facility
_WORK_PER_GROUP = 5e4  # that the first stage must be able to afford
_FIRST_SHARE = 0.4  # of the time, for the groups
_PATIENCE = 0.6  # and at most, while they have no plan
_CORE_BREADTH = 1.5
_STRAIGHT_SHARE = 0.45  # of the time, for the problem with straight distances


def solve_large(run: Run, solver: Solver) -> None:
    """`solver` is the method for a problem of ordinary size."""
    instance = run.instance
    grouping = Aggregation.of(instance, _groups_wanted(run))
    stage, guide = _solve_groups(run, grouping, solver)
    plan = None if stage.plan is None else grouping.lift(stage.plan)
    if plan is not None and instance.moving:
        run.offer(plan := polished(instance, plan, run.within(run.clock.remaining() / 5)))
    plan = run.plan or plan or run.hint or _rough_plan(run)
    prices = None if guide is None or stage.plan is None else grouping.prices(guide.prices, stage.plan)
    core = np.arange(len(instance.options)) if guide is None else guide.core(np.inf, _CORE_BREADTH)
    if instance.moving:
        points = None if guide is None else np.unique(guide.instance.options["point"][core], axis=0)
        _improve_by_tiles(
            run, Tiles(run, plan, np.arange(len(instance.options)), None), Generating(run, prices, points)
        )
    else:
        options = core if instance.reach == np.inf else np.arange(len(instance.options))
        bounding = Bounding(run, prices, len(plan.option))
        _improve_by_tiles(run, Tiles(run, plan, options, None if guide is None else guide.appeal()), bounding)


def solve_large_by_road(run: Run, solver: Callable[[Run], object]) -> None:
    """Straight distances give a bound, and a plan for the tiles to start from."""
    instance, roads = run.instance, run.instance.roads
    assert roads is not None
    options = instance.options.copy()
    options["point"] = instance.spatial(options["point"])
    straight = instance.replace(metric=instance.straight, roads=None, options=options)

    def on_roads(plan: Plan) -> Plan:
        segment, along, _ = roads.index.nearest(plan.point)
        return plan.with_points(np.column_stack([segment, along, np.zeros(len(along))]))

    with run.stage(straight, _STRAIGHT_SHARE, lift=_first_only(run, on_roads), bounds=True) as stage:
        solver(stage)
    if stage.plan is not None:
        run.offer(on_roads(stage.plan))
    if not run.decided:
        plan = run.plan or (on_roads(stage.plan) if stage.plan else run.hint or _rough_plan(run))
        _improve_by_tiles(run, Tiles(run, plan, np.arange(len(options)), None))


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
    try:
        pursue(run, [tiles, *others])
    finally:
        tiles.hand_in()
