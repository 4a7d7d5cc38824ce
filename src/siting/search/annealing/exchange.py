"""Small moves between open facilities: shift one client, or swap two."""

from siting.compiler.jit import inline, inner
from siting.search.annealing import side_rows
from siting.search.annealing.moves import assign, dequeue, enqueue, penalty, service_cost
from siting.search.annealing.neighbours import links
from siting.search.annealing.state import NOBODY, State

_TARGETS = 4  # the nearest open facilities that a client tries
_PARTNERS = 32  # the most clients of one facility that are looked at in one go
_MOVES_EACH = 4  # in one descent, for each client queued at its start
_ROUNDING = 1e-15  # of a load, which a steep penalty magnifies


@inner
def exchange(state: State, client: int, allowance: float) -> int:
    """Make the client's best shift or swap, if it adds less than `allowance`. Returns where it went, or NOBODY."""
    clients, totals = state.clients, state.totals[0]
    who = clients[client]
    home = who["facility"]
    if home == NOBODY:
        return NOBODY
    home_penalty = penalty(state, home, 0.0)
    leaving = penalty(state, home, -who["demand"]) - home_penalty
    if state.facilities[home]["size"] == 1 and totals["counted"] > totals["min_count"]:
        leaving -= state.facilities[home]["fixed"]
    least, target, target_cost, partner, partner_cost, tried = allowance, NOBODY, 0.0, NOBODY, 0.0, 0
    first, last = links(state, client)
    for link in range(first, last):
        facility, cost = state.near[link]["to"], state.near[link]["cost"]
        change = cost - who["cost"]
        totals["work"] += 1
        if (change + leaving >= least and totals["violated"] == 0) or tried == _TARGETS:
            break
        where = state.facilities[facility]
        if where["size"] == 0 or facility == home:
            continue
        tried += 1
        change -= penalty(state, facility, 0.0)
        shift_penalty = penalty(state, facility, who["demand"])
        shift_penalty += side_rows.change(state, state.side, client, home, facility, NOBODY)
        if change + leaving + shift_penalty < least:
            least, target, target_cost, partner = change + leaving + shift_penalty, facility, cost, NOBODY
        if shift_penalty <= 0:
            continue
        other = where["first"]
        for _ in range(min(where["size"], _PARTNERS)):
            difference = who["demand"] - clients[other]["demand"]
            swap = change - home_penalty + penalty(state, facility, difference) + penalty(state, home, -difference)
            swap += side_rows.change(state, state.side, client, home, facility, other)
            if swap - clients[other]["cost"] < least:
                other_cost = service_cost(state, other, home)
                if swap + other_cost - clients[other]["cost"] < least:
                    least, target, target_cost = swap + other_cost - clients[other]["cost"], facility, cost
                    partner, partner_cost = other, other_cost
            other = clients[other]["next"]
        where["first"] = other  # in a large facility, the next look starts where this one ended
        totals["work"] += 2 * min(where["size"], _PARTNERS)
    if target != NOBODY:
        assign(state, client, target, target_cost)
        if partner != NOBODY:
            assign(state, partner, home, partner_cost)
    return target


@inline
def enqueue_crowded(state: State) -> None:
    """Queue the clients that this step has moved, and those they crowd."""
    for index in range(state.totals[0]["changed"]):
        who = state.clients[state.changed[index]]
        if who["facility"] != who["old_facility"]:
            enqueue(state, state.changed[index])
            _enqueue_crowd(state, who["facility"])
            if state.totals[0]["violated"] > 0:
                _enqueue_crowd(state, who["old_facility"])


@inner
def descend(state: State, precision: float) -> None:
    """Exchange while it pays, starting from the queued clients. Rounding can make a cycle seem to, hence the limit."""
    totals = state.totals[0]
    moves = _MOVES_EACH * (totals["queue"] + _PARTNERS)
    while totals["queue"] > 0:
        client = dequeue(state)
        home = state.clients[client]["facility"]
        if moves > 0 and home != NOBODY:
            where = state.facilities[home]
            noise = _ROUNDING * where["penalty"] * where["load"] if totals["overloaded"] > 0 else 0.0
            target = exchange(state, client, -precision - noise)
            if target != NOBODY:
                moves -= 1
                _enqueue_crowd(state, target)
                _enqueue_crowd(state, home)


@inner
def _enqueue_crowd(state: State, facility: int) -> None:
    """Its own clients, if it has too many; its neighbours', if it has too few."""
    if facility == NOBODY:
        return
    where = state.facilities[facility]
    if where["load"] > where["capacity"] or side_rows.wants(state.side, facility, -1):
        client = where["first"]
        for _ in range(min(where["size"], _PARTNERS)):
            enqueue(state, client)
            client = state.clients[client]["next"]
    elif side_rows.wants(state.side, facility, 1):
        first = state.around_start[facility]
        for link in range(first, min(first + where["size"] + _PARTNERS, state.around_start[facility + 1])):
            if state.clients[state.around[link]["to"]]["facility"] != facility:
                enqueue(state, state.around[link]["to"])
        state.totals[0]["work"] += where["size"] // 4
