"""The annealing loop: ruin, recreate, descend, and accept or undo by the Metropolis rule; and the penalties' review."""

import math

import numpy as np

from siting.compiler.jit import inline, inner, kernel
from siting.compiler.random_numbers import draw, draw_below
from siting.model.values import Array
from siting.search.annealing import side_rows
from siting.search.annealing.exchange import descend, enqueue_crowded, exchange
from siting.search.annealing.moves import assign, commit, enqueue, may_open, objective, penalty, service_cost, undo
from siting.search.annealing.recreate import recreate
from siting.search.annealing.relocation import enqueue_attracted, settle
from siting.search.annealing.ruin import ruin
from siting.search.annealing.state import NOBODY, State

_HOPELESS_COST = 20  # temperatures above the limit, from which exchanges hardly ever bring a step back
_HOPELESS_PENALTIES = 100  # the same with penalties, which exchanges do remove
_SETTLING_ROUNDS = 12  # of moving facilities and then clients, in one step
_PROMISE = 3.0  # a step goes on settling while it is within so many times the last round's gain of being accepted
_EXCHANGES = 8  # between two steps; they spread load along chains of facilities
_PENALTY_RISE = 0.05  # in one review; faster makes penalties swing, slower leaves overload standing
_REVIEW_WORK = 50  # for each client, between reviews


@inline
def _begin(state: State, facility_of: Array) -> None:
    """Send clients where they are told, as far as the rules allow, and the rest where they add least."""
    for client in range(len(facility_of)):
        facility = facility_of[client]
        cost = np.inf if facility == NOBODY else service_cost(state, client, facility)
        if cost < np.inf and (state.facilities[facility]["size"] > 0 or may_open(state, facility)):
            assign(state, client, facility, cost)
        else:
            enqueue(state, client)
    recreate(state, True, np.inf)
    _recount(state)
    commit(state)


@kernel
def anneal(state: State, start: Array, work_limit: int, temperature: float, tolerance: float) -> None:
    """Take steps until the work is done. `start`, unless empty, first gives each client a facility or NOBODY.

    `tolerance` is the share of the time that a facility may be overloaded.
    """
    totals = state.totals[0]
    _begin(state, start)
    while totals["work"] < work_limit:
        before = objective(state)
        limit = before - temperature * math.log(draw(state.totals))
        ruin(state)
        if totals["continuous"] and totals["open"] > 0:
            settle(state, temperature)
        hopeless = np.inf if totals["continuous"] else limit + totals["coupled"] * _HOPELESS_COST * temperature
        complete = recreate(state, False, hopeless)
        if complete and totals["coupled"] and objective(state) < limit + _HOPELESS_PENALTIES * temperature:
            enqueue_crowded(state)
            descend(state, temperature * 1e-6)
        if totals["continuous"]:
            _alternate(state, limit, temperature)
        if complete and objective(state) < limit:
            commit(state)
        else:
            undo(state)
        totals["work"] += 20
        if totals["coupled"]:
            for _ in range(0 if totals["continuous"] else _EXCHANGES):
                if (
                    exchange(
                        state, draw_below(state.totals, len(state.clients)), -temperature * math.log(draw(state.totals))
                    )
                    != NOBODY
                ):
                    commit(state)
            if totals["work"] >= totals["next_review"]:
                _review_penalties(state, tolerance)


@inline
def _alternate(state: State, limit: float, temperature: float) -> None:
    """Move facilities to their clients and clients to their facilities, while the step has a chance."""
    before = objective(state)
    for _ in range(_SETTLING_ROUNDS):
        settle(state, temperature / 100)
        after = objective(state)
        if after - limit > _PROMISE * (before - after) or before - after < temperature / 100:
            break
        before = after
        enqueue_attracted(state)
        descend(state, temperature * 1e-6)


@inline
def _review_penalties(state: State, tolerance: float) -> None:
    """Raise the penalty where there is overload, and lower it elsewhere."""
    totals = state.totals[0]
    totals["penalties"] = 0.0
    for index in range(totals["open"]):
        where = state.facilities[state.open_first[index]]
        factor = 1 + _PENALTY_RISE if where["load"] > where["capacity"] else 1 - _PENALTY_RISE * tolerance
        where["penalty"] = min(max(where["penalty"] * factor, totals["least_penalty"]), totals["most_penalty"])
        totals["penalties"] += penalty(state, state.open_first[index], 0.0)
    side_rows.review(state, state.side, tolerance)
    totals["next_review"] = totals["work"] + _REVIEW_WORK * len(state.clients)


@inner
def _recount(state: State) -> None:
    """Sum the totals afresh, so that rounding cannot build up."""
    totals = state.totals[0]
    totals["cost"], totals["penalties"], totals["overloaded"], totals["unserved"] = 0.0, 0.0, 0, 0.0
    for client in range(len(state.clients)):
        if state.clients[client]["facility"] == NOBODY:
            totals["unserved"] += state.clients[client]["unserved_cost"]
    for index in range(totals["open"]):
        where = state.facilities[state.open_first[index]]
        where["load"], client = 0.0, where["first"]
        for _ in range(where["size"]):
            where["load"] += state.clients[client]["demand"]
            totals["cost"] += state.clients[client]["cost"]
            client = state.clients[client]["next"]
        totals["cost"] += where["fixed"]
        totals["penalties"] += penalty(state, state.open_first[index], 0.0)
        totals["overloaded"] += where["load"] > where["capacity"]
    side_rows.recount(state, state.side)
