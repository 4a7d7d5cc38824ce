import math

import highspy
import numpy as np
import pytest

from siting.clock import Clock
from siting.exact.mip.highs import Model


def knapsack(room):
    """The least cost of items that weigh `room` or more."""
    model = Model()
    model.rows(1, room, np.inf, (0, model.columns([5, 4, 3], integer=True), [4, 3, 2]))
    return model


@pytest.fixture
def lying_presolve(monkeypatch):
    """With presolve, HiGHS is given a model that has no solution but the start, if there is one."""
    run = highspy.Highs.run

    def lie(highs):
        if highs.getOptionValue("presolve")[1] != "off":
            highs.changeRowBounds(0, 9 if highs.getSolution().value_valid else 99, np.inf)
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", lie)


@pytest.mark.parametrize("options", [{}, {"cutoff": 8.5}, {"start": np.ones(3)}], ids=str)
def test_presolve_alone_proves_nothing(options, lying_presolve):
    told = []
    result = knapsack(5).solve(Clock(math.inf), size=1e3, watch=told.append, **options)
    assert (result.values.round().tolist(), result.bound, result.solved) == ([0, 1, 1], 7, True)
    assert all(each.bound <= 7 for each in told)


def test_true_infeasibility_is_confirmed():
    result = knapsack(10).solve(Clock(math.inf), size=1e3)
    assert (result.values, result.bound, result.solved) == (None, np.inf, True)


def test_without_a_proof_there_is_no_bound(lying_presolve):
    assert knapsack(5).solve(Clock(math.inf), size=1e3, proof=False).bound == -np.inf
