"""The elementary changes to a plan, with its running totals and the log that undoes a step."""

import numpy as np

from siting.compiler.jit import inline, inner
from siting.geometry.distance import at
from siting.model.values import Array
from siting.search.annealing import side_rows
from siting.search.annealing.state import NOBODY, State


@inline
def service_cost(state: State, client: int, facility: int) -> float:
    """Infinite if the facility is out of reach, makes another product, or is forbidden."""
    who, far = state.clients[client], side_rows.length(state, client, facility)
    if far > state.totals[0]["reach"] or who["product"] != state.facilities[facility]["product"]:
        return np.inf
    if len(state.tariff) == 0:
        return who["weight"] * far
    tariff = state.tariff[who["tariff_row"], facility]
    return who["weight"] * far + who["demand"] * tariff if tariff < np.inf else np.inf


@inline
def penalty(state: State, facility: int, extra: float) -> float:
    """What the facility's overload would be penalised with this much more load."""
    where = state.facilities[facility]
    excess = where["load"] + extra - where["capacity"]
    return where["penalty"] * (excess + state.totals[0]["threshold"]) if excess > 0 else 0.0


@inline
def may_open(state: State, facility: int) -> bool:
    where, totals = state.facilities[facility], state.totals[0]
    return (
        totals["counted"] + where["counted"] <= totals["max_count"]
        and state.slack[where["group"]] > 0
        and state.slack[where["type"]] > 0
        and where["tabu"] != totals["step"]
    )


@inline
def objective(state: State) -> float:
    """The cost with penalties, and with the cheapest idle facilities that would make up a count not reached."""
    totals = state.totals[0]
    total = totals["cost"] + totals["unserved"] + totals["penalties"]
    missing, rank = totals["min_count"] - totals["counted"], 0
    while missing > 0 and rank < len(state.by_fixed_cost):
        where = state.facilities[state.by_fixed_cost[rank]]
        if where["counted"] and state.slack[where["group"]] > 0:
            total += where["fixed"]
            missing -= 1
        rank += 1
    return total


@inline
def touch(state: State, facility: int) -> None:
    """Remember where a moving facility is, if this step has not changed it yet."""
    where, totals = state.facilities[facility], state.totals[0]
    if where["step"] != totals["step"]:
        where["step"], where["stale"] = totals["step"], False
        where["old_x"], where["old_y"], where["old_z"] = at(where)
        state.touched[totals["touched"]] = facility
        totals["touched"] += 1


@inner
def _account(state: State, facility: int, client: int, clients: int) -> None:
    """Book the client's arrival (`clients` is 1) or departure (-1)."""
    where, totals = state.facilities[facility], state.totals[0]
    who = state.clients[client]
    if totals["continuous"]:
        touch(state, facility)
        where["stale"] = True
    totals["penalties"] -= penalty(state, facility, 0.0)
    totals["overloaded"] -= where["load"] > where["capacity"]
    where["size"] += clients
    where["load"] = where["load"] + clients * who["demand"] if where["size"] > 0 else 0.0
    totals["penalties"] += penalty(state, facility, 0.0)
    totals["overloaded"] += where["load"] > where["capacity"]
    totals["unassigned"] -= clients * who["needed"]
    totals["unserved"] -= clients * who["unserved_cost"]
    side_rows.account(state, state.side, facility, client, clients, where["size"] == (clients > 0))
    if where["size"] == (clients > 0):  # it has just opened or closed
        totals["cost"] += clients * where["fixed"]
        totals["counted"] += clients * where["counted"]
        state.slack[where["group"]] -= clients
        state.slack[where["type"]] -= clients
        border = totals["open"] - (clients < 0)
        other = state.open_first[border]
        state.open_first[where["place"]], state.open_first[border] = other, facility
        state.facilities[other]["place"], where["place"] = where["place"], border
        totals["open"] += clients


@inline
def note(state: State, client: int) -> None:
    """Remember the client as it is, if this step has not changed it yet."""
    who, totals = state.clients[client], state.totals[0]
    if who["step"] != totals["step"]:
        who["step"], who["old_facility"], who["old_cost"] = totals["step"], who["facility"], who["cost"]
        state.changed[totals["changed"]] = client
        totals["changed"] += 1


@inner
def assign(state: State, client: int, facility: int, cost: float) -> None:
    """Send the client to the facility, or to NOBODY. Facilities open and close as they gain and lose clients."""
    clients, totals = state.clients, state.totals[0]
    who = clients[client]
    note(state, client)
    totals["cost"] += cost - who["cost"]
    totals["work"] += 3
    who["cost"] = cost
    if who["facility"] == facility:
        return
    if who["facility"] != NOBODY:
        clients[who["previous"]]["next"], clients[who["next"]]["previous"] = who["next"], who["previous"]
        state.facilities[who["facility"]]["first"] = who["next"]
        _account(state, who["facility"], client, -1)
    who["facility"] = facility
    if facility != NOBODY:
        where = state.facilities[facility]
        if where["size"] == 0:
            where["first"] = who["next"] = who["previous"] = client
        else:
            who["next"], who["previous"] = where["first"], clients[where["first"]]["previous"]
            clients[who["previous"]]["next"] = clients[who["next"]]["previous"] = client
        _account(state, facility, client, 1)


@inline
def enqueue(state: State, client: int) -> None:
    if not state.clients[client]["queued"]:
        state.clients[client]["queued"] = True
        state.queue[state.totals[0]["queue"]] = client
        state.totals[0]["queue"] += 1


@inline
def dequeue(state: State) -> int:
    state.totals[0]["queue"] -= 1
    client = state.queue[state.totals[0]["queue"]]
    state.clients[client]["queued"] = False
    return client


@inner
def undo(state: State) -> None:
    totals = state.totals[0]
    for index in range(totals["changed"]):
        who = state.clients[state.changed[index]]
        assign(state, state.changed[index], who["old_facility"], who["old_cost"])
    for index in range(totals["touched"]):
        where = state.facilities[state.touched[index]]
        where["x"], where["y"], where["z"], where["moved"] = where["old_x"], where["old_y"], where["old_z"], False
    totals["changed"] = totals["touched"] = totals["focus"] = 0
    totals["step"] += 1


@inner
def commit(state: State) -> None:
    """End the step, and save the plan if it is feasible and the best so far."""
    totals = state.totals[0]
    totals["unsaved"] = _list_unsaved(
        state.clients, state.changed[: totals["changed"]], state.unsaved, totals["unsaved"]
    )
    totals["shifted"] = _list_unsaved(
        state.facilities, state.touched[: totals["touched"]], state.shifted, totals["shifted"]
    )
    totals["changed"] = totals["touched"] = totals["focus"] = 0
    totals["step"] += 1
    if totals["overloaded"] > 0 or totals["violated"] > 0 or totals["unassigned"] > 0:
        return
    totals["penalties"] = 0.0
    cost = objective(state)
    if cost < totals["best_cost"]:
        totals["best_cost"] = cost
        for index in range(totals["unsaved"]):
            who = state.clients[state.unsaved[index]]
            who["best_facility"], who["unsaved"] = who["facility"], False
        for index in range(totals["shifted"]):
            where = state.facilities[state.shifted[index]]
            where["best_x"], where["best_y"], where["best_z"] = at(where)
            where["unsaved"] = False
        totals["unsaved"] = totals["shifted"] = 0


@inline
def _list_unsaved(records: Array, changed: Array, listed: Array, length: int) -> int:
    """Add the clients or facilities that have changed to a list of that length, each once. Returns its new length."""
    for row in changed:
        if not records[row]["unsaved"]:
            records[row]["unsaved"] = True
            listed[length] = row
            length += 1
    return length
