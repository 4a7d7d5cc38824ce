import pandas as pd
import pytest

import siting
from tests.conftest import ROOT

YEARS = "id,product,year,demand,x,y\nA,p,2013,5,0,0\nA,p,2014,6,0,0\nB,p,2013,1,4,0\nB,p,2014,1,4,0\n"
TWO = "id,x,y,demand\nA,0,0,6\nB,9,0,1\n"


def test_a_repeated_id_names_the_cures(saved):
    with pytest.raises(siting.InputError, match=r"repeated from row 2.*--where.*--sum"):
        siting.read(saved(YEARS), count=1)
    with pytest.warns(siting.InputWarning, match=r"repeat the 'store_id' and the place.*--where.*--sum"):
        siting.read(saved("store_" + YEARS), count=1)


@pytest.mark.parametrize(
    ("shaping", "demand"),
    [
        ({"where": ["year=2014"]}, [6, 1]),
        ({"where": {"Year": 2014.0, "id": "a"}}, [6]),
        ({"sum": True}, [11, 2]),
        ({"where": {"year": [2013, 2014]}, "sum": True, "columns": {"demand": ""}}, [2, 2]),
    ],
    ids=str,
)
def test_rows_are_chosen_and_added_up(saved, shaping, demand):
    assert siting.read(saved(YEARS), count=1, **shaping).customers.demand.tolist() == demand


def test_one_year_is_solved_from_the_command(saved, run):
    assert "4 (fixed 0" in run("solve", saved(YEARS), "--count", 1, "--where", "year=2014").stdout


def test_products_are_summed_apart_and_a_place_given_once_will_do(saved):
    text = "store_id,product,qty,x,y,note\n1,a,1,,,u\n1,b,2,3,4,v\n1,a,4,3.0,4,w\n"
    customers = siting.read(saved(text), count=2, sum=True).customers
    assert (customers.demand.tolist(), customers.points.tolist()) == ([5, 2], [[3, 4]] * 2)
    assert "note" not in customers.table


@pytest.mark.parametrize(
    ("text", "shaping", "cause"),
    [
        (YEARS, {"where": ["year=2020"]}, "'2020' in 'year'; they have '2013', '2014'"),
        (YEARS, {"where": ["season=1"]}, "no column 'season' for --where"),
        (YEARS, {"where": ["year"]}, "COLUMN=VALUE"),
        (YEARS, {"where": ["site.year=1"]}, "no such table"),
        (YEARS.replace("6,0,0", "6,1,0"), {"sum": True}, "row 3, column 'x'.*another place"),
        (YEARS.replace("2014,1", "2014,x"), {"sum": True}, "row 5, column 'demand'"),
        ("x,y\n0,0\n", {"sum": True}, "--column id="),
        ("order_id,buyer_id,x,y\n1,1,0,0\n", {"sum": True}, "--column id="),
        (YEARS, {"costs_rows": "sites"}, "goes with --costs"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_what_cannot_be_shaped_is_named(saved, text, shaping, cause):
    with pytest.raises(siting.InputError, match=cause):
        siting.read(saved(text), count=1, **shaping)


@pytest.mark.parametrize(
    ("customers", "lookup"),
    [
        ("id,demand\nA,1\nB,2\n", "id,x,y,demand\nB,3,4,9\nA,1,2,9\nC,,,9\n"),
        ("id,postcode,demand\nA,ls1 4ab,1\nB,M11AE,2\n", "id,Postcode,x,y\n1,M1 1AE,3,4\n2,LS1 4AB,1,2\n"),
        (
            "id,zip,demand\nA,LS1 4AB,1\nB,M1\N{NO-BREAK SPACE}1AE,2\n",
            "pcds,x,y\nM1 1AE,3,4\nLS1 4AB,1,2\nM1 1AE,3,4\n",
        ),
        (
            "id,town,county,demand\nA,Ash,Kent,1\nB,Ash,Surrey,2\n",
            "town,county,x,y\nAsh,Surrey,3,4\nAsh,Kent,1,2\nElm,Kent,0,0\n",
        ),
        ("id,x,y,demand\nA,1,2,1\nB,,,2\n", "id,x,y\nA,7,7\nB,3,4\n"),
        ("id,demand\nA,1\nB,2\n", "id;x;y\nA;1,0;2,0\nB;3,0;4,0\n"),
        ("id,demand\nA,1\nB,2\n", "id,wkt\nA,POINT (1 2)\nB,POINT (3 4)\n"),
    ],
    ids=["id", "common column", "contents", "two columns", "blanks", "decimal comma", "wkt"],
)
def test_a_join_brings_the_missing_columns(saved, customers, lookup):
    found = siting.read(saved(customers), join=saved(lookup, "l.csv"), count=1).customers
    assert (found.ids.tolist(), found.demand.tolist(), found.points.tolist()) == (["A", "B"], [1, 2], [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("lookup", "cause"),
    [
        ("id,x,y\nA,1,2\n", r"customers.csv, row 3, column 'id': 'B' is not in 'id' of .*l.csv"),
        ("id,x,y\nB,1,2\nA,east,2\n", r"l.csv, row 3, column 'x'"),
        ("id,x,y\nA,1,2\nA,5,2\nB,0,0\n", "'id' repeats in it"),
        ("key,x,y\nC,1,2\n", "no column of it matches"),
        ("id,zone,x,y\nA,s,1,2\nB,n,3,4\n", "by 'id' or by 'zone'"),
        ("id,zone\nA,n\nB,s\n", "nothing to join"),
    ],
)
def test_what_cannot_be_joined_is_named(saved, lookup, cause):
    with pytest.raises(siting.InputError, match=cause):
        siting.read(saved("id,zone\nA,n\nB,s\n"), join=saved(lookup, "l.csv"), count=1)


def test_rows_can_be_chosen_by_a_joined_column_and_sites_are_placed_too(saved):
    lookup = saved("zip,x,y,region\n01,0,0,n\n02,5,0,s\n", "l.csv")
    problem = siting.read(saved("zip\n01\n02\n"), sites=pd.DataFrame({"zip": [2]}), join=lookup, where={"region": "n"})
    assert siting.solve(problem).objective == 5


def test_the_example_workbook_solves_as_it_is():
    path = ROOT / "examples/study.xlsx"
    problem = siting.read(f"{path}#Orders", where={"year": 2027}, sum=True, join=f"{path}#Stores", sites=path)
    orders = pd.read_excel(path, "Orders", header=2, engine="openpyxl").ffill().query("Year == 2027")
    assert (
        problem.customers.demand.tolist() == orders.groupby(["Store ID", "Product"])["Demand (pallets)"].sum().tolist()
    )
    assert (problem.customers.names[-1], siting.solve(problem).status) == ("Southampton", "optimal")


def test_two_files_of_sites_are_stacked_each_by_its_own_headings(saved, run):
    first, second = (
        saved("id,x,y,fixed_cost\nS,0,0,1.5\n", "a.csv"),
        saved("Site;Y;X;Opening cost;required\nT;0;9;2,5;yes\n", "b.csv"),
    )
    result = run("solve", saved(TWO), "--sites", first, "--sites", second)
    assert ("4 (fixed 4," in result.stdout, "warning" in result.stderr) == (True, False)
    costs = saved("id,T,S\nA,1,2\nB,3,4\n", "m.csv")
    assert siting.read(saved(TWO), sites=[first, second], costs=costs).space.costs.tolist() == [[2, 1], [4, 3]]


def test_stacked_files_that_disagree(saved):
    first = saved("id,x,y,capacity\nS,0,0,9\n", "a.csv")
    for text, cause in (
        ("id,x,y,capacity\nS,1,1,9\n", r"'S' is in both .*a.csv and .*b.csv"),
        ("id,lat,lon\nT,1,1\n", "places of the same kind"),
        ("id,x,y,capacity\nT,1,1,-1\n", "b.csv, row 2"),
    ):
        with pytest.raises(siting.InputError, match=cause):
            siting.read(saved(TWO), sites=[first, saved(text, "b.csv")])
    with pytest.warns(siting.InputWarning, match="b.csv has no capacity"):
        siting.read(saved(TWO), sites=[first, saved("id,x,y\nT,1,1\n", "b.csv")])


def test_types_and_networks_are_stacked_and_a_second_baseline_is_refused(saved, run):
    types = [saved(f"id,fixed_cost\n{name},{cost}\n", f"{name}.csv") for name, cost in (("u", 1), ("v", 2))]
    roads = [saved(f"x1,y1,x2,y2\n{start},0,{start + 5},0\n", f"{start}.csv") for start in (0, 5)]
    problem = siting.read(saved(TWO), types=types, network=roads, metric="road")
    assert (problem.types.fixed_cost.tolist(), len(problem.space)) == ([1, 2], 2)
    assert (
        "takes one file"
        in run("solve", saved(TWO), "--count", 1, "--baseline", types[0], "--baseline", types[1]).stderr
    )


@pytest.mark.parametrize(
    "sites",
    [
        "ID,Name,x,y\n1,Leeds,0,0\n2,York,10,0\n",
        "name,x,y\nLeeds,0,0\nYork,10,0\nYork,11,0\n",
        "store_id,name,x,y\n1,Leeds,0,0\n2,York,10,0\n",
    ],
)
def test_people_are_shown_names(saved, run, sites, tmp_path):
    arguments = "solve", saved(TWO), "--sites", saved(sites, "s.csv"), "--count", 1
    result = run(*arguments, "--out", tmp_path / "o.csv", "--baseline", saved("id\nLeeds\n", "today.csv"))
    assert "\nLeeds " in result.stdout
    assert "Leeds" in (tmp_path / "o.csv").read_text()


def test_names_that_repeat_are_told_apart_and_tables_keep_their_ids(saved, run):
    sites = saved("store_id,name,x,y\n7,York,0,0\n8,York,9,0\n", "s.csv")
    assert "York (8)" in run("solve", saved(TWO), "--sites", sites).stdout
    problem = siting.read(saved(TWO), sites=sites)
    assert siting.tables(problem, siting.solve(problem)).assignments["facility_name"].tolist() == ["7", "8"]
