"""The kernels of column enumeration: list every cluster that a cheap plan could use, and search their partitions.

A cluster is a set of clients, held in the bits of one integer. Its *excess* is its reduced cost: how much less it earns
than the best cluster of its kind. A plan costs the multipliers' bound plus its clusters' excesses, or more.
"""

from typing import NamedTuple

import numpy as np

from siting.bounds.knapsack import Workspace, pack
from siting.compiler.jit import inline, kernel
from siting.model.values import Array

MOST_CLIENTS = 62
LEFT_OUT = -1  # the type of a cluster that is one client going unserved

CLUSTER = np.dtype(
    [
        *((name, "i8") for name in ("members", "kind", "type", "place", "size")),
        *((name, "f8") for name in ("excess", "cost", "demand")),
        ("exact", "?"),  # otherwise the cost is only a lower bound
        ("wanted", "?"),  # it is not exact, and was in a plan that seemed cheap
    ],
    align=True,
)
ENTRY = np.dtype([("members", "i8"), ("cost", "f8"), ("place", "i8")])  # of the hash table
PARTIAL = np.dtype([("next", "i8"), ("members", "i8"), ("profit", "f8"), ("cost", "f8"), ("weight", "f8")])
FRAME = np.dtype(
    [
        *((name, "i8") for name in ("first", "last", "cursor", "client", "served", "count", "chosen")),
        *((name, "f8") for name in ("excess", "cost", "demand")),
    ]
)
TALLY = np.dtype([("count", "i8"), ("least", "f8")])
TOTALS = np.dtype(
    [
        *((name, "i8") for name in ("depth", "work", "doubts", "min_count", "max_count", "best_depth")),
        *((name, "f8") for name in ("base", "cutoff", "capacity")),
    ]
)


class Search(NamedTuple):
    totals: Array
    clusters: Array  # by rising excess
    lists: Array  # for each frame, the clusters that could still be added
    frames: Array
    tallies: Array  # for each client
    available: Array  # of each type
    idle_types: Array  # by rising fixed cost
    idle_costs: Array
    best: Array


@kernel
def earn(
    cost: Array,
    demand: Array,
    capacity: float,
    level: float,
    multipliers: Array,
    earned: Array,
    items: Array,
    work: Workspace,
) -> None:
    """Set what each place can earn, after lowering multipliers until that is at most `level`. `cost` is by place."""
    for place in range(len(cost)):
        for _ in range(len(multipliers)):
            count, packed = 0, 0.0
            for client in range(len(multipliers)):
                if multipliers[client] > cost[place, client]:
                    item = items[count]
                    item["profit"], item["weight"], item["owner"] = (
                        multipliers[client] - cost[place, client],
                        demand[client],
                        client,
                    )
                    count += 1
            earned[place] = pack(items, 0, count, capacity, False, work)[0]
            for item in items[:count]:
                packed += item["taken"] * item["profit"]
            if packed <= level * (1 + 1e-12):
                break
            for item in items[:count]:
                multipliers[item["owner"]] -= item["taken"] * item["profit"] * (1 - level / packed)


@kernel
def gather(
    cost: Array,
    places: Array,
    demand: Array,
    capacity: float,
    need: float,
    multipliers: Array,
    table: Array,
    order: Array,
    stack: Array,
    room: int,
    work: int,
) -> tuple[int, int]:
    """Enter each cluster that earns `need` at one of the places in the hash table, at its least cost.

    Returns the room left in the table and the work left; either is negative if it ran out.
    """
    for place in places:
        costs, count = cost[place], 0
        for client in range(len(multipliers)):
            if costs[client] < np.inf and demand[client] <= capacity:
                hole = count
                while (
                    hole > 0
                    and multipliers[order[hole - 1]] - costs[order[hole - 1]] < multipliers[client] - costs[client]
                ):
                    order[hole] = order[hole - 1]
                    hole -= 1
                order[hole], count = client, count + 1
        depth, top = 0, stack[0]
        top["next"], top["members"], top["profit"], top["cost"], top["weight"] = 0, 0, 0.0, 0.0, 0.0
        while depth >= 0:
            top, work = stack[depth], work - 1
            hope = top["profit"]
            for rank in range(top["next"], count):  # the next client at any profit, and all later ones that pay
                if rank > top["next"] and multipliers[order[rank]] <= costs[order[rank]]:
                    break
                hope += multipliers[order[rank]] - costs[order[rank]]
            if top["next"] == count or hope < need:
                depth -= 1
                continue
            client = order[top["next"]]
            top["next"] += 1
            if top["weight"] + demand[client] <= capacity:
                depth += 1
                grown = stack[depth]
                grown["next"], grown["members"] = top["next"], top["members"] | 1 << client
                grown["profit"], grown["cost"] = (
                    top["profit"] + multipliers[client] - costs[client],
                    top["cost"] + costs[client],
                )
                grown["weight"] = top["weight"] + demand[client]
                if grown["profit"] >= need:
                    room, work = room - _enter(table, grown["members"], grown["cost"], place), work - 2
            if room < 0 or work < 0:
                return room, work
    return room, work


@inline
def _enter(table: Array, members: int, cost: float, place: int) -> int:
    """Returns 1 if the cluster is new."""
    slot = np.int64((np.uint64(members) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)) % len(table)
    while table[slot]["members"] != 0 and table[slot]["members"] != members:
        slot = (slot + 1) % len(table)
    new = table[slot]["members"] == 0
    if new or cost < table[slot]["cost"]:
        table[slot]["members"], table[slot]["cost"], table[slot]["place"] = members, cost, place
    return int(new)


@kernel
def combine(search: Search, work_limit: int, most_doubts: int) -> bool:
    """Go on through the plans under the cutoff, until the depth is -1. False if the lists outgrow their space."""
    totals, frames = search.totals[0], search.frames
    while totals["depth"] >= 0 and totals["work"] < work_limit and totals["doubts"] < most_doubts:
        frame = frames[totals["depth"]]
        if frame["chosen"] >= 0 and search.clusters[frame["chosen"]]["type"] != LEFT_OUT:
            search.available[search.clusters[frame["chosen"]]["type"]] += 1
        frame["chosen"] = -1
        if frame["client"] < 0:
            _choose_client(search)
        while frame["cursor"] < frame["last"] and frame["chosen"] < 0:
            if search.clusters[search.lists[frame["cursor"]]]["members"] >> frame["client"] & 1:
                frame["chosen"] = search.lists[frame["cursor"]]
            frame["cursor"] += 1
        if frame["chosen"] < 0:
            totals["depth"] -= 1
        elif 2 * frame["last"] - frame["first"] > len(search.lists):
            return False
        else:
            _descend(search)
    return True


@inline
def _choose_client(search: Search) -> None:
    """The one with the fewest clusters. The frame is given up if the clients' least shares of excess are too much."""
    totals, tallies = search.totals[0], search.tallies
    frame = search.frames[totals["depth"]]
    for client in range(len(tallies)):
        tallies[client]["count"], tallies[client]["least"] = 0, np.inf
    for index in search.lists[frame["first"] : frame["last"]]:
        members, share, client = (
            search.clusters[index]["members"],
            search.clusters[index]["excess"] / search.clusters[index]["size"],
            0,
        )
        while members != 0:
            skip = 8 if members & 255 == 0 else 1
            if members & 1:
                tallies[client]["count"] += 1
                tallies[client]["least"] = min(tallies[client]["least"], share)
            members, client = members >> skip, client + skip
    least = totals["base"] + frame["excess"]
    for client in range(len(tallies)):
        if not frame["served"] >> client & 1:
            least += tallies[client]["least"]
            if frame["client"] < 0 or tallies[client]["count"] < tallies[frame["client"]]["count"]:
                frame["client"] = client
    frame["cursor"] = frame["first"] if least < totals["cutoff"] else frame["last"]
    totals["work"] += 10 + 3 * (frame["last"] - frame["first"])


@inline
def _descend(search: Search) -> None:
    totals = search.totals[0]
    frame, child = search.frames[totals["depth"]], search.frames[totals["depth"] + 1]
    chosen = search.clusters[frame["chosen"]]
    if chosen["type"] != LEFT_OUT:
        search.available[chosen["type"]] -= 1
    child["served"], child["count"] = frame["served"] | chosen["members"], frame["count"] + (chosen["type"] != LEFT_OUT)
    child["excess"], child["cost"] = frame["excess"] + chosen["excess"], frame["cost"] + chosen["cost"]
    child["demand"], child["client"], child["chosen"] = frame["demand"] - chosen["demand"], -1, -1
    if child["served"] == (1 << len(search.tallies)) - 1:
        _finish(search, child["cost"], child["count"])
        return
    more, budget = totals["max_count"] - child["count"], totals["cutoff"] - totals["base"] - child["excess"]
    least_demand = child["demand"] - (more - 1) * totals["capacity"]  # what the others cannot hold
    child["first"] = child["last"] = frame["last"]
    for index in search.lists[frame["first"] : frame["last"]]:
        cluster = search.clusters[index]
        totals["work"] += index & 1
        if cluster["excess"] >= budget:
            break
        if cluster["members"] & child["served"] == 0 and (
            cluster["type"] == LEFT_OUT
            or (more > 0 and search.available[cluster["type"]] > 0 and cluster["demand"] >= least_demand)
        ):
            search.lists[child["last"]] = index
            child["last"] += 1
    totals["work"] += 3
    totals["depth"] += child["last"] > child["first"]


@inline
def _finish(search: Search, cost: float, count: int) -> None:
    totals, exact = search.totals[0], True
    for rank in range(len(search.idle_types)):
        idle = min(totals["min_count"] - count, search.available[search.idle_types[rank]])
        if idle > 0:
            cost, count = cost + idle * search.idle_costs[rank], count + idle
    if cost >= totals["cutoff"]:
        return
    for frame in search.frames[: totals["depth"] + 1]:
        cluster = search.clusters[frame["chosen"]]
        totals["doubts"] += not (cluster["exact"] or cluster["wanted"])
        cluster["wanted"], exact = not cluster["exact"], exact and cluster["exact"]
    if exact:
        totals["cutoff"], totals["best_depth"] = cost, totals["depth"] + 1
        for depth in range(totals["depth"] + 1):
            search.best[depth] = search.frames[depth]["chosen"]
