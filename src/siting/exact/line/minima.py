"""One row of the table, four ways.

With `before[k]` the least cost of the first `k` units without this site, and `carry[k]` what carrying the first `k`
units to it costs, the site can serve the block `(k, j]` for `before[k] + fixed + carry[j] - carry[k]`. Each function
sets `start[j]` to the best `k` among `max(0, j - capacity) .. j`, for all `j` below `count`.
"""

import numpy as np

from siting.compiler.jit import inline, inner
from siting.model.values import Array

BASIC, HEAP, SMAWK, WINDOW = range(4)
LEVELS = 66  # the most that SMAWK's halving can take, with room for the ends


@inner
def basic(key: Array, count: int, capacity: int, start: Array) -> None:
    """Try them all, as Mirchandani, Kohli and Tamir do. `key` is `before - carry`."""
    for end in range(count):
        best, least = end, key[end]
        for begin in range(max(0, end - capacity), end):
            if key[begin] < least:
                best, least = begin, key[begin]
        start[end] = best


@inner
def window(key: Array, count: int, capacity: int, start: Array, queue: Array) -> None:
    """A queue of rising keys: a start that is no cheaper than a later one is never wanted again."""
    head = tail = np.uint32(0)  # unsigned, so that indexing needs no test of sign
    for end in range(count):
        newest = key[end]
        while tail > head and key[queue[np.uint32(tail - 1)]] >= newest:
            tail = np.uint32(tail - 1)
        queue[tail] = end
        tail = np.uint32(tail + 1)
        if queue[head] + capacity < end:
            head = np.uint32(head + 1)
        start[end] = queue[head]


@inner
def heap(key: Array, count: int, capacity: int, start: Array, scratch: Array) -> None:
    """A binary heap of the starts in the window. The newest takes the place of the one that leaves."""
    size = min(capacity + 1, count)
    nodes, place = scratch[:size], scratch[size : 2 * size]
    for end in range(count):
        filled, hole = min(end + 1, size), end if end < size else np.int64(place[end % size])
        while hole > 0 and key[nodes[(hole - 1) // 2]] > key[end]:
            nodes[hole] = nodes[(hole - 1) // 2]
            place[nodes[hole] % size], hole = hole, (hole - 1) // 2
        while 2 * hole + 1 < filled:
            child = 2 * hole + 1
            child += child + 1 < filled and key[nodes[child + 1]] < key[nodes[child]]
            if key[nodes[child]] >= key[end]:
                break
            nodes[hole] = nodes[child]
            place[nodes[hole] % size], hole = hole, child
        nodes[hole], place[end % size] = end, hole
        start[end] = nodes[0]


@inline
def _beats(key: Array, capacity: int, later: int, earlier: int, end: int) -> bool:
    """Whether the later start is the better for this end. Outside the window, the nearer to it is the better."""
    if later > end:
        return False
    return earlier < end - capacity or key[later] < key[earlier]


@inner
def smawk(key: Array, count: int, capacity: int, start: Array, scratch: Array) -> None:
    """Aggarwal, Klawe, Moran, Shor and Wilber's column minima of a totally monotone matrix, without recursion.

    Level `l` has every `2 ** l`-th end. Its surviving starts lie in `scratch`, from `first[l]` on.
    """
    first, kept = scratch[:LEVELS], scratch[LEVELS:]
    for begin in range(count):
        kept[begin] = begin
    first[0], first[1], levels = 0, count, 1
    while count >> levels > 0:  # reduce: keep no more starts than the level has ends
        stride, top = 1 << levels, int(np.int64(first[levels]))
        for index in range(first[levels - 1], first[levels]):
            while top > first[levels] and _beats(
                key, capacity, kept[index], kept[top - 1], (top - first[levels]) * stride - 1
            ):
                top -= 1
            if top - first[levels] < count >> levels:
                kept[top] = kept[index]
                top += 1
        levels += 1
        first[levels] = top
    for level in range(levels - 1, -1, -1):  # interpolate: an end's best start lies between those of its neighbours
        stride, index = 1 << level, int(np.int64(first[level]))
        for end in range(stride - 1, count, 2 * stride):
            last = start[end + stride] if end + stride < count else kept[first[level + 1] - 1]
            best = kept[index]
            while kept[index] < last:
                index += 1
                if _beats(key, capacity, kept[index], best, end):
                    best = kept[index]
            start[end] = best
