import math

import numpy as np
import pytest
from scipy.optimize import linprog

import siting
from siting.clock import Clock
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.exact.transportation import allocate
from siting.search.assignment import assigned
from siting.translate import to_instance
from tests.large_paths import as_if_large
from tests.reference import site_costs


def towns(seed, customers, sites, spare, **rules):
    """On a grid, so that ties are common, with some demands and capacities of 0."""
    random = np.random.default_rng(seed)
    demand, capacity = random.integers(0, 9, customers) * random.choice([1, 0.1]), random.integers(0, 6, sites) + 0.0
    capacity[0] += 1
    space = siting.Sites(random.integers(0, 12, (sites, 2)), capacity=capacity * spare * demand.sum() / capacity.sum())
    return siting.Problem(siting.Customers(random.integers(0, 12, (customers, 2)), demand=demand), space, **rules)


def plain_lp(problem):
    cost, demand = site_costs(problem), problem.customers.demand
    left_out = np.inf if problem.unserved_cost is None else problem.unserved_cost * demand
    cost = np.column_stack([cost, np.broadcast_to(left_out, len(cost))])
    rows, columns = cost.shape
    result = linprog(
        np.where(np.isinf(cost), 0, cost).ravel(),
        A_ub=np.kron(demand, np.eye(columns)[:-1]),
        b_ub=problem.space.capacity,
        A_eq=np.kron(np.eye(rows), np.ones(columns)),
        b_eq=np.ones(rows),
        bounds=[(0, 0 if np.isinf(each) else 1) for each in cost.ravel()],
    )
    return result.fun if result.status == 0 else math.inf


@pytest.mark.parametrize("rules", [{}, {"max_distance": 7}, {"unserved_cost": 4}, {"cost_per": "customer"}], ids=str)
@pytest.mark.parametrize("seed", range(12))
def test_the_flows_and_the_bound_agree_with_a_plain_lp(seed, rules):
    problem = towns(seed, 90, 9, [1, 1.05, 1.6][seed % 3], split=True, **rules)
    instance, optimum = to_instance(problem), plain_lp(problem)
    with as_if_large(seed % 2):
        found = allocate(instance, nearest_pairs(instance, 2), Clock(math.inf))
    assert found.plan.cost(instance) == pytest.approx(optimum, rel=1e-9)
    assert found.bound == pytest.approx(optimum, rel=1e-7) or optimum == math.inf


def test_short_lists_that_may_not_grow_still_give_a_valid_bound():
    problem = towns(1, 90, 9, 1.05, split=True, unserved_cost=30)
    instance = to_instance(problem)
    found = allocate(instance, nearest_pairs(instance, 2), Clock(math.inf), grow=False)
    assert found.bound <= plain_lp(problem) < found.plan.cost(instance)


def test_settled_openings_with_split_demand_are_proven_with_no_search():
    problem = towns(3, 300, 25, 1.06, split=True)
    solution = siting.solve(problem, iterations=1)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(plain_lp(problem)))


@pytest.mark.parametrize("seed", range(5))
def test_rounding_to_single_sources_costs_little_where_demands_are_small(seed):
    problem = towns(seed, 400, 6, 1.05)
    instance = to_instance(problem)
    plan = assigned(instance, Plan.idle(np.arange(6), instance.options["point"]), Clock(math.inf))
    assert plain_lp(problem) <= plan.cost(instance) * (1 + 1e-9) <= 1.03 * plain_lp(problem)
