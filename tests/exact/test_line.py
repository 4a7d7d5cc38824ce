import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import siting
from siting.exact.line import table
from tests.effort import sample
from tests.reference import assert_solves_to, brute_force, site_costs

METHODS = ["line-basic", "line-heap", "line-smawk", "line-window"]


def on_line(customers, demand, sites, fixed_cost, capacity, required=None, **rules):
    space = siting.Sites(position=sites, fixed_cost=fixed_cost, capacity=capacity, required=required)
    return siting.Problem(siting.Customers(position=customers, demand=demand), space, **{"split": True} | rules)


def random_line(seed):
    """Unsorted, with ties; in every fourth, all sites lie to one side."""
    random = np.random.default_rng(seed)
    customers, sites = random.integers(1, 8), random.integers(1, 7)
    unit, demand = random.choice([1, 1, 0.1, 250]), random.integers(1, 12, customers)
    shift = random.choice([-25, 25]) * (seed % 4 == 0)
    return on_line(
        random.integers(0, 20, customers),
        demand * unit,
        random.integers(0, 20, sites) + shift,
        random.integers(0, 40, sites) * unit,
        random.integers(0, 2 + 4 * demand.sum() // sites, sites) * unit,
        random.random(sites) < 0.1,
        max_distance=float(random.integers(4, 15) + abs(shift)) if random.random() < 0.3 else None,
    )


def plain_mip(problem):
    cost, sites, demand = site_costs(problem), problem.space, problem.customers.demand
    rows, columns = cost.shape
    served = np.hstack([np.zeros((rows, columns)), np.kron(np.eye(rows), np.ones(columns))])
    loads = np.hstack([-np.diag(sites.capacity), np.kron(demand, np.eye(columns))])
    result = milp(
        np.concatenate([sites.fixed_cost, np.where(np.isinf(cost), 0, cost).ravel()]),
        constraints=[LinearConstraint(served, 1, 1), LinearConstraint(loads, ub=0)],
        integrality=np.arange(served.shape[1]) < columns,
        bounds=Bounds(np.append(sites.required, np.zeros(cost.size)), np.append(np.ones(columns), np.isfinite(cost))),
        options={"mip_rel_gap": 0},
    )
    return result.fun if result.success else math.inf


@pytest.mark.parametrize("first", sample(range(0, 1000, 100), 2))
def test_all_four_equal_a_plain_mip(first, monkeypatch):
    monkeypatch.setattr(
        table, "_KEPT_CELLS", first // 100 % 2 * 10**6
    )  # half of them meet in the middle at every level
    for problem in map(random_line, range(first, first + 100)):
        best = plain_mip(problem)
        for method in METHODS:
            assert_solves_to(problem, best, tolerance=1e-5, method=method)


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_a_facility_may_serve_a_block_away_from_itself(method):
    assert_solves_to(on_line([0], [10], [1, 2], 1, 5), 17, method=method)


def test_the_four_agree_on_long_rows():
    random = np.random.default_rng(0)
    problem = on_line(
        random.uniform(0, 99, 60),
        random.integers(1, 90, 60),
        random.uniform(0, 99, 25),
        900,
        random.integers(20, 700, 25),
    )
    for method in METHODS:
        assert_solves_to(
            problem,
            plain_mip(problem) if method == METHODS[0] else siting.solve(problem, method=METHODS[0]).objective,
            method=method,
        )


@pytest.mark.parametrize("seed", range(40))
def test_single_sourcing_agrees_with_brute_force(seed):
    problem = random_line(2 * seed).replace(split=False)
    if len(problem.space) ** len(problem.customers) < 20_000:
        assert_solves_to(problem, brute_force(problem))
    else:
        assert_solves_to(problem, siting.solve(problem, method="mip").objective)


def test_huge_demands_with_a_common_divisor_use_the_table():
    solution = siting.solve(on_line([0, 5], [2e12, 3e12], [1, 4, 9], 7, 3e12), method="line-window")
    assert solution.objective == pytest.approx(5e12 + 14, rel=1e-12)


@pytest.mark.parametrize(
    ("demand", "rules", "reason"),
    [
        ([2e12 + 1, 3e12], {}, "units of demand"),
        ([2e12, 3e12], {"count": 3}, "a count"),
        ([2e12, 3e12], {"cost_per": "customer"}, "by customer"),
    ],
)
def test_what_does_not_fit_the_table_goes_to_the_general_solver(demand, rules, reason):
    problem = on_line([0, 5], demand, [1, 4, 9], 7, 3e12, **rules)
    solution = siting.solve(problem)
    assert solution.status == "optimal"
    assert reason in solution.notes[0]
    with pytest.raises(siting.InputError, match=reason):
        siting.solve(problem, method="line-heap")


def test_a_line_method_refuses_single_sourcing_by_name():
    with pytest.raises(siting.InputError, match="single sourcing"):
        siting.solve(on_line([0], [4], [1, 2], 1, [3, 5], split=False), method="line-window")


@pytest.mark.parametrize("method", ["auto", "line-window"])
def test_the_fewest_rest_areas_within_a_distance(method):
    problem = on_line(np.arange(0, 101, 5), 1, np.arange(0, 101, 10), 0, None, objective="fewest", max_distance=15)
    assert_solves_to(problem, 4, method=method)


def test_a_path_with_edge_costs():
    problem = siting.Problem.from_path(
        [2, 3, 5], customers=[0, 3], sites=[1, 2], demand=[4, 1], fixed_cost=9, split=True
    )
    assert_solves_to(problem, 9 + 4 * 2 + 8)


def test_facilities_may_stand_anywhere_on_the_line():
    problem = siting.Problem(siting.Customers(position=[0, 4, 20]), siting.Plane(), objective="fewest", max_distance=2)
    assert siting.solve(problem).facilities.x.tolist() == pytest.approx([2, 20], abs=1e-4)
