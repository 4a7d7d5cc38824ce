"""The knapsack problem, solved thousands of times a second.

Dynamic programming over a core that grows outward from the break item, after Pisinger, "A minimal algorithm for the
0-1 knapsack problem". Where the core grows too large the result is an upper bound, which is all a relaxation needs.
"""

from typing import NamedTuple

import numpy as np

from siting.compiler.jit import inline, inner
from siting.compiler.sorting import shell_sort
from siting.model.values import Array

ITEM = np.dtype([("profit", "f8"), ("weight", "f8"), ("taken", "f8"), ("owner", "i8")])
_STATE = np.dtype([("weight", "f8"), ("profit", "f8"), ("flipped", "i8")])
_CORE_ITEMS = 62  # a state records the items it flips in the bits of one integer
_MOST_STATES = 600  # beyond this the bound is already very near the optimum


class Workspace(NamedTuple):
    order: Array  # items, the most profit per weight first
    ratio: Array  # in the same order
    core: Array
    states: Array  # two rows, read and written in turn


def workspace(most_items: int) -> Workspace:
    return Workspace(
        np.zeros(most_items, np.int64),
        np.zeros(most_items),
        np.zeros(_CORE_ITEMS, np.int64),
        np.zeros((2, 2 * _MOST_STATES), _STATE),
    )


@inner
def pack(items: Array, first: int, count: int, room: float, divisible: bool, work: Workspace) -> tuple[float, float]:
    """Set `taken` for `count` items from `first`. Returns a bound on the profit, and the price of a unit of room."""
    sort_by_ratio(items, first, count, work)
    weight, profit, cut = 0.0, 0.0, 0
    while cut < count and weight + items[work.order[cut]]["weight"] <= room:
        item = items[work.order[cut]]
        item["taken"] = 1.0
        weight += item["weight"]
        profit += item["profit"]
        cut += 1
    if cut == count:
        return profit, 0.0
    price = work.ratio[cut]
    if divisible:
        items[work.order[cut]]["taken"] = (room - weight) / items[work.order[cut]]["weight"]
        return profit + (room - weight) * price, price
    return _search_core(items, count, cut, weight, profit, room, work), price


@inline
def sort_by_ratio(items: Array, first: int, count: int, work: Workspace) -> None:
    """Into the workspace's `order`. It also clears `taken`."""
    order, ratio = work.order, work.ratio
    for rank in range(count):
        item = items[first + rank]
        item["taken"] = 0.0
        order[rank] = first + rank
        ratio[rank] = item["profit"] / item["weight"] if item["weight"] > 0 else np.inf
    shell_sort(ratio, order, 0, count, -1.0)


@inline
def _search_core(
    items: Array, count: int, cut: int, weight: float, profit: float, room: float, work: Workspace
) -> float:
    """Improve on the greedy packing by flipping items near the break item, those left out and those taken in turn."""
    price = work.ratio[cut]
    ceiling = profit + (room - weight) * price
    best, best_flipped, bound = profit, 0, ceiling
    start = work.states[0, 0]
    start["weight"], start["profit"], start["flipped"] = weight, profit, 0
    size, depth, inside, outside = 1, 0, cut - 1, cut
    while 0 < size <= _MOST_STATES and depth < _CORE_ITEMS and (inside >= 0 or outside < count):
        adding = outside < count and (inside < 0 or outside - cut <= cut - 1 - inside)
        index = work.order[outside if adding else inside]
        outside, inside = (outside + 1, inside) if adding else (outside, inside - 1)
        item = items[index]
        if ceiling - abs(item["profit"] - price * item["weight"]) <= best:
            continue
        sign = 1.0 if adding else -1.0
        gain_rate = work.ratio[outside] if outside < count else 0.0
        loss_rate = work.ratio[inside] if inside >= 0 else np.inf
        # Merge the states with their flipped copies by weight, dropping the dominated and the hopeless.
        old, new = depth % 2, 1 - depth % 2
        plain, flipped, kept, most, bound = 0, 0, 0, -np.inf, best
        while plain < size or flipped < size:
            if flipped == size or (
                plain < size
                and work.states[old, plain]["weight"] <= work.states[old, flipped]["weight"] + sign * item["weight"]
            ):
                state = work.states[old, plain]
                weight, profit, bits = state["weight"], state["profit"], state["flipped"]
                plain += 1
            else:
                state = work.states[old, flipped]
                weight, profit = state["weight"] + sign * item["weight"], state["profit"] + sign * item["profit"]
                bits = state["flipped"] | (1 << depth)
                flipped += 1
            if profit <= most:
                continue
            most = profit
            if weight <= room and profit > best:
                best, best_flipped = profit, bits
            hope = profit + (room - weight) * (gain_rate if weight <= room else loss_rate)
            if hope > best:
                state = work.states[new, kept]
                state["weight"], state["profit"], state["flipped"] = weight, profit, bits
                kept += 1
                bound = max(bound, hope)
        work.core[depth] = index
        size, depth = kept, depth + 1
    for bit in range(depth):
        if best_flipped >> bit & 1:
            items[work.core[bit]]["taken"] = 1.0 - items[work.core[bit]]["taken"]
    return best if size == 0 or (inside < 0 and outside == count) else max(best, bound)
