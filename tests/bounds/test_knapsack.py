import itertools

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from siting.bounds import knapsack


@numba.njit
def _pack(items, room, divisible, work):
    return knapsack.pack(items, 0, len(items), room, divisible, work)


def pack(profit, weight, room, divisible=False):
    items = np.zeros(len(profit), knapsack.ITEM)
    items["profit"], items["weight"] = profit, weight
    return _pack(items, float(room), divisible, knapsack.workspace(len(items)))[0], items["taken"]


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(0, 20)), min_size=1, max_size=10), st.integers(0, 80))
def test_small_knapsacks_match_enumeration(items, room):
    profit, weight = np.array(items, dtype=float).T
    subsets = np.array(list(itertools.product((0, 1), repeat=len(items))))
    bound, taken = pack(profit, weight, room)
    assert bound == taken @ profit == (subsets @ profit)[subsets @ weight <= room].max()
    assert taken @ weight <= room


@pytest.mark.parametrize("seed", range(10))
def test_a_knapsack_too_hard_to_finish_still_gets_a_true_bound(seed):
    weight = np.random.default_rng(seed).integers(1000, 2000, 150) * 2
    profit, room = weight + 100.0, int(weight.sum()) // 4 * 2 + 1
    best = np.zeros(room + 1)
    for size, value in zip(weight, profit, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + value)
    bound, taken = pack(profit, weight, room)
    assert taken @ weight <= room
    assert taken @ profit <= best[-1] <= bound + 1e-6


def test_divisible_items_fill_the_room():
    bound, taken = pack([6, 10, 3], [3, 2, 3], 4, divisible=True)
    assert (bound, taken.tolist()) == (14, [2 / 3, 1, 0])
