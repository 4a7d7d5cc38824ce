"""What a report says, against figures that are worked out by hand."""

import dataclasses
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import siting
from siting.alternatives import alternatives
from siting.baselines import as_today
from siting.model.values import figure
from siting.report.comparison import Comparison, Entry, of_one_plan
from siting.report.decision import decision, solver_notes
from siting.report.numbers import Units, percent, rounded
from siting.solving import make_limits

SHOPS = pd.DataFrame(
    {"Customer ID": [*"pqrs"], "Easting": [0, 10, 90, 100], "Northing": 0, "Volume": [5, 1, 1, 3], "Year": 2027}
)
SITES = pd.DataFrame(
    {"id": ["West", "Middle", "East"], "x": [0, 50, 100], "y": 0, "fixed_cost": [40, 10, 60], "capacity": 10}
)


@pytest.fixture(scope="module")
def compared():
    problem = siting.read(SHOPS, sites=SITES, currency="CHF")
    return problem, siting.solve(problem), siting.baseline(problem, ["Middle", "East"])


def test_the_decision(compared):
    problem, solution, today = compared
    comparison = of_one_plan(problem, solution, as_today(problem, today))
    assert " ".join(decision(comparison, comparison.lead)).replace("\N{NO-BREAK SPACE}", " ") == (
        "Open West; close Middle; keep East. This saves CHF 250 (67.6%) against today and cuts the average trip from "
        "30 to 2. It is proven that no plan under these rules costs less."
    )
    assert comparison.changes(comparison.lead.today, comparison.lead) == (4, 2, 2, 0, [])


def test_a_facility_that_stands_anywhere_may_stay_with_a_move():
    problem = siting.Problem([[0, 0], [100, 0], [50, 80]], siting.Plane(), count=1)
    today = as_today(problem, siting.baseline(problem, siting.Sites([[50, 25]])))
    comparison = of_one_plan(problem, siting.solve(problem), today)
    assert decision(comparison, comparison.lead)[0] == "Keep the same 1 facility, moving it by 3.9, and open no other."


def test_a_facility_near_the_town_of_one_of_todays_has_moved():
    towns = pd.DataFrame({"name": ["Alba", "Bree", "Cove"], "x": [0, 9, 100], "y": 0, "demand": [5, 1, 1]})
    problem = siting.read(towns, count=2)
    sites = siting.Sites([[-30, 0], [100, 0]], names=["Alba", "Cove"])
    comparison = of_one_plan(problem, siting.solve(problem), as_today(problem, siting.baseline(problem, sites)))
    assert decision(comparison, comparison.lead)[0] == (
        "Keep the same 2 facilities, moving 1 of them by 30, and open no other."
    )


def test_a_note_that_only_some_scenarios_have_names_them(compared):
    problem, solution, _ = compared
    notes = {"low": ("Of all.",), "high": ("Of all.", "Of two."), "peak": ("Of two.", "Of all.")}
    entries = (Entry(name, problem, dataclasses.replace(solution, notes=own)) for name, own in notes.items())
    assert solver_notes(Comparison("study", tuple(entries))) == ["Of all.", "“high” and “peak”: Of two."]


def test_the_workbook_holds_numbers_with_formats_and_no_column_twice(compared, tmp_path):
    problem, solution, today = compared
    siting.write(problem, solution, tmp_path / "p.xlsx", today=today)
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    summary = {item.value: result for item, result in book["Summary"].iter_rows(min_row=2)}
    assert (summary["Cost"].value, summary["Cost"].number_format, summary["Saving"].value) == (120, '"CHF "#,##0', 250)
    assert all(sheet.freeze_panes == "A2" and sheet.auto_filter.ref == sheet.dimensions for sheet in book)
    assignments, facilities = (
        pd.read_excel(tmp_path / "p.xlsx", name, engine="calamine") for name in ("Assignments", "Facilities")
    )
    assert [name for name in SHOPS if name in assignments] == ["Year"]
    assert facilities[["name", "change", "cost_without_it"]].to_numpy().tolist() == [
        ["West", "opens", 250],
        ["East", "stays", 130],
    ]
    assert not [name for name in facilities if name.startswith("input_") or name == "id"]


@pytest.mark.parametrize("objective", ["cost", "coverage", "worst-distance"])
def test_doing_without_a_site_is_what_brute_force_finds(objective):
    random = np.random.default_rng(1)
    points, places, demand = random.random((25, 2)), random.random((8, 2)), random.integers(1, 9, 25)
    reach, distance = 0.3 if objective == "coverage" else None, np.linalg.norm(points[:, None] - places, axis=2)
    problem = siting.Problem(
        siting.Customers(points, demand=demand), siting.Sites(places), count=3, objective=objective, max_distance=reach
    )
    worth = {
        "cost": lambda near: demand @ near,
        "coverage": lambda near: -demand @ (near <= 0.3),
        "worst-distance": max,
    }[objective]
    values = {chosen: worth(distance[:, chosen].min(axis=1)) for chosen in itertools.combinations(range(8), 3)}
    solution = siting.solve(problem)
    for site, found in zip(
        solution.facilities.site, alternatives(problem, solution, make_limits(60, None, None)), strict=True
    ):
        loss = min(value for chosen, value in values.items() if site not in chosen) - min(values.values())
        assert (
            found.loss == pytest.approx(loss, abs=1e-9) if found.status == "optimal" else not found.loss < loss - 1e-9
        )


def test_doing_without_one_of_many_sites_or_one_that_stands_anywhere():
    row = np.column_stack([100.0 * np.arange(30), np.zeros(30)])
    on_sites = siting.Problem(row, siting.Sites(np.vstack([row, row + np.array([0, 7])]), fixed_cost=5))
    anywhere = siting.Problem(row[:3], siting.Plane(), fixed_cost=5)
    for problem, loss in ((on_sites, 7), (anywhere, 95)):
        found = alternatives(problem, siting.solve(problem), make_limits(60, None, None))
        assert {round(each.loss, 4) for each in found if each.status != "no plan"} == {loss}


def test_a_site_that_cannot_be_done_without():
    problem = siting.read(SHOPS, sites=SITES, max_distance=20)
    assert [each.status for each in alternatives(problem, siting.solve(problem), make_limits(60, None, None))] == [
        "infeasible"
    ] * 2


def test_numbers_are_rounded_for_people():
    assert [rounded(value) for value in (783_813.591, 999_999.9, 12.345, 0.012345, 6.224e-14)] == [
        "784,000",
        "1\N{NO-BREAK SPACE}million",
        "12.3",
        "0.0123",
        "0",
    ]
    assert [percent(share) for share in (0, 1e-6, 0.0005, 0.9999, 1)] == ["0%", "under 0.01%", "0.05%", "99.9%", "100%"]
    assert (
        Units(siting.read(SHOPS, count=1, currency="€")).money(-2_848_268_129.7, short=True) == "\N{MINUS SIGN}€2.848bn"
    )
    assert (figure(6.224e-14), figure(5e-5), figure(1234.56789)) == ("0", "0.00005", "1,234.568")
