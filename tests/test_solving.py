import _thread
import logging
import subprocess
import sys

import numpy as np
import pytest

import siting
from tests.reference import assert_solves_to, brute_force, medium_problem, random_problem


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("seed", range(150))
def test_small_problems_agree_with_brute_force(seed, method):
    problem = random_problem(seed)
    assert_solves_to(problem, brute_force(problem), method=method)


@pytest.mark.parametrize("seed", range(150, 350))
def test_the_path_of_large_problems_agrees_with_brute_force(seed, without_shortcut):
    problem = random_problem(seed)
    assert_solves_to(problem, brute_force(problem), time_limit=20)


@pytest.mark.parametrize(
    "rules", [{}, {"split": True}, {"count": 9}, {"max_count": 5}, {"max_distance": 42}, {"capacity": np.inf}], ids=str
)
def test_auto_agrees_with_the_plain_mip_on_larger_problems(rules, without_shortcut):
    problem = medium_problem(customers=40, sites=14, **rules)
    assert_solves_to(problem, siting.solve(problem, method="mip").objective, time_limit=60)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
@pytest.mark.parametrize("seed", range(15))
def test_the_units_do_not_matter(seed, scale):
    plain = medium_problem(seed, customers=6, sites=4, tightness=2, split=seed % 2 == 1)
    customers, sites = plain.customers, plain.space
    scaled = plain.replace(
        customers=siting.Customers(customers.points, demand=customers.demand * scale),
        space=siting.Sites(sites.points, fixed_cost=sites.fixed_cost * scale, capacity=sites.capacity * scale),
    )
    assert siting.solve(scaled).objective / scale == pytest.approx(brute_force(plain), rel=1e-6)


@pytest.mark.parametrize(("excess", "facilities"), [(0, 1), (1e-8, 2), (1e-6, 2)])
def test_capacity_is_met_exactly_not_to_the_solvers_tolerance(excess, facilities):
    customers = siting.Customers([[0, 0], [0, 0]], demand=[0.1, 0.2 + excess])
    solution = siting.solve(siting.Problem(customers, siting.Sites([[0, 0], [1, 0]], fixed_cost=1, capacity=0.3)))
    assert (len(solution.facilities), solution.status) == (facilities, "optimal")


def test_zero_demands_zero_fixed_costs_and_coincident_points_just_work():
    problem = siting.Problem(siting.Customers(np.ones((60, 2)), demand=0), siting.Sites(np.ones((40, 2)), capacity=0))
    solution = siting.solve(problem)
    assert (solution.status, solution.objective, solution.gap, len(solution.assignments)) == ("optimal", 0, 0, 60)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_same_iterations_seed_and_threads_give_the_same_plan(threads):
    problem = medium_problem(customers=400, sites=150)
    first, second = (siting.solve(problem, iterations=60_000, seed=5, threads=threads) for _ in range(2))
    assert first.assignments.facility.tolist() == second.assignments.facility.tolist()
    assert (first.objective, first.bound) == (second.objective, second.bound)


def test_a_run_cut_short_gives_a_plan_and_is_not_called_optimal():
    solution = siting.solve(medium_problem(customers=1000, sites=300), iterations=1)
    assert solution.status == "feasible"
    assert solution.gap > 1e-6


def test_a_start_is_never_made_worse():
    problem = medium_problem(customers=300, sites=100)
    good = siting.solve(problem, iterations=50_000)
    assert siting.solve(problem, iterations=1, seed=1, start=good).objective <= good.objective * (1 + 1e-12)


def test_a_start_that_breaks_a_new_rule_is_a_hint():
    problem = medium_problem()
    earlier = siting.solve(problem, iterations=1000)
    solution = siting.solve(problem.replace(count=len(earlier.facilities) - 1), iterations=1000, start=earlier)
    assert len(solution.facilities) == len(earlier.facilities) - 1
    assert "hint" in solution.notes[0]


def test_a_start_from_another_problem_is_refused():
    with pytest.raises(siting.InputError, match="another problem"):
        siting.solve(medium_problem(customers=5, sites=3), start=siting.solve(medium_problem(), iterations=1))


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_ctrl_c_returns_the_best_plan_so_far(method):
    seen = []

    def interrupt_once(progress):
        if progress.objective < np.inf and not seen:
            seen.append(progress.objective)
            _thread.interrupt_main()

    solution = siting.solve(medium_problem(customers=200, sites=40), method=method, progress=interrupt_once)
    assert solution.interrupted
    assert solution.objective <= seen[0]


def test_the_library_is_silent_unless_asked(capfd, caplog):
    siting.solve(medium_problem(), iterations=100)
    assert capfd.readouterr() == ("", "")
    with caplog.at_level(logging.INFO, logger="siting"):
        siting.solve(medium_problem(), iterations=100)
    assert "bound" in caplog.text


def test_the_course_example_needs_no_compiler(course_example):
    code = "import siting, sys; siting.solve(siting.read(sys.argv[1])); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, course_example], text=True) == "False\n"


@pytest.mark.parametrize(
    "options",
    [
        {"time_limit": 0},
        {"time_limit": np.nan},
        {"iterations": 0},
        {"threads": 0},
        {"threads": 10**6},
        {"seed": -1},
        {"method": "x"},
    ],
    ids=str,
)
def test_bad_run_options_are_named(options):
    with pytest.raises(siting.InputError, match=next(iter(options))):
        siting.solve(medium_problem(), **options)


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("fl/fl_25_2", {}, 3269821.32),
        ("fl/fl_50_6", {}, 3732793.43),
        ("holmberg/p1", {}, 8848),
        ("holmberg/p24", {}, 10273),
        ("orlib/cap41.txt", {"split": True}, 1040444.375),
        ("orlib/cap41.txt", {}, np.inf),
        ("orlib/cap124.txt", {"split": True}, 946051.325),
        ("pmed/pmed1.txt", {}, 5819),
        ("pmedcap/pmedcap01.txt", {}, 713),
    ],
)
def test_published_optima(data, name, options, optimum):
    assert_solves_to(siting.read(data / name, **options), optimum, time_limit=60)


@pytest.mark.parametrize("space", [siting.Plane(), siting.Network([[0, 0, 90, 70]])], ids=["plane", "network"])
@pytest.mark.parametrize(("rules", "each"), [({"objective": "fewest"}, 1), ({"fixed_cost": 7, "rate": 0}, 7)], ids=str)
def test_counting_capacities_is_a_bound(space, rules, each):
    random = np.random.default_rng(0)
    customers = siting.Customers(random.random((30, 2)) * 100, demand=random.integers(1, 36, 30))
    solution = siting.solve(siting.Problem(customers, space, capacity=200, **rules), iterations=2000)
    assert (solution.status, solution.bound) == ("optimal", each * np.ceil(customers.demand.sum() / 200))


@pytest.mark.parametrize(
    ("rules", "required", "cause"),
    [
        ({"unserved_cost": 50}, [True, False], "site 0 is required"),
        ({"objective": "coverage"}, [True, False], "site 0 is required"),
        ({"unserved_cost": 50, "count": 2}, None, "only 1 sites"),
        ({}, None, "no type that can make the product 'milk' is available"),
    ],
    ids=str,
)
def test_a_site_that_no_available_type_can_equip_is_named(rules, required, cause):
    customers = siting.Customers([[0, 0], [5, 0]], products=["milk", "bread"])
    sites = siting.Sites([[1, 0], [4, 0]], fixed_cost={"milk": [1, 1], "bread": [None, 1]}, required=required)
    types = siting.Types(fixed_cost={"milk": [1, None], "bread": [None, 1]}, available=[0, 5])
    with pytest.raises(siting.InfeasibleError, match=cause):
        siting.solve(siting.Problem(customers, sites, types=types, **rules))
