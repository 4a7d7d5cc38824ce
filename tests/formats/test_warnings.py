"""Any `InputWarning` that a test does not expect fails it, so each cure is also tested to be silent."""

import geopandas
import numpy as np
import pytest

import siting

CUSTOMERS = "id,x,y,demand\na,0,0,100\nb,2,0,100\n"
NORWAY = "X,Y,name\n10.75,59.91,Oslo\n5.32,60.39,Bergen\n10.40,63.43,Trondheim\n"
TSPLIB = "NAME : t\nEDGE_WEIGHT_TYPE : {}\n{}NODE_COORD_SECTION\n1 10.25 50.25\n2 13.25 54.25\nEOF\n"


def best(*arguments, **options):
    return siting.solve(siting.read(*arguments, **options)).objective


@pytest.mark.parametrize("heading", ["Demand Point", "DemandZone", "demand_node_no", "Demand ID"])
def test_the_ids_of_demand_points_are_not_their_demand(saved, heading):
    problem = siting.read(saved(f"{heading},x,y\n1,0,0\n2,1,0\n9,10,0\n"), count=1)
    assert (siting.solve(problem).objective, problem.customers.ids.tolist()) == (pytest.approx(10), ["1", "2", "9"])


@pytest.mark.parametrize(
    "heading", ["Zone demand", "Demand per year", "Demand (t/yr)", "Demand per zone", "Peak demand", "Demand 2000"]
)
def test_a_qualifier_that_agrees_does_no_harm(saved, heading):
    assert siting.read(saved(f"x,y,{heading}\n0,0,7\n"), count=1).customers.demand.tolist() == [7]


@pytest.mark.parametrize(
    "heading", ["Cost ($/unit)", "Cost (per pallet)", "Fixed cost per unit", "Variable cost", "handlingCost"]
)
def test_a_cost_for_each_unit_is_not_the_fixed_cost(saved, heading):
    files = saved(CUSTOMERS), saved(f"id,x,y,{heading}\nDear,1,0,12\nCheap,4,0,5\n", "s.csv")
    with pytest.warns(siting.InputWarning, match="a cost for each unit.*site.unit_cost="):
        assert not siting.read(files[0], sites=files[1], count=1).space.fixed_cost.any()
    assert best(files[0], sites=files[1], count=1, columns={"site.unit_cost": heading}) == 1600
    assert best(files[0], sites=files[1], count=1, columns={"site.unit_cost": ""}) == 200


@pytest.mark.parametrize("more", [("", ""), (",capacity", ",500")])
def test_a_minimum_is_not_the_capacity(saved, more):
    files = saved(CUSTOMERS), saved("id,x,y,min_capacity{0}\nA,0,0,150{1}\nB,2,0,150{1}\n".format(*more), "s.csv")
    with pytest.warns(siting.InputWarning, match="lower limit.*site.min_load=min_capacity"):
        assert siting.read(files[0], sites=files[1]).space.capacity.min() >= 500
    assert best(files[0], sites=files[1], columns={"site.min_load": "min_capacity"}) == 200


@pytest.mark.parametrize("heading", ["Capacity used", "Capacity (%)", "Capacity (000s)", "Capacity per truck"])
def test_what_is_not_the_capacity_is_not_taken_for_it(saved, heading):
    files = saved(CUSTOMERS), saved(f"id,x,y,{heading}\nA,0,0,150\nB,2,0,150\n", "s.csv")
    with pytest.warns(siting.InputWarning, match="no limit on the load"):
        assert np.isinf(siting.read(files[0], sites=files[1]).space.capacity).all()
    assert siting.read(files[0], sites=files[1], columns={"site.capacity": heading}).space.capacity[0] == 150


def test_thousands_on_both_sides_are_taken_with_one_warning(saved):
    files = saved("x,y,Demand ('000)\n0,0,3\n"), saved("x,y,Capacity (thousands)\n0,0,4\n", "s.csv")
    with pytest.warns(siting.InputWarning, match="1,000s, but was taken as it stands") as told:
        assert siting.read(files[0], sites=files[1]).space.capacity.tolist() == [4]
    assert len(told) == 1


def test_numbers_that_go_unused_while_a_default_stands_in(saved):
    files = saved("x,y,Pallets,zip\n0,0,5,90210\n"), saved("OBJECTID,x,y,Rent\n7,0,0,500\n9,1,0,500\n", "s.csv")
    with pytest.warns(siting.InputWarning) as told:
        problem = siting.read(files[0], sites=files[1])
    assert [str(each.message) for each in told] == list(problem.warnings)
    assert ["'Pallets' go unused" in problem.warnings[0], "'Rent' go unused" in problem.warnings[1]] == [True, True]
    assert told[0].filename == __file__
    assert problem.replace(count=1).warnings == problem.warnings  # and they are not raised again
    for cure in ({"fixed_cost": 3}, {"objective": "fewest"}):
        assert siting.read(files[0], sites=files[1], columns={"demand": ""}, **cure).warnings == ()
    assert best(files[0], sites=files[1], columns={"demand": "Pallets", "site.fixed_cost": "Rent"}) == 500


@pytest.mark.parametrize(
    ("text", "cure"), [(NORWAY, "lon=X --column lat=Y"), ("x,y\n35.68,139.69\n34.69,135.50\n", "lon=y --column lat=x")]
)
def test_x_and_y_that_look_like_degrees(saved, text, cure):
    with pytest.warns(siting.InputWarning, match=f"look like degrees.*{cure}"):
        siting.read(saved(text), count=1)
    assert not siting.read(saved(text), count=1, columns={"x": text[0]}).customers.geographic


def test_named_as_degrees_three_towns_need_three_facilities(saved):
    assert best(saved(NORWAY), objective="fewest", max_distance=50, columns={"lon": "X", "lat": "Y"}) == 3


@pytest.mark.parametrize("size", [1, 10, 80, 100])
def test_points_made_up_from_the_origin_do_not_look_like_degrees(saved, size):
    points = np.random.default_rng(size).random((25, 2)) * size
    assert siting.read(saved("x,y\n" + "".join(f"{x},{y}\n" for x, y in points)), count=1).warnings == ()


def test_a_network_that_is_measured_straight_unasked(saved):
    files = saved(CUSTOMERS), saved("x1,y1,x2,y2\n0,1,2,1\n", "n.csv")
    with pytest.warns(siting.InputWarning, match="straight lines"):
        problem = siting.read(files[0], network=files[1], count=1)
    assert problem.replace(metric="road").warnings == ()
    assert siting.read(files[0], network=files[1], count=1, metric="euclidean").warnings == ()


@pytest.mark.parametrize(("kind", "cost"), [("EUC_2D", 5), ("MAN_2D", 7), ("MAX_2D", 4)])
def test_tsplibs_metrics_are_honoured(saved, kind, cost):
    assert best(saved(TSPLIB.format(kind, ""), "t.tsp"), count=1) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("header", "cure"), [(("ATT", ""), {"metric": "euclidean"}), (("EUC_2D", "CAPACITY : 1\n"), {"capacity": np.inf})]
)
def test_what_tsplib_says_and_is_not_used_is_warned_of(saved, header, cure):
    with pytest.warns(siting.InputWarning, match=f"--{next(iter(cure))}"):
        siting.read(saved(TSPLIB.format(*header), "t.tsp"), count=1)
    assert best(saved(TSPLIB.format(*header), "t.tsp"), count=1, **cure) == pytest.approx(5)


def test_the_command_warns_first_and_also_when_quiet_and_so_do_the_report_and_the_workbook(saved, run, tmp_path):
    import openpyxl

    path = saved("x,y,<b>Pallets</b>\n0,0,5\n")
    result = run("solve", path, "--count", 1, "--quiet", "--out", tmp_path / "r.html", "--out", tmp_path / "r.xlsx")
    assert result.stderr.startswith("warning: ")
    assert result.stderr.count("warning: ") == 1
    page = (tmp_path / "r.html").read_text()
    assert page.index("&lt;b&gt;Pallets") < page.index('class="figures"')
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["Summary"]["A2"].value == "Warning"


def test_the_question_is_said_with_its_unit_and_feet_can_be_asked_for(run, tmp_path):
    points = geopandas.points_from_xy([700_000, 701_000, 705_000], [900_000] * 3)
    geopandas.GeoDataFrame(geometry=points, crs=2223).to_file(tmp_path / "feet.gpkg")
    arguments = "solve", tmp_path / "feet.gpkg", "--objective", "fewest", "--max-distance", 1500
    said = "the fewest facilities anywhere that put 3 customers within 1,500 km, in a straight line"
    assert said in (result := run(*arguments)).stderr.splitlines()[0]
    assert said in result.stdout
    assert "within 1,500 ft" in (result := run(*arguments, "--units", "ft")).stderr
    assert "2 facilities" in result.stdout


def test_a_matrix_takes_any_label_for_its_unit(saved, run):
    files = saved("id\na\n"), saved("id,S\na,7\n", "m.csv")
    assert "worst 7 min" in run("solve", files[0], "--costs", files[1], "--units", "min").stdout
    assert best(files[0], costs=files[1], units="mi") == 7


def test_sites_that_only_a_long_table_names_and_whose_names_look_alike(saved):
    costs = saved("customer,site,km\na,St. Ives,1\nb,st ives,2\na,1.5,3\nb,15,3\n", "od.csv")
    with pytest.warns(siting.InputWarning, match="'St. Ives' and 'st ives' were taken for two sites"):
        siting.read(saved(CUSTOMERS), costs=costs)
    assert not siting.read(saved(CUSTOMERS), costs=saved("customer,site,km\na,1.5,3\nb,15,3\n", "od.csv")).warnings
