import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import siting

CLEAN = "id,lat,lon,demand\n007,52.52,13.405,1200\nZürich,47.377,8.54,35.5\n"
FRAME = pd.DataFrame({"id": ["007", "Zürich"], "lat": [52.52, 47.377], "lon": [13.405, 8.54], "demand": [1200, 35.5]})
LAYER = geopandas.GeoDataFrame(
    FRAME[["id", "demand"]], geometry=geopandas.points_from_xy(FRAME.lon, FRAME.lat), crs=4326
)


def assert_clean(source, **options):
    customers = siting.read(source, count=1, **options).customers
    assert (customers.ids.tolist(), customers.demand.tolist(), customers.geographic) == (
        ["007", "Zürich"],
        [1200, 35.5],
        True,
    )
    assert customers.points == pytest.approx(np.array([[13.405, 52.52], [8.54, 47.377]]), abs=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(saved, encoding):
    assert_clean(saved(CLEAN, encoding=encoding))


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("北京", "gbk")])
def test_another_code_page_is_asked_for(saved, name, encoding):
    path = saved(CLEAN.replace("Zürich", name), encoding=encoding)
    with pytest.raises(siting.InputError, match=r"line 3.*--encoding"):
        siting.read(path, count=1)
    assert siting.read(path, count=1, encoding=encoding).customers.ids[1] == name


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "  "),
        CLEAN.replace("\n", ",,\n\n,,,\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", '"1,200.00"'),
        CLEAN.replace("1200", "1\N{NO-BREAK SPACE}200"),
        CLEAN.replace("1200", "1.2E+03"),
        CLEAN.replace("1200", "\N{FULLWIDTH DIGIT ONE}200"),
        CLEAN.replace("ü", "u\N{COMBINING DIAERESIS}"),
        "Our customers, March\n\n" + CLEAN,
        "Customers,,,\nby demand,,,\n" + CLEAN,
        CLEAN.replace("id,lat,lon,demand", "ID,Latitude,LNG,Volume (t)"),
        CLEAN.replace("id,lat,lon,demand", "Customer ID,LAT,Longitude,Annual demand"),
    ],
    ids=repr,
)
def test_text_as_people_save_it(saved, text):
    assert_clean(saved(text))


@pytest.mark.parametrize("name", ["c.xlsx", "c.parquet", "c.geoparquet", "c.geojson", "c.gpkg", "c.shp"])
def test_other_kinds_of_file(tmp_path, name):
    path = tmp_path / name
    writers = {
        "c.xlsx": lambda: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
        "c.parquet": lambda: FRAME.to_parquet(path),
    }
    writers["c.geoparquet"] = lambda: LAYER.to_parquet(path)
    writers.get(name, lambda: LAYER.to_crs(3857).to_file(path))()
    assert_clean(path)


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_index("id"), LAYER, LAYER.to_crs(25832)])
def test_frames(frame):
    assert_clean(frame)
    assert siting.Problem(frame, siting.Sites(frame), count=1).space.ids.tolist() == ["007", "Zürich"]


def test_a_workbook_with_several_sheets_needs_a_choice(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        FRAME.iloc[:1].to_excel(book, sheet_name="Old", index=False)
        FRAME.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(siting.InputError, match="'Old', 'New'"):
        siting.read(path, count=1)
    assert_clean(path, sheet="new")
    assert_clean(f"{path}#New")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("47.377", "147.377"), r"row 3, column 'lat'.*beyond ±90"),
        (CLEAN.replace("Zürich", "007"), r"row 3, column 'id'.*repeated from row 2"),
        (CLEAN.replace("35.5", "-1"), r"row 3, column 'demand'.*0 or more"),
        (CLEAN.replace("35.5", ""), r"row 3, column 'demand'.*empty"),
        (CLEAN.replace("35.5", "lots"), r"row 3, column 'demand'.*'lots'"),
        (CLEAN.replace("35.5", "35,5"), r"row 3.*more cells"),
        (CLEAN.replace("Zürich", '"Zürich'), "quotation mark"),
        (CLEAN + "Total,,,1235.5\n", r"row 4.*totals"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", r"row 4.*totals"),
        (CLEAN.replace("lon", "east"), "no column for lon"),
        (CLEAN.partition("\n")[2], "needs a header"),
        ("id,x,y\n", "no customers"),
        ("x,y,lat,lon\n1,2,3,4\n", "Choose"),
        ("x,y,first demand,second demand\n1,2,3,4\n", "'first demand' or 'second demand'"),
        ("x,y,demand,demand\n1,2,3,4\n", "Choose one"),
        ("x;y;demand\n1;2;1.234\n", "--decimal"),
        ('x,y,demand\n1,2,"1,234"\n', "--decimal"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_faults_and_doubts_are_named(saved, text, message):
    with pytest.raises(siting.InputError, match=message):
        siting.read(saved(text), count=1)


@pytest.mark.parametrize(("decimal", "demand"), [("point", 1.234), ("comma", 1234)])
def test_the_decimal_mark_can_be_named(saved, decimal, demand):
    assert siting.read(saved("x;y;demand\n1;2;1.234\n"), count=1, decimal=decimal).customers.demand[0] == demand


def test_the_summary_says_which_column_was_taken_and_that_demand_defaulted(saved, run):
    summary = run("solve", saved(CLEAN.replace("demand", "POP2000")), "--count", 1).stdout
    assert "lon = 'lon', lat = 'lat', id = 'id'" in summary
    assert "every customer's demand is 1" in summary
    assert (
        "demand = 'POP2000'"
        in run("solve", saved(CLEAN.replace("demand", "POP2000")), "--count", 1, "--column", "demand=pop2000").stdout
    )


def test_sites_with_products_requirements_and_gaps(saved):
    sites = siting.Sites(saved("name,x,y,Fixed_Cost:a,fixed_cost:b,capacity,required\nA,0,0,5,,10,yes\nB,1,1,,7,,\n"))
    assert np.array([sites.cost_for(name) for name in "abc"]) == pytest.approx(
        np.array([[5, np.nan], [np.nan, 7], [np.nan] * 2]), nan_ok=True
    )
    assert (sites.capacity.tolist(), sites.required.tolist()) == ([10, np.inf], [True, False])


@pytest.mark.parametrize(
    "costs",
    [
        "who,B,A\n02,inf,3\n01,2,\n",
        "who,B,A,remarks\n02,inf,3,checked\n01,2,,\n",
        "Minutes by car\n,A,B\n01,n/a,2\n02,3,\n",
        "customer,site,value\n02,A,3\n01,B,2\n01,A,inf\n",
        "to_place,from_place,minutes\nA,02,3\nB,01,2\n",
    ],
    ids=["wide", "remarks", "titled", "long", "long by content"],
)
@pytest.mark.parametrize("sites", ["id\nA\nB\n", None])
def test_a_matrix_with_blanks_and_inf_is_joined_by_id(saved, costs, sites):
    problem = siting.read(
        saved("id,demand\n01,1\n02,10\n"), sites=sites and saved(sites, "s.csv"), costs=saved(costs, "m.csv")
    )
    solution = siting.solve(problem)
    assert (solution.objective, solution.facilities.site_id[solution.assignments.facility].tolist()) == (32, ["B", "A"])


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ("id,A,B\n1,1,2\n02,3,4\n", r"row 2.*'1' matches no customer"),
        ("id,A,C\n01,1,2\n02,3,4\n", r"'C' matches no site"),
        ("id,A,B\n01,1,2\n", r"'02' is not in"),
        ("customer,site,value\n01,A,1\n01,A,2\n", "another value"),
        ("id,A,B\n01,1,-2\n02,3,4\n", r"row 2, column 'B'"),
    ],
)
def test_ids_that_match_nothing_are_named(saved, costs, message):
    with pytest.raises(siting.InputError, match=message):
        siting.read(saved("id\n01\n02\n"), sites=saved("id\nA\nB\n", "s.csv"), costs=saved(costs, "m.csv"))


def test_a_labelled_frame_of_costs_is_joined_by_its_labels():
    costs = pd.DataFrame([[1, 2], [3, 4]], index=["y", "x"], columns=["B", "A"])
    problem = siting.Problem(siting.Customers(ids=["x", "y"]), siting.Sites(costs=costs, ids=["A", "B"]))
    assert problem.space.costs.tolist() == [[4, 3], [2, 1]]


def test_tsplib(saved):
    text = "NAME : t\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n 1 1.5e+01 2\n 2  3 -4\nEOF\n"
    assert siting.read(saved(text, "t.tsp"), count=1).customers.points.tolist() == [[15, 2], [3, -4]]
    for wrong, message in (
        (text.replace(" 2  3 -4\n", ""), "DIMENSION is 2, but 1"),
        (text.replace(" -4", ""), "line 6"),
        (text.replace("-4", "nan"), "row 6"),
    ):
        with pytest.raises(siting.InputError, match=message):
            siting.read(saved(wrong, "t.tsp"), count=1)


def test_a_network_in_one_crs_with_customers_in_another(tmp_path):
    geopandas.GeoSeries([shapely.LineString([(8.54, 47.377), (11, 50), (13.405, 52.52)])], crs=4326).to_crs(
        3035
    ).to_file(tmp_path / "n.gpkg")
    solution = siting.solve(
        siting.read(LAYER.to_crs(3857), network=tmp_path / "n.gpkg", count=1, cost_per="customer", metric="road")
    )
    assert solution.objective == pytest.approx(669, abs=2)


@pytest.mark.parametrize(
    ("shapes", "message"), [([shapely.box(0, 0, 1, 1)], "polygons.*layer of lines"), ([], "no segments")]
)
def test_a_network_needs_lines(tmp_path, shapes, message):
    geopandas.GeoDataFrame(geometry=shapes, crs=4326).to_file(tmp_path / "n.geojson")
    with pytest.raises(siting.InputError, match=message):
        siting.Network(tmp_path / "n.geojson")


@pytest.mark.parametrize("name", ["c.xlsx", "c.parquet", "c.gpkg", "c.geojson", "c.shp", "c.csv"])
def test_rubbish_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(np.random.default_rng(0).bytes(500))
    with pytest.raises(siting.InputError, match=name):
        siting.read(tmp_path / name, count=1)


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ("--count 4", 2848268129.7145),
        ("--count 4 --objective worst-distance", 7403.0638),
        ("--count 4 --objective coverage --max-distance 5000", 875247),
        ("--objective fewest --max-distance 5000", 8),
        ("--objective fewest --max-distance 8000", 3),
    ],
)
def test_san_francisco_gives_its_published_values(data, run, tmp_path, options, value):
    customers, costs, sites = sorted((data / "san_francisco").glob("*.csv"))
    run(
        "solve",
        customers,
        "--sites",
        sites,
        "--costs",
        costs,
        "--column",
        "demand=POP2000",
        *options.split(),
        "--out",
        tmp_path / "p.json",
    )
    solution = siting.read_solution(tmp_path / "p.json")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(value, abs=1e-3))


@pytest.mark.parametrize(
    "command",
    [
        "{}/brighton/brighton_demand.csv --sites {}/brighton/brighton_sites.geojson --costs {}/brighton/brighton_travel_matrix_driving.csv --count 3",  # noqa: E501
        "{}/us_cities/city1990.csv --sites {}/us_cities/city1990.csv --column demand=first.demand --rate 1e-5",
        "{}/soho/SohoPeople.shp --sites {}/soho/SohoWater.shp --count 2",
        "{}/porto_alegre/poa_hexgrid.csv --sites {}/porto_alegre/poa_points_of_interest.csv --count 4",
    ],
    ids=lambda command: command.split("/")[1],
)
def test_public_files_solve_as_they_are(data, run, command):
    assert "optimal" in run("solve", *(word.format(data) for word in command.split())).stdout


def test_a_frame_of_costs_whose_ids_count_from_one_is_still_joined_by_them():
    costs = pd.DataFrame([[1], [2], [3]], index=pd.RangeIndex(1, 4))
    assert siting.Problem(siting.Customers(ids=[3, 1, 2]), siting.Sites(costs=costs)).space.costs.ravel().tolist() == [
        3,
        1,
        2,
    ]


def test_a_grouped_frame():
    assert siting.Customers(FRAME.groupby(["lat", "lon"])[["demand"]].sum()).demand.tolist() == [35.5, 1200]


def test_one_sheet_may_hold_the_demand_and_the_costs(saved):
    path = saved("id,demand,A,B,Total\nx,2,1,5,6\ny,3,4,1,5\n")
    assert siting.read(path, costs=path).space.ids.tolist() == ["A", "B"]


def test_costs_go_by_row_number_where_there_are_no_ids(saved):
    costs = saved("customer,site,value\n1,A,7\n0,A,2\n", "m.csv")
    assert siting.read(saved("demand\n5\n6\n"), costs=costs).space.costs.tolist() == [[2], [7]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\ty\tdemand\n1\t2\t850\n3\t4\t1.200\n", "--decimal"),
        ("x,y,annual demand,population\n1,2,3,4\n", "Choose one"),
        ("x,y,products\n1,2,Milk\n3,4,milk\n", "one product or two"),
        ("x,y,demand\n1,2,-\n", "'-'"),
    ],
)
def test_it_asks_rather_than_guess(saved, text, message):
    with pytest.raises(siting.InputError, match=message):
        siting.read(saved(text), count=1)


def test_numbers_of_the_users_own_stay_numbers_and_codes_stay_text(saved):
    problem = siting.read(saved("x,y,revenue,zip\n1,2,10.5,01234\n3,4,7,99999\n"), count=2, columns={"demand": ""})
    table = siting.tables(problem, siting.solve(problem)).assignments
    assert (table["revenue"].sum(), table["zip"][0], "input_x" in table) == (17.5, "01234", False)


def test_a_given_fixed_cost_keeps_the_products_that_a_site_lists():
    table = pd.DataFrame({"x": [0, 9], "y": [0, 0], "products": ["milk", "bread"]})
    customers = siting.Customers([[0, 0], [9, 0]], products=["bread", "milk"])
    assert siting.solve(siting.Problem(customers, siting.Sites(table, fixed_cost=5))).objective == pytest.approx(28)


def test_a_file_of_zero_bytes_is_empty(tmp_path):
    (tmp_path / "c.csv").write_bytes(bytes(100))
    with pytest.raises(siting.InputError, match="is empty"):
        siting.read(tmp_path / "c.csv")


def test_shuffled_costs_are_not_joined_by_position_to_customers_without_ids():
    costs = pd.DataFrame([[1, 2], [3, 4]], index=[1, 0])
    with pytest.raises(siting.InputError, match="another order"):
        siting.Problem(siting.Customers(demand=[1, 2]), siting.Sites(costs=costs))


def test_a_table_with_no_known_column_lacks_coordinates_and_not_customers():
    with pytest.raises(siting.InputError, match="coordinates"):
        siting.Problem(pd.DataFrame({"a": [1, 2], "b": [3, 4]}), siting.Plane(), count=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"format": "fl"}, "is for files"),
        ({"sheet": "North"}, "no sheets"),
        ({"columns": {"baseline.id": "a"}}, "no such table"),
        ({"sites": siting.Sites([[0, 0]]), "columns": {"site.id": "a"}}, "no such table"),
    ],
)
def test_an_argument_with_no_meaning_is_refused(arguments, cause):
    with pytest.raises(siting.InputError, match=cause):
        siting.read(pd.DataFrame({"x": [0], "y": [0]}), **arguments)


def test_an_unknown_encoding_is_refused_even_if_it_is_not_needed(tmp_path):
    (tmp_path / "c.csv").write_text("x,y\n0,0\n")
    with pytest.raises(siting.InputError, match="is unknown"):
        siting.read(tmp_path / "c.csv", encoding="nonsense")


@pytest.mark.parametrize("codes", [["1E5", "2E3"], ["12 A", "7"], ["007", "12"]], ids=str)
def test_codes_that_look_like_numbers_stay_text(codes, tmp_path):
    (tmp_path / "c.csv").write_text("x,y,code\n" + "".join(f"1,2,{code}\n" for code in codes))
    assert siting.Customers(tmp_path / "c.csv").table["code"].tolist() == codes
