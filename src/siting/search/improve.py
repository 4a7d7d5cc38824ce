"""The way in to the search, for any form of instance and any kind of sourcing.

Simple plant location goes to interchange, and all else to the annealer. Split demand is annealed in pieces, and its
flows are then solved exactly. On a network, facilities are annealed over candidate points, and then moved to their
best.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from siting.clock import Clock
from siting.data.cluster_pool import ClusterCounts
from siting.data.features import CLASSIC
from siting.data.forms import Copies, as_sites, discretised_with, tabulated, to_continuous
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.data.records import scaled
from siting.geometry.candidates import beside
from siting.geometry.paths import WORK_PER_NODE
from siting.geometry.road_lists import known_radius
from siting.model.values import Array
from siting.search.annealing.annealer import Trail, anneal, anneal_continuous
from siting.search.annealing.state import NOBODY
from siting.search.candidate_points import candidate_points
from siting.search.moving import moved
from siting.search.polish import polished, reflowed
from siting.search.schedule import Schedule
from siting.search.simple_plant import solve_simple_plant

_DEFAULT_BIAS = 0.2  # of every option, where nothing is known about them
_SWAPPING_TEMPERATURE = 0.2  # its moves are larger, and so is the cost by which it measures temperature
_OPEN_IN_SIGHT = 10  # a client's list should be long enough to hold about so many open facilities
_MOST_PAIRS = 1_500_000  # unless that makes the lists shorter than _SHORTEST_LIST
_SHORTEST_LIST = 8
_PIECES = 12  # that fill a typical facility, when demand may be split
_MOST_PIECES = 200_000  # beyond one for each flow
_POINTS_EACH = 8  # on a network, candidate points beside clients for each facility
_POINT_ROUNDS = ((0.55, 1.0), (0.2, 0.3), (0.1, 0.1))  # shares of the work; and of new points and the temperature
_MOVING_WORK = 1e5  # at least
_ROUND_WORK = 2e6  # of making the points and moving the facilities, however few they are
_SITES_EACH, _MOST_CELLS = 5, 10_000_000  # by road: sites for each facility that are measured, at least; and pairs


@dataclass(frozen=True)
class Prior:
    """What is known beforehand about a good plan."""

    facilities: float  # about so many open
    bias: Array | None = None  # for each option, how readily to try it, from 0 to 1
    points: Array | None = None  # good places on a network
    crowd: int = 0  # the most options that are alike, all of which a client must see


class SearchResult(NamedTuple):
    plan: Plan | None
    seen: ClusterCounts

    def mapped(self, change: Callable[[Plan], Plan]) -> "SearchResult":
        return SearchResult(self.plan and change(self.plan), self.seen._replace(clusters=change(self.seen.clusters)))


def overhead(instance: Instance) -> float:
    """The work of a search beside its schedule's."""
    return len(_POINT_ROUNDS) * _ROUND_WORK if instance.continuous and not CLASSIC.covers(instance) else 0.0


def explore(
    instance: Instance, start: Plan | None, prior: Prior, schedule: Schedule, clock: Clock, watched: bool
) -> SearchResult:
    """`improve`, and if `watched` the clusters passed through: with single sourcing, on sites or in the plane."""
    trail: Trail = [] if watched else None
    plan = improve(instance, start, prior, schedule, clock, trail)
    return SearchResult(
        plan, ClusterCounts.among(instance, trail) if trail and not clock.expired() else ClusterCounts.nothing()
    )


def improve(
    instance: Instance, start: Plan | None, prior: Prior, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan | None:
    """A plan that serves all who must be; overloaded if no other was seen. The start may be partial or infeasible."""
    plan = attempt(instance, start, prior, schedule, clock, trail)
    if plan is None or not plan.serves_all(instance):
        return None
    return polished(instance, plan, clock) if instance.continuous and CLASSIC.covers(instance) else plan


def attempt(
    instance: Instance, start: Plan | None, prior: Prior, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan | None:
    """Where the search ends, whatever rules that breaks."""
    start, instance = start or Plan.empty(), instance if instance.continuous else instance.priced()
    if len(instance.clients) == 0 or len(instance.options) == 0:
        return None
    plan: Plan | None
    if instance.routed and not instance.continuous:
        plan = _on_a_matrix(instance, start, prior, schedule, clock)
    elif instance.continuous and not CLASSIC.covers(instance):
        plan = _on_points(instance, start, prior, schedule, clock)
    elif instance.simple:
        favoured = np.zeros(0, np.int64) if prior.bias is None else np.flatnonzero(prior.bias > _DEFAULT_BIAS)
        plan = solve_simple_plant(
            instance,
            start.option,
            favoured,
            replace(schedule, temperature=_SWAPPING_TEMPERATURE * schedule.temperature),
            clock,
        )
    elif instance.continuous and instance.network is not None:
        plan = _on_candidates(instance, start, prior, schedule, clock)
    elif not instance.continuous and not instance.exclusive:
        plan = _on_copies(instance, start, prior, schedule, clock)
    elif instance.split:
        plan = _in_pieces(instance, start, prior, schedule, clock)
    else:
        plan = _anneal(instance, start, prior, schedule, clock, trail)
    return plan


def _anneal(
    instance: Instance, start: Plan, prior: Prior, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan:
    if instance.continuous:
        return anneal_continuous(instance, start, schedule, clock, trail)
    products = len(np.unique(instance.options["product"]))
    wanted = prior.crowd + _OPEN_IN_SIGHT * max(2.0, len(instance.options) / max(products, prior.facilities))
    pairs = nearest_pairs(instance, int(max(_SHORTEST_LIST, min(wanted, _MOST_PAIRS / len(instance.clients)))))
    bias = np.full(len(instance.options), _DEFAULT_BIAS) if prior.bias is None else prior.bias
    return anneal(instance, pairs, start, bias, schedule, clock, trail)


def _on_candidates(instance: Instance, start: Plan, prior: Prior, schedule: Schedule, clock: Clock) -> Plan | None:
    clients = np.random.default_rng(schedule.seed).permutation(len(instance.clients))
    if instance.reach == np.inf or len(start.option) > 0:
        clients = clients[: int(_POINTS_EACH * (prior.facilities + 10))]
    clients = np.union1d(clients, np.flatnonzero(start.unserved(instance))) if len(start.option) > 0 else clients
    points = beside(instance, clients)
    discrete, lowered = discretised_with(
        instance, points if prior.points is None else np.vstack([points, prior.points]), start
    )
    plan = improve(discrete, lowered, Prior(prior.facilities), schedule, clock)
    return None if plan is None else to_continuous(discrete, plan)


def _on_points(instance: Instance, start: Plan, prior: Prior, schedule: Schedule, clock: Clock) -> Plan | None:
    """Where facilities stand anywhere under rules that only sites know: anneal over points, move, and again."""
    random, plan, best, least = np.random.default_rng(schedule.seed), start, None, np.inf
    for share, fresh in _POINT_ROUNDS:
        points = candidate_points(instance, plan, int(fresh * _POINTS_EACH * (prior.facilities + 6)), random)
        sited, lowered = as_sites(
            instance, points if prior.points is None or fresh < 1 else np.vstack([points, prior.points]), plan
        )
        own = Schedule(share * schedule.work, fresh * schedule.temperature, schedule.seed)
        if (found := attempt(sited, lowered, Prior(prior.facilities), own, clock)) is None:
            break
        plan = moved(instance, to_continuous(sited, found), clock, _MOVING_WORK + share * schedule.work / 2)
        if (cost := plan.cost(instance)) <= least:
            best, least = plan, cost
        if clock.expired():
            break
    return best


def _on_a_matrix(instance: Instance, start: Plan, prior: Prior, schedule: Schedule, clock: Clock) -> Plan | None:
    """Over as many of the sites as can be measured in a fair share of the time, the likeliest first."""
    assert instance.roads is not None
    searches = schedule.work / (WORK_PER_NODE * instance.roads.nodes * len(instance.clients) / len(instance.roads.leg))
    radius = None if instance.roads.known is None else known_radius(instance)
    most = min(searches if radius is None else np.inf, _MOST_CELLS / len(instance.clients))
    most = int(max(_SITES_EACH * (prior.facilities + 1), most))
    chance = np.random.default_rng(schedule.seed).random(len(instance.options)) * (
        1 if prior.bias is None else prior.bias
    )
    kept = np.union1d(np.argsort(-chance)[:most], np.append(start.option, np.flatnonzero(instance.required)))
    try:
        narrow = tabulated(instance.replace(options=instance.options[kept]), clock, radius)
    except TimeoutError:
        return None
    prior = replace(prior, bias=None if prior.bias is None else prior.bias[kept])
    plan = attempt(narrow, start.with_options(np.searchsorted(kept, start.option)), prior, schedule, clock)
    return plan and plan.with_options(kept[plan.option])


def _on_copies(instance: Instance, start: Plan, prior: Prior, schedule: Schedule, clock: Clock) -> Plan | None:
    """An option gets a copy more than the start uses, and enough to hold the clients that have it nearest."""
    nearest = nearest_pairs(instance, len(instance.type_limit))
    used = np.bincount(start.option, minlength=len(instance.options))
    times = np.maximum(instance.copies(nearest.client, nearest.option), used + (used > 0) * instance.capacitated)
    copies = Copies.of(instance, times)
    spread = Prior(prior.facilities, None if prior.bias is None else copies.spread(prior.bias), crowd=int(times.max()))
    plan = attempt(copies.instance, copies.lower(start), spread, schedule, clock)
    return None if plan is None else copies.lift(plan)


def _in_pieces(instance: Instance, start: Plan, prior: Prior, schedule: Schedule, clock: Clock) -> Plan:
    client, facility, share = _pieces(instance, start)
    rows = scaled(instance.clients[client], share)
    placed = np.flatnonzero(facility != NOBODY)
    begun = Plan(start.option, start.point, placed, facility[placed], np.ones(len(placed)))
    rough = _anneal(instance.replace(clients=rows), begun, prior, schedule, clock)
    count = max(1, len(rough.option))
    keys, flow = np.unique(client[rough.client] * count + rough.facility, return_inverse=True)
    plan = Plan(rough.option, rough.point, keys // count, keys % count, np.bincount(flow, share[rough.client]))
    return (not clock.expired() and reflowed(instance, plan, clock)) or plan


def _pieces(instance: Instance, start: Plan) -> tuple[Array, Array, Array]:
    """The client, the starting facility and the share of each piece."""
    missing = start.unserved(instance)
    left_out = np.flatnonzero(missing > 0)
    client = np.concatenate([start.client, left_out])
    facility = np.concatenate([start.facility, np.full(len(left_out), NOBODY)])
    share = np.concatenate([start.share, missing[left_out]])
    sizes = np.where(instance.min_load > 0, instance.min_load, instance.capacity)
    usable = sizes[sizes > 0]
    typical = max(np.median(usable) if len(usable) else np.inf, instance.demand.sum() / max(1, instance.max_count))
    largest = max(typical / _PIECES, instance.demand.sum() / _MOST_PIECES)
    parts = np.maximum(1, np.ceil(instance.demand[client] * share / (largest or np.inf))).astype(np.int64)
    return np.repeat(client, parts), np.repeat(facility, parts), np.repeat(share / parts, parts)
