import dataclasses

import numpy as np
import pytest

from siting import Customers, InputError, Problem, Sites

POINTS = [[0, 0], [3, 4]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Customers(POINTS, demand=[1, -2]), "demand of customer 1 is -2"),
        (lambda: Customers(POINTS, demand=[1, np.inf]), "demand of customer 1 is inf"),
        (lambda: Customers(POINTS, demand=[1, 2, 3]), "each of 2 customers"),
        (lambda: Customers([[0, np.nan]]), "y of customer 0 is nan"),
        (lambda: Customers([[0, 1e200]]), "at most 1e\\+30"),
        (lambda: Customers([]), "no customers"),
        (lambda: Customers([[0, "north"]]), "must be numbers"),
        (lambda: Customers(POINTS, ids=["a", "a"]), "'a' is used more than once"),
        (lambda: Customers([[10, 95]], geographic=True), "latitude of customer 0 is 95"),
        (lambda: Sites(), "or a cost matrix"),
        (lambda: Sites(costs=[[1, -1]]), "customer 0 to site 1 is -1"),
        (lambda: Sites(POINTS, capacity=np.nan), "capacity of site 0 is nan"),
        (lambda: Sites(POINTS, required=[0, 5]), "True or False"),
        (lambda: Problem(POINTS, Sites(costs=[[1]])), "1 rows for 2 customers"),
        (lambda: Problem(POINTS, Sites(POINTS), count=1.5), "whole number"),
        (lambda: Problem(POINTS, Sites(POINTS), count=1, max_count=2), "not both"),
        (lambda: Problem(POINTS, Sites(POINTS), metric="crow"), "choose from"),
        (lambda: Problem(POINTS, Sites(POINTS), split="no"), "True or False"),
        (lambda: Problem(POINTS, Sites(costs=np.eye(2)), metric="manhattan"), "no meaning with a cost matrix"),
        (lambda: Problem(POINTS, Sites(POINTS, geographic=True)), "both have longitude"),
        (lambda: Problem(Customers(demand=[1]), Sites(POINTS)), "need coordinates"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_problem_cannot_change_after_it_is_built():
    points = np.array(POINTS, dtype=float)
    problem = Problem(points, Sites(points))
    points[0, 0] = 9
    assert problem.customers.points[0, 0] == 0
    with pytest.raises(ValueError, match="read-only"):
        problem.customers.demand[0] = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.count = 1
    assert (problem.replace(count=1).count, problem.count) == (1, None)
