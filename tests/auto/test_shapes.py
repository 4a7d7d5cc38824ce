"""A first plan on every shape, with little work; and the shapes that once had none, or a poor bound."""

import numpy as np
import pytest

import siting
from benchmarks.shapes import OBJECTIVES, SPACES, Cell, Shape
from siting.search.greedy_cover import greedy_cover
from siting.translate import to_instance
from tests.large_paths import as_if_large
from tests.reference import medium_problem

CELLS = [
    Cell(objective, space, 2000, (3, 30)[(row + column) % 2], ("none", "loose", "tight, split")[(row + column) % 3])
    for row, objective in enumerate(OBJECTIVES)
    for column, space in enumerate(SPACES)
]


@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_the_first_plan_is_about_as_good_as_a_simple_baseline(cell):
    shape = Shape(cell)
    found, baselines = siting.solve(shape.problem, iterations=3000, threads=1).objective, shape.baselines().values()
    if cell.objective == "coverage":
        assert found >= 0.93 * max(baselines)
    else:
        assert found <= 1.15 * min(baselines)


@pytest.mark.parametrize("objective", ["cost", "coverage", "fewest"])
@pytest.mark.parametrize("space", SPACES)
def test_so_it_is_with_more_facilities_than_can_be_searched(objective, space):
    shape = Shape(Cell(objective, space, 4000, 300, "loose"))
    found, baselines = siting.solve(shape.problem, iterations=3000, threads=1).objective, shape.baselines().values()
    assert found >= 0.99 * max(baselines) if objective == "coverage" else found <= 1.01 * min(baselines)


@pytest.mark.parametrize("capacities", ["none", "tight"])
def test_very_many_customers_by_road_are_covered_as_well_as_by_a_plain_greedy_pass(capacities):
    shape = Shape(Cell("coverage", "roads", 31_000, 300, capacities))
    found = siting.solve(shape.problem, iterations=80_000, threads=1).objective
    assert found >= 0.995 * max(shape.baselines().values())


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", None])
@pytest.mark.parametrize("anywhere", [False, True])
def test_a_greedy_cover_keeps_every_rule_and_wastes_little(anywhere, metric):
    random, globe = np.random.default_rng(0), metric is None
    customers = siting.Customers(random.random((300, 2)), demand=random.integers(1, 9, 300), geographic=globe)
    space = siting.Plane() if anywhere else siting.Sites(random.random((60, 2)), geographic=globe)
    rules = {"max_distance": 33} if globe else {"max_distance": 0.3, "metric": metric}
    instance = to_instance(
        siting.Problem(customers, space, capacity=50, rate=0, unserved_cost=1, max_count=60, **rules)
    )
    plan = greedy_cover(instance, 30, 1e9, random)
    assert plan.cost(instance) < 0.02 * instance.demand.sum()
    assert len(plan.option) <= 1.3 * instance.demand.sum() / 50


@pytest.mark.parametrize("rules", [{"count": 6}, {"fixed_cost": 3000}, {"count": 6, "unserved_cost": 15}], ids=str)
def test_the_bound_from_a_core_of_sites_comes_near_the_optimum(rules):
    problem = medium_problem(customers=150, sites=90, capacity=np.inf, **rules)
    optimum = siting.solve(problem, method="mip").objective
    with as_if_large(1):
        solution = siting.solve(problem, iterations=100_000, threads=1)
    assert 0.99 * optimum <= solution.bound <= optimum * (1 + 1e-9)
    assert solution.objective == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("space", SPACES)
def test_the_worst_distance_is_proven_in_every_space(space):
    problem = Shape(Cell("worst-distance", space, 200, 3, "none")).problem
    solution = siting.solve(problem, iterations=200_000, threads=1)
    assert solution.gap < 0.01
    if space in ("sites", "matrix"):
        assert solution.objective == pytest.approx(siting.solve(problem, method="mip").objective)


@pytest.mark.parametrize("split", [False, True])
def test_a_forbidding_unserved_cost_does_as_well_as_none(split):
    problem = medium_problem(customers=80, sites=25, tightness=2, split=split)
    strict = siting.solve(problem, iterations=25_000, threads=1)
    deterred = siting.solve(problem.replace(unserved_cost=1e10), iterations=60_000, threads=1)
    assert deterred.objective <= 1.002 * strict.objective
    assert 0.97 * strict.bound <= deterred.bound <= strict.objective * (1 + 1e-9)


def test_clients_out_of_everyones_reach_do_not_spoil_the_search():
    problem = medium_problem(objective="coverage", count=3, max_distance=12, capacity=150)
    best = siting.solve(problem, method="mip").objective
    assert siting.solve(problem, iterations=2000, threads=1).objective >= 0.97 * best


def test_the_bound_climbs_to_a_fixed_cost_that_dwarfs_all_others():
    random = np.random.default_rng(0)
    sites = siting.Sites(random.random((30, 2)), fixed_cost=np.repeat([1, 1e8], [5, 25]), capacity=10)
    solution = siting.solve(siting.Problem(random.random((75, 2)), sites), iterations=20_000, threads=1)
    assert 3e8 <= solution.bound <= solution.objective <= 3e8 + 100
