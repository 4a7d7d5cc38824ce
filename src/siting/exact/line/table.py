"""The table `S(i, j)`: the least cost of serving the first `j` units of demand from the first `i` sites.

Some optimum serves blocks of units in the sites' order, so row `i` follows from row `i - 1`. Only a distance limit
narrows the units that a site may serve; the window that the slides derive from its capacity loses optima.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from siting.compiler.jit import kernel
from siting.exact.line import minima
from siting.model.values import Array

SITE = np.dtype(
    [("position", "f8"), ("fixed", "f8"), ("capacity", "i8"), ("first", "i8"), ("last", "i8"), ("required", "i8")]
)

_SLICE_CELLS = 5_000_000  # after which the caller may look at the clock
_KEPT_CELLS = 2_000_000  # a block of the table that is this small keeps all of its choices


@dataclass(frozen=True)
class Units:
    """Demand in whole units, customer by customer along the line. A site's `first` and `last` count these."""

    position: Array
    weight: Array  # of one unit
    end: Array  # the units up to and including each customer

    def mirrored(self) -> "Units":
        return Units(-self.position[::-1], self.weight[::-1].copy(), self.end[-1] - np.append(0, self.end[:-1])[::-1])


class Table:
    """Finds the plan in linear memory, by meeting in the middle (Hirschberg's device), at twice the work."""

    def __init__(self, units: Units, sites: Array, method: int, threads: int, pause: Callable[[float], object]) -> None:
        """`pause` is told of the work done now and then, and may raise. With two threads, the halves run at once."""
        self._total, self._method, self._pause = int(units.end[-1]), method, pause
        self._threads, self._abandoned = threads, False
        mirror = sites[::-1].copy()
        mirror["position"], mirror["first"], mirror["last"] = (
            -mirror["position"],
            self._total - mirror["last"],
            self._total - mirror["first"],
        )
        self._sides = (units, sites), (units.mirrored(), mirror)
        self.blocks = np.zeros((len(sites), 2), np.int64)  # the units that each site serves

    def solve(self) -> float:
        """The least cost; infinite if there is no plan."""
        return self._solve(0, len(self.blocks), 0, self._total)

    def _solve(self, top: int, bottom: int, low: int, high: int) -> float:
        """Serve the units from `low` to `high` from the sites from `top` to `bottom`."""
        if bottom - top == 1 or (bottom - top) * (high - low + 1) <= _KEPT_CELLS:
            choices = np.zeros((bottom - top, high - low + 1), np.int32)
            cost, end = self._rows(0, top, bottom, low, high, choices)[-1], high - low
            for site in range(bottom - 1, top - 1, -1):
                self.blocks[site] = low + choices[site - top, end], low + end
                end = choices[site - top, end]
            return float(cost)
        middle = (top + bottom) // 2
        totals = self._meet(top, middle, bottom, low, high)
        cut, least = low + int(totals.argmin()), totals.min()
        del totals
        return self._solve(top, middle, low, cut) + self._solve(middle, bottom, cut, high) if least < np.inf else np.inf

    def _meet(self, top: int, middle: int, bottom: int, low: int, high: int) -> Array:
        """For each way to share the units between the sites before `middle` and the rest, the least cost."""
        count, forget = len(self.blocks), np.zeros((0, 0), np.int32)
        backward = partial(self._rows, 1, count - bottom, count - middle, self._total - high, self._total - low, forget)
        with ThreadPoolExecutor(1, "siting-line") as helper:
            second = helper.submit(backward).result if self._threads > 1 else backward
            try:
                return self._rows(0, top, middle, low, high, forget) + second()[::-1]
            except BaseException:
                self._abandoned = True
                raise

    def _rows(self, side: int, top: int, bottom: int, low: int, high: int, choices: Array) -> Array:
        (units, sites), row = self._sides[side], np.full(high - low + 1, np.inf)
        row[0], reached = 0.0, 0
        scratch = np.empty(len(row)), np.empty(len(row), np.uint32), np.empty(2 * (len(row) + minima.LEVELS), np.uint32)
        cells = len(row) * (min(len(row), sites["capacity"].max()) // 8 + 1 if self._method == minima.BASIC else 1)
        step = max(1, _SLICE_CELLS // cells)
        for first in range(top, bottom, step):
            some, kept = sites[first : min(bottom, first + step)], choices[first - top : first - top + step]
            reached = _advance(
                self._method, some, units.position, units.weight, units.end, low, reached, row, kept, *scratch
            )
            if self._abandoned:
                break
            if side == 0 or self._threads == 1:  # only on the calling thread
                self._pause(len(some) * cells / 3)
        return row


@kernel
def _advance(
    method: int,
    sites: Array,
    position: Array,
    weight: Array,
    end: Array,
    low: int,
    reached: int,
    row: Array,
    choices: Array,
    key: Array,
    start: Array,
    scratch: Array,
) -> int:
    """Take `row` through the sites. It counts units from `low`, and is infinite beyond `reached`, which is returned."""
    for index in range(len(sites)):
        site = sites[index]
        for units in range(choices.shape[1]):
            choices[index, units] = units
        first, last = max(0, site["first"] - low), min(len(row) - 1, site["last"] - low, reached + site["capacity"])
        count, fixed = last - first + 1, 0.0 if site["required"] else site["fixed"]
        if count < 2:
            continue
        reached, leftmost, bound = max(reached, last), 0, len(end) - 1
        while leftmost < bound:  # the customer that has the first unit
            half = (leftmost + bound) // 2
            leftmost, bound = (half + 1, bound) if end[half] <= low + first else (leftmost, half)
        for filling in (True, False):  # the keys; then, with the best starts known, the new row
            key[0], done, carry, customer = row[first], 0, 0.0, leftmost
            while done < count - 1:
                each, stop = (
                    weight[customer] * abs(position[customer] - site["position"]),
                    min(count - 1, end[customer] - low - first),
                )
                costs = row[first + done + 1 : first + stop + 1]  # slices, since indexes from 0 need no test of sign
                keys, starts = key[done + 1 : stop + 1], start[done + 1 : stop + 1]
                if filling:
                    for unit in range(len(costs)):
                        keys[unit] = costs[unit] - (carry + each * (unit + 1))
                elif len(choices) == 0:
                    for unit in range(len(costs)):
                        costs[unit] = min(costs[unit], key[starts[unit]] + (carry + each * (unit + 1)) + fixed)
                else:
                    for unit in range(len(costs)):
                        cost = key[starts[unit]] + (carry + each * (unit + 1)) + fixed
                        if cost < costs[unit]:
                            costs[unit], choices[index, first + done + 1 + unit] = cost, first + starts[unit]
                done, carry, customer = stop, carry + each * (stop - done), customer + 1
            if not filling:
                break
            if method == minima.WINDOW:
                minima.window(key, count, site["capacity"], start, scratch)
            elif method == minima.HEAP:
                minima.heap(key, count, site["capacity"], start, scratch)
            elif method == minima.SMAWK:
                minima.smawk(key, count, site["capacity"], start, scratch)
            else:
                minima.basic(key, count, site["capacity"], start)
    return reached
