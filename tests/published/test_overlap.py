import itertools

import numpy as np
import pytest

import siting
from tests.effort import sample


def centred(seed):
    """Sites within a unit disc, and customers at least 2 from all of them."""
    random = np.random.default_rng(seed)
    products, customers = random.integers(2, 4), random.integers(1, 7)
    radius = np.append(random.uniform(0, 1, random.integers(products, 6)), random.uniform(3, 6, customers))
    points = radius[:, None] * np.exp(2j * np.pi * random.random(len(radius))).view(float).reshape(-1, 2)
    lists = [
        list(random.choice(list("abc"[:products]), random.integers(1, products + 1), replace=False))
        for _ in range(customers)
    ]
    return siting.Problem(siting.Customers(points[-customers:], products=lists), siting.Sites(points[:-customers]))


def optimum(problem):
    names, customer, product = problem.customers.needs
    distance = np.linalg.norm(problem.customers.points[customer, None] - problem.space.points, axis=2)
    setups = np.array(list(itertools.product(range(len(names)), repeat=len(problem.space))))
    return np.where(setups[:, None] == product[:, None], distance, np.inf).min(axis=2).sum(axis=1).min()


@pytest.mark.parametrize("first", sample(range(0, 10_000, 1000), 2))
def test_every_product_is_served_and_the_ratio_holds_where_it_is_claimed(first):
    claims = 0
    for problem in map(centred, range(first, first + 1000)):
        solution, best = siting.solve(problem, method="algorithm-a"), optimum(problem)
        assert len(solution.assignments) == len(problem.customers.needs.customer)
        assert solution.bound <= best * (1 + 1e-9)
        if "applies" in solution.notes[-1]:
            claims += 1
            assert solution.objective <= (2 - 1 / len(problem.customers.needs.names)) * best * (1 + 1e-9)
        else:
            assert "repair" in solution.notes[-1]
    assert claims > 500


@pytest.mark.parametrize(
    ("sites", "assumption"),
    [
        (siting.Sites([[0, 0], [1, 0]], fixed_cost=1), "set-up costs"),
        (siting.Sites([[9, 9], [-9, 0]]), "not facility-centred"),
        (siting.Sites(costs=[[1, 9], [9, 1]]), "not facility-centred"),
        (siting.Sites([[0, 0], [1, 0]], fixed_cost={"a": 0, "b": [np.nan, 0]}), "every site can make"),
    ],
)
def test_the_assumption_that_fails_is_named(sites, assumption):
    problem = siting.Problem(siting.Customers([[10, 10], [-10, 0]], products=["a", "b"]), sites)
    assert assumption in siting.solve(problem, method="algorithm-a").notes[-1]


def test_a_capacity_is_refused_by_name():
    with pytest.raises(siting.InputError, match="capacities"):
        siting.solve(centred(0).replace(capacity=2), method="algorithm-a")
