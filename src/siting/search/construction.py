"""Greedy construction: makes a whole plan of some facilities, by opening more beside the clients that find no room."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from siting.clock import Clock
from siting.data.aggregation import equal_shares
from siting.data.features import CLASSIC, FLOW_RULES, GENERAL, Feature, handles
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan, joined
from siting.data.records import scaled
from siting.geometry.candidates import beside
from siting.model.values import Array
from siting.search.assignment import assigned

_LEAST_FLOW_WORK = 1e6  # for the few that are left over
_SPARE, _NEAR_ENOUGH = 0.01, 1.03  # of the capacity, where that alone sets the count; and of the fewest that could do
_SEARCH_WORK, _TIGHT = 50_000, 1.2  # for each facility; and capacity over demand
_LLOYD_STEPS = 4
_OPENINGS = 25  # rounds
_SITES_TRIED = 16  # for each new facility
_GROWTH = 1.7  # of the facilities that open at once, from round to round


def too_many_to_search(facilities: int, work: float) -> bool:
    return _SEARCH_WORK * facilities > work


@handles(CLASSIC, otherwise=None)
def by_capacity(instance: Instance, clock: Clock, work: float, power: float) -> Plan | None:
    """A facility amid each equal share of the demand, where capacity all but settles the plan; otherwise None.

    That is so if only the count costs, or if the count is tight and too large for the `work` to search.
    """
    alike = np.ptp(instance.capacity) == 0 and np.ptp(instance.options["fixed"]) == 0 and instance.one_product
    if not (alike and instance.capacitated and instance.capacity[0] > 0) or instance.matrix is not None:
        return None
    loads = instance.demand.sum() / instance.capacity[0]
    starved = too_many_to_search(instance.max_count, work) and instance.max_count < _TIGHT * loads
    if not (starved or (instance.free_service and not instance.optional.any())):
        return None
    count = min(
        instance.max_count, len(instance.clients), instance.max_count if starved else round(loads * (1 + _SPARE) + 0.5)
    )
    points = instance.clients["point"]
    clients = KDTree(points).query(equal_shares(points, instance.demand, count))[1]
    plan = extended(instance, _beside(instance, clients).within_limits(instance), clock.within(0), work, power)
    return (
        plan
        if (starved or len(plan.option) <= _NEAR_ENOUGH * instance.least_count) and plan.cost(instance) < np.inf
        else None
    )


@handles(CLASSIC - {Feature.PRODUCTS}, otherwise=None)
def by_k_means(instance: Instance, work: float, random: np.random.Generator) -> Plan | None:
    """Idle facilities beside the centres of Lloyd's algorithm, if the count is given and too large for the `work`."""
    count, points = instance.max_count, instance.clients["point"]
    if instance.matrix is not None or not too_many_to_search(count, work) or count >= len(points):
        return None
    if np.ptp(instance.options["fixed"]) > 0:
        return None
    if instance.min_count < count and instance.options["fixed"].any():
        return None
    mass = instance.demand + 1e-6 * (instance.demand.mean() or 1.0)
    centres = points[np.argsort(random.exponential(size=len(mass)) / mass)[:count]]
    for _ in range(_LLOYD_STEPS):
        nearest = KDTree(centres, balanced_tree=False).query(points)[1]
        held = np.bincount(nearest, mass, count)[:, None]
        sums = np.column_stack([np.bincount(nearest, mass * axis, count) for axis in points.T])
        centres = np.divide(sums, held, out=centres, where=held > 0)
    return _beside(instance, KDTree(points, balanced_tree=False).query(centres)[1]).within_limits(instance)


@handles(GENERAL - FLOW_RULES)
def extended(instance: Instance, plan: Plan, clock: Clock, work: float, power: float = 1.0) -> Plan:
    """The plan's facilities with their clients; and others beside those that are left over, as the rules allow."""
    plan = assigned(instance, plan, clock, work, power)
    for round_ in range(_OPENINGS):
        missing = np.where(instance.optional & (len(plan.option) >= instance.min_count), 0.0, plan.unserved(instance))
        if not missing.any() or len(plan.option) >= instance.max_count:
            break
        waiting = np.flatnonzero(missing)
        rest = _rest(instance, plan, waiting, missing[waiting])
        if len(rest.options) == 0 or len((more := _opened_for(rest, int(_GROWTH**round_))).option) == 0:
            break
        share = more.share * missing[waiting[more.client]]
        plan = joined(
            plan, Plan(rest.options["kind"][more.option], more.point, waiting[more.client], more.facility, share)
        )
    return plan.completed(instance)


def _rest(instance: Instance, plan: Plan, waiting: Array, share: Array) -> Instance:
    """The demand that waits, and the options that may still open. Each has its row of the whole as its `kind`."""
    options, used = instance.options.copy(), plan.activities(instance)
    rows = tuple(
        block.between(-np.inf, block.upper - each) for block, each in zip(instance.side_rows, used, strict=True)
    )
    free = ~(instance.exclusive & np.isin(options["site"], options["site"][plan.option]))
    for block, own in zip(rows, instance.rows, strict=True):
        free &= own.opening <= np.append(block.upper + block.tolerance, np.inf)[own.row]
    options["kind"] = np.arange(len(options))
    return instance.replace(clients=scaled(instance.clients[waiting], share), options=options[free], side_rows=rows)


def _opened_for(instance: Instance, least: int) -> Plan:
    """Facilities beside some of the clients, as many as they need or `least`; those that get no client are left out."""
    order = np.random.default_rng(least).permutation(len(instance.clients))
    plan = _beside(instance, order[: min(instance.max_count, max(instance.least_count, least))]).within_limits(instance)
    plan = assigned(instance, plan, Clock(np.inf), _LEAST_FLOW_WORK * instance.split)
    return plan.keeping(np.bincount(plan.facility, minlength=len(plan.option)) > 0)


def _beside(instance: Instance, clients: Array) -> Plan:
    """For each of the clients, an idle facility that could serve it: the roomiest kind, or the nearest site left."""
    if instance.continuous:
        fits = instance.clients["product"][clients, None] == instance.options["product"]
        return Plan.idle(np.where(fits, instance.capacity, -1.0).argmax(axis=1), beside(instance, clients))
    pairs = nearest_pairs(instance.replace(clients=instance.clients[clients]), _SITES_TRIED * len(instance.type_limit))
    sites, taken = instance.options["site"][pairs.option].tolist(), dict[int, int]()
    for client, (first, last) in enumerate(itertools.pairwise(pairs.start.tolist())):
        if (pair := next((each for each in range(first, last) if sites[each] not in taken), None)) is not None:
            taken[sites[pair] if instance.exclusive else -1 - client] = pair
    option = pairs.option[list(taken.values())].astype(np.int64)
    return Plan.idle(option, instance.options["point"][option])
