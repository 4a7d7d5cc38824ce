import json

import pytest

import siting
from siting.formats import solution_json
from tests.conftest import ROOT
from tests.reference import medium_problem

VERSION_1 = ROOT / "tests" / "fixtures" / "solution_v1.json"


def test_a_version_1_file_opens_whole(course_example):
    solution = siting.read_solution(VERSION_1)
    assert siting.check(siting.read(course_example), solution)
    assert (solution.status, solution.assignments.facility.tolist()) == ("optimal", [0, 0, 1, 2])
    again = json.loads(solution_json.dumps(solution))
    assert all(again[name] == value for name, value in json.loads(VERSION_1.read_text()).items())


def test_awkward_ids_and_split_shares_survive_the_file(tmp_path):
    ids = ['a"b\n%s', "007", "Åre, \u2028☃"]
    customers = siting.Customers(demand=[2, 2, 2], ids=ids)
    problem = siting.Problem(customers, siting.Sites(costs=[[1, 2]] * 3, capacity=3.1, ids=ids[:2]), split=True)
    solution = siting.solve(problem)
    siting.write(problem, solution, tmp_path / "plan.json")
    again = siting.read_solution(tmp_path / "plan.json")
    assert again.assignments.tolist() == solution.assignments.tolist()
    assert (set(again.assignments.customer_id), again.facilities.site_id.tolist()) == (set(ids), ids[:2])
    assert again.history == solution.history


def test_two_lines_keep_an_exact_count_with_idle_facilities(tmp_path):
    problem = siting.Problem([[0, 0]], siting.Sites([[0, 0], [5, 5], [9, 9]], fixed_cost=[1, 7, 3]), count=2)
    siting.write(problem, siting.solve(problem), tmp_path / "plan.txt")
    verdict = siting.check(problem, siting.read_solution(tmp_path / "plan.txt", problem))
    assert (verdict.ok, verdict.objective) == (True, 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], "not valid JSON"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "Upgrade"),
        (lambda text: text.replace('"customer": 1,', '"customer": 1.5,'), r"assignments\[1\].customer is 1.5"),
        (lambda text: text.replace('"customer": 1,', ""), r"assignments\[1\].customer is null"),
        (lambda text: text.replace('"facilities"', '"sites"'), "facilities is missing"),
        (lambda text: text.replace('"objective": ', '"objective": NaN, "was": '), "objective cannot be"),
        (lambda text: "[]", "not a solution file"),
    ],
)
def test_a_damaged_solution_file_is_explained(tmp_path, change, message):
    (tmp_path / "plan.json").write_text(change(VERSION_1.read_text()))
    with pytest.raises(siting.InputError, match=message):
        siting.read_solution(tmp_path / "plan.json")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    problem = medium_problem(customers=5, sites=3)
    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(solution_json, "dumps", lambda solution: "\ud800")
    with pytest.raises(UnicodeEncodeError):
        siting.write(problem, siting.solve(problem), tmp_path / "plan.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
