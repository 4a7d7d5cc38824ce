import itertools

import numpy as np
import pytest

import siting
from tests.enumeration import optimum, random_problem
from tests.reference import assert_solves_to


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("seed", range(60))
def test_on_sites_both_agree_with_enumeration(seed, method):
    problem = random_problem(seed, "sites", products=True)
    assert_solves_to(problem, optimum(problem), method=method)


@pytest.mark.parametrize("products", [False, True])
@pytest.mark.parametrize("seed", range(100, 160))
def test_the_engine_agrees_with_enumeration_on_types_and_products(seed, products, without_shortcut):
    problem = random_problem(seed, "sites", products=products, most=5)
    assert_solves_to(problem, optimum(problem), time_limit=30)


@pytest.mark.parametrize("space", ["plane", "network"])
@pytest.mark.parametrize("seed", range(20))
def test_products_where_facilities_move(seed, space):
    problem = random_problem(seed, space, products=True)
    assert_solves_to(problem, optimum(problem), tolerance=2e-4, iterations=200_000)


@pytest.mark.parametrize("seed", range(8))
def test_max_cut_instances_cost_three_an_edge_less_the_cut(seed, without_shortcut):
    random = np.random.default_rng(seed)
    edges = [edge for edge in itertools.combinations(range(8), 2) if random.random() < 0.5]
    cut = max(sum(side[a] != side[b] for a, b in edges) for side in itertools.product((0, 1), repeat=8))
    sites = siting.Sites(costs=[[1 if vertex in edge else 2 for vertex in range(8)] for edge in edges])
    assert_solves_to(siting.Problem(siting.Customers(products=["a;b"] * len(edges)), sites), 3 * len(edges) - cut)


def test_a_row_for_each_product_gives_each_its_own_demand():
    customers = siting.Customers([[0, 0], [0, 0]], ids=["x", "x"], products=["milk", "bread"], demand=[1, 10])
    solution = siting.solve(siting.Problem(customers, siting.Sites([[1, 0], [2, 0]])))
    assert (solution.objective, solution.facilities["product"].tolist()) == (12, ["bread", "milk"])
    with pytest.raises(siting.InputError, match=r"'x'.*'milk'"):
        siting.Customers([[0, 0], [0, 0]], ids=["x", "x"], products=["milk", "bread;milk"])


@pytest.mark.parametrize(
    ("sites", "cause"),
    [
        (siting.Sites([[0, 0], [1, 1]]), "3 products.*only 2 sites"),
        (siting.Sites(np.eye(3)[:, :2], fixed_cost={"a": 1, "b": 1}), "no site can make the product 'c'"),
        (
            siting.Sites(np.eye(3)[:, :2], fixed_cost={"a": 1, "b": [1, np.nan, np.nan], "c": [1, np.nan, np.nan]}),
            "b, c.*only 1",
        ),
    ],
)
def test_products_that_cannot_all_be_made_are_named(sites, cause):
    with pytest.raises(siting.InfeasibleError, match=cause):
        siting.solve(siting.Problem(siting.Customers([[0, 0]], products=["a;b;c"]), sites))


def test_check_finds_a_facility_that_makes_another_product():
    problem = siting.Problem(siting.Customers([[0, 0]], products=["a;b"]), siting.Sites([[1, 0], [2, 0]]))
    solution = siting.solve(problem)
    swapped = solution.assignments.copy()
    swapped["facility"] = swapped["facility"][::-1].copy()
    assert (
        "another product"
        in siting.check(problem, siting.Solution(**vars(solution) | {"assignments": swapped})).violations[0]
    )
