"""The search for any kind of sourcing. Split demand is annealed in pieces, and its flows are then solved exactly."""

import numpy as np

from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.plan import Plan
from siting.exact.assignment import transport
from siting.model.values import Array
from siting.search.annealer import Schedule, anneal
from siting.search.state import NOBODY

_OPEN_IN_SIGHT = 10  # a client's list should be long enough to hold about so many open facilities
_MOST_PAIRS = 4_000_000  # unless that makes the lists shorter than _SHORTEST_LIST
_SHORTEST_LIST = 8
_PIECES = 12  # that fill a typical facility, when demand may be split
_MOST_PIECES = 200_000  # beyond one for each flow


def list_width(instance: Instance, facilities: float) -> int:
    """How many options each client should see, if about so many facilities open."""
    wanted = _OPEN_IN_SIGHT * max(2.0, len(instance.options) / max(1.0, facilities))
    return int(max(_SHORTEST_LIST, min(wanted, _MOST_PAIRS / len(instance.clients))))


def improve(
    instance: Instance, start: Plan | None, appeal: Array, facilities: float, schedule: Schedule, clock: Clock
) -> Plan | None:
    """A plan that serves every client; overloaded if no other was seen. The start may be partial or infeasible."""
    width = list_width(instance, facilities)
    if instance.split:
        return _improve_split(instance, start, appeal, width, schedule, clock)
    given = np.full(len(instance.clients), NOBODY)
    if start is not None:
        given[start.client] = start.option[start.facility]
    plan = anneal(instance, nearest_pairs(instance, width), given, appeal, schedule, clock)
    return plan if len(plan.client) == len(instance.clients) else None


def _improve_split(
    instance: Instance, start: Plan | None, appeal: Array, width: int, schedule: Schedule, clock: Clock
) -> Plan | None:
    client, given, share = _pieces(instance, start)
    rows = instance.clients[client]
    rows["demand"] *= share
    rows["weight"] *= share
    pieces = instance.replace(clients=rows)
    rough = anneal(pieces, nearest_pairs(pieces, width), given, appeal, schedule, clock)
    if len(rough.client) < len(client):
        return None
    count = len(rough.option)
    keys, flow = np.unique(client * count + rough.facility, return_inverse=True)
    plan = Plan(rough.option, rough.point, keys // count, keys % count, np.bincount(flow, share))
    return reflowed(instance, plan, clock) or plan


def reflowed(instance: Instance, plan: Plan, clock: Clock) -> Plan | None:
    """The best split flows from the plan's facilities."""
    options = instance.options[plan.option]
    options["point"] = plan.point
    standing = instance.replace(options=options, moving=False)
    width = max(list_width(standing, len(options)), 2 * int(np.bincount(plan.client).max()))
    best = transport(standing, nearest_pairs(standing, width), np.arange(len(options)), clock)
    return None if best is None else Plan(plan.option[best.option], best.point, best.client, best.facility, best.share)


def _pieces(instance: Instance, start: Plan | None) -> tuple[Array, Array, Array]:
    """The client, the starting option and the share of each piece."""
    count = len(instance.clients)
    client, option, share = np.arange(count), np.full(count, NOBODY), np.ones(count)
    if start is not None:
        left_out = np.setdiff1d(client, start.client)
        client = np.concatenate([start.client, left_out])
        option = np.concatenate([start.option[start.facility], option[left_out]])
        share = np.concatenate([start.share, share[left_out]])
    usable = instance.capacity[instance.capacity > 0]
    largest = max(np.median(usable) / _PIECES, instance.demand.sum() / _MOST_PIECES)
    parts = np.maximum(1, np.ceil(instance.demand[client] * share / largest)).astype(np.int64)
    return np.repeat(client, parts), np.repeat(option, parts), np.repeat(share / parts, parts)
