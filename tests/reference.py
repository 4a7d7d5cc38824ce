"""Slow, obvious answers, and random problems to try them on. Nothing here uses the solvers' code."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import siting


def norm(metric, offset):
    return np.linalg.norm(offset, ord={"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}[metric], axis=-1)


def priced(problem, distance):
    """Transport costs for a matrix of distances, customers by places; infinite where a pair is forbidden."""
    allowed = np.isfinite(distance)
    if problem.max_distance is not None:
        allowed &= distance <= problem.max_distance * (1 + 1e-10)
    weight = problem.customers.demand[:, None] if problem.cost_per == "demand" else 1
    return np.where(allowed, problem.rate * weight * np.where(allowed, distance, 0), np.inf)


def site_costs(problem):
    if problem.space.costs is not None:
        return priced(problem, problem.space.costs)
    return priced(problem, norm(problem.metric, problem.customers.points[:, None] - problem.space.points))


def count_allowed(problem, count):
    return count == (problem.count or count) and count <= (problem.max_count or count)


def assignments(cost, demand, capacity):
    """Every single-source assignment of the rows to the columns that fits, and its cost."""
    choices = np.array(list(itertools.product(range(cost.shape[1]), repeat=len(cost))))
    totals = cost[np.arange(len(cost)), choices].sum(axis=1)
    for column, limit in enumerate(capacity):
        totals[(choices == column) @ demand > limit * (1 + 1e-10)] = np.inf
    return choices[totals < np.inf], totals[totals < np.inf]


def least_transport(cost, demand, capacity, split):
    if np.isinf(cost).all(axis=1).any() or demand.sum() > sum(capacity) * (1 + 1e-10):
        return math.inf
    if not split:
        return assignments(cost, demand, capacity)[1].min(initial=math.inf)
    rows, columns = cost.shape
    result = linprog(
        np.where(np.isinf(cost), 0, cost).ravel(),
        A_ub=np.kron(demand, np.eye(columns)),
        b_ub=np.minimum(capacity, demand.sum()),
        A_eq=np.kron(np.eye(rows), np.ones(columns)),
        b_eq=np.ones(rows),
        bounds=[(0, 0 if np.isinf(value) else 1) for value in cost.ravel()],
    )
    return result.fun if result.status == 0 else math.inf


def site_terms(problem):
    sites = problem.space
    fixed = sites.fixed_cost if problem.fixed_cost is None else np.full(len(sites), problem.fixed_cost)
    return fixed, sites.capacity if problem.capacity is None else np.full(len(sites), problem.capacity)


def openings(problem):
    """Every allowed set of sites."""
    sites = problem.space
    for count in range(1, len(sites) + 1):
        for opened in map(list, itertools.combinations(range(len(sites)), count)):
            if count_allowed(problem, count) and sites.required[opened].sum() == sites.required.sum():
                yield opened


def brute_force(problem):
    """The optimum on candidate sites; infinite if there is no plan."""
    cost, (fixed, capacity), demand = site_costs(problem), site_terms(problem), problem.customers.demand
    totals = (
        fixed[opened].sum() + least_transport(cost[:, opened], demand, capacity[opened], problem.split)
        for opened in openings(problem)
    )
    return min(totals, default=math.inf)


def random_rules(random, most_facilities, reach):
    rules = {"split": random.random() < 0.35, "cost_per": random.choice(["demand", "customer"]).item()}
    if random.random() < 0.3:
        rules["rate"] = random.choice([0, 0.01, 2.5])
    if random.random() < 0.3:
        rules["max_distance"] = float(random.integers(*reach))
    if random.random() < 0.5:
        rules[random.choice(["count", "max_count"]).item()] = int(random.integers(1, most_facilities + 1))
    return rules


def random_problem(seed):
    """On a small grid, so that ties, coincident points, zeros and infeasible problems are all common."""
    random = np.random.default_rng(seed)
    customers, sites = random.integers(1, 7), random.integers(1, 5)
    demand = random.integers(0, 10, customers) * random.choice([1, 1, 0.1])
    capacity = np.ceil(random.uniform(0.3, 3, sites) * demand.sum() / sites) if random.random() < 0.8 else None
    rules = random_rules(random, sites, (3, 12))
    costs = None
    if random.random() < 0.4:
        costs = np.where(random.random((customers, sites)) < 0.15, np.inf, random.integers(0, 12, (customers, sites)))
    else:
        rules["metric"] = random.choice(["euclidean", "manhattan", "chebyshev"]).item()
    space = siting.Sites(
        random.integers(0, 10, (sites, 2)),
        costs=costs,
        fixed_cost=random.integers(0, 30, sites) * (random.random() < 0.8),
        capacity=capacity,
        required=random.random(sites) < 0.15,
    )
    return siting.Problem(siting.Customers(random.integers(0, 10, (customers, 2)), demand=demand), space, **rules)


def medium_problem(seed=0, customers=120, sites=30, tightness=3.0, **rules):
    """Too large for enumeration."""
    random = np.random.default_rng(seed)
    demand = random.integers(5, 35, customers)
    capacity = np.ceil(random.uniform(0.5, 1.5, sites) * tightness * demand.sum() / sites)
    fixed = random.uniform(0.8, 1.2, sites) * 100 * np.sqrt(capacity)
    space = siting.Sites(random.uniform(0, 100, (sites, 2)), fixed_cost=fixed, capacity=capacity)
    return siting.Problem(siting.Customers(random.uniform(0, 100, (customers, 2)), demand=demand), space, **rules)


def assert_solves_to(problem, optimum, *, proven=True, tolerance=1e-6, **options):
    if optimum == math.inf:
        with pytest.raises(siting.InfeasibleError):
            siting.solve(problem, **options)
        return None
    solution = siting.solve(problem, **options)
    assert siting.check(problem, solution).violations == ()
    assert solution.objective == pytest.approx(optimum, rel=tolerance, abs=1e-9)
    assert solution.bound <= optimum * (1 + 1e-7) + 1e-9
    assert solution.status == "optimal" or not proven
    return solution
