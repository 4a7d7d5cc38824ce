"""The objectives other than cost. Each is solved as a series of cost problems, by whichever method was asked for.

`fewest` charges 1 for a facility and nothing else; `coverage` charges a client its demand for being left out. Their
bounds are those problems' bounds. `worst-distance` is a bisection on the distance limit: a limit is refuted once the
bound on the facilities that it takes is above the count. A last stage, which claims no bound, breaks ties.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from siting.auto.covering.conditional_centres import solve_conditionally
from siting.auto.covering.partial_cover import solve_by_partial_covers
from siting.auto.covering.stages import solve_by_centres, solve_by_covers
from siting.auto.dispatch import solve_auto
from siting.auto.stages.sizes import is_small
from siting.data.features import EVERYTHING, handles
from siting.data.forms import at_facilities
from siting.data.instance import Instance
from siting.data.pairs import nearest_distances, nearest_pairs
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.exact.line.units import on_a_line
from siting.model.solution import OPTIMAL_GAP
from siting.model.values import Array
from siting.runtime.objective_run import TIE, ObjectiveRun
from siting.runtime.run import Run
from siting.tuning import TUNING

Solver = Callable[[Run], object]

_MAIN_SHARE = 0.75  # of the time; the rest, and all that is left over, goes to breaking ties
_OPENING_SHARE = 0.3  # under `fewest` for many clients, before covers of a subset are sought
_FIRST_SHARE = 0.08  # for a first plan under `worst-distance`
_PROBE_SHARE = 0.1  # of the time left, for one distance
_PROHIBITIVE = (1e2, 1e4, 1e6)  # for leaving demand out, in costs of carrying it the longest way
_RIDERS_WIDTH = 8  # facilities that a customer without demand looks at; by road, the nearest may not seem so
_MOST_DISTANCES = 5_000_000  # up to here, every distance that could be the worst is listed


def transport_only(instance: Instance) -> Instance:
    """The instance whose cost breaks ties."""
    return _costed(instance, fixed=0.0)


@handles(EVERYTHING)
def solve_objective(run: ObjectiveRun, solver: Solver) -> None:
    if run.goal == "worst-distance":
        _worst_distance(run, solver)
    else:
        (_fewest if run.goal == "fewest" else _coverage)(run, solver)


def _costed(
    instance: Instance, *, fixed: float, weight: float | None = None, unserved_cost: Array | None = None
) -> Instance:
    clients, options = instance.clients.copy(), instance.options.copy()
    options["fixed"] = fixed
    if weight is not None:
        clients["weight"] = weight
    if unserved_cost is not None:
        clients["unserved_cost"] = np.where(instance.optional, unserved_cost, np.inf)
    instance = instance.replace(offset=0.0, supply=instance.supply and instance.supply.weighted(0.0, 1.0))
    return (instance.without_surcharges() if weight == 0 else instance).replace(clients=clients, options=options)


def _stage(
    run: ObjectiveRun,
    solver: Solver,
    instance: Instance,
    share: float,
    *,
    bounds: bool = False,
    target: float | None = None,
) -> Run:
    """Solve another costing of the same clients and options, from the best plan."""
    with run.stage(instance, share, lift=lambda plan: plan.completed(run.instance), bounds=bounds) as stage:
        stage.target, stage.bounded = target, bounds or target is not None
        stage.begin_from(None if run.late else run.plan or run.hint)
        if not stage.decided and not run.late:
            solver(stage)
    return stage


def _main_stage(run: ObjectiveRun, solver: Solver, instance: Instance) -> None:
    if not run.decided:
        _stage(run, solver, instance, _MAIN_SHARE, bounds=True)
    if run.plan is None and not run.decided:
        _stage(run, solver, instance, 1.0, bounds=True)


def _fewest(run: ObjectiveRun, solver: Solver) -> None:
    counted = _costed(run.instance, fixed=1.0, weight=0.0)
    if solver is solve_auto and not is_small(counted):
        solve_by_partial_covers(run, solver)
    if (
        solver is solve_auto
        and len(counted.clients) >= TUNING.many_clients
        and counted.reach < np.inf
        and not counted.on_line
    ):
        _stage(run, solver, counted, _OPENING_SHARE, bounds=True)
        solve_by_covers(run)
    _main_stage(run, solver, counted)
    if run.plan is not None and on_a_line(run.instance) and run.instance.idle_fills_count:
        # The table for a line takes no count, but any fixed cost.
        _stage(run, solver, _costed(run.instance, fixed=2 * run.transport or 1.0), 1.0)
    elif run.plan is not None:
        _stage(run, solver, run.instance.with_count(most=len(run.plan.option)), 1.0)


def _coverage(run: ObjectiveRun, solver: Solver) -> None:
    instance = run.instance
    run.total = float(instance.demand.sum())
    run.offer(Plan.empty().completed(instance))
    _main_stage(run, solver, _costed(instance, fixed=0.0, weight=0.0, unserved_cost=instance.demand))
    run.total = math.inf
    if run.plan is None or len(run.plan.client) == 0:
        return
    longest = (
        run.plan.distances(instance).max() if instance.reach == np.inf else min(instance.reach, instance.cost_ceiling)
    )
    weight, demand = instance.clients["weight"], instance.demand
    unit = (longest or 1.0) * (weight.sum() / (demand.sum() or 1.0) or 1.0) + instance.highest_tariff
    unit += 0.0 if instance.supply is None else run.plan.shipments(instance).cost / (run.served or 1.0)
    for factor in _PROHIBITIVE:  # a low one keeps the numbers sound, but may trade coverage for transport
        unserved_cost = np.where(demand > 0, factor * unit * demand, 2 * weight * longest + 1e-3 * unit * (weight == 0))
        stage = _stage(run, solver, _costed(instance, fixed=0.0, unserved_cost=unserved_cost), 0.7)
        if stage.plan is None or run.value(stage.plan) <= run.cost + TIE * demand.sum():
            break
    if (fuller := _with_free_riders(instance, run.plan)) is not run.plan and fuller.cost(instance) < math.inf:
        run.plan = fuller


def _with_free_riders(instance: Instance, plan: Plan) -> Plan:
    """Customers without demand add nothing to the coverage, but those in reach of a facility are not left out."""
    riders = (instance.demand == 0) & (plan.unserved(instance) > 0)
    if not riders.any():
        return plan
    pairs = nearest_pairs(at_facilities(instance.replace(supply=None), plan), _RIDERS_WIDTH)
    pairs = pairs.keeping(riders[pairs.client] & (np.diff(pairs.client, prepend=-1) > 0))
    client = np.append(plan.client, pairs.client)
    order = np.argsort(client, kind="stable")
    facility, share = np.append(plan.facility, pairs.option), np.append(plan.share, np.ones(len(pairs)))
    return Plan(plan.option, plan.point, client[order], facility[order], share[order])


def _worst_distance(run: ObjectiveRun, solver: Solver, break_ties: bool = True) -> None:
    instance = run.instance
    run.raise_bound(float(nearest_distances(instance, always=True).max()))
    settled = solver is solve_auto and solve_by_centres(run)
    if solver is solve_auto:
        solve_conditionally(run, partial(_worst_distance, solver=solver, break_ties=False))
    if run.bound > instance.reach * (1 + SLACK):
        run.raise_bound(math.inf)
        return
    for share in (_FIRST_SHARE, 1.0):
        if run.plan is None and _stage(run, solver, instance, share, target=np.finfo(float).max).bound == math.inf:
            run.raise_bound(math.inf)
            return
    if not run.proven and not settled:
        _bisect(run, solver)
    if run.plan is not None and break_ties:
        _stage(run, solver, instance.replace(reach=run.cost), 1.0)


def _bisect(run: ObjectiveRun, solver: Solver) -> None:
    """A distance that is neither met nor refuted in its time is tried again once the others are done."""
    instance, levels = run.instance, _levels(run.instance)
    reserve, doubt, share = (1 - _MAIN_SHARE) * min(run.work_left(), 1e300), 0.0, _PROBE_SHARE / 4
    while run.plan is not None and not run.proven and run.work_left() > reserve and not (run.finished or run.late):
        if max(doubt, run.bound) >= run.cost * (1 - OPTIMAL_GAP / 2):
            doubt, share = 0.0, min(0.5, 3 * share)
        reach = (max(doubt, run.bound) + run.cost) / 2
        if levels is not None:
            reach = levels[np.searchsorted(levels, min(reach, run.cost * (1 - TIE)), "right") - 1]
        beyond = reach if levels is None else levels[np.searchsorted(levels, reach * (1 + SLACK), "right")]
        spent = run.work + share * run.work_left() if run.limits.repeatable else 0.0
        if _stage(run, solver, _probe(instance, reach), share, target=instance.max_count).bound > instance.max_count:
            run.raise_bound(float(beyond))
        elif run.cost > reach * (1 + TIE):
            doubt, run.work = beyond, max(run.work, spent)  # a method may count no work of its own


def _probe(instance: Instance, reach: float) -> Instance:
    """The fewest facilities within this reach. Letting the count go gives the search plans to work from."""
    most = (
        len(np.unique(instance.options["site"])) if instance.exclusive else len(instance.clients) + instance.max_count
    )
    limits = np.where(instance.type_limit >= instance.max_count, most, instance.type_limit)
    probe = _costed(instance, fixed=1.0, weight=0.0).replace(reach=reach).with_type_limit(limits)
    return probe.with_count(0 if instance.idle_fills_count else None, most)


def _levels(instance: Instance) -> np.ndarray | None:
    """The distances that the worst one can be, in order, where they are few enough to list."""
    if instance.continuous or len(instance.clients) * len(instance.options) > _MOST_DISTANCES:
        return None
    return np.unique(instance.distance(np.arange(len(instance.clients))[:, None], np.arange(len(instance.options))))
