import numpy as np
import pytest

import siting
from tests.effort import sample
from tests.large_paths import as_if_large
from tests.reference import assert_solves_to, medium_problem

TWO = siting.Customers([[0, 0], [10, 0]], demand=[9, 1])


def with_columns(problem, **columns):
    sites = problem.space
    return problem.replace(
        space=siting.Sites(sites.points, fixed_cost=sites.fixed_cost, capacity=sites.capacity, **columns)
    )


def test_a_unit_cost_outweighs_a_short_trip():
    problem = siting.Problem(TWO, siting.Sites([[0, 0], [10, 0]], unit_cost=[20, 3]))
    solution = assert_solves_to(problem, 9 * 10 + 10 * 3)
    assert siting.check(problem, solution).handling_cost == 30
    assert siting.tables(problem, solution).facilities["handling_cost"].tolist() == [30]


def test_without_capacities_demand_is_split_to_make_up_a_minimum_load():
    problem = siting.Problem(TWO, siting.Sites([[0, 0], [10, 0]]), count=2, min_load=4, split=True)
    assert assert_solves_to(problem, 30).facilities.load == pytest.approx([6, 4])
    with pytest.raises(siting.InfeasibleError, match="the minimum load would have to be 75% lower"):
        siting.solve(problem.replace(split=False))


def test_the_costs_of_a_site_and_its_type_add_up_and_the_higher_minimum_holds():
    sites = siting.Sites([[0, 0], [10, 0]], unit_cost=1, min_load=[0, 1])
    types = siting.Types(unit_cost=[0, 2], min_load=[5, 0])
    assert_solves_to(siting.Problem(TWO, sites, types=types), 9 * 1 + 1 * 3)


@pytest.mark.parametrize("level", sample((2, 0, 1), 1))
@pytest.mark.parametrize(
    "rules", [{}, {"split": True}, {"capacity": np.inf}, {"capacity": np.inf, "split": True}], ids=str
)
def test_every_path_comes_near_the_plain_mip(rules, level):
    problem = medium_problem(customers=70, sites=24, min_load=140, **rules).replace(fixed_cost=200)
    problem = with_columns(problem, unit_cost=np.arange(24) % 5 * 4)
    best = siting.solve(problem, method="mip").objective
    with as_if_large(level):
        solution = siting.solve(problem, iterations=40_000, threads=1)
    assert 0.95 * best <= solution.bound <= best * (1 + 1e-9)
    assert solution.objective <= 1.03 * best


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"min_load": 11}, "one facility comes to 11, but total demand is only 10"),
        ({"min_load": 6, "count": 2}, "2 facilities comes to 12"),
        ({"min_load": 10, "space": siting.Sites([[0, 0]], capacity=9, required=True)}, "site 0 is required, but its"),
    ],
    ids=str,
)
def test_a_minimum_load_that_cannot_be_met_is_named(rules, cause):
    with pytest.raises(siting.InfeasibleError, match=cause):
        siting.solve(siting.Problem(TWO, siting.Sites([[0, 0], [10, 0]])).replace(**rules))


def test_a_minimum_load_above_the_capacity_is_bad_input():
    with pytest.raises(siting.InputError, match="site b has a min_load of 8, above its capacity of 7"):
        siting.Sites([[0, 0], [1, 1]], ids=["a", "b"], min_load=8, capacity=[9, 7])


def test_check_notices_a_load_below_the_minimum():
    problem = siting.Problem(TWO, siting.Sites([[0, 0], [10, 0]]))
    assert siting.check(problem.replace(min_load=2), siting.solve(problem)).violations == (
        "site 1 serves 1; its minimum load is 2",
    )


def test_the_columns_and_the_flag_reach_the_solver_and_the_baseline(run, tmp_path):
    (tmp_path / "c.csv").write_text("x,y,demand\n0,0,9\n10,0,1\n")
    (tmp_path / "s.csv").write_text("id,x,y,Unit cost,Min load\nA,0,0,2,\nB,10,0,1,1\n")
    (tmp_path / "today.csv").write_text("id\nB\n")
    arguments = "solve", tmp_path / "c.csv", "--sites", tmp_path / "s.csv"
    assert "19 (fixed 0, transport 0, handling 19)" in run(*arguments).stdout
    output = run(*arguments, "--min-load", 2, "--baseline", tmp_path / "today.csv").stdout
    assert "30 (fixed 0, transport 10, handling 20)" in output
    assert "100; saving 70" in output
