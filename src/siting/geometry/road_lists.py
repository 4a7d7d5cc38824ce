"""Each client's nearest options by road, found without measuring the others.

A client is given a radius that should hold enough of them, going by straight lines. It grows for those who get too few.
Once a plan shows how far candidate sites matter, all those trips are found in one pass, and kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from siting.clock import Clock
from siting.data.instance import Instance
from siting.geometry.paths import nearest_by_road, within
from siting.model.values import Array

Lists = tuple[Array, Array, Array]  # for each of some options how many clients; which; and how far

_FIRST, _GROWTH = 0.9, (1.5, 2, 4, np.inf)  # times the guess; and from round to round
_ENOUGH = 3  # options within a client's known radius, which then spare it a search for more


class KnownTrips(NamedTuple):
    """Site by site, to all customers that have it within their radius."""

    radius: Array
    start: Array
    customer: Array
    length: Array


def remember(instance: Instance, radius: Array, clock: Clock) -> None:
    """For this run's view of the roads, unless the time runs out. Each client has a radius."""
    roads, found = instance.roads, []
    assert roads is not None
    widest = np.full(len(roads.leg), -1.0)
    np.maximum.at(widest, instance.clients["customer"], radius)
    for lists in within(roads, np.arange(len(widest)), widest, roads.sites):
        if clock.expired():
            return
        found.append(lists)
    counts, customer, length = map(np.concatenate, zip(*found, strict=True))
    roads.known = KnownTrips(widest, np.concatenate([[0], np.cumsum(counts)]), customer, length)


def known_radius(instance: Instance) -> Array:
    """For each client; negative if nothing is known."""
    known = None if instance.roads is None else instance.roads.known
    return np.full(len(instance.clients), -1.0) if known is None else known.radius[instance.clients["customer"]]


def trips_within(instance: Instance, radius: Array, options: Array) -> Iterator[Lists]:
    """For one run of the options after another, the clients that have each within their radius."""
    roads, customers, rows = instance.roads, instance.clients["customer"], instance.options[options]
    assert roads is not None
    yield np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0)
    covered = radius <= known_radius(instance)
    if (known := roads.known) is None or np.bincount(customers).max(initial=0) > 1:
        yield from within(roads, customers, radius, rows["point"])
        return
    client_of, first = np.full(len(known.radius), len(customers), np.int32), 0
    client_of[customers[covered]] = np.flatnonzero(covered)
    limit, none = np.append(radius, -1.0), (np.zeros(len(rows), np.int64), client_of[:0], np.zeros(0))
    for counts, more, far in (
        [none] if covered.all() else within(roads, customers, np.where(covered, -1.0, radius), rows["point"])
    ):
        clients, lengths, ends = [], [], np.concatenate([[0], np.cumsum(counts)])
        for rank, site in enumerate(rows["site"][first : first + len(counts)]):
            own, searched = slice(*known.start[site : site + 2]), slice(*ends[rank : rank + 2])
            client, length = client_of[known.customer[own]], known.length[own]
            near = length <= limit[client]
            clients.append(np.append(client[near], more[searched]))
            lengths.append(np.append(length[near], far[searched]))
        first += len(counts)
        if clients:
            yield np.array(list(map(len, clients))), np.concatenate(clients), np.concatenate(lengths)


def nearest_lists(
    instance: Instance, count: int, limit: float, exact: bool = True
) -> tuple[Array, Array, Array, Array]:
    """Up to `count` pairs for each client, in order: client, option, distance. And how far the rest are, at least.

    Unless `exact`, a list may end where the known trips do.
    """
    none, beyond = np.zeros(0, np.int64), np.full(len(instance.clients), np.inf)
    found = [(none, none, np.zeros(0))]
    for product in np.unique(instance.clients["product"]):
        clients = np.flatnonzero(instance.clients["product"] == product)
        if len(options := np.flatnonzero(instance.options["product"] == product)) and count:
            found += _of_one_product(instance, clients, options, count, limit, beyond, exact)
    client, option, length = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(client, kind="stable")
    return client[order], option[order], length[order], beyond


def _of_one_product(
    instance: Instance, clients: Array, options: Array, count: int, limit: float, beyond: Array, exact: bool
) -> list[Lists]:
    roads, points, rows = instance.roads, instance.options["point"][options], instance.clients
    assert roads is not None
    if count == 1 and roads.direct:
        place, length = nearest_by_road(roads, rows["customer"][clients], points)
        near = length <= min(limit, np.finfo(float).max)
        beyond[clients[near]] = length[near] if len(options) > 1 else np.inf
        return [(clients[near], options[place[near]], length[near])]
    radius, found, enough = np.full(len(clients), limit), [], min(count, len(options))
    if roads.known is not None:
        radius, enough = (
            np.minimum(limit, known_radius(instance)[clients].clip(1e-300)),
            enough if exact else min(enough, _ENOUGH),
        )
    elif count < len(options):
        straight = KDTree(instance.spatial(points), balanced_tree=False).query(rows["point"][clients], [count + 1])[0]
        radius = np.minimum(limit, _FIRST * roads.usual_pace * straight[:, 0] + 1e-300)
    for growth in (*_GROWTH, 1):
        lists = trips_within(instance.replace(clients=rows[clients]), radius, options)
        counts, client, length = map(np.concatenate, zip(*lists, strict=True))
        option, listed = np.repeat(options, counts), np.bincount(client, minlength=len(clients))
        done = (listed >= enough) | (radius >= limit)
        order = _by_client(np.flatnonzero(done[client]), client, length)
        rank = np.arange(len(order)) - np.searchsorted(client[order], client[order])
        beyond[clients[done]] = np.where((radius < limit) & (listed < len(options)), radius, np.inf)[done]
        beyond[clients[client[order[rank == count]]]] = length[order[rank == count]]
        kept = order[rank < count]
        found.append((clients[client[kept]], option[kept], length[kept]))
        if done.all():
            break
        clients, radius = clients[~done], np.minimum(limit, growth * radius[~done])
    return found


def _by_client(pairs: Array, client: Array, length: Array) -> Array:
    """And then by length: quickly on one key, which is right but for rounding; and then exactly."""
    pairs = pairs[np.argsort(client[pairs] + length[pairs] / (2 * length.max(initial=0.0) or 1.0))]
    return pairs[np.argsort(client[pairs] + 1j * length[pairs], kind="stable")]
