"""Which facilities a client looks at. Fixed sites have lists made once; moving facilities are found as they stand."""

import numpy as np

from siting.compiler.jit import inline, inner
from siting.geometry.distance import at, distance
from siting.search.annealing.state import IN_FOCUS, LINKS, State


@inline
def links(state: State, client: int) -> tuple[int, int]:
    """The range of `state.near` that holds the client's facilities, cheapest first."""
    if state.totals[0]["continuous"]:
        return 0, rank_open(state, client, LINKS)
    return state.near_start[client], state.near_start[client + 1]


@inner
def rank_open(state: State, client: int, most: int) -> int:
    """List the nearest open facilities in focus, or of all if none is. Those out of reach cost infinity."""
    totals, who, near = state.totals[0], state.clients[client], state.near
    among, count = (state.focus, totals["focus"]) if totals["focus"] > 0 else (state.open_first, totals["open"])
    size = 0
    for index in range(count):
        where = state.facilities[among[index]]
        if where["size"] == 0 or where["product"] != who["product"]:
            continue
        length = distance(totals["metric"], at(who), at(where))
        if size == most and length >= near[size - 1]["cost"]:
            continue
        hole = min(size, most - 1)
        size = hole + 1
        while hole > 0 and near[hole - 1]["cost"] > length:
            near[hole]["cost"], near[hole]["to"] = near[hole - 1]["cost"], near[hole - 1]["to"]
            hole -= 1
        near[hole]["cost"], near[hole]["to"] = length, among[index]
    for link in range(size):
        near[link]["cost"] = who["weight"] * near[link]["cost"] if near[link]["cost"] <= totals["reach"] else np.inf
    totals["work"] += 2 + count // 2
    return size


@inline
def watch(state: State, facility: int) -> None:
    """Bring the facility into this step's focus."""
    where, totals = state.facilities[facility], state.totals[0]
    if where["watched"] != totals["step"]:
        where["watched"] = totals["step"]
        state.focus[totals["focus"]] = facility
        totals["focus"] += 1


@inner
def focus_on(state: State, client: int) -> None:
    """Bring the facilities around the client into focus."""
    totals = state.totals[0]
    before, totals["focus"] = totals["focus"], 0
    count = rank_open(state, client, IN_FOCUS)
    totals["focus"] = before
    for link in range(count):
        watch(state, state.near[link]["to"])
