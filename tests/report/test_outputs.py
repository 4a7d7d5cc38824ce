import csv
import json
import os
import shutil

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import siting

pytestmark = pytest.mark.filterwarnings("ignore:.*GeoJSON is meant for degrees")

HOSTILE = ["<script>document.title='x'</script>", "=1+1", "$\\bad{$", "\x1b[31m007"]
PLACES = [[13.4, 52.5], [13.1, 52.4], [8.5, 47.4], [8.7, 47.5]]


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
    from siting.report.summary import summary

    assert "\x1b" not in summary(solved[0].replace(count=4), siting.solve(solved[0].replace(count=4)))
    assert "<script>" not in solved[1]._repr_html_()
    assert "&lt;script&gt;" in solved[1]._repr_html_()


FAMILIES = {
    "plane": siting.Problem(PLACES, siting.Plane(), count=2, metric="manhattan", max_distance=9),
    "network": siting.Problem(PLACES, siting.Network([[8, 47, 14, 53]]), count=2, metric="road"),
    "sites by car": siting.Problem(
        PLACES, siting.Sites([[8, 47], [14, 52]]), network=siting.Network([[8, 47, 14, 53]], speed=9), travel="car"
    ),
    "line": siting.Problem(
        siting.Customers(position=[0, 4, 9]), siting.Sites(position=[1, 5, 8], capacity=1.5, fixed_cost=4), split=True
    ),
    "matrix": siting.Problem(siting.Customers(products=["a;b", "a"]), siting.Sites(costs=[[1, 2], [2, 1]], capacity=5)),
    "nobody served": siting.Problem(PLACES, siting.Sites([[0, 0]], fixed_cost=5), unserved_cost=1),
}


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


@pytest.fixture(scope="module")
def browser():
    from selenium import webdriver

    program, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    quiet = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
    for flag in [
        "--headless",
        "--disable-gpu",
        "--window-size=1300,1100",
        *quiet.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


def texts(browser, selector):
    return [element.get_attribute("textContent") for element in browser.find_elements("css selector", selector)]


def test_the_report_works_offline_and_a_click_shows_a_facilitys_customers(solved, browser, tmp_path):
    browser.get(written(solved, tmp_path / "p.html").as_uri())
    browser.find_element("css selector", ".facility").click()
    assert texts(browser, "#customers td:first-child") == HOSTILE[:2]
    assert texts(browser, "#chosen") == HOSTILE[:1]
    browser.find_element("xpath", "//th[text()='load']").click()
    assert texts(browser, "#facilities td:first-child") == [HOSTILE[2], HOSTILE[0]]
    assert browser.title == "2 facilities for 4 customers"
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("family", FAMILIES)
def test_every_familys_report_opens_without_errors(family, browser, tmp_path):
    browser.get(
        written((FAMILIES[family], siting.solve(FAMILIES[family], iterations=20_000)), tmp_path / "p.html").as_uri()
    )
    browser.find_element("css selector", "#left-out, #facilities tbody tr").click()
    assert np.all(texts(browser, "#customers td:first-child") or [False])
    assert browser.get_log("browser") == []
