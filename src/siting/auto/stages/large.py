"""`auto` for very many clients: a plan for groups of them, then tile by tile for the clients themselves.

The groups' multipliers are only a start for the relaxation of the real clients, which alone gives the bound.
"""

import dataclasses
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from siting.auto.activities.column_generation import ColumnGeneration
from siting.auto.activities.duals import Duals
from siting.auto.activities.multilevel import Multilevel
from siting.auto.activities.site_generation import bounding_for
from siting.auto.activities.supplier_bounds import SupplierBound
from siting.auto.activities.tiles import Tiles
from siting.data.aggregation import Aggregation
from siting.data.features import GENERAL, handles
from siting.data.forms import tabulated
from siting.data.instance import Instance
from siting.data.nearest import nearest_options
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.geometry.road_lists import remember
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
BOUNDING_WORK = 600  # for each client: with less left, a bound would only delay the end
_CROWD = 3000  # clients for each facility, from which no tiles are cut
_CORE_BREADTH = 1.5
_IN_SIGHT, _WIDER = 3, 1.3  # by road, a client's trips are measured so far beyond its third-nearest facility


@handles(GENERAL)
def solve_large(run: Run, solver: Solver) -> None:
    """`solver` is the method for a problem of ordinary size."""
    instance = run.instance
    if run.plan is not None and run.clock.expired():
        return
    grouping = Aggregation.of(instance, _groups_wanted(run))
    if instance.routed:
        grouping = dataclasses.replace(grouping, instance=_measured(run, grouping.instance))
    stage, duals = _solve_groups(run, grouping, solver)
    plan, run.prices = None if stage.plan is None else grouping.lift(stage.plan), stage.prices
    if plan is not None and instance.routed:  # the members' own routes differ much from their group's
        take_facilities(run, plan)
    if plan is not None and instance.continuous:
        run.offer(plan := polished(instance, plan, run.within(run.clock.remaining() / 5)))
    if plan is not None and not instance.routed and plan.cost(instance) == np.inf and not run.clock.expired():
        take_facilities(run, plan)
    plan = run.plan or plan or run.hint or rough_plan(run)
    multipliers = None if duals is None or stage.plan is None else grouping.multipliers(duals.multipliers, stage.plan)
    core = np.arange(len(instance.options)) if duals is None else duals.core(np.inf, _CORE_BREADTH)
    if instance.continuous:
        points = None if duals is None else np.unique(duals.instance.options["point"][core], axis=0)
        improve_by_tiles(
            run, Tiles(run, plan, np.arange(len(instance.options)), None), ColumnGeneration(run, multipliers, points)
        )
    else:
        options = core if instance.reach == np.inf and not instance.simple else np.arange(len(instance.options))
        run.begin_from(plan)
        bounding = bounding_for(run, multipliers, len(plan.option))
        tiles = Tiles(run, plan, options, None if duals is None else duals.bias())
        improve_by_tiles(run, tiles, bounding, SupplierBound(run, bounding))


def take_facilities(run: Run, plan: Plan) -> None:
    """From a plan for another problem, with its flows if they hold, and with flows of their own."""
    run.offer(plan)
    run.begin_from(
        extended(run.instance.without_flow_rules(), plan, run.within(run.clock.remaining() / 4), run.work_left() / 4)
    )


def _measured(run: Run, groups: Instance) -> Instance:
    """By road as far as the first plan makes it worth while; if even that takes too long, in straight lines."""
    instance, clock, plan = run.instance, run.within(_FIRST_SHARE * run.clock.remaining()), run.plan or run.hint
    opened = np.zeros(0, np.int64) if plan is None else plan.option
    sight = _IN_SIGHT * len(np.unique(instance.clients["product"]))
    radius = _WIDER * nearest_options(instance, opened, sight)[1][:, -1]
    if plan is not None:
        np.maximum.at(radius, plan.client, plan.distances(instance))
    radius = np.minimum(radius, instance.reach * (1 + SLACK))
    if len(radius) * len(instance.options) * min(1, _WIDER**2 * sight / max(1, len(opened))) <= TUNING.known_trips:
        remember(instance, radius, clock)
    if len(groups.clients) * len(groups.options) <= TUNING.road_matrix_cells or TUNING.groups[0] > len(groups.clients):
        own = np.searchsorted(instance.clients["customer"], groups.clients["customer"]).clip(0, len(radius) - 1)
        with suppress(TimeoutError):
            return tabulated(groups, clock, radius[own])
    return groups.as_the_crow_flies(usual=True)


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
    if instance.routed:
        wanted = max(
            3 * instance.least_count,
            TUNING.groups[0] / 3,
            min(wanted, TUNING.road_matrix_cells / 3 / len(instance.options)),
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


def rough_plan(run: Run) -> Plan:
    """Where the groups have no plan, though their members may."""
    schedule = Schedule(100.0 * len(run.instance.clients), 0.05, run.seed())
    plan = (
        None
        if run.clock.expired()
        else improve(run.instance, None, Prior(run.instance.least_count), schedule, run.clock)
    )
    run.offer(plan)
    return plan or Plan.empty()


def improve_by_tiles(run: Run, tiles: Tiles, *others: Activity) -> None:
    """Where a facility has thousands of clients, no tile is small enough to anneal."""
    plan, bounding = run.plan, run.bounded and run.work_left() > BOUNDING_WORK * len(run.instance.clients)
    tiles.useful = plan is None or run.instance.simple or len(plan.client) < _CROWD * len(plan.option)
    multilevel = Multilevel(run, crowd=TUNING.multilevel_large_clients_each)
    multilevel.useful &= not tiles.useful or plan is None or len(plan.option) <= TUNING.multilevel_large_facilities
    try:
        run_activities(run, [tiles, multilevel, *(others if bounding else ())])
    finally:
        tiles.hand_in()
