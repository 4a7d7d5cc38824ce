"""Annealing over sets of sites, for problems in which every client simply goes to its nearest facility.

A move opens a site, closes one, or swaps the two. With each client's nearest and second-nearest facility at hand, one
pass over a site's clients prices its opening together with every closing (Whitaker, "A fast algorithm for the greedy
interchange for large-scale clustering and median location problems"). Most moves are refused, and those change nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from siting.clock import Clock
from siting.compiler.jit import inline, inner, kernel
from siting.compiler.random_numbers import draw, draw_below
from siting.data.instance import Instance
from siting.geometry.catchment import Catchments
from siting.model.values import Array
from siting.search.schedule import Schedule

_HELD = 8  # open facilities that a client keeps in mind, the nearest; a stage begins by finding them afresh
_COOLING = 0.03  # the last temperature, over the first
_STAGES = 24
_SLICE_WORK = 2_000_000  # after which the clock is read
_HOPELESS, _LONGEST_REST = 4.0, 24  # a site rests a sweep for every so many temperatures that its move would cost
_HURRY = 2.2  # to be cold before the clock runs out: from half time on, it cools at least this fast

_CLIENT = np.dtype([("first", "f8"), ("second", "f8"), ("fallback", "f8"), ("home", "i4"), ("held", "i4")])
_LINK = np.dtype([("cost", "f8"), ("site", "i8")])
_SITE = np.dtype(
    [
        ("fixed", "f8"),
        ("loss", "f8"),  # what its clients would pay more without it; infinite if it is required
        ("place", "i4"),  # in `open_sites`; -1 while it is closed
        ("rest", "i4"),
    ]
)
_TOTALS = np.dtype(
    [
        *((name, "f8") for name in ("cost", "best_cost")),
        *((name, "i8") for name in ("open", "best_open", "least", "most", "cursor", "spare", "work", "saved")),
        ("random", "u8"),
    ]
)


class _State(NamedTuple):
    totals: Array
    clients: Array
    held: Array
    sites: Array  # and one more, the home of the clients that have no facility
    required: Array
    start: Array  # these three are `Catchments`
    client: Array
    cost: Array
    order: Array  # in which the sites have their turns
    open_sites: Array  # the open ones
    best: Array
    relief: Array  # for each facility, how much of its loss the site on trial would make good
    relieved: Array


def interchange(
    instance: Instance, lists: Catchments, fallback: Array, opened: Array, schedule: Schedule, clock: Clock
) -> Array:
    """The best set of options seen. A client with none of them on its list costs its `fallback`.

    The temperature is a share of what it costs to do without a facility. At 0, the run ends where no move pays.
    """
    state = _state(instance, lists, fallback, opened, schedule.seed)
    totals, seconds = state.totals[0], clock.remaining()
    _anneal(state, True, 0, 0.0)
    first_temperature, stage = (
        schedule.temperature * _typical_loss(instance, state),
        min(_SLICE_WORK, schedule.work / _STAGES),
    )
    fresh = max(4 * totals["work"], schedule.work / _STAGES)
    recounted = totals["work"] = 0
    while first_temperature > 0 and not clock.expired():
        hurry = _HURRY * (0.5 - clock.remaining() / seconds) if seconds < np.inf else 0.0
        if (progress := max(totals["work"] / schedule.work, hurry)) >= 1:
            break
        if recount := bool(totals["work"] > recounted + fresh):
            recounted = totals["work"]
        _anneal(state, recount, int(totals["work"] + stage) + 1, first_temperature * _COOLING**progress)
    limit, state.sites["rest"] = totals["work"] + schedule.work, 0
    while _anneal(state, False, int(min(limit, totals["work"] + _SLICE_WORK)), 0.0):
        if totals["work"] >= limit - 1 or clock.expired():
            break
    return np.sort(state.best[: totals["best_open"]])


def _state(instance: Instance, lists: Catchments, fallback: Array, opened: Array, seed: int) -> _State:
    count, random = len(instance.options), np.random.default_rng(seed)
    clients, sites, totals = np.zeros(len(fallback), _CLIENT), np.zeros(count + 1, _SITE), np.zeros(1, _TOTALS)
    clients["fallback"], sites["fixed"][:-1], sites["place"] = fallback, instance.options["fixed"], -1
    totals["least"], totals["most"] = min(instance.min_count, count), instance.max_count
    totals["open"], totals["best_cost"], totals["random"] = len(opened), np.inf, random.integers(2**63)
    open_sites, best, relieved = np.zeros((3, count + 2), np.int64)
    open_sites[: len(opened)], required = opened, np.append(instance.required, True)
    held, order = np.zeros((len(fallback), _HELD), _LINK), random.permutation(count)
    return _State(
        totals, clients, held, sites, required, *lists, order, open_sites, best, np.zeros(count + 1), relieved
    )


def _typical_loss(instance: Instance, state: _State) -> float:
    """Of closing a facility, without what is charged for leaving out a client."""
    first, second = state.clients["first"], state.clients["second"]
    served = state.clients["home"] < len(instance.options)
    deterred = ~instance.optional if instance.free_service else (second == state.clients["fallback"])
    usual = first[served].mean() if served.any() else 0.0
    loss = np.where(deterred, np.minimum(second - first, first + usual), second - first).sum()
    return float(loss / max(1, state.totals[0]["open"]) or instance.options["fixed"].mean())


@kernel
def _anneal(state: _State, recount: bool, work_limit: int, temperature: float) -> bool:
    """Give the sites their turns until the work is done. When cold, False once a whole sweep has changed nothing."""
    totals, idle = state.totals[0], 0
    if recount:
        _recount(state)
    while totals["work"] < work_limit and (temperature > 0 or idle < len(state.order)):
        totals["cursor"] = totals["cursor"] + 1 if totals["cursor"] + 1 < len(state.order) else 0
        site, idle = state.order[totals["cursor"]], idle + 1
        if state.sites[site]["rest"] > 0:
            state.sites[site]["rest"] -= 1
            totals["work"] += totals["cursor"] & 3 == 0
            continue
        allowance = -temperature * math.log(draw(state.totals)) - 1e-13 * totals["cost"]
        change, opening, closing = _price(state, site)
        if change < allowance:
            idle = 0
            if opening >= 0:
                _open(state, opening)
            if closing >= 0:
                _close(state, closing)
            if totals["work"] >= totals["saved"] + totals["open"]:
                _save(state)
        elif temperature > 0:
            state.sites[site]["rest"] = min(change / (_HOPELESS * temperature), _LONGEST_REST) * draw(state.totals) * 2
    _save(state)
    return idle < len(state.order)


@inline
def _price(state: _State, site: int) -> tuple[float, int, int]:
    """The best move with the site: what it adds, the site that it opens, and the one that it closes; -1 for none."""
    totals, sites = state.totals[0], state.sites
    totals["work"] += 3
    if sites[site]["place"] >= 0:
        return _closing_cost(state, site) if totals["open"] > totals["least"] else np.inf, -1, site
    adding, count = sites[site]["fixed"], 0
    clients = state.client[state.start[site] : state.start[site + 1]]
    costs, home, relief = state.cost[state.start[site] : state.start[site + 1]], len(sites) - 1, 0.0
    for pair in range(len(clients)):
        who = state.clients[np.uint32(clients[pair])]
        if who["home"] != home:  # neighbours on a list mostly share their facility
            count = _relieve(state, home, relief, count)
            home, relief = who["home"], 0.0
        adding -= max(0.0, who["first"] - costs[pair])
        relief += max(0.0, who["second"] - max(costs[pair], who["first"]))
    count = _relieve(state, home, relief, count)
    totals["work"] += len(clients) // 6
    least, closing = 0.0 if totals["open"] < totals["most"] else np.inf, -1
    if totals["open"] > 0:  # `spare` drifts to the facility that is easiest to do without, wherever it stands
        rival = state.open_sites[draw_below(state.totals, totals["open"])]
        if sites[totals["spare"]]["place"] < 0 or _closing_cost(state, rival) < _closing_cost(state, totals["spare"]):
            totals["spare"] = rival
        if _closing_cost(state, totals["spare"]) < least:
            least, closing = _closing_cost(state, totals["spare"]), totals["spare"]
    for facility in state.relieved[:count]:
        if _closing_cost(state, facility) - state.relief[facility] < least:
            least, closing = _closing_cost(state, facility) - state.relief[facility], facility
        state.relief[facility] = 0.0
    return adding + least, site, closing


@inline
def _relieve(state: _State, facility: int, relief: float, count: int) -> int:
    state.relieved[count] = facility
    count += (relief > 0) & (state.relief[facility] == 0)
    state.relief[facility] += relief
    return count


@inline
def _closing_cost(state: _State, site: int) -> float:
    return state.sites[site]["loss"] - state.sites[site]["fixed"]


@inner
def _open(state: _State, site: int) -> None:
    totals = state.totals[0]
    state.sites[site]["place"], state.open_sites[totals["open"]] = totals["open"], site
    state.sites[site]["loss"] = np.inf if state.required[site] else 0.0
    totals["open"] += 1
    totals["cost"] += state.sites[site]["fixed"]
    totals["work"] += 3 + (state.start[site + 1] - state.start[site]) // 2
    for pair in range(state.start[site], state.start[site + 1]):
        client, cost = state.client[pair], state.cost[pair]
        who, held = state.clients[client], state.held[client]
        if cost >= (who["fallback"] if who["held"] < _HELD else held[_HELD - 1]["cost"]):
            continue
        hole = min(who["held"], _HELD - 1)
        who["held"] = hole + 1
        while hole > 0 and held[hole - 1]["cost"] > cost:
            held[hole]["cost"], held[hole]["site"] = held[hole - 1]["cost"], held[hole - 1]["site"]
            hole -= 1
        held[hole]["cost"], held[hole]["site"] = cost, site
        if hole < 2:
            _refresh(state, client)


@inline
def _close(state: _State, site: int) -> None:
    totals = state.totals[0]
    totals["open"] -= 1
    last = state.open_sites[totals["open"]]
    state.open_sites[state.sites[site]["place"]], state.sites[last]["place"] = last, state.sites[site]["place"]
    state.sites[site]["place"] = -1
    totals["cost"] -= state.sites[site]["fixed"]
    totals["work"] += 3 + (state.start[site + 1] - state.start[site]) // 2
    for client in state.client[state.start[site] : state.start[site + 1]]:
        who, held, found = state.clients[client], state.held[client], _HELD
        for rank in range(who["held"]):
            if rank > found:
                held[rank - 1]["cost"], held[rank - 1]["site"] = held[rank]["cost"], held[rank]["site"]
            elif held[rank]["site"] == site:
                found = rank
        who["held"] -= found < _HELD
        if found < 2:
            _refresh(state, client)


@inline
def _refresh(state: _State, client: int) -> None:
    """After a change among the client's two nearest."""
    who, held = state.clients[client], state.held[client]
    state.sites[who["home"]]["loss"] -= who["second"] - who["first"]
    state.totals[0]["cost"] -= who["first"]
    who["home"] = held[0]["site"] if who["held"] > 0 else len(state.sites) - 1
    who["first"] = held[0]["cost"] if who["held"] > 0 else who["fallback"]
    who["second"] = held[1]["cost"] if who["held"] > 1 else who["fallback"]
    state.sites[who["home"]]["loss"] += who["second"] - who["first"]
    state.totals[0]["cost"] += who["first"]


@inline
def _recount(state: _State) -> None:
    """Open the facilities afresh, so that rounding cannot build up."""
    totals = state.totals[0]
    count, totals["open"], totals["cost"] = totals["open"], 0, 0.0
    for who in state.clients:
        who["first"], who["second"], who["home"], who["held"] = (
            who["fallback"],
            who["fallback"],
            len(state.sites) - 1,
            0,
        )
    for place in range(count):
        _open(state, state.open_sites[place])
    totals["cost"] = 0.0
    for site in state.open_sites[:count]:
        totals["cost"] += state.sites[site]["fixed"]
    for who in state.clients:
        totals["cost"] += who["first"]


@inline
def _save(state: _State) -> None:
    totals = state.totals[0]
    if totals["cost"] < totals["best_cost"]:
        totals["best_cost"], totals["best_open"], totals["saved"] = totals["cost"], totals["open"], totals["work"]
        for place in range(totals["open"]):
            state.best[place] = state.open_sites[place]
