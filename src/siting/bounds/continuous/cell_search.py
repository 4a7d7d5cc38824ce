"""Geometric branch and bound (big square, small square) that lowers multipliers until no point earns over a level.

A facility *earns* each client's multiplier less the cost of serving it, for the best clients that fit. No point of a
cell earns more than its best corner does with the distances' tangent planes. So a cell whose corners earn no more than
the level is done with, and the others are halved. Lowering a multiplier never undoes a finished cell.
"""

from typing import NamedTuple

import numpy as np

from siting.bounds.continuous.cells import corner, extent, halve, tangent
from siting.bounds.knapsack import Workspace, pack
from siting.compiler.jit import inline, inner, kernel
from siting.geometry.centre import relocate
from siting.geometry.distance import Point, at, distance, dot, minus
from siting.geometry.reach import project
from siting.model.values import Array

CLIENT = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "z", "demand", "weight", "multiplier")),
        ("length", "f8"),  # to the centre of the cell at hand
        ("profit", "f8", 5),  # at its corners, then at a real point
    ]
)
BRANCH = np.dtype([("x", "f8"), ("y", "f8"), ("z", "f8"), ("radius", "f8"), ("first", "i8"), ("last", "i8")])
CELL = np.dtype([("branch", "i8"), ("listed", "i8")])  # a branch of the tree over segments, or -1; its clients
SETTINGS = np.dtype(
    [
        *((name, "f8") for name in ("reach", "capacity", "level", "tolerance", "least_radius")),
        *((name, "i8") for name in ("metric", "height", "found", "work")),
        ("divisible", "?"),
    ],
    align=True,
)

_REAL = 4  # the place in `profit`
_FINE_RIM = 64  # in cells so many times smaller than the reach, the clients that a corner takes are tested together
_STEPS = 20  # of Weiszfeld's method, for a point that earns too much


class State(NamedTuple):
    settings: Array  # one record
    clients: Array
    order: Array  # a cell's clients are the first `listed`; its children only shuffle those
    stack: Array  # the cells still to do
    corners: Array  # of each
    tree: Array  # the branches, as a binary heap
    segments: Array  # in the tree's order
    found: Array  # points that earned too much; the oldest give way
    items: Array
    members: Array
    work: Workspace


@kernel
def search_cells(state: State, work_limit: int) -> None:
    """Work on the stack until it is empty, or the work is done."""
    settings = state.settings[0]
    while settings["height"] > 0 and settings["work"] < work_limit:
        top = settings["height"] - 1
        cell, branch = state.corners[top], state.stack[top]["branch"]
        centre, radius = (
            extent(settings["metric"], cell) if branch < 0 else (at(state.tree[branch]), state.tree[branch]["radius"])
        )
        listed = state.stack[top]["listed"] = _shortlist(state, state.stack[top]["listed"], centre, radius)
        if _earnings(state, listed, _REAL, settings["level"]) <= settings["level"]:
            settings["height"] -= 1
        elif branch >= 0:
            _open_branch(state, top)
        else:
            _examine(state, top, centre, radius)


@inline
def _shortlist(state: State, listed: int, centre: Point, radius: float) -> int:
    """Keep the clients that could pay somewhere in the cell, with the most that each could as its real profit."""
    settings, kept = state.settings[0], 0
    for index in range(listed):
        who = state.clients[state.order[index]]
        who["length"] = distance(settings["metric"], centre, at(who))
        who["profit"][_REAL] = who["multiplier"] - who["weight"] * max(0.0, who["length"] - radius)
        if who["profit"][_REAL] > 0 and who["length"] - radius <= settings["reach"]:
            state.order[kept], state.order[index] = state.order[index], state.order[kept]
            kept += 1
    settings["work"] += 10 + listed
    return kept


@inner
def _earnings(state: State, listed: int, place: int, harmless: float) -> float:
    """Never too low. Above `harmless` it is the best packing's, whose clients are then `taken` among the items."""
    settings, count, total, weight = state.settings[0], 0, 0.0, 0.0
    for index in range(listed):
        who = state.clients[state.order[index]]
        if who["profit"][place] > 0:
            item = state.items[count]
            item["profit"], item["weight"], item["taken"] = who["profit"][place], who["demand"], 1.0
            item["owner"] = state.order[index]
            total, weight, count = total + who["profit"][place], weight + who["demand"], count + 1
    state.items[count]["owner"] = -1
    settings["work"] += 1 + listed // 3
    if weight <= settings["capacity"] or total <= harmless:
        return total
    settings["work"] += 8 * count
    return pack(state.items, 0, count, settings["capacity"], settings["divisible"], state.work)[0]


@inline
def _open_branch(state: State, top: int) -> None:
    index, listed = state.stack[top]["branch"], state.stack[top]["listed"]
    first, last = state.tree[index]["first"], state.tree[index]["last"]
    if last - first > 1:
        state.stack[top]["branch"], state.stack[top + 1]["branch"] = 2 * index + 1, 2 * index + 2
        state.stack[top + 1]["listed"] = listed
        state.settings[0]["height"] += 1
        return
    state.stack[top]["branch"] = -1
    for end in range(2):
        for axis in range(3):
            state.corners[top, end, axis] = state.segments[first, end, axis]


@inline
def _examine(state: State, top: int, centre: Point, radius: float) -> None:
    """Finish the cell, halve it, or lower multipliers at a point of it and leave it to be looked at again."""
    settings, cell, listed = state.settings[0], state.corners[top], state.stack[top]["listed"]
    level, on_rim = settings["level"], _corner_profits(state, listed, cell, centre, radius)
    most, best = level, -1
    for index in range(len(cell)):
        earned = _earnings(state, listed, index, most)
        if earned > most:
            most, best = earned, index
    if best < 0:
        settings["height"] -= 1
        return
    point, earned = centre, _earnings_at(state, listed, centre)
    if len(cell) == 4 and (earned > level or (on_rim and radius * _FINE_RIM < settings["reach"])):
        _earnings(state, listed, _REAL if earned > level else best, 0.0)
        point = _best_point(state, centre)
        earned = _earnings_at(state, listed, point)
    if earned > level + settings["tolerance"] / 8 and _lower_taken(state, earned - level):
        row = state.found[settings["found"] % len(state.found)]
        row[0], row[1], row[2] = point
        settings["found"] += 1
    elif most - level <= settings["tolerance"] or radius < settings["least_radius"] or top + 5 >= len(state.stack):
        _lower_all(state, listed, len(cell), 1 - level / most)
        settings["height"] -= 1
    else:
        _split(state, top, best)


@inline
def _corner_profits(state: State, listed: int, cell: Array, centre: Point, radius: float) -> bool:
    """Returns whether the rim of some client's reach runs through the cell."""
    settings, on_rim = state.settings[0], False
    for index in range(listed):
        who = state.clients[state.order[index]]
        level, slope = tangent(settings["metric"], at(who), who["length"], centre, radius)
        least = np.inf
        for place in range(len(cell)):
            length = level + dot(slope, minus(corner(cell, place), centre))
            who["profit"][place], least = who["multiplier"] - who["weight"] * length, min(least, length)
        for place in range(len(cell) if least > settings["reach"] else 0):
            who["profit"][place] = 0.0
        on_rim |= least <= settings["reach"] < who["length"] + radius
    settings["work"] += 2 * listed
    return on_rim


@inner
def _earnings_at(state: State, listed: int, point: Point) -> float:
    settings = state.settings[0]
    for index in range(listed):
        who = state.clients[state.order[index]]
        length = distance(settings["metric"], point, at(who))
        who["profit"][_REAL] = who["multiplier"] - who["weight"] * length if length <= settings["reach"] else 0.0
    settings["work"] += listed
    return _earnings(state, listed, _REAL, settings["level"])


@inline
def _best_point(state: State, start: Point) -> Point:
    """For the items that are taken; `start` if no point reaches them all."""
    settings, count, index = state.settings[0], 0, 0
    while state.items[index]["owner"] >= 0:
        if state.items[index]["taken"] > 0:
            who, member = state.clients[state.items[index]["owner"]], state.members[count]
            member["x"], member["y"], member["z"] = at(who)
            member["weight"], count = who["weight"] * state.items[index]["taken"], count + 1
        index += 1
    reach = settings["reach"] * (1 - 1e-10)  # without the slack
    point = project(settings["metric"], state.members[:count], reach, start)
    if count == 0 or point[0] != point[0]:
        return start
    point, passes = relocate(
        settings["metric"], state.members[:count], reach, point, _STEPS, settings["tolerance"] / 50
    )
    settings["work"] += (3 + passes) * count
    return point


@inline
def _lower_taken(state: State, excess: float) -> bool:
    """Take the excess out of the multipliers of the items that are taken, in proportion to their profits."""
    total, count = 0.0, 0
    while state.items[count]["owner"] >= 0:
        total += state.items[count]["profit"] * state.items[count]["taken"]
        count += 1
    for item in state.items[: count if total > 0 else 0]:
        if item["taken"] > 0:
            state.clients[item["owner"]]["multiplier"] -= item["profit"] * min(1.0, excess / total)
    return total > 0


@inline
def _lower_all(state: State, listed: int, corners: int, share: float) -> None:
    """Every profit at every corner falls by this share at least."""
    for index in range(listed):
        who, most = state.clients[state.order[index]], 0.0
        for place in range(corners):
            most = max(most, who["profit"][place])
        who["multiplier"] -= share * most


@inline
def _split(state: State, top: int, best: int) -> None:
    """Put the children in the cell's place, the one at the best corner on top."""
    settings, corners = state.settings[0], state.corners.shape[1]
    for rank in range(corners):
        halve(settings["metric"], state.corners[top], (best + rank) % corners, state.corners[top + corners - rank])
    for rank in range(corners):
        state.stack[top + rank]["branch"], state.stack[top + rank]["listed"] = -1, state.stack[top]["listed"]
    for place in range(corners):
        for axis in range(3):
            state.corners[top, place, axis] = state.corners[top + corners, place, axis]
    settings["height"] += corners - 1
