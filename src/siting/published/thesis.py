"""The location-allocation methods of Sulzbach's thesis on the multi-source Weber problem, and Cooper's before it."""

from collections.abc import Callable

import numpy as np

from siting.data.features import Feature, Scope, UnsupportedError, handles
from siting.data.forms import discretised, to_continuous
from siting.data.instance import Form, Instance
from siting.data.pairs import all_pairs, nearest_pairs
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.exact.mip.strong_formulation import solve_pairs
from siting.geometry.candidates import exact_points
from siting.geometry.metrics import EUCLIDEAN
from siting.model.errors import InputError
from siting.model.values import Array
from siting.published import dropping
from siting.runtime.run import WORK_PER_ITERATION, Run
from siting.search.polish import relocated

_PATIENCE = 10  # the thesis's alpha: rounds without improvement
_SUBSETS = 10  # its k: feasible random subsets in one selection
_TRIALS, _SUCCESSES = 20, 15  # for a starting size
_MOST_CUSTOMERS = 5000  # the methods hold a list of all candidates for each
_MOST_PAIRS = 20_000_000
_MIP_SHARE = 0.4  # of the time left; the thesis has no limit, and a run with one must still end with a plan
_MIP_NODES = 10_000  # the same, in a repeatable run

_WITHIN_REACH = Scope({Feature.PLANE, Feature.REACH})

Allocation = Callable[[Run, Plan], Plan]


@handles(_WITHIN_REACH | {Feature.CAPACITIES})
def solve_subdrop(run: Run) -> None:
    _require("subdrop", run)
    _locate_and_allocate(run, _subdrop, _allocate_greedily, _PATIENCE)


@handles(_WITHIN_REACH | {Feature.CAPACITIES})
def solve_subdrop_gap(run: Run) -> None:
    _require("subdrop-gap", run)
    _locate_and_allocate(run, _subdrop, _allocate_optimally, _PATIENCE)


@handles(_WITHIN_REACH)
def solve_set_cover(run: Run) -> None:
    """Section 4.5. The selection is the same every time, so one round without improvement ends it."""
    _require("set-cover", run)
    _locate_and_allocate(run, _select_exactly, _allocate_greedily, 1)


@handles(Scope({Feature.PLANE, Feature.COUNT}))
def solve_alternate(run: Run) -> None:
    """Cooper, "Heuristic methods for location-allocation problems": from random clusters of equal size."""
    instance = run.instance
    if instance.min_count == 0:
        raise InputError("the method alternate needs an exact count; give --count")
    idle = 0
    while idle < _PATIENCE and not (run.plan is not None and run.finished):
        facility = run.random.permutation(len(instance.clients)) % instance.min_count
        kinds = np.zeros(instance.min_count, np.int64)
        plan = Plan.single_source(kinds, instance.options["point"][kinds], facility)
        idle = 0 if run.offer(_alternate(run, plan, _allocate_nearest).completed(instance)) else idle + 1


def _require(method: str, run: Run) -> None:
    if run.instance.metric != EUCLIDEAN:
        raise UnsupportedError("a metric other than the Euclidean")
    if len(run.instance.clients) > _MOST_CUSTOMERS:
        raise InputError(f"the method {method} takes up to {_MOST_CUSTOMERS:,} customers. Use auto")


def _locate_and_allocate(
    run: Run, select: Callable[[Run, Array], Plan | None], allocate: Allocation, patience: int
) -> None:
    """Algorithm 1."""
    instance, idle = run.instance, 0
    given = np.concatenate([instance.clients["point"], _planar_set_cover(run)])
    while idle < patience and not (run.plan is not None and run.finished):
        plan = select(run, np.unique(given if run.plan is None else np.concatenate([given, run.plan.point]), axis=0))
        if plan is None:
            break
        before = run.cost
        run.offer(_alternate(run, plan, allocate).completed(instance))
        idle = 0 if run.cost < before * (1 - 1e-9) else idle + 1


def _alternate(run: Run, plan: Plan, allocate: Allocation) -> Plan:
    plan = relocated(run.instance, plan)
    while not run.clock.expired():
        run.work += len(plan.client) * WORK_PER_ITERATION / 10
        run.report(run)
        moved = allocate(run, plan)
        if not moved.facility_costs(run.instance).sum() < plan.facility_costs(run.instance).sum() * (1 - 1e-12):
            break
        plan = relocated(run.instance, moved)
    return plan


def _solve(run: Run, discrete: Instance, start: Plan | None = None, forced: Array | None = None) -> Plan | None:
    if (pairs := all_pairs(discrete, _MOST_PAIRS)) is None:
        return None
    clock, nodes = run.within(_MIP_SHARE * run.clock.remaining()), _MIP_NODES if run.limits.repeatable else None
    return solve_pairs(
        discrete, pairs, clock, start=start, forced=forced, nodes=nodes, watch=lambda _: run.report(run)
    ).plan


def _planar_set_cover(run: Run) -> Array:
    """The fewest points that reach everyone, among the customers and the crossings of their circles."""
    clients, options = run.instance.clients.copy(), run.instance.options.copy()
    clients["weight"], options["fixed"], options["capacity"] = 0.0, 1.0, np.inf
    covering = run.instance.replace(clients=clients, options=options)
    points = exact_points(covering, _MOST_PAIRS // len(clients), run.work_left())
    plan = None if points is None else _solve(run, discretised(covering, points))
    return np.zeros((0, 3)) if plan is None else plan.point


def _select_exactly(run: Run, points: Array) -> Plan | None:
    discrete = discretised(run.instance, points)
    plan = _solve(run, discrete)
    return None if plan is None else to_continuous(discrete, plan)


def _subdrop(run: Run, points: Array) -> Plan | None:
    """Algorithms 2 and 3."""
    instance = run.instance
    lengths = instance.distance(np.arange(len(instance.clients))[:, None], np.zeros(1, np.int64), points[None])
    ranked = np.argsort(lengths, axis=1, kind="stable")
    lists = ranked, np.take_along_axis(lengths, ranked, axis=1)
    customers, candidates = np.zeros(len(ranked), dropping.CUSTOMER), np.zeros(len(points), dropping.CANDIDATE)
    customers["demand"], customers["weight"] = instance.demand, instance.clients["weight"]
    limits = float(instance.capacity[0]), instance.reach * (1 + SLACK), float(instance.options["fixed"][0])

    def draw(size: int) -> bool:
        candidates["open"] = run.random.permutation(len(points)) < size
        return dropping.allocate(*lists, customers, candidates, *limits[:2])

    if not draw(len(points)):
        raise InputError(
            "subdrop sends each customer to its nearest source, and customers that coincide overload it. Use auto"
        )
    low, size = 1, len(points)
    while low + 1 < size:
        middle = (low + size) // 2
        low, size = (low, middle) if sum(draw(middle) for _ in range(_TRIALS)) >= _SUCCESSES else (middle, size)
    plans: list[Plan] = []
    while len(plans) < _SUBSETS and not (plans and run.clock.expired()):
        if draw(size):
            while dropping.drop_one(*lists, customers, candidates, limits, run.random.random(len(points) + 1)):
                run.work += len(customers)
            opened, facility = np.unique(ranked[np.arange(len(ranked)), customers["nearest"]], return_inverse=True)
            plans.append(Plan.single_source(np.zeros(len(opened), np.int64), points[opened], facility))
    return min(plans, key=lambda plan: plan.cost(instance))


def _allocate_greedily(run: Run, plan: Plan) -> Plan:
    """Algorithm 4: the moves that save the most distance first, as far as capacity allows."""
    instance, facility = run.instance, plan.facility.copy()
    saving = plan.distances(instance)[:, None] - instance.distance(plan.client[:, None], plan.option, plan.point[None])
    clients, targets = np.nonzero(saving > 0)
    load, moved = plan.loads(instance), set()
    for move in np.argsort(-saving[clients, targets], kind="stable"):
        client, target = clients[move], targets[move]
        if client not in moved and load[target] + instance.demand[client] <= instance.capacity[0]:
            load[[facility[client], target]] += np.array([-1, 1]) * instance.demand[client]
            facility[client] = target
            moved.add(client)
    return Plan.single_source(plan.option, plan.point, facility)


def _allocate_optimally(run: Run, plan: Plan) -> Plan:
    """The generalised assignment problem of section 3.4."""
    discrete = discretised(run.instance, plan.point, plan.option).replace(form=Form.SITES)
    best = _solve(run, discrete, plan.with_options(np.arange(len(plan.option))), np.ones(len(plan.option), dtype=bool))
    return plan if best is None else to_continuous(discrete, best)


def _allocate_nearest(run: Run, plan: Plan) -> Plan:
    nearest = nearest_pairs(discretised(run.instance, plan.point, plan.option), 1).option
    return Plan.single_source(plan.option, plan.point, nearest.astype(np.int64))
