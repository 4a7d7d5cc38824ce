import numpy as np
import pytest

import siting

POINTS = np.random.default_rng(0).uniform(0, 10, (40, 2))


@pytest.mark.parametrize(
    ("method", "rules"),
    [
        ("subdrop", {"fixed_cost": 4, "capacity": 8, "max_distance": 2.5}),
        ("subdrop-gap", {"fixed_cost": 4, "capacity": 8, "max_distance": 2.5}),
        ("set-cover", {"fixed_cost": 9, "max_distance": 2}),
        ("alternate", {"count": 4}),
        ("alternate", {"count": 4, "metric": "manhattan"}),
    ],
    ids=str,
)
def test_each_comes_near_the_proven_optimum(method, rules):
    problem = siting.Problem(POINTS, siting.Plane(), **rules)
    best, solution = siting.solve(problem, iterations=300_000), siting.solve(problem, method=method, iterations=10**6)
    assert best.bound * (1 - 1e-9) <= solution.objective <= 1.06 * best.objective
    assert solution.status == "feasible"


@pytest.mark.parametrize(
    ("method", "rules", "named"),
    [
        ("subdrop", {"count": 3}, "a count"),
        ("subdrop", {"fixed_cost": 1, "metric": "manhattan"}, "metric"),
        ("subdrop", {"fixed_cost": 1, "capacity": 5, "split": True}, "split"),
        ("set-cover", {"fixed_cost": 1, "capacity": 5}, "capacities"),
        ("subdrop", {"objective": "fewest", "max_distance": 3}, "objective fewest"),
        ("alternate", {"fixed_cost": 1}, "count"),
        ("alternate", {"count": 2, "max_distance": 9}, "distance limit"),
        ("line-heap", {"count": 2}, "on a line"),
    ],
    ids=str,
)
def test_what_a_method_cannot_take_is_named(method, rules, named):
    with pytest.raises(siting.InputError, match=named):
        siting.solve(siting.Problem(POINTS, siting.Plane(), **rules), method=method)


def test_subdrop_reaches_the_thesis_on_eilon50(data):
    problem = siting.read(data / "weber/eilon50.csv", capacity=22, fixed_cost=41.16, max_distance=4.37)
    assert siting.solve(problem, method="subdrop").objective == pytest.approx(229.90, rel=0.01)
