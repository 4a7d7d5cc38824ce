"""Lays out an instance as the arrays that the search works on."""

from dataclasses import replace

import numpy as np

from siting.data.forms import Copies
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.data.side_rows import COUNT_ROW, REQUIRED_ROWS, SLACK, SideRows
from siting.geometry.metrics import NORM_ORDER, distances
from siting.geometry.reach import MEMBER
from siting.model.values import Array
from siting.search.annealing.state import CLIENT, FACILITY, IN_FOCUS, KIND, LINK, NOBODY, SIDE_ROW, TOTALS, Side, State

_PENALTY_THRESHOLD = 0.15  # of the mean demand; without it, tiny overloads linger
_CLIENTS_PER_OPENING = 10  # one facility too many is first penalised as an overload of so many clients
_WIDE_FLOOR, _WIDE_LENIENCY = 0.02, 6.0  # a row over many sites is best priced near its multiplier, and often violated
_PEERS = 24  # neighbours of a client that one step may remove with it
_SPARE_SLOTS = 8  # a step does not reuse the facilities that it closes


def discrete_state(instance: Instance, pairs: Pairs, bias: Array, seed: int) -> State:
    near = np.zeros(len(pairs), LINK)
    near["to"], near["cost"] = pairs.option, pairs.cost
    order = np.lexsort((instance.distance(pairs.client, pairs.option), pairs.option))
    around = np.zeros(len(pairs), LINK)
    around["to"], around["cost"] = pairs.client[order], pairs.cost[order]
    around_start = np.searchsorted(pairs.option[order], np.arange(len(instance.options) + 1))
    state = _state(instance, pairs.cost.max(initial=0), seed)
    state.facilities["bias"], state.clients["cutoff"] = bias, pairs.cutoff
    return state._replace(near_start=pairs.start, near=near, around_start=around_start, around=around)


def continuous_state(instance: Instance, start: Plan, seed: int) -> tuple[State, Array, Array]:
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
    state.totals["continuous"] = True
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
        open_at = KDTree(points).query(points, counts[number], p=NORM_ORDER[instance.metric])[1]
        peers["to"][start[rows, None] + np.arange(counts[number])] = rows[open_at.reshape(len(rows), -1)]
    return start, peers


def _state(instance: Instance, highest_service: float, seed: int) -> State:
    options = instance.options
    clients = np.zeros(len(instance.clients), CLIENT)
    clients["x"], clients["y"], clients["z"] = instance.clients["point"].T
    clients["row"], clients["facility"] = instance.clients["customer"], NOBODY
    clients["best_facility"] = NOBODY
    for name in ("demand", "weight", "product", "unserved_cost", "tariff_row"):
        clients[name] = instance.clients[name]

    sites, group = np.unique(options["site"], return_inverse=True)
    facilities = np.zeros(len(options), FACILITY)
    for axis, name in enumerate("xyz"):
        facilities[name] = facilities[f"best_{name}"] = options["point"][:, axis]
    sunk = _sunk_options(instance, group)
    facilities["fixed"], facilities["counted"] = options["fixed"] - np.append(options["fixed"], 0.0)[sunk], sunk < 0
    facilities["min_load"], facilities["capacity"] = instance.min_load, instance.capacity
    facilities["column"], facilities["product"] = options["column"], options["product"]
    facilities["group"], facilities["type"] = group, len(sites) + options["type"]
    facilities["place"] = np.arange(len(options))

    required, side = len(np.unique(sunk[sunk >= 0])), _side(instance, sunk)
    totals = np.zeros(1, TOTALS)
    totals["best_cost"], totals["unassigned"], totals["step"] = np.inf, np.count_nonzero(~instance.optional), 1
    totals["random"] = np.random.default_rng(seed).integers(2**63)
    totals["metric"], totals["reach"] = instance.metric, min(instance.reach * (1 + SLACK), np.finfo(float).max / 4)
    totals["limit"], totals["coupled"] = instance.reach, instance.capacitated or side is not None
    totals["min_count"] = instance.min_count - required if instance.idle_fills_count else 0
    totals["max_count"] = instance.max_count - required
    totals["threshold"] = _PENALTY_THRESHOLD * (instance.demand.mean() or float(side is not None))
    highest = (
        np.abs(options["fixed"]).max() + highest_service + clients["unserved_cost"][instance.optional].max(initial=0)
    )
    unassigned_cost = 10 * highest or 1.0
    clients["needed"], clients["unserved_cost"][~instance.optional] = ~instance.optional, unassigned_cost
    facilities["penalty"] = unassigned_cost / (totals["threshold"] or 1.0)  # the first plan avoids overload
    if side is not None:
        side.rows["penalty"] = facilities["penalty"][0]

    matrix = np.zeros((0, 0)) if instance.matrix is None else instance.matrix.view()
    matrix.flags.writeable = False
    no_start = np.zeros(1, np.int64)
    client_lists = {name: np.zeros(len(clients), np.int64) for name in ("changed", "unsaved", "queue")}
    facility_lists = {name: np.zeros(len(options), np.int64) for name in ("touched", "shifted", "focus")}
    return State(
        totals=totals,
        clients=clients,
        facilities=facilities,
        kinds=np.zeros(0, KIND),
        members=np.zeros(0, MEMBER),
        matrix=matrix,
        tariff=np.zeros((0, 0)) if instance.tariff is None else np.ascontiguousarray(instance.tariff[:, options["id"]]),
        near_start=no_start,
        near=np.zeros(IN_FOCUS, LINK),
        around_start=no_start,
        around=np.zeros(0, LINK),
        open_first=np.arange(len(options)),
        by_fixed_cost=np.argsort(facilities["fixed"], kind="stable"),
        slack=np.concatenate([np.ones(len(sites), np.int64), instance.type_limit]),
        side=side,
        **client_lists,
        **facility_lists,
    )


def _sunk_options(instance: Instance, group: Array) -> Array:
    """For each option, the cheapest on its site if that is required and may stand idle; otherwise -1.

    That one is taken to be open all along, so the search is charged only for what another would add.
    """
    may_idle = np.flatnonzero(instance.required & (instance.min_load == 0))
    may_idle = may_idle[np.argsort(-instance.options["fixed"][may_idle], kind="stable")]
    cheapest = np.full(group.max() + 1, -1)
    cheapest[group[may_idle]] = may_idle
    return cheapest[group]


def _side(instance: Instance, sunk: Array) -> Side | None:
    if instance.idle_fills_count:
        return None
    options, blocks = len(instance.options), list(instance.rows[REQUIRED_ROWS:])
    blocks.append(instance.rows[COUNT_ROW].between(instance.min_count, np.inf))
    blocks = [_beside_sunk(block, sunk) for block in blocks]
    blocks = [
        block
        for block in blocks
        if (block.upper < np.inf).any() or (block.lower > 0).any() or (block.opening < 0).any()
    ]
    if instance.min_load.any():
        least, each = instance.options["min_load"], np.where(instance.min_load > 0, np.arange(options), -1)
        blocks.append(SideRows.of("minimum loads", options, each, -least, instance.demand, np.inf, (0, np.inf)))
    first = np.cumsum([0, *map(len, blocks)])
    row, opening = np.zeros((options, len(blocks)), np.int64), np.zeros((options, len(blocks)))
    flow = np.zeros((len(instance.clients), len(blocks)))
    for number, block in enumerate(blocks):
        row[:, number], opening[:, number] = np.where(block.row >= 0, first[number] + block.row, -1), block.opening
        flow[:, number] = 0.0 if block.flow is None else block.flow
    rows = np.concatenate([np.zeros(0, SIDE_ROW), *(_penalised(instance, block) for block in blocks)])
    return Side(rows, row, opening, flow, np.array([block.within for block in blocks], dtype=np.float64))


def _beside_sunk(block: SideRows, sunk: Array) -> SideRows:
    """With the sunk options already counted. Their sites' options in the same row add only the difference."""
    open_all_along = np.unique(sunk[sunk >= 0])
    used = block.summed(open_all_along, block.opening[open_all_along])
    opening = block.opening - block.opening[sunk] * ((sunk >= 0) & (block.row[sunk] == block.row))
    return replace(block.between(block.lower - used, block.upper - used), opening=opening)


def _penalised(instance: Instance, block: SideRows) -> Array:
    """A violation is weighed against a client's mean coefficient, or where only openings count, a facility's."""
    rows, members = np.zeros(len(block), SIDE_ROW), block.row >= 0
    rows["lower"], rows["upper"] = block.lower - block.tolerance, block.upper + block.tolerance
    if block.flow is None:
        typical = np.abs(block.opening[members]).sum() / max(1, members.sum()) / _CLIENTS_PER_OPENING
    else:
        typical = block.flow.mean()
        pairs = np.unique(np.column_stack([block.row, instance.options["site"]])[members], axis=0)
        rows["local"] = np.bincount(pairs[:, 0], minlength=len(block)) <= 1
    rows["as_demand"] = (instance.demand.mean() or 1.0) / (typical or 1.0)
    rows["floor"], rows["leniency"] = (
        np.where(rows["local"], 1.0, _WIDE_FLOOR),
        np.where(rows["local"], 1.0, _WIDE_LENIENCY),
    )
    return rows
