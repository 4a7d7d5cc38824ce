import math

import numpy as np
import pytest

import siting
from tests.effort import sample
from tests.enumeration import optimum, random_problem
from tests.reference import medium_problem

GOALS = ["fewest", "coverage", "worst-distance"]


def assert_reaches(problem, best, **options):
    if best == math.inf:
        with pytest.raises(siting.InfeasibleError):
            siting.solve(problem, **options)
        return
    solution = siting.solve(problem, **options)
    assert solution.objective == pytest.approx(best, rel=1e-5, abs=1e-6)
    assert solution.status == "optimal"
    assert (best - solution.bound) * (-1 if problem.objective == "coverage" else 1) >= -1e-6


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("seed", range(40))
def test_on_sites_each_agrees_with_enumeration(seed, goal):
    problem = random_problem(seed, "sites", objective=goal, products=seed % 4 == 0, most=5)
    assert_reaches(problem, optimum(problem), method="mip" if seed % 5 == 0 else "auto")


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("seed", range(40, 60))
def test_the_engine_agrees_with_enumeration(seed, goal, without_shortcut):
    problem = random_problem(seed, "sites", objective=goal, most=5)
    assert_reaches(problem, optimum(problem), time_limit=60)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("space", ["plane", "network"])
@pytest.mark.parametrize("seed", sample(range(14), 4))
def test_where_facilities_move_each_agrees_with_enumeration(seed, space, goal):
    problem = random_problem(seed, space, objective=goal, most=5)
    assert_reaches(problem, optimum(problem), iterations=10**6)


@pytest.mark.parametrize(
    ("goal", "rules"), [("fewest", {"max_distance": 9}), ("coverage", {"max_distance": 9, "count": 1})]
)
def test_ties_go_to_the_lower_transport_cost(goal, rules):
    problem = siting.Problem(
        [[0, 0], [1, 0], [2, 0], [99, 0]][: 3 + (goal == "coverage")],
        siting.Sites([[8, 0], [1, 1], [5, 0]]),
        objective=goal,
        **rules,
    )
    assert siting.solve(problem).facilities.site.tolist() == [1]


def test_under_worst_distance_ties_go_to_the_lower_transport_cost():
    problem = siting.Problem(
        [[0, 0], [50, 0]], siting.Sites([[9, 0], [55, 0], [51, 0], [57, 0]]), objective="worst-distance", count=2
    )
    assert siting.solve(problem).facilities.site.tolist() == [0, 2]


@pytest.mark.parametrize(("demand", "split"), [([20] * 5, False), ([100], True)])
def test_capacity_80_against_demand_100_reports_the_share_served(demand, split, tmp_path, run):
    (tmp_path / "c.csv").write_text(
        "id,x,y,demand\n" + "".join(f"c{row},{row},0,{need}\n" for row, need in enumerate(demand))
    )
    (tmp_path / "s.csv").write_text("x,y,capacity\n0,0,80\n")
    result = run(
        "solve", tmp_path / "c.csv", "--sites", tmp_path / "s.csv", "--objective", "coverage", *["--split"] * split
    )
    assert "80 of 100 (80.0%)" in result.stdout
    assert ("Left out: c0 (20% of it)" if split else "Left out: c4") in result.stdout


def test_the_fewest_free_standing_warehouses_within_600_km():
    lisbon, madrid, paris, berlin, warsaw = (
        [-9.14, 38.72],
        [-3.70, 40.42],
        [2.35, 48.86],
        [13.40, 52.52],
        [21.01, 52.23],
    )
    customers = siting.Customers([lisbon, madrid, paris, berlin, warsaw], geographic=True)
    solution = siting.solve(siting.Problem(customers, siting.Plane(), objective="fewest", max_distance=600))
    assert (solution.objective, solution.status) == (
        3,
        "optimal",
    )  # no disc holds three: each such set spans over 1,200 km
    assert solution.assignments.distance.max() <= 600 * (1 + 1e-9)


def test_a_customer_is_left_out_where_that_is_cheaper():
    problem = siting.Problem(
        siting.Customers([[1, 0], [50, 0]], demand=[3, 2], ids=["near", "far"]),
        siting.Sites([[0, 0]]),
        unserved_cost=10,
    )
    solution = siting.solve(problem)
    assert (solution.objective, solution.unserved.customer_id.tolist()) == (23, ["far"])
    assert siting.check(problem, solution).unserved_cost == 20


@pytest.mark.parametrize("goal", GOALS)
def test_a_run_cut_short_is_not_called_optimal(goal):
    rules = (
        {"max_distance": 12} if goal == "fewest" else {"count": 20, "max_distance": 9 if goal == "coverage" else None}
    )
    problem = medium_problem(customers=900, sites=500, objective=goal, capacity=np.inf, **rules)
    assert siting.solve(problem, iterations=1).status == "feasible"


@pytest.mark.parametrize(
    "rules",
    [
        {"objective": "fewest", "count": 2},
        {"objective": "coverage"},
        {"objective": "fewest", "unserved_cost": 1},
        {"count": 1, "units": "mi"},
        {"count": 1, "metric": "road"},
        {"count": 1, "circuity": 0.5},
    ],
    ids=str,
)
def test_options_without_a_meaning_are_refused_by_name(rules):
    with pytest.raises(siting.InputError, match=list(rules)[-1]):
        siting.Problem([[0, 0]], siting.Plane(), **rules)


@pytest.mark.parametrize(
    ("rules", "length"),
    [({}, 10007.557), ({"units": "mi"}, 6218.408), ({"units": "m", "circuity": 1.5}, 15011335.8)],
    ids=str,
)
def test_units_and_circuity_scale_distances_and_their_limit(rules, length):
    problem = siting.Problem(
        siting.Customers([[0, 0]], geographic=True), siting.Sites([[77, 90]], geographic=True), **rules
    )
    assert siting.solve(problem.replace(max_distance=1.001 * length)).objective == pytest.approx(length, rel=1e-6)
    with pytest.raises(siting.InfeasibleError):
        siting.solve(problem.replace(max_distance=0.999 * length))


@pytest.mark.parametrize(("name", "radius"), [("pmed1", 127), ("pmed3", 93)])
def test_published_p_center_radii(data, name, radius):
    assert_reaches(siting.read(data / f"pmed/{name}.txt", objective="worst-distance"), radius, time_limit=60)


@pytest.mark.parametrize("options", [{"time_limit": math.inf}, {"iterations": 1, "method": "mip"}], ids=str)
def test_the_bisection_runs_and_ends_under_any_limit(options):
    problem = medium_problem(customers=60, sites=25, objective="worst-distance", count=5, capacity=np.inf)
    solution, best = siting.solve(problem, **options), siting.solve(problem).objective
    assert solution.bound <= best * (1 + 1e-9) <= solution.objective * (1 + 2e-9)
    assert solution.status == "optimal" or "method" in options


def test_the_fewest_facilities_where_only_capacity_matters():
    random = np.random.default_rng(0)
    customers = siting.Customers(random.random((1500, 2)), demand=random.integers(1, 6, 1500))
    solution = siting.solve(
        siting.Problem(customers, siting.Plane(), objective="fewest", capacity=10), iterations=100_000
    )
    assert customers.demand.sum() / 10 <= solution.bound <= solution.objective <= 1.06 * solution.bound


@pytest.mark.parametrize("near", [0, 1e-7])
@pytest.mark.parametrize("seed", range(4))
def test_a_coverage_of_next_to_nothing_is_not_lost_in_rounding(seed, near):
    demand = np.append(near, np.random.default_rng(seed).random(60))
    customers = siting.Customers(np.column_stack([np.arange(61) * 10.0, np.zeros(61)]), demand=demand)
    solution = siting.solve(siting.Problem(customers, siting.Sites([[0, 1]]), objective="coverage", max_distance=2))
    assert solution.objective == near <= solution.bound
