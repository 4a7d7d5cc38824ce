import json
import subprocess
import sys

import pytest

import siting


@pytest.fixture
def town(tmp_path):
    (tmp_path / "c.csv").write_text("id,x,y\na,0,0\nb,10,0\nc,20,0\nd,21,0\n")
    (tmp_path / "s.csv").write_text("id,x,y,required\nwest,0,0,1\nmid,10,0,1\nnear,12,0,0\neast,20,0,0\n")
    return tmp_path / "c.csv", "--sites", tmp_path / "s.csv"


def test_add_one_site_to_two_existing_ones(run, town):
    facilities = json.loads(run("solve", *town, "--count", 3, "--json").stdout)["facilities"]
    assert [facility["site_id"] for facility in facilities] == ["west", "mid", "east"]


@pytest.mark.parametrize("today", ["id\nwest\nmid\n", "x,y\n0,0\n10,0\n"])
@pytest.mark.parametrize("on_sites", [True, False])
def test_the_saving_against_todays_sites(run, town, tmp_path, today, on_sites):
    (tmp_path / "today.csv").write_text(today)
    result = run("solve", *town[: 3 if on_sites else 1], "--count", 3, "--baseline", tmp_path / "today.csv")
    assert (
        "Baseline    21; saving 20 (95.2%)" in result.stdout
        if on_sites or "x" in today
        else "coordinates" in result.stderr
    )


@pytest.mark.parametrize("today", ["west\nmid\n", "id,x,y,fixed_cost,capacity\nnear,0,0,50,1\neast,10,0,50,1\n"])
def test_todays_sites_are_all_taken_and_costed_by_the_plans_own_rules(run, town, tmp_path, today):
    (tmp_path / "today.csv").write_text(today)
    assert "Baseline    21;" in run("solve", *town, "--baseline", tmp_path / "today.csv").stdout


def test_a_baseline_that_breaks_the_rules_is_said_to(run, town, tmp_path):
    (tmp_path / "today.csv").write_text("id\nwest\n")
    result = run("solve", *town, "--max-distance", 5, "--baseline", tmp_path / "today.csv")
    assert result.exit_code == 0
    assert "Today's sites do not meet these rules: customer d" in result.stderr


@pytest.mark.parametrize(
    ("listed", "cost"), [("0\n2\n", 11), ("2\n", 31), ("site\n2\n", 31), ("Our sites\n\nID\n2\n", 31)]
)
def test_a_bare_list_of_row_numbers_keeps_its_first(tmp_path, listed, cost):
    (tmp_path / "today.csv").write_text(listed)
    problem = siting.Problem([[0, 0], [10, 0], [21, 0]], siting.Sites([[0, 0], [5, 0], [20, 0]]))
    assert siting.baseline(problem, tmp_path / "today.csv").objective == pytest.approx(cost)


def test_a_misspelt_first_site_is_not_taken_for_a_heading(run, town, tmp_path):
    (tmp_path / "today.csv").write_text("wets\nmid\n")
    result = run("solve", *town, "--baseline", tmp_path / "today.csv")
    assert (result.exit_code, "'wets' is not among" in result.stderr) == (2, True)


def test_a_fault_in_the_baseline_names_its_own_flag(run, town, tmp_path):
    (tmp_path / "today.csv").write_text("x,z\n0,0\n")
    assert "--column baseline.y=" in run("solve", *town, "--baseline", tmp_path / "today.csv").stderr


def test_a_baseline_is_a_plan_of_the_problem_itself():
    customers = [[0, 0], [10, 0], [21, 0]]
    on_sites = siting.Problem(customers, siting.Sites([[0, 0], [5, 0], [20, 0]], ids=list("abc")))
    anywhere = siting.Problem(customers, siting.Plane(), fixed_cost=0)
    for problem, today in ((on_sites, ["c", "a"]), (anywhere, siting.Sites([[20, 0], [0, 0]]))):
        verdict = siting.check(problem, siting.baseline(problem, today))
        assert (verdict.violations, verdict.objective) == ((), pytest.approx(11))
    with pytest.raises(siting.InputError, match="another problem"):
        siting.tables(on_sites, siting.baseline(on_sites, siting.Sites([[7, 0]])))


def test_a_sweep_without_a_plan_still_writes_its_table(run, town, tmp_path):
    outputs = "--out", tmp_path / "runs.csv", "--out", tmp_path / "runs.png"
    result = run("sweep", town[0], "--count", "1..2", "--max-distance", 1, *outputs)
    assert (result.exit_code, "runs.png was not written" in result.stderr) == (3, True)
    assert (tmp_path / "runs.csv").read_text().count("infeasible") == 2


def test_a_sweep_names_a_wrong_argument(town):
    problem = siting.read(town[0], count=1)
    for arguments, cause in (((town[0], [1]), "siting.Problem"), ((problem, 5), "counts is 5")):
        with pytest.raises(siting.InputError, match=cause):
            siting.sweep(*arguments)


def test_a_method_says_which_run_options_it_has_no_use_for():
    problem = siting.Problem.from_path([2], customers=[0], sites=[1], split=True)
    notes = " ".join(siting.solve(problem, method="line-heap", seed=1, iterations=5).notes)
    assert "seed has no effect" in notes
    assert "iterations have no effect" in notes


def test_a_baseline_by_road():
    problem = siting.Problem(
        [[0, 0], [10, 10]], siting.Network([[0, 0, 10, 0], [10, 0, 10, 10]]), count=2, metric="road"
    )
    assert siting.baseline(problem, siting.Sites([[10, -1]])).objective == pytest.approx(20)


def test_a_sweep_gives_the_cost_curve(run, town, tmp_path):
    outputs = [
        word for suffix in ("csv", "xlsx", "html", "png", "svg") for word in ("--out", tmp_path / f"curve.{suffix}")
    ]
    runs = json.loads(run("sweep", *town, "--count", "1..4", "--json", *outputs).stdout)["runs"]
    assert [(row["status"], row["objective"]) for row in runs] == [
        ("infeasible", None),
        ("optimal", 21),
        ("optimal", 1),
        ("optimal", 1),
    ]
    assert "2 sites are required" in runs[0]["reason"]
    assert len(list(tmp_path.glob("curve.*"))) == 5


@pytest.mark.parametrize(("count", "code"), [("5..3", 2), ("many", 2), ("0..2", 2), ("1..999999999", 2), ("1", 3)])
def test_a_sweep_that_cannot_be_run(run, town, count, code):
    assert run("sweep", *town, "--count", count).exit_code == code


def test_what_a_library_prints_stays_out_of_the_result(town):
    program = "import os, siting.cli, siting.solving as s; real = s._dispatch\n"
    program += "s._dispatch = lambda *a, **k: (os.write(1, b'stray'), real(*a, **k))[1]; siting.cli.main()"
    result = subprocess.run([sys.executable, "-c", program, "solve", *town, "--json"], capture_output=True, check=True)
    assert json.loads(result.stdout)["status"] == "optimal"
