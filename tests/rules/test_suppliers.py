"""The search and the bounds for suppliers, against a linear program and the method `mip`."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import siting
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.bounds.supplier_location import split_bound
from siting.clock import Clock
from siting.data.pairs import nearest_pairs
from siting.translate import to_instance
from tests.large_paths import as_if_large


def two_tiers(seed, products=False, size=18, **rules):
    random = np.random.default_rng(seed)
    wants = [random.choice(["a", "b", "a;b"]) for _ in range(size)] if products else None
    customers = siting.Customers(
        random.random((size, 2)), demand=random.integers(1, 9, size) * 18 / size, products=wants
    )
    suppliers = siting.Suppliers(
        random.random((4, 2)),
        capacity=random.integers(45, 90, 4),
        fixed_cost=random.uniform(0, 15, 4),
        products=["a", "b", "", "a;b"] if products else None,
    )
    sites = siting.Sites(random.random((6, 2)), fixed_cost=random.uniform(2, 9, 6), capacity=60)
    return siting.Problem(customers, sites, suppliers=suppliers, mixed_products=products, **rules)


@pytest.mark.parametrize("seed", range(8))
def test_shipments_are_those_of_the_best_linear_program(seed):
    random, supply = np.random.default_rng(seed), to_instance(two_tiers(seed)).supply
    costs, loads, least = random.random((4, 5)), random.integers(5, 30, (5, 1)) * 1.0, np.inf
    for paid in map(np.array, itertools.product([0, 1], repeat=4)):
        rows = {"A_ub": np.kron(np.eye(4), np.ones(5)), "b_ub": paid * np.minimum(supply.capacity, 1e6)}
        found = linprog(costs.ravel(), **rows, A_eq=np.tile(np.eye(5), 4), b_eq=loads[:, 0])
        least = min(least, found.fun + paid @ supply.fixed) if found.success else least
    assert supply.ship(costs, loads, None).cost == pytest.approx(least)


@pytest.mark.parametrize("width", [2, 6])
@pytest.mark.parametrize(
    "rules", [{}, {"split": True}, {"products": True}, {"unserved_cost": 0.8}, {"service": "50@0.35"}, {"min_load": 15}]
)
@pytest.mark.parametrize("seed", range(3))
def test_neither_bound_crosses_the_optimum(seed, rules, width, monkeypatch):
    monkeypatch.setattr("siting.bounds.supplier_location._WIDTH", width)
    problem, clock = two_tiers(seed, **rules), Clock(np.inf)
    optimum, instance = siting.solve(problem, method="mip").objective, to_instance(problem)
    relaxation = Relaxation(instance, nearest_pairs(instance, width))
    relaxation.improve(300, clock, optimum)
    prices = relaxation.prices, np.zeros(4), np.array([np.inf, 0.3, 0.0, 0.1])
    bounds = [
        split_bound(instance.with_prices(each), relaxation.multipliers, optimum, clock, 1e8).bound for each in prices
    ]
    assert 0.5 * optimum < max(relaxation.bound, *bounds) <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_very_many_customers_get_the_bound_of_two_location_problems(seed, monkeypatch):
    problem, bounds = two_tiers(seed, size=72, split=True), {}

    def recorded(instance, *others):
        bounds[len(instance.clients)] = found = split_bound(instance, *others)
        return found

    monkeypatch.setattr("siting.auto.activities.supplier_bounds.split_bound", recorded)
    with as_if_large(2):
        solution = siting.solve(problem, iterations=30_000)
    optimum = siting.solve(problem, method="mip").objective
    assert 0.8 * optimum < bounds[72].bound <= solution.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_over_both_tiers_finds_the_optimum(seed, without_shortcut):
    problem = two_tiers(seed, split=True)
    assert siting.solve(problem, iterations=30_000).objective == pytest.approx(
        siting.solve(problem, method="mip").objective
    )


def test_a_published_instance_is_read_and_bounded(data):
    solution = siting.solve(siting.read(data / "tscflp/PSC1-C1-50.txt"), iterations=100_000)
    assert solution.bound <= 722_178 <= solution.objective + 1e-3 < 1.03 * 722_178
