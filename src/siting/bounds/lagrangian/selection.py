"""The relaxation's choice of options, once each has a value: greedy under the count, or a knapsack to cover demand."""

import numpy as np

from siting.bounds.knapsack import pack
from siting.bounds.lagrangian.state import CLOSED, FREE, OPEN, State
from siting.compiler.jit import inline, inner, kernel
from siting.model.values import Array


@inner
def select(state: State) -> float:
    """Set `chosen`, and return a total that no allowed choice goes below: infinity if there is no such choice."""
    state.settings[0]["work"] += len(state.columns)
    if state.settings[0]["cover"] > 0:
        return _select_cover(state)
    return _select_greedily(state)


@inline
def _select_cover(state: State) -> float:
    """Open enough capacity for all demand: open everything, then close the dearest set that can be spared."""
    total, spare, count = 0.0, -state.settings[0]["cover"], 0
    for option in range(len(state.columns)):
        column = state.columns[option]
        column["chosen"] = 0.0
        if column["status"] == CLOSED:
            continue
        column["chosen"] = 1.0
        total += column["value"]
        spare += column["capacity"]
        if column["status"] == FREE and column["value"] > 0:
            item = state.closable[count]
            item["profit"], item["weight"], item["owner"] = column["value"], column["capacity"], option
            count += 1
    if spare < 0:
        return np.inf
    saved, _ = pack(state.closable, 0, count, spare, False, state.work)
    state.settings[0]["work"] += 10 * count
    for index in range(count):
        state.columns[state.closable[index]["owner"]]["chosen"] -= state.closable[index]["taken"]
    return total - saved


@inline
def _select_greedily(state: State) -> float:
    """Cheapest first, which is exact: limits on groups and on the whole count form a matroid."""
    settings, columns, groups = state.settings[0], state.columns, state.groups
    total, count, size, owed = 0.0, 0, 0, 0
    for index in range(len(groups)):
        groups[index]["used"] = 0
    for option in range(len(columns)):
        column = columns[option]
        column["chosen"] = 0.0
        if column["status"] == OPEN:
            column["chosen"] = 1.0
            total += column["value"]
            count += 1
            groups[column["group"]]["used"] += 1
        if column["status"] != CLOSED:
            state.heap[size] = option
            size += 1
    for index in range(len(groups)):
        if groups[index]["used"] > groups[index]["most"]:
            return np.inf
        owed += max(0, groups[index]["least"] - groups[index]["used"])
    count += owed  # a required site has its place in the count before its turn comes
    for root in range(size // 2 - 1, -1, -1):
        _sift_down(state.heap, columns, root, size)
    while size > 0:
        column = columns[state.heap[0]]
        group = groups[column["group"]]
        wanted = max(0, (settings["max_count"] if column["value"] < 0 else settings["min_count"]) - count)
        if wanted == 0 and owed == 0:
            break
        if group["used"] < group["least"]:
            taken = 1
            owed -= 1
        else:
            taken = min(wanted, group["most"] - group["used"], column["copies"] - int(column["chosen"]))
            count += taken
        column["chosen"] += taken
        group["used"] += taken
        total += taken * column["value"]
        size -= 1
        state.heap[0] = state.heap[size]
        _sift_down(state.heap, columns, 0, size)
    return total if owed == 0 and settings["min_count"] <= count <= settings["max_count"] else np.inf


@inline
def _sift_down(heap: Array, columns: Array, hole: int, size: int) -> None:
    moved = heap[hole]
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and columns[heap[child + 1]]["value"] < columns[heap[child]]["value"]:
            child += 1
        if columns[heap[child]]["value"] >= columns[moved]["value"]:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = moved


@kernel
def probe(state: State, options: Array, status: int, totals: Array) -> None:
    """What `select` returns with each of the options in turn given the status; for option -1, with nothing changed."""
    for index in range(len(options)):
        column = state.columns[options[index]]
        before = column["status"]
        if options[index] >= 0:
            column["status"] = status
        totals[index] = select(state)
        column["status"] = before
