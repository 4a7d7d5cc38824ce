import dataclasses

import numpy as np
import pytest

import siting
from siting.model.solution import ASSIGNMENT, FACILITY, records

PROBLEM = siting.Problem(
    siting.Customers([[0, 0], [3, 4]], demand=[2, 3], ids=["ann", "bob"]),
    siting.Sites([[0, 0], [3, 0]], fixed_cost=[10, 20], capacity=5, ids=["west", "east"]),
)


def solution(sites, flows, objective=np.nan):
    customer, facility, share = np.array(flows).T
    return siting.Solution(
        status="feasible",
        objective=objective,
        bound=0,
        facilities=records(FACILITY, len(sites), site=sites),
        assignments=records(ASSIGNMENT, len(flows), customer=customer, facility=facility, share=share),
    )


ALL_WEST = solution([0], [(0, 0, 1), (1, 0, 1)], 25)


def test_a_plan_is_costed_from_the_problem():
    verdict = siting.check(PROBLEM, ALL_WEST)
    assert verdict
    assert (verdict.fixed_cost, verdict.transport_cost, verdict.objective) == (10, 15, 25)


@pytest.mark.parametrize(
    ("changes", "plan", "message"),
    [
        ({"capacity": 5 - 1e-7}, ALL_WEST, "site west serves 5"),
        ({"max_distance": 5 - 1e-7}, ALL_WEST, "customer bob is served from site west at a distance of 5"),
        ({"count": 2}, ALL_WEST, "the count is 2"),
        ({"max_count": 1}, solution([0, 1], [(0, 0, 1), (1, 1, 1)]), "the largest count is 1"),
        ({"space": siting.Sites([[0, 0], [3, 0]], fixed_cost=10, required=[0, 1])}, ALL_WEST, "required but not open"),
        ({"space": siting.Sites(costs=[[0, 0], [np.nan, 0]])}, ALL_WEST, "cannot reach it"),
        ({}, solution([0], [(0, 0, 1)]), "customer bob is not served"),
        ({}, solution([0, 0], [(0, 0, 1), (1, 1, 1)]), "site west holds 2"),
        ({}, solution([0, 1], [(0, 0, 1), (1, 0, 0.5), (1, 1, 0.5)]), "bob has 2 sources"),
        ({"split": True}, solution([0], [(0, 0, 1), (1, 0, 0.9)]), "add up to 0.9"),
        ({"split": True}, solution([0, 1], [(0, 0, 1), (1, 0, -1), (1, 1, 1)]), "share -1"),
        ({}, solution([7], [(0, 0, 1), (1, 0, 1)]), "names site 7"),
        ({}, solution([0], [(0, 0, 1), (1, -1, 1)]), "names no facility"),
        ({}, dataclasses.replace(ALL_WEST, objective=24.99), "stated cost is 24.99"),
        ({}, dataclasses.replace(ALL_WEST, bound=26), "bound 26 is above"),
        ({}, dataclasses.replace(ALL_WEST, status="optimal", bound=20), "status is optimal"),
    ],
)
def test_each_rule_is_enforced(changes, plan, message):
    (violation,) = siting.check(PROBLEM.replace(**changes), plan).violations
    assert message in violation


def test_geographic_distance_is_a_great_circle():
    customers = siting.Customers([[179, 0], [0, 90]], geographic=True)
    result = siting.solve(siting.Problem(customers, siting.Sites([[-179, 0]], geographic=True)))
    assert result.assignments.distance == pytest.approx(np.radians([2, 90]) * 6371.0088)
