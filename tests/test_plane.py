import csv

import numpy as np
import pytest

import siting
from tests.effort import sample
from tests.enumeration import optimum, random_problem
from tests.reference import assert_solves_to


def in_plane(points, demand=None, geographic=False, **rules):
    return siting.Problem(siting.Customers(points, demand=demand, geographic=geographic), siting.Plane(), **rules)


@pytest.mark.parametrize("seed", sample(range(70), 25))
def test_up_to_eight_customers_agree_with_all_partitions(seed):
    problem = random_problem(seed, "plane", most=8 if seed % 5 == 0 else 6)
    assert_solves_to(problem, optimum(problem), tolerance=2e-4, iterations=200_000)


@pytest.mark.parametrize("seed", range(100, 125))
def test_the_thesis_model_agrees_with_all_partitions(seed):
    problem = random_problem(seed, "plane", most=4)
    assert_solves_to(problem, optimum(problem), proven=False, tolerance=2e-4, method="mip", time_limit=30)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
@pytest.mark.parametrize("origin", [0, 1e7])
@pytest.mark.parametrize(
    ("points", "demand", "rules", "cost", "facilities"),
    [
        ([[3, 4]], None, {"fixed_cost": 7}, 7, [[3, 4]]),
        ([[1, 1]] * 5, None, {"fixed_cost": 2, "capacity": 2}, 6, [[1, 1]] * 3),
        ([[0, 0], [1, 0], [5, 0]], None, {"count": 1}, 5, [[1, 0]]),
        ([[0, 0], [4, 0], [0, 3]], [9, 1, 1], {"count": 1}, 7, [[0, 0]]),
        ([[0, 0], [4, 0]], [5, 1], {"fixed_cost": 100, "max_distance": 2}, 112, None),
        ([[0, 0], [4.001, 0]], [5, 1], {"fixed_cost": 100, "max_distance": 2}, 200, [[0, 0], [4.001, 0]]),
        ([[0, 0], [1, 0]], None, {"count": 3}, 0, None),
        ([[0, 0], [1, 0]], None, {"fixed_cost": 5, "max_distance": 0}, 10, [[0, 0], [1, 0]]),
    ],
    ids=["one", "coincident", "collinear", "on a customer", "touching", "apart", "idle", "no reach"],
)
def test_degenerate_cases(points, demand, rules, cost, facilities, origin, metric):
    solution = siting.solve(in_plane(np.add(points, origin), demand, metric=metric, **rules), iterations=50_000)
    assert solution.objective == pytest.approx(cost, rel=1e-6, abs=1e-7)
    assert solution.bound <= solution.objective
    found = np.column_stack([solution.facilities.x, solution.facilities.y]) - origin
    assert np.isfinite(found).all()
    assert facilities is None or found == pytest.approx(np.array(facilities), abs=1e-6)


def test_far_from_the_origin_the_answer_is_the_same():
    points = np.random.default_rng(0).uniform(0, 10, (40, 2))
    near, far = (
        siting.solve(in_plane(points + origin, fixed_cost=9, max_distance=2), iterations=100_000) for origin in (0, 1e7)
    )
    assert far.objective == pytest.approx(near.objective, rel=1e-5)


def test_split_demand_may_fill_several_facilities_at_one_point():
    solution = siting.solve(
        in_plane([[0, 0], [3, 4]], [25, 5], fixed_cost=100, capacity=10, split=True), iterations=50_000
    )
    assert (len(solution.facilities), solution.objective) == (3, pytest.approx(325))
    assert solution.gap < 0.01


@pytest.mark.parametrize("centre", [(10, 50), (179.9, -20), (0, 89.5)], ids=["mid-latitude", "date line", "pole"])
def test_on_the_globe_no_point_of_a_fine_grid_does_better(centre):
    points = centre + np.random.default_rng(1).uniform(-0.5, 0.5, (9, 2)) * [20, 1]
    problem = in_plane(points, np.arange(1, 10), geographic=True, count=2)
    solution = siting.solve(problem, iterations=200_000)
    grid = np.stack(np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 25).T), axis=-1).reshape(-1, 2)
    on_grid = siting.solve(
        problem.replace(space=siting.Sites(np.vstack([grid, points]), geographic=True)), iterations=200_000
    )
    assert solution.status == "optimal"
    assert 0.97 * on_grid.objective <= solution.objective <= on_grid.objective * (1 + 1e-9)


def test_across_the_whole_globe_the_bound_holds():
    random = np.random.default_rng(2)
    points = np.column_stack([random.uniform(-180, 180, 80), np.degrees(np.arcsin(random.uniform(-1, 1, 80)))])
    solution = siting.solve(in_plane(points, geographic=True, count=3), iterations=200_000)
    assert solution.notes == ()
    assert 0 <= solution.gap < 0.05


def test_with_neither_a_cost_nor_a_count_it_asks_for_one():
    with pytest.raises(siting.InputError, match=r"fixed cost.*count"):
        in_plane([[0, 0], [1, 1]])


def test_a_start_in_the_plane_is_never_made_worse(tmp_path):
    problem = in_plane(np.random.default_rng(0).uniform(0, 100, (300, 2)), fixed_cost=150, capacity=20, max_distance=20)
    siting.write(problem, good := siting.solve(problem, iterations=60_000), tmp_path / "plan.json")
    again = siting.solve(problem, iterations=1, start=siting.read_solution(tmp_path / "plan.json"))
    assert again.objective <= good.objective * (1 + 1e-12)


def test_the_same_iterations_give_the_same_plan():
    problem = in_plane(np.random.default_rng(0).uniform(0, 100, (200, 2)), fixed_cost=150, capacity=15, max_distance=20)
    first, second = (siting.solve(problem, iterations=150_000, threads=2) for _ in range(2))
    assert (first.objective, first.bound) == (second.objective, second.bound)


@pytest.mark.parametrize("count", [3, 11, 30])
def test_the_best_known_costs_of_p654(data, count):
    with (data / "weber/p654_count.csv").open() as stream:
        known = next(float(row["best_known"]) for row in csv.DictReader(stream) if row["count"] == str(count))
    solution = siting.solve(siting.read(data / "weber/p654.tsp", count=count), iterations=200_000, threads=2)
    assert 0.97 * known <= solution.bound <= known * (1 + 1e-9)
    assert solution.objective <= known * 1.001
