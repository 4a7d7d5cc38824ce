"""The search for any space and any kind of sourcing.

Split demand is annealed in pieces, and its flows are then solved exactly. On a network, facilities are annealed over
candidate points, and then moved to their best.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.plan import Plan
from siting.core.pool import Seen
from siting.core.standing import Copies, freed, standing_with
from siting.geometry.candidates import beside
from siting.model.values import Array
from siting.search.annealer import Trail, anneal, anneal_moving
from siting.search.polish import polished, reflowed
from siting.search.schedule import Schedule
from siting.search.state import NOBODY
from siting.search.swapping import swapped

_PLAIN_APPEAL = 0.2  # of every option, where nothing is known about them
_SWAPPING_HEAT = 0.2  # its moves are larger, and so is the cost by which it measures heat
_OPEN_IN_SIGHT = 10  # a client's list should be long enough to hold about so many open facilities
_MOST_PAIRS = 1_500_000  # unless that makes the lists shorter than _SHORTEST_LIST
_SHORTEST_LIST = 8
_PIECES = 12  # that fill a typical facility, when demand may be split
_MOST_PIECES = 200_000  # beyond one for each flow
_POINTS_EACH = 8  # on a network, candidate points beside clients for each facility


@dataclass(frozen=True)
class Advice:
    """What is known beforehand about a good plan."""

    facilities: float  # about so many open
    appeal: Array | None = None  # for each option, how readily to try it, from 0 to 1
    points: Array | None = None  # good places on a network
    crowd: int = 0  # the most options that are alike, all of which a client must see


class Found(NamedTuple):
    plan: Plan | None
    seen: Seen

    def mapped(self, change: Callable[[Plan], Plan]) -> "Found":
        return Found(self.plan and change(self.plan), self.seen._replace(clusters=change(self.seen.clusters)))


def explore(
    instance: Instance, start: Plan | None, advice: Advice, schedule: Schedule, clock: Clock, watched: bool
) -> Found:
    """`improve`, and if `watched` the clusters passed through: with single sourcing, on sites or in the plane."""
    trail: Trail = [] if watched else None
    plan = improve(instance, start, advice, schedule, clock, trail)
    return Found(plan, Seen.among(instance, trail) if trail and not clock.expired() else Seen.nothing())


def improve(
    instance: Instance, start: Plan | None, advice: Advice, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan | None:
    """A plan that serves all who must be; overloaded if no other was seen. The start may be partial or infeasible."""
    plan = attempt(instance, start, advice, schedule, clock, trail)
    if plan is None or plan.unserved(instance)[~instance.optional].any():
        return None
    return polished(instance, plan, clock) if instance.moving else plan


def attempt(
    instance: Instance, start: Plan | None, advice: Advice, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan | None:
    """Where the search ends, whatever rules that breaks."""
    start = start or Plan.empty()
    if len(instance.clients) == 0 or len(instance.options) == 0:
        return None
    plan: Plan | None
    if instance.plain:
        favoured = np.zeros(0, np.int64) if advice.appeal is None else np.flatnonzero(advice.appeal > _PLAIN_APPEAL)
        plan = swapped(instance, start.option, favoured, replace(schedule, heat=_SWAPPING_HEAT * schedule.heat), clock)
    elif instance.moving and instance.network is not None:
        plan = _on_candidates(instance, start, advice, schedule, clock)
    elif not instance.moving and not instance.exclusive:
        plan = _on_copies(instance, start, advice, schedule, clock)
    elif instance.split:
        plan = _in_pieces(instance, start, advice, schedule, clock)
    else:
        plan = _anneal(instance, start, advice, schedule, clock, trail)
    return plan


def _anneal(
    instance: Instance, start: Plan, advice: Advice, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan:
    if instance.moving:
        return anneal_moving(instance, start, schedule, clock, trail)
    products = len(np.unique(instance.options["product"]))
    wanted = advice.crowd + _OPEN_IN_SIGHT * max(2.0, len(instance.options) / max(products, advice.facilities))
    pairs = nearest_pairs(instance, int(max(_SHORTEST_LIST, min(wanted, _MOST_PAIRS / len(instance.clients)))))
    appeal = np.full(len(instance.options), _PLAIN_APPEAL) if advice.appeal is None else advice.appeal
    return anneal(instance, pairs, start, appeal, schedule, clock, trail)


def _on_candidates(instance: Instance, start: Plan, advice: Advice, schedule: Schedule, clock: Clock) -> Plan | None:
    clients = np.random.default_rng(schedule.seed).permutation(len(instance.clients))
    if instance.reach == np.inf or len(start.option) > 0:
        clients = clients[: int(_POINTS_EACH * (advice.facilities + 10))]
    clients = np.union1d(clients, np.flatnonzero(start.unserved(instance))) if len(start.option) > 0 else clients
    points = beside(instance, clients)
    held, lowered = standing_with(
        instance, points if advice.points is None else np.vstack([points, advice.points]), start
    )
    plan = improve(held, lowered, Advice(advice.facilities), schedule, clock)
    return None if plan is None else freed(held, plan)


def _on_copies(instance: Instance, start: Plan, advice: Advice, schedule: Schedule, clock: Clock) -> Plan | None:
    """An option gets a copy more than the start uses, and enough to hold the clients that have it nearest."""
    nearest = nearest_pairs(instance, len(instance.type_limit))
    used = np.bincount(start.option, minlength=len(instance.options))
    times = np.maximum(instance.copies(nearest.client, nearest.option), used + (used > 0) * instance.capacitated)
    copies = Copies.of(instance, times)
    spread = Advice(
        advice.facilities, None if advice.appeal is None else copies.spread(advice.appeal), crowd=int(times.max())
    )
    plan = attempt(copies.instance, copies.lower(start), spread, schedule, clock)
    return None if plan is None else copies.lift(plan)


def _in_pieces(instance: Instance, start: Plan, advice: Advice, schedule: Schedule, clock: Clock) -> Plan:
    client, facility, share = _pieces(instance, start)
    rows = instance.clients[client]
    for name in ("demand", "weight", "penalty"):
        rows[name] *= share
    placed = np.flatnonzero(facility != NOBODY)
    begun = Plan(start.option, start.point, placed, facility[placed], np.ones(len(placed)))
    rough = _anneal(instance.replace(clients=rows), begun, advice, schedule, clock)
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
    usable = instance.capacity[instance.capacity > 0]
    largest = max(np.median(usable) / _PIECES if len(usable) else np.inf, instance.demand.sum() / _MOST_PIECES)
    parts = np.maximum(1, np.ceil(instance.demand[client] * share / (largest or np.inf))).astype(np.int64)
    return np.repeat(client, parts), np.repeat(facility, parts), np.repeat(share / parts, parts)
