"""The ways in which a step takes part of the plan apart. Removed clients wait in the queue."""

from siting.compiler.jit import inline, inner
from siting.compiler.random_numbers import draw, draw_below
from siting.search.annealing.moves import assign, enqueue, may_open, service_cost
from siting.search.annealing.neighbours import focus_on, links, watch
from siting.search.annealing.relocation import open_at, vacant_slot
from siting.search.annealing.state import NOBODY, State

_FACILITY_STEPS = 0.7  # the share of steps that open or close facilities; the rest only move clients
_LARGE_FACILITY = 20  # beyond so many clients such steps are slow, and are taken less often
_MOST_REMOVED = 8  # neighbouring clients; many small steps did better than fewer large ones
_MOST_REMOVED_CONTINUOUS = 20  # where facilities move, it takes more to pull one away
_RESCUES = 0.5  # the share of steps that start at a needed client that is left out, while there is one
_LONGEST_SCAN = 500  # clients, in search of one
_UNUSUAL = 0.15  # the chance of closing (or opening) none, and that of two, in place of one
_NEAR_OPENING = 0.8  # the chance of opening near a client that has just lost its facility
_FAR_OPENING = 0.1  # failing that, the chance of opening anywhere, which carries a facility across the map
_NEAREST_SITE = 0.4  # the chance of stopping at each site on a client's list
_OVERBOOKING = 1.2  # a new facility frees more demand than it can hold, so that there is a choice


@inline
def ruin(state: State) -> None:
    totals = state.totals[0]
    seed = draw_below(state.totals, len(state.clients))
    if totals["unassigned"] > 0 and draw(state.totals) < _RESCUES:
        seed = _next_unassigned(state, seed)
    home = state.clients[seed]["facility"]
    mean_size = len(state.clients) / max(1, totals["open"])
    if totals["continuous"]:
        focus_on(state, seed)
    borders_matter = totals["coupled"] or totals["continuous"]
    if home == NOBODY:
        _remove(state, seed)
    elif borders_matter and draw(state.totals) > _FACILITY_STEPS * min(1.0, _LARGE_FACILITY / mean_size):
        _remove(state, seed)
        _remove_around(
            state,
            seed,
            2 + draw_below(state.totals, _MOST_REMOVED_CONTINUOUS if totals["continuous"] else _MOST_REMOVED),
        )
        return
    luck = draw(state.totals)
    closing = 0 if luck < _UNUSUAL else 1 if luck < 1 - _UNUSUAL else 2
    luck = draw(state.totals)
    opening = 0 if luck < _UNUSUAL and closing > 0 else 1 if luck < 1 - _UNUSUAL else 2
    if closing > 0 and home != NOBODY:
        _close(state, home)
    if closing > 1 or (closing > 0 and home == NOBODY):
        _close(state, _neighbour(state, seed))
    for _ in range(opening):
        if totals["counted"] >= totals["max_count"] and totals["open"] > 0:
            _close(state, state.open_first[draw_below(state.totals, totals["open"])])
        if totals["queue"] > 0 and draw(state.totals) < _NEAR_OPENING:
            seed = state.queue[draw_below(state.totals, totals["queue"])]
        elif draw(state.totals) < _FAR_OPENING:
            seed = draw_below(state.totals, len(state.clients))
        if totals["continuous"]:
            _open_on(state, seed)
        else:
            _open(state, _near_site(state, seed, True))
    if totals["coupled"]:
        _remove_around(state, seed, draw_below(state.totals, _MOST_REMOVED))


@inline
def _next_unassigned(state: State, client: int) -> int:
    for _ in range(min(len(state.clients), _LONGEST_SCAN)):
        if state.clients[client]["facility"] == NOBODY and state.clients[client]["needed"]:
            break
        client = client + 1 if client + 1 < len(state.clients) else 0
    return client


@inner
def _remove(state: State, client: int) -> None:
    if state.totals[0]["continuous"] and state.clients[client]["facility"] != NOBODY:
        watch(state, state.clients[client]["facility"])
    assign(state, client, NOBODY, 0.0)
    enqueue(state, client)


@inner
def _remove_around(state: State, client: int, count: int) -> None:
    centre = client if state.totals[0]["continuous"] else _near_site(state, client, False)
    if centre != NOBODY:
        first = state.around_start[centre]
        for link in range(first, min(first + count, state.around_start[centre + 1])):
            _remove(state, state.around[link]["to"])


@inner
def _near_site(state: State, client: int, closed: bool) -> int:
    """A site near the client, the nearer the likelier. If `closed`, one to open, the more favoured the likelier."""
    first, last = state.near_start[client], state.near_start[client + 1]
    chosen = NOBODY
    for link in range(first, last):
        facility = state.near[link]["to"]
        where = state.facilities[facility]
        if not closed:
            chosen = facility
            if draw(state.totals) < _NEAREST_SITE:
                break
        elif where["size"] == 0 and where["tabu"] != state.totals[0]["step"]:
            if chosen == NOBODY:
                chosen = facility
            if draw(state.totals) < where["bias"]:
                return facility
    return chosen


@inner
def _neighbour(state: State, client: int) -> int:
    """An open facility near the client."""
    first, last = links(state, client)
    for link in range(first, last):
        if state.facilities[state.near[link]["to"]]["size"] > 0 and draw(state.totals) < 0.5:
            return state.near[link]["to"]
    return NOBODY


@inner
def _close(state: State, facility: int) -> None:
    if facility != NOBODY:
        where = state.facilities[facility]
        where["tabu"] = state.totals[0]["step"]
        if state.totals[0]["continuous"] and where["watched"] != where["tabu"]:
            focus_on(state, where["first"])
        while where["size"] > 0:
            _remove(state, where["first"])


@inner
def _open(state: State, facility: int) -> None:
    """Open the facility whatever it costs, and remove the clients that would rather be there."""
    if facility == NOBODY:
        return
    where, totals = state.facilities[facility], state.totals[0]
    if not may_open(state, facility):  # make room: close what stands on its site, or another of its type
        offset = draw_below(state.totals, totals["open"])
        for index in range(totals["open"]):
            rival = state.open_first[(index + offset) % totals["open"]]
            if state.facilities[rival]["group"] == where["group"] or (
                state.slack[where["group"]] > 0 and state.facilities[rival]["type"] == where["type"]
            ):
                _close(state, rival)
                break
        if not may_open(state, facility):
            return
    freed, founder = 0.0, NOBODY
    for link in range(state.around_start[facility], state.around_start[facility + 1]):
        client = state.around[link]["to"]
        who = state.clients[client]
        totals["work"] += 1
        if who["facility"] == NOBODY or state.around[link]["cost"] < who["cost"]:
            founder = client if founder == NOBODY else founder
            _remove(state, client)
            freed += who["demand"]
            if freed > _OVERBOOKING * where["capacity"]:
                break
    if founder != NOBODY:
        assign(state, founder, facility, service_cost(state, founder, facility))
        _make_up_load(state, facility, _OVERBOOKING * where["min_load"] - freed)


@inline
def _make_up_load(state: State, facility: int, missing: float) -> None:
    """Remove so much more demand around a new facility, which its penalty will then draw in."""
    for link in range(state.around_start[facility], state.around_start[facility + 1]):
        if missing <= 0:
            break
        client = state.around[link]["to"]
        if state.clients[client]["facility"] != NOBODY and state.clients[client]["facility"] != facility:
            _remove(state, client)
            missing -= state.clients[client]["demand"]


@inline
def _open_on(state: State, founder: int) -> None:
    """Open a moving facility on the client, whatever it costs, and remove the clients that would rather be there."""
    who, totals = state.clients[founder], state.totals[0]
    facility, offset = NOBODY, draw_below(state.totals, len(state.kinds))
    for index in range(len(state.kinds)):
        kind = (index + offset) % len(state.kinds)
        if facility == NOBODY and state.facilities[state.kinds[kind]["first"]]["product"] == who["product"]:
            facility = vacant_slot(state, kind)
    if facility == NOBODY:
        return
    if who["facility"] != NOBODY and state.facilities[who["facility"]]["watched"] != totals["step"]:
        focus_on(state, founder)
    _, listed = links(state, founder)
    _remove(state, founder)
    open_at(state, facility, founder)
    for link in range(listed):
        where = state.facilities[state.near[link]["to"]]
        client = where["first"]
        totals["work"] += where["size"]
        for _ in range(where["size"]):
            following = state.clients[client]["next"]
            if service_cost(state, client, facility) < state.clients[client]["cost"]:
                _remove(state, client)
            client = following
