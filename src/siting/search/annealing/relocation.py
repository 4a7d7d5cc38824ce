"""The moves of facilities that may stand anywhere: open on a client, stretch to reach one, go to their Weber point."""

import numpy as np

from siting.compiler.jit import inline, inner
from siting.geometry.centre import relocate, total_cost
from siting.geometry.distance import Point, at, distance
from siting.geometry.reach import project
from siting.search.annealing.moves import assign, enqueue, may_open, penalty, service_cost, touch
from siting.search.annealing.neighbours import watch
from siting.search.annealing.state import NOBODY, State

_STEPS = 6  # of Weiszfeld's method in one go; a facility that is not yet at rest gets more in the next round


@inner
def gather(state: State, facility: int, newcomer: int) -> int:
    """Copy the facility's clients, and one more unless that is NOBODY, into `members`. Returns their number."""
    where = state.facilities[facility]
    client, count = where["first"], where["size"] + (newcomer != NOBODY)
    for index in range(count):
        who, member = state.clients[client if index < where["size"] else newcomer], state.members[index]
        member["x"], member["y"], member["z"], member["weight"] = who["x"], who["y"], who["z"], who["weight"]
        client = who["next"]
    return count


@inner
def place(state: State, facility: int, point: Point) -> None:
    """Move the facility, and cost its clients again."""
    where = state.facilities[facility]
    touch(state, facility)
    where["x"], where["y"], where["z"] = point
    where["moved"] = True
    client = where["first"]
    for _ in range(where["size"]):
        who = state.clients[client]
        assign(state, client, facility, who["weight"] * distance(state.totals[0]["metric"], at(who), point))
        client = who["next"]


@inner
def vacant_slot(state: State, kind: int) -> int:
    """A closed facility of the kind that this step has not used and that may open, or NOBODY."""
    slots, totals = state.kinds[kind], state.totals[0]
    for _ in range(slots["count"]):
        facility = slots["first"] + slots["cursor"]
        if state.facilities[facility]["size"] == 0 and state.facilities[facility]["step"] != totals["step"]:
            return facility if may_open(state, facility) else NOBODY
        slots["cursor"] = (slots["cursor"] + 1) % slots["count"]
    return NOBODY


@inner
def open_at(state: State, facility: int, client: int) -> None:
    """Open the facility on the client."""
    place(state, facility, at(state.clients[client]))
    assign(state, client, facility, 0.0)
    if state.totals[0]["focus"] > 0:
        watch(state, facility)


@inline
def cheapest_opening(state: State, client: int) -> tuple[int, float]:
    """The facility that would add least if it opened on the client, and what it would add."""
    who, best, least = state.clients[client], NOBODY, np.inf
    for kind in range(len(state.kinds)):
        where = state.facilities[state.kinds[kind]["first"]]
        facility = vacant_slot(state, kind) if where["product"] == who["product"] else NOBODY
        if facility != NOBODY:
            added = where["fixed"] + penalty(state, facility, who["demand"])
            if added < least:
                best, least = facility, added
    return best, least


@inline
def stretched(state: State, facility: int, client: int) -> tuple[Point, float]:
    """The nearest point from which the facility would reach the client too, and the transport cost that this adds."""
    totals, where = state.totals[0], state.facilities[facility]
    if distance(totals["metric"], at(where), at(state.clients[client])) > 2 * totals["reach"]:
        return at(where), np.inf
    members = state.members[: gather(state, facility, client)]
    point = project(totals["metric"], members, totals["limit"], at(where))
    totals["work"] += 10 + 3 * len(members)
    if point[0] != point[0]:
        return point, np.inf
    return point, total_cost(totals["metric"], members, point) - total_cost(totals["metric"], members[:-1], at(where))


@inner
def settle(state: State, precision: float) -> None:
    """Move each facility whose clients have changed toward its best point."""
    totals = state.totals[0]
    for index in range(totals["touched"]):
        facility = state.touched[index]
        where = state.facilities[facility]
        if where["stale"] and where["size"] > 0:
            members = state.members[: gather(state, facility, NOBODY)]
            point, passes = relocate(totals["metric"], members, totals["limit"], at(where), _STEPS, precision)
            totals["work"] += passes * (4 + len(members))
            where["stale"] = passes == _STEPS + 1
            if point != at(where):
                place(state, facility, point)


@inline
def enqueue_attracted(state: State) -> None:
    """Queue the clients in focus to whom some facility has come nearer than their own, since this was last asked."""
    totals, movers = state.totals[0], 0
    for index in range(totals["focus"]):  # those that moved go to the front
        facility = state.focus[index]
        if state.facilities[facility]["moved"] and state.facilities[facility]["size"] > 0:
            state.facilities[facility]["moved"] = False
            state.focus[index], state.focus[movers] = state.focus[movers], facility
            movers += 1
    for index in range(totals["focus"] if movers > 0 else 0):
        where = state.facilities[state.focus[index]]
        safe = np.inf  # a client within half the way to every rival is nearest to its own
        rivals = totals["focus"] if index < movers else movers
        for rival in range(rivals):
            if rival != index and state.facilities[state.focus[rival]]["size"] > 0:
                safe = min(safe, distance(totals["metric"], at(where), at(state.facilities[state.focus[rival]])) / 2)
        client = where["first"]
        totals["work"] += (rivals + where["size"]) // 2
        for _ in range(where["size"]):
            who = state.clients[client]
            if who["cost"] > who["weight"] * safe:
                totals["work"] += rivals // 2
                for rival in range(rivals):
                    other = state.focus[rival]
                    if (
                        rival != index
                        and state.facilities[other]["size"] > 0
                        and service_cost(state, client, other) < who["cost"]
                    ):
                        enqueue(state, client)
                        break
            client = who["next"]
