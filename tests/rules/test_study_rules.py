"""The rules of a network study, on problems small enough to work out by hand. Mixtures are the cross-check's."""

import dataclasses
import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import siting

POINTS = [[0, 0], [10, 0], [90, 0], [100, 0]]
CUSTOMERS = siting.Customers(POINTS, demand=[4, 1, 2, 3], ids=[*"pqrs"])
TERMS = {"ids": ["West", "Middle", "East"], "fixed_cost": [40, 10, 60]}
PLACES = [[0, 0], [50, 0], [100, 0]]


def problem(customers=CUSTOMERS, sites=None, **rules):
    return siting.Problem(customers, siting.Sites(PLACES, **TERMS | (sites or {})), **rules)


def pinned(*pins):
    return siting.Customers(POINTS, demand=[4, 1, 2, 3], ids=[*"pqrs"], pinned=pins)


MILL = {
    "suppliers": siting.Suppliers([[0, 0], [100, 0]], capacity=[7, 9], fixed_cost=[0, 400], unit_cost=[1, 0]),
    "inbound_rate": 0.5,
}
MIXED = siting.Customers(POINTS, demand=[4, 1, 2, 3], products=["a;b", "a", "b", "a"])
# A problem, its least cost, and what `check` says of the plan that is best without the rule.
CASES = {
    "budget": (problem(budget=55), 50 + 10 + 80 + 150, "the budget is 55"),
    "closing_cost": (problem(sites={"closing_cost": [0, 7, 0]}), 137, "but the plan costs 137"),
    "groups": (problem(sites={"group": ["a", "b", "a"]}, per_group="1"), 50 + 10 + 80 + 150, "open in the group"),
    "pinned": (problem(pinned(None, "Middle", None, None)), 110 + 40 + 20, "q is pinned to site Middle"),
    "existing": (problem(existing=["Middle"]), 140, "Middle is required"),
    "open": (problem(open="Middle"), 140, "Middle is required"),
    "close": (problem(sites={"required": [1, 0, 0]}, close=["West"]), 70 + 200 + 40 + 20, "must be closed"),
    "suppliers": (problem(**MILL), 130 + 5 + 400, "but receives 0"),
}


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("rule", CASES)
def test_the_least_cost_and_the_check(rule, method):
    ruled, cost, violation = CASES[rule]
    solution = siting.solve(ruled, method=method)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(cost))
    assert violation in " ".join(siting.check(ruled, siting.solve(problem())).violations)


def test_a_service_level_opens_a_site_that_does_not_pay():
    dear = problem(sites={"fixed_cost": [400, 10, 600]})
    assert siting.solve(dear).objective == 480
    assert siting.solve(dear.replace(service="50%@10")).objective == 410 + 10 + 230
    assert (
        "0% of the demand is served within 10"
        in siting.check(dear.replace(service=(50, 10)), siting.solve(dear)).violations[0]
    )
    assert siting.solve(dear.replace(service=[(51, 10)], objective="fewest")).objective == 2


def test_mixed_products_share_a_facility_and_its_capacity():
    assert len(siting.solve(problem(MIXED, mixed_products=True)).facilities) == 2
    with pytest.raises(siting.InfeasibleError, match="capacity"):
        siting.solve(problem(MIXED, mixed_products=True, capacity=7))
    assert siting.solve(problem(MIXED, mixed_products=True, capacity=7, split=True)).objective == pytest.approx(
        110 + 50 + 40 + 20
    )


def test_the_cost_is_the_sum_of_its_kinds_and_the_supplies_are_saved(tmp_path):
    ruled = problem(sites={"closing_cost": [0, 7, 0], "unit_cost": 2}, **MILL)
    siting.write(ruled, siting.solve(ruled), tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text())["supplies"]
    assert [(row["supplier"], row["facility"], row["amount"]) for row in saved] == [
        (0, 0, pytest.approx(5)),
        (1, 1, pytest.approx(5)),
    ]
    solution = siting.read_solution(tmp_path / "plan.json")
    verdict = siting.check(ruled, solution)
    assert (verdict.closing_cost, verdict.handling_cost, verdict.supplier_cost, verdict.cost) == pytest.approx(
        (7, 20, 405, 562)
    )
    overdrawn = solution.supplies.copy()
    overdrawn["supplier"] = 0
    assert (
        "ships 10; its capacity is 7"
        in siting.check(ruled, dataclasses.replace(solution, supplies=overdrawn)).violations[0]
    )
    siting.write(ruled, solution, tmp_path / "plan.xlsx")
    assert pd.read_excel(tmp_path / "plan.xlsx", "Supplies", engine="calamine")["amount"].sum() == pytest.approx(10)


@pytest.mark.parametrize(
    ("rules", "cost"),
    [
        ({"count": 2, "existing": [[50, 0]]}, 10 + 230),
        (
            {"count": 1, "zones": [shapely.box(-5, 30, 5, 40)], "metric": "manhattan"},
            10 * 30 + 4 * 5 + 5 + 2 * 85 + 3 * 95,
        ),
        ({"count": 2, "min_load": 5}, 30),
        ({"budget": 25, "fixed_cost": 10}, 50),
        ({"count": 1, "service": "50@8"}, 8 * 4 + 2 + 82 * 2 + 92 * 3),
        ({"count": 1, "suppliers": [[200, 0]], "inbound_rate": 2}, 4 * 200 + 190 + 2 * 110 + 3 * 100),
    ],
)
def test_where_facilities_stand_anywhere(rules, cost):
    solution = siting.solve(siting.Problem(CUSTOMERS, siting.Plane(), **rules), iterations=120_000)
    assert solution.bound <= cost * (1 + 1e-9) and solution.objective == pytest.approx(cost, rel=1e-4)


def test_land_keeps_a_facility_out_of_the_sea():
    shores = siting.Customers([[1.7, 52.6], [4.6, 52.5], [8.4, 55.5], [-1.5, 55.0]], geographic=True)
    free = siting.Problem(shores, siting.Plane(), count=1)
    afloat, ashore = siting.solve(free), siting.solve(free.replace(zones="land"), iterations=20_000)
    assert "stands in no zone" in siting.check(free.replace(zones="land"), afloat).violations[0]
    assert afloat.objective < ashore.objective < 1.1 * afloat.objective


@pytest.mark.parametrize(
    ("infeasible", "message"),
    [
        (
            problem(service="90@10", budget=60),
            "at most 50% of the demand can be within 10 on this budget; or it takes a budget of 100",
        ),
        (problem(service="80@5"), "no plan keeps to the service level of 80% within 5: at most 70%"),
        (problem(count=1, max_distance=45), "it takes 2 facilities; or it takes a distance limit of 50"),
        (problem(min_load=6, max_distance=20), "the minimum load would have to be 16.7% lower"),
        (
            problem(pinned("West", None, "West", None), max_distance=50),
            "the first pin that cannot be kept is that of customer r",
        ),
        (
            problem(service="80@5", budget=5),
            "There is a plan without the service level of 80% within 5 and the budget of 5",
        ),
        (problem(pinned("West", *[None] * 3), close="West"), "p is pinned to site West, which is closed"),
        (problem(pinned("West", "West", None, None), capacity=4), "pinned to site West need 5; its capacity is 4"),
        (problem(sites={"group": [*"aab"]}, per_group=(2, 3)), "the group b must have 2 open, but has only 1 site"),
        (problem(MIXED, suppliers=siting.Suppliers([[0, 0]], products="a")), "no supplier has the product 'b'"),
        (
            problem(suppliers=siting.Suppliers([[0, 0]], capacity=9)),
            "total demand is 10, but the suppliers can ship only 9",
        ),
        (siting.Problem(CUSTOMERS, siting.Plane(), existing=PLACES, count=2), "3 facilities exist already"),
    ],
)
def test_a_conflict_is_named_with_how_much_must_give(infeasible, message):
    with pytest.raises(siting.InfeasibleError) as error:
        siting.solve(infeasible)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"zones": "land"}, "go with no sites"),
        ({"per_group": "1..2"}, "needs candidate sites with a column group"),
        ({"service": "90"}, "write it as 90@50"),
        ({"inbound_rate": 1}, "no meaning without --suppliers"),
        ({"open": "West", "close": "West"}, "both to open and to close"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(rules, message):
    with pytest.raises(siting.InputError, match=message):
        problem(**rules)


@pytest.mark.parametrize("method", ["subdrop", "alternate", "algorithm-a"])
def test_a_published_method_refuses_by_name(method):
    anywhere = siting.Problem(CUSTOMERS, siting.Plane(), count=2, fixed_cost=1, suppliers=[[0, 0]])
    with pytest.raises(siting.InputError, match=f"the method {method} cannot take"):
        siting.solve(anywhere if method in ("subdrop", "alternate") else problem(**MILL), method=method)


def test_today_pays_for_closing_and_for_supplies_but_need_not_meet_the_aims():
    ruled = problem(pinned(None, "East", None, None), {"closing_cost": [0, 0, 9]}, service="90@1", budget=1, **MILL)
    today = siting.baseline(ruled, ["Middle"])
    assert (today.objective, today.facilities.site.tolist()) == (pytest.approx(10 + 9 + 470 + 250 + 400 + 1), [1])


def test_all_of_it_from_files(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {
        "c.csv": "id,x,y,demand,Pinned to\np,0,0,4,\nq,10,0,1,Old\nr,190,0,2,\n",
        "s.csv": "id,x,y,Fixed cost,Closing cost,Group\nWest,0,0,40,3,a\nEast,190,0,60,,a\n",
        "e.csv": "Depot;X;Y\nOld;20;0\n",
        "m.csv": "Plant,Capacity,Unit price\nA,5,1\nB,,2\n",
        "i.csv": "supplier,site,distance\nA,Old,1\nB,Old,1\nB,East,10\nB,West,10\n",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    options = (
        "c.csv --sites s.csv --existing e.csv --suppliers m.csv --inbound-costs i.csv --per-group ..1 --column "
        "existing.x=X"
    )
    result = run("solve", *options.split(), "--json", "--out", "plan.json")
    assert (json.loads(result.stdout)["objective"], "warning" in result.stderr) == (
        pytest.approx(60 + 3 + 90 + 10 + 24),
        False,
    )
    assert run("check", "c.csv", "plan.json", *options.split()[1:]).stdout == "valid: cost 187.000\n"


def test_zones_from_a_projected_layer_add_their_costs(run, tmp_path):
    boxes = [shapely.box(9.9, 49.9, 10.1, 50.1), shapely.box(10.5, 49.9, 10.7, 50.1)]
    geopandas.GeoDataFrame({"fixed_cost": [100, 5]}, geometry=boxes, crs=4326).to_crs(32632).to_file(
        tmp_path / "z.gpkg"
    )
    (tmp_path / "c.csv").write_text("lon,lat\n10,50\n")
    result = json.loads(
        run(
            "solve", tmp_path / "c.csv", "--zones", tmp_path / "z.gpkg", "--count", 1, "--json", "--iterations", 20_000
        ).stdout
    )
    assert result["objective"] == pytest.approx(5 + 6371.0088 * np.radians(0.5) * np.cos(np.radians(50)), rel=1e-3)


def test_a_group_that_is_spelt_in_two_ways_draws_a_warning():
    with pytest.warns(siting.InputWarning, match="'north' and 'North' count as two groups"):
        siting.Problem([[0, 0]], siting.Sites([[0, 0], [1, 0]], group=["north", "North"]), per_group=(0, 1))


def test_the_worst_distance_beside_an_existing_facility_with_a_pin():
    customers = siting.Customers([[2, 10], [8, 3], [7, 5]], demand=[1, 1, 3], pinned=["E", "", ""])
    existing = siting.Sites([[5, 5]], ids=["E"], capacity=14)
    problem = siting.Problem(customers, siting.Plane(), existing=existing, count=2, objective="worst-distance")
    assert siting.solve(problem, time_limit=1).objective == pytest.approx(np.hypot(3, 5))


def test_an_existing_facility_may_go_by_a_sites_name_unless_it_lies_elsewhere():
    sites = siting.Sites([[0, 0], [1000, 0]], ids=["S1", "S2"], names=["York", "Leeds"])
    for place, count in (([0, 0], 2), ([500, 0], 3)):
        assert len(siting.Problem([[0, 0]], sites, existing=siting.Sites([place], ids=["York"])).space) == count


@pytest.mark.parametrize(
    ("heading", "column"),
    [("Closing costs", "closing_cost"), ("Exit cost", "closing_cost"), ("Max throughput", "capacity")],
)
def test_planners_headings_for_sites_are_taken(heading, column):
    assert getattr(siting.Sites(pd.DataFrame({"x": [900], "y": [0], heading: [7]})), column).tolist() == [7]


@pytest.mark.parametrize("heading", ["Cost", "Price per tonne", "Purchase cost", "min_load"])
def test_a_suppliers_unused_figures_draw_a_warning(heading):
    with pytest.warns(siting.InputWarning, match=heading):
        siting.Problem([[0, 0]], siting.Sites([[0, 0]]), suppliers=pd.DataFrame({"x": [900], "y": [0], heading: [7]}))


def test_a_zones_unused_rent_draws_a_warning():
    zones = pd.DataFrame({"wkt": [shapely.box(0, 0, 900, 900).wkt], "Rent": [5]})
    with pytest.warns(siting.InputWarning, match="zone.fixed_cost=Rent"):
        siting.Problem([[0, 0]], siting.Plane(), count=1, zones=zones)


def test_todays_unused_figures_are_named(run, tmp_path):
    (tmp_path / "c.csv").write_text("x,y\n0,0\n900,0\n")
    (tmp_path / "t.csv").write_text("x,y,fixed_cost\n0,0,5000\n")
    result = run("solve", tmp_path / "c.csv", "--count", 1, "--baseline", tmp_path / "t.csv")
    assert "Today's own fixed_cost went unused" in result.output


def test_zones_get_a_plan_however_short_the_time(monkeypatch):
    monkeypatch.setattr("siting.solving._LEAST_SECONDS", 0.0)
    zones = [shapely.box(0, 100, 500, 500), shapely.box(1500, 100, 2500, 500)]
    problem = siting.Problem([[0, 0], [1000, 0], [2000, 0]], siting.Plane(), count=1, zones=zones)
    assert siting.check(problem, siting.solve(problem, time_limit=1e-6))
