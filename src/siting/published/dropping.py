"""The inner loops of Sulzbach's SUBDROP, on each customer's list of candidates sorted by distance."""

import numpy as np

from siting.compiler.jit import inner, kernel
from siting.model.values import Array

GREEDY = 0.75  # the chance of making the greedy choice

CANDIDATE = np.dtype([("load", "f8"), ("inflow", "f8"), ("loss", "f8"), ("first", "i8"), ("open", "?")], align=True)
CUSTOMER = np.dtype([("demand", "f8"), ("weight", "f8"), ("nearest", "i8"), ("second", "i8"), ("next", "i8")])


@inner
def _next_open(ranked: Array, candidates: Array, rank: int) -> int:
    while rank < len(ranked) and not candidates[ranked[rank]]["open"]:
        rank += 1
    return rank


@kernel
def allocate(ranked: Array, lengths: Array, customers: Array, candidates: Array, capacity: float, reach: float) -> bool:
    """Send each customer to its nearest open candidate. Returns whether that is feasible."""
    for index in range(len(candidates)):
        candidates[index]["load"] = 0.0
    for index in range(len(customers)):
        who = customers[index]
        who["nearest"] = who["second"] = _next_open(ranked[index], candidates, 0)
        where = candidates[ranked[index, who["nearest"]]]
        where["load"] += who["demand"]
        if lengths[index, who["nearest"]] > reach or where["load"] > capacity:
            return False
    return True


@kernel
def drop_one(
    ranked: Array, lengths: Array, customers: Array, candidates: Array, limits: tuple[float, float, float], draws: Array
) -> bool:
    """One pass of Algorithm 3's inner loop, in linear time. Returns whether a source was dropped.

    `limits` are the capacity, the reach and the fixed cost; `draws` one random number a candidate, and one more.
    """
    capacity, reach, fixed = limits
    for index in range(len(candidates)):
        candidates[index]["load"], candidates[index]["loss"], candidates[index]["first"] = 0.0, 0.0, -1
    for index in range(len(customers)):
        who = customers[index]
        who["nearest"] = _next_open(ranked[index], candidates, who["nearest"])
        who["second"] = _next_open(ranked[index], candidates, max(who["second"], who["nearest"] + 1))
        where = candidates[ranked[index, who["nearest"]]]
        where["load"] += who["demand"]
        who["next"], where["first"] = where["first"], index
        if who["second"] == ranked.shape[1] or lengths[index, who["second"]] > reach:
            where["loss"] = np.inf
        else:
            where["loss"] += who["weight"] * (lengths[index, who["second"]] - lengths[index, who["nearest"]])
    chosen = -1
    for index in range(len(candidates)):
        where = candidates[index]
        better = where["open"] and where["loss"] < np.inf
        if better and chosen >= 0:
            better = where["loss"] < candidates[chosen]["loss"] and draws[index] < GREEDY
        if better and _others_have_room(ranked, customers, candidates, where["first"], capacity):
            chosen = index
    if chosen < 0 or (candidates[chosen]["loss"] > fixed and draws[-1] < GREEDY):
        return False
    candidates[chosen]["open"] = False
    return True


@inner
def _others_have_room(ranked: Array, customers: Array, candidates: Array, first: int, capacity: float) -> bool:
    fits = True
    for clearing in (False, True):
        index = first
        while index >= 0:
            heir = candidates[ranked[index, customers[index]["second"]]]
            heir["inflow"] = 0.0 if clearing else heir["inflow"] + customers[index]["demand"]
            fits &= heir["load"] + heir["inflow"] <= capacity
            index = customers[index]["next"]
    return fits
