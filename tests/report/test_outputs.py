import csv
import json

import geopandas
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import siting
from siting.report.comparison import of_one_plan
from siting.report.summary import summary
from tests.report.families import FAMILIES, HOSTILE, PLACES

pytestmark = pytest.mark.filterwarnings("ignore:.*GeoJSON is meant for degrees")


@pytest.fixture(scope="module")
def solved():
    frame = pd.DataFrame(PLACES, columns=["lon", "lat"]).assign(
        id=HOSTILE, demand=[3, 1, 2, 1], **{"=note": HOSTILE[::-1]}
    )
    problem = siting.Problem(frame, siting.Sites(frame), count=2, max_distance=50)
    return problem, siting.solve(problem)


def written(solved, path):
    siting.write(*solved, path)
    return path


def test_the_tables_carry_the_users_own_columns(solved):
    facilities, assignments = siting.tables(*solved)
    assert facilities["name"].tolist() == [HOSTILE[0], HOSTILE[2]]
    assert assignments["=note"].tolist() == HOSTILE[::-1]
    assert assignments["transport_cost"].sum() == pytest.approx(solved[1].objective)


def test_text_stays_text_in_the_csv(solved, tmp_path):
    with written(solved, tmp_path / "p.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["customer_id"] for row in rows[:2]] == [HOSTILE[0], "'=1+1"]
    assert "'=note" in rows[0]


def test_text_stays_text_in_the_workbook(solved, tmp_path):
    book = openpyxl.load_workbook(written(solved, tmp_path / "p.xlsx"))
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert [cell.value for cell in book["Assignments"]["B"][1:3]] == HOSTILE[:2]


def test_gis_files(solved, tmp_path):
    layer = geopandas.read_file(written(solved, tmp_path / "p.gpkg"), layer="customers")
    assert (layer.crs.to_epsg(), layer["customer_id"].tolist()) == (4326, HOSTILE)
    features = json.loads(written(solved, tmp_path / "p.geojson").read_text())["features"]
    assert [feature["properties"]["kind"] for feature in features] == ["facility"] * 2 + ["customer"] * 4 + [
        "assignment"
    ] * 4


def test_text_stays_text_on_the_terminal_and_in_a_notebook(solved):
    assert "\x1b" not in summary(of_one_plan(solved[0].replace(count=4), siting.solve(solved[0].replace(count=4))))
    assert "<script>" not in solved[1]._repr_html_()
    assert "&lt;script&gt;" in solved[1]._repr_html_()


@pytest.mark.parametrize("family", FAMILIES)
def test_every_kind_of_file_for_every_family(family, tmp_path):
    problem = FAMILIES[family]
    solution = siting.solve(problem, iterations=20_000)
    for suffix in ["json", "csv", "xlsx", "html", "png", "svg", *["geojson", "gpkg"] * (family != "matrix")]:
        assert written((problem, solution), tmp_path / f"p.{suffix}").stat().st_size > 100
    assert siting.check(problem, siting.read_solution(tmp_path / "p.json"))
    ax = Figure().subplots()
    assert siting.plot(problem, solution, ax) is ax
    assert f"{len(solution.facilities)} facilit" in ax.get_title("left")
