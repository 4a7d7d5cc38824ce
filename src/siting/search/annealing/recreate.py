"""Puts the queued clients back, each where it adds least."""

import numpy as np

from siting.compiler.jit import inline, inner
from siting.compiler.random_numbers import draw, draw_below
from siting.search.annealing import side_rows
from siting.search.annealing.moves import assign, dequeue, may_open, penalty, service_cost
from siting.search.annealing.neighbours import links
from siting.search.annealing.relocation import cheapest_opening, open_at, place, stretched
from siting.search.annealing.state import NOBODY, State

_LOOKAHEAD = 4  # open facilities that cost more than the best so far, but might mend a side row
_FEW_FACILITIES = 32  # looking at so many costs little
_MOST_STRETCHED = 1000  # clients of a facility; each try passes over them all
_LONGEST_SORT = 200  # insertion sort is quadratic


@inner
def recreate(state: State, amortised: bool, give_up: float) -> bool:
    """False if the cost passed `give_up` on the way. `amortised` charges a client only its share of a fixed cost."""
    totals = state.totals[0]
    _order_queue(state)
    while totals["queue"] > 0:
        client = dequeue(state)
        if state.clients[client]["facility"] == NOBODY and totals["cost"] <= give_up:
            _insert(state, client, amortised)
    return totals["cost"] <= give_up


@inline
def _order_queue(state: State) -> None:
    """At random, or if capacity matters, half the time so that large demands come out first."""
    queue, count = state.queue, state.totals[0]["queue"]
    by_demand = state.totals[0]["coupled"] and count < _LONGEST_SORT and draw(state.totals) < 0.5
    for index in range(1, count):
        client, hole = queue[index], index
        if by_demand:
            while hole > 0 and state.clients[queue[hole - 1]]["demand"] > state.clients[client]["demand"]:
                queue[hole] = queue[hole - 1]
                hole -= 1
        else:
            hole = draw_below(state.totals, index + 1)
            queue[index] = queue[hole]
        queue[hole] = client


@inline
def _insert(state: State, client: int, amortised: bool) -> None:
    totals, who = state.totals[0], state.clients[client]
    demand = who["demand"]
    best, best_cost, least, settled = NOBODY, 0.0, np.inf if who["needed"] else who["unserved_cost"], False
    first, last = links(state, client)
    lookahead = _LOOKAHEAD if totals["violated"] > 0 else 0
    for link in range(first, last):
        facility, cost = state.near[link]["to"], state.near[link]["cost"]
        if cost >= least and lookahead == 0:
            settled = True
            break
        totals["work"] += 1
        where = state.facilities[facility]
        if where["size"] > 0:
            lookahead -= cost >= least
            added = cost + penalty(state, facility, demand) - penalty(state, facility, 0.0)
        else:
            added = cost + where["fixed"] * (demand / where["capacity"] if amortised and demand > 0 else 1.0)
            if (added >= least and lookahead == 0) or not may_open(state, facility):
                continue
            added += penalty(state, facility, demand)
        added += side_rows.change(state, state.side, client, NOBODY, facility, NOBODY)
        if added < least:
            best, best_cost, least = facility, cost, added
    if totals["continuous"]:
        if _insert_by_moving(state, client, least, last):
            return
    elif not settled and who["cutoff"] < least and (best == NOBODY or totals["open"] <= _FEW_FACILITIES):
        # One beyond its list may do better.
        totals["work"] += totals["open"]
        for index in range(totals["open"]):
            facility = state.open_first[index]
            cost = service_cost(state, client, facility)
            added = cost + penalty(state, facility, demand) - penalty(state, facility, 0.0)
            added += side_rows.change(state, state.side, client, NOBODY, facility, NOBODY)
            if added < least:
                best, best_cost, least = facility, cost, added
    if best != NOBODY:
        assign(state, client, best, best_cost)


@inline
def _insert_by_moving(state: State, client: int, least: float, listed: int) -> bool:
    """Open a facility on the client, or stretch a listed one to reach it, if that adds less than `least`."""
    who, totals = state.clients[client], state.totals[0]
    opening, added = cheapest_opening(state, client)
    opening, least = (opening, added) if added < least else (NOBODY, least)
    best, best_point = NOBODY, (0.0, 0.0, 0.0)
    for link in range(listed):
        facility = state.near[link]["to"]
        if state.near[link]["cost"] == np.inf and state.facilities[facility]["size"] < _MOST_STRETCHED:
            penalties = penalty(state, facility, who["demand"]) - penalty(state, facility, 0.0)
            if who["weight"] * totals["reach"] + penalties < least:
                point, added = stretched(state, facility, client)
                if added + penalties < least:
                    best, best_point, least = facility, point, added + penalties
    if best != NOBODY:
        assign(state, client, best, 0.0)
        place(state, best, best_point)
    elif opening != NOBODY:
        open_at(state, opening, client)
    return best != NOBODY or opening != NOBODY
