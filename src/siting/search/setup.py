"""Lays out an instance as the arrays that the search works on."""

import numpy as np

from siting.core.instance import SLACK, Instance
from siting.core.pairs import Pairs
from siting.core.plan import Plan
from siting.core.standing import Copies
from siting.geometry.metrics import NORM_ORDER, distances
from siting.geometry.reach import MEMBER
from siting.model.values import Array
from siting.search.state import CLIENT, FACILITY, IN_FOCUS, KIND, LINK, NOBODY, TOTALS, State

_FINE_THRESHOLD = 0.15  # of the mean demand; without it, tiny overloads linger
_PEERS = 24  # neighbours of a client that one step may remove with it
_SPARE_SLOTS = 8  # a step does not reuse the facilities that it closes


def on_sites(instance: Instance, pairs: Pairs, appeal: Array, seed: int) -> State:
    near = np.zeros(len(pairs), LINK)
    near["to"], near["cost"] = pairs.option, pairs.cost
    order = np.lexsort((instance.distance(pairs.client, pairs.option), pairs.option))
    around = np.zeros(len(pairs), LINK)
    around["to"], around["cost"] = pairs.client[order], pairs.cost[order]
    around_start = np.searchsorted(pairs.option[order], np.arange(len(instance.options) + 1))
    state = _state(instance, pairs.cost.max(initial=0), seed)
    state.facilities["appeal"], state.clients["cutoff"] = appeal, pairs.cutoff
    return state._replace(near_start=pairs.start, near=near, around_start=around_start, around=around)


def with_moving_facilities(instance: Instance, start: Plan, seed: int) -> tuple[State, Array, Array]:
    """The state, the kind of each of its facilities, and the facility that stands for each of the start's."""
    options, points = instance.options, instance.clients["point"]
    clients = np.bincount(instance.clients["product"], minlength=options["product"].max() + 1)[options["product"]]
    most = np.minimum(np.minimum(instance.type_limit[options["type"]], instance.max_count), clients)
    slots = np.maximum(most + most // 4 + _SPARE_SLOTS, np.bincount(start.option, minlength=len(options)))
    copies = Copies.of(instance, slots)
    farthest = float(distances(instance.metric, points.min(axis=0), points.max(axis=0)))
    state = _state(copies.instance, instance.clients["weight"].max() * min(farthest, instance.reach), seed)
    taken = copies.lower(start).option
    for axis, name in enumerate("xyz"):
        state.facilities[name][taken] = start.point[:, axis]
    kinds = np.zeros(len(options), KIND)
    kinds["first"], kinds["count"] = copies.first, slots
    around_start, around = _peers(instance)
    state.totals["moving"] = True
    state = state._replace(
        kinds=kinds, members=np.zeros(len(points) + 1, MEMBER), around_start=around_start, around=around
    )
    return state, copies.spread(np.arange(len(options))), taken


def _peers(instance: Instance) -> tuple[Array, Array]:
    """For each client, the nearest that need the same product."""
    from scipy.spatial import KDTree

    product = instance.clients["product"]
    counts = np.minimum(_PEERS, np.bincount(product))
    start = np.concatenate([[0], np.cumsum(counts[product])])
    peers = np.zeros(start[-1], LINK)
    for number in np.flatnonzero(counts):
        rows = np.flatnonzero(product == number)
        points = instance.clients["point"][rows]
        found = KDTree(points).query(points, counts[number], p=NORM_ORDER[instance.metric])[1]
        peers["to"][start[rows, None] + np.arange(counts[number])] = rows[found.reshape(len(rows), -1)]
    return start, peers


def _state(instance: Instance, dearest_service: float, seed: int) -> State:
    options = instance.options
    clients = np.zeros(len(instance.clients), CLIENT)
    clients["x"], clients["y"], clients["z"] = instance.clients["point"].T
    clients["row"], clients["facility"] = instance.clients["customer"], NOBODY
    clients["best_facility"] = NOBODY
    for name in ("demand", "weight", "product", "penalty"):
        clients[name] = instance.clients[name]

    sites, group = np.unique(options["site"], return_inverse=True)
    facilities = np.zeros(len(options), FACILITY)
    for axis, name in enumerate("xyz"):
        facilities[name] = facilities[f"best_{name}"] = options["point"][:, axis]
    sunk = np.full(len(sites), np.inf)  # a required site costs at least this, used or not
    np.minimum.at(sunk, group, options["fixed"] * options["required"])
    facilities["fixed"], facilities["counted"] = options["fixed"] - sunk[group], ~options["required"]
    facilities["capacity"] = instance.capacity
    facilities["column"], facilities["product"] = options["column"], options["product"]
    facilities["group"], facilities["type"] = group, len(sites) + options["type"]
    facilities["place"] = np.arange(len(options))

    required = len(np.unique(group[options["required"]]))
    totals = np.zeros(1, TOTALS)
    totals["best_cost"], totals["stranded"], totals["step"] = np.inf, np.count_nonzero(~instance.optional), 1
    totals["random"] = np.random.default_rng(seed).integers(2**63)
    totals["metric"], totals["reach"] = instance.metric, min(instance.reach * (1 + SLACK), np.finfo(float).max / 4)
    totals["limit"], totals["capacitated"] = instance.reach, instance.capacitated
    totals["min_count"], totals["max_count"] = instance.min_count - required, instance.max_count - required
    totals["threshold"] = _FINE_THRESHOLD * instance.demand.mean()
    dearest = options["fixed"].max() + dearest_service + clients["penalty"][instance.optional].max(initial=0)
    stranding = 10 * dearest or 1.0
    clients["needed"], clients["penalty"][~instance.optional] = ~instance.optional, stranding
    facilities["fine"] = stranding / (totals["threshold"] or 1.0)  # the first plan avoids overload

    matrix = np.zeros((0, 0)) if instance.matrix is None else instance.matrix.view()
    matrix.flags.writeable = False
    no_start = np.zeros(1, np.int64)
    return State(
        totals,
        clients,
        facilities,
        np.zeros(0, KIND),
        np.zeros(0, MEMBER),
        matrix,
        no_start,
        np.zeros(IN_FOCUS, LINK),
        no_start,
        np.zeros(0, LINK),
        np.arange(len(options)),
        np.argsort(facilities["fixed"], kind="stable"),
        np.concatenate([np.ones(len(sites), np.int64), instance.type_limit]),
        *(np.zeros(len(rows), np.int64) for rows in (clients, clients, clients, options, options, options)),
    )
