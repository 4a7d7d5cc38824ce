"""`auto` for facilities that stand anywhere, under the rules of a network study.

The classic relaxation comes first. If its plans hold for the whole at about the same cost, it gets the time; otherwise
they are a start for the search over candidate points, beside the bound from cells.
"""

from collections.abc import Callable

import numpy as np

from siting.auto.activities.annealing import RegionAnnealing
from siting.auto.activities.cells import CellBound, PointSearch
from siting.data.aggregation import Aggregation
from siting.data.classic import ClassicRelaxation
from siting.data.cluster_pool import ClusterPool
from siting.data.features import ANYWHERE, handles
from siting.data.forms import as_sites, to_continuous
from siting.data.plan import Plan
from siting.runtime.run import Run
from siting.runtime.scheduler import run_activities
from siting.search.candidate_points import candidate_points
from siting.search.improve import Prior, improve
from siting.search.moving import moved
from siting.search.schedule import Schedule

Solver = Callable[[Run], object]

_FIRST_SHARE, _AGAIN_SHARES = 0.2, (0.9, 0.6)  # for the relaxation; and again if it is exact, or nearly so
_SOLE_BOUND_SHARE = 0.7  # where there are too many clients for cells
_FIRST_SECONDS = 0.002  # for each client, at most
_GROUPED_FROM, _LEAST_GROUPS, _GROUPS_EACH, _GROUPS_SHARE = (
    4000,
    1200,
    20,
    0.25,
)  # clients; and groups for each facility
_POINTS_EACH, _POINTS_SHARE, _MOVING_WORK = 6, 0.2, 1e5
_NEARLY = 0.005
_REPAIR_WORK, _REPAIR_TEMPERATURE = 2e3, 0.02  # the work is for each client


@handles(ANYWHERE)
def solve_anywhere(run: Run, solver: Solver) -> None:
    """`solver` is `auto` itself."""
    instance, existing = run.instance, run.instance.existing
    site = instance.options["site"]
    if instance.max_count <= len(np.unique(site[site < existing])) or (site < existing).all():  # none can be added
        sited, start = as_sites(instance, np.zeros((0, 3)), run.plan or run.hint)
        if len(sited.options) == 0:
            run.offer(Plan.empty())
            run.raise_bound(run.cost)
            return
        with run.stage(sited, lift=lambda plan: to_continuous(sited, plan), bounds=True) as stage:
            stage.target = run.target
            stage.begin_from(start)
            solver(stage)
        return
    relaxation, bounding = ClassicRelaxation.of(instance), CellBound(run)
    if len(instance.clients) > _GROUPED_FROM and instance.roads is None and not relaxation.exact:
        _solve_groups(run, solver)
    sole_bound = run.bounded and not bounding.useful
    share = 1.0 if relaxation.exact else _SOLE_BOUND_SHARE if sole_bound and run.plan is not None else _FIRST_SHARE
    if share == _FIRST_SHARE and not run.limits.repeatable:
        share = min(share, (0.3 + _FIRST_SECONDS * len(instance.clients)) / (run.clock.remaining() or 1.0))
    stage = _solve_relaxed(run, solver, relaxation, share, None)
    excess = np.inf if stage.plan is None or run.plan is None else run.cost - stage.cost - relaxation.offset
    if excess < np.inf and excess <= _NEARLY * run.cost and not stage.decided and not run.finished:
        _solve_relaxed(run, solver, relaxation, _AGAIN_SHARES[excess > 1e-9 * run.cost], stage.plan)
    elif sole_bound and share <= _FIRST_SHARE and not (stage.decided or run.finished):
        _solve_relaxed(run, solver, relaxation, _SOLE_BOUND_SHARE, stage.plan)
    if (
        (run.plan is None or instance.supply is not None)
        and len(instance.clients) <= _GROUPED_FROM
        and not run.finished
    ):
        _solve_on_points(run, solver)
    if not run.finished:
        run_activities(run, [PointSearch(run, bounding), bounding, RegionAnnealing(run, bounding, ClusterPool())])


def _solve_groups(run: Run, solver: Solver) -> None:
    """Lifting keeps every load, so only a limit on distances can be broken."""
    instance = run.instance
    wanted = min(_GROUPED_FROM, max(_LEAST_GROUPS, _GROUPS_EACH * instance.least_count))
    if len((grouping := Aggregation.of(instance, wanted, growth=1.0)).instance.clients) > _GROUPED_FROM:
        return
    with run.stage(grouping.instance, _GROUPS_SHARE, patience=2 * _GROUPS_SHARE) as stage:
        stage.bounded = False
        solver(stage)
    if stage.plan is not None:
        run.begin_from(grouping.lift(stage.plan_with_suppliers))


def _solve_on_points(run: Run, solver: Solver) -> None:
    """With all that is known for candidate sites, which brings prices for suppliers, and MIPs for tight rules."""
    instance, start = run.instance, run.plan or run.hint or Plan.empty()
    points = candidate_points(
        instance, start, _POINTS_EACH * (max(instance.least_count, len(start.option)) + 6), run.random
    )
    sited, lowered = as_sites(instance, points, start)

    def lift(plan: Plan) -> Plan:
        return moved(instance, to_continuous(sited, plan), run.clock, _MOVING_WORK)

    if len(sited.options):
        with run.stage(sited, _POINTS_SHARE, lift=lift, patience=2 * _POINTS_SHARE) as stage:
            stage.target = run.target
            stage.begin_from(lowered)
            solver(stage)


def _solve_relaxed(run: Run, solver: Solver, relaxation: ClassicRelaxation, share: float, start: Plan | None) -> Run:
    with run.stage(relaxation.instance, share, lift=relaxation.lift, bounds=True, offset=relaxation.offset) as stage:
        stage.begin_from(start)
        if run.target is not None and run.target < relaxation.offset:
            run.raise_bound(relaxation.offset)
        else:
            stage.target = None if run.target is None else run.target - relaxation.offset
            solver(stage)
    if stage.plan is not None and run.plan is None and run.instance.areas is not None:  # even if the time is up
        run.begin_from(moved(run.instance, relaxation.lift(stage.plan), run.clock, 0.0))
    if (
        stage.plan is not None
        and stage.plan is not start
        and not run.finished
        and run.cost > (stage.cost + relaxation.offset) * (1 + 1e-9)
    ):
        plan, work = relaxation.lift(stage.plan), _REPAIR_WORK * len(run.instance.clients)
        schedule, clock = Schedule(work, _REPAIR_TEMPERATURE, run.seed()), run.within(run.clock.remaining() / 3)
        run.begin_from(improve(run.instance, plan, Prior(len(plan.option)), schedule, clock) or plan)
        run.work += work
    return stage
