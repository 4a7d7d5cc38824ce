"""The app as a planner uses it."""

import io
import json
import tomllib
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains, Keys

from tests.app.client import shown
from tests.conftest import ROOT

SHOPS = (ROOT / "examples/shops.csv").read_text()
SITES = (ROOT / "examples/sites.csv").read_text()


class Keyboard:
    """Reaches each control by Tab alone."""

    def __init__(self, page):
        self.page = page

    def to(self, selector, *keys):
        self.page.wait_for(lambda: self.page.texts(selector))
        for _ in range(250):
            if self.page.driver.execute_script("return document.activeElement.matches(arguments[0])", selector):
                return ActionChains(self.page.driver, duration=0).send_keys(*keys).perform()
            ActionChains(self.page.driver, duration=0).send_keys(Keys.TAB).perform()
        raise AssertionError(f"Tab never reaches {selector}")


def test_from_upload_to_downloads_by_keyboard(app, browser, run, tmp_path):
    (tmp_path / "shops.csv").write_text(SHOPS.replace("demand", "Pallets <b>"))
    (tmp_path / "sites.csv").write_text(SITES)
    browser.driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    browser.driver.get(app.address)
    keyboard = Keyboard(browser)
    keyboard.to("#files")
    browser.one("#files").send_keys(f"{tmp_path / 'shops.csv'}\n{tmp_path / 'sites.csv'}")
    browser.wait_for(lambda: len(browser.texts("#tables h2")) == 2)
    assert "Pallets <b>" in browser.texts("#tables .warning")[0]
    keyboard.to("#column-demand", Keys.END)
    browser.wait_for(lambda: not browser.texts("#tables .warning"))

    keyboard.to("#count", "many", Keys.TAB)
    assert "must be a number" in browser.wait_for(lambda: browser.texts("#error-count"))[0]
    keyboard.to("#count", Keys.END, Keys.BACKSPACE * 4, "4", Keys.TAB)
    keyboard.to("#solve", Keys.ENTER)
    first = shown(browser, app)
    assert first.startswith("Open 4 of the 12 sites") and "Eastgate" in first
    keyboard.to("#scenario-name", "base <i>", Keys.ENTER)

    keyboard.to("#by-keyboard summary", Keys.ENTER)
    keyboard.to("#site", "Eastgate")
    keyboard.to("[data-force=close]", Keys.ENTER)
    second = shown(browser, app)
    assert "Eastgate" in second.partition("close")[2].partition(";")[0] and "more than the last plan" in second
    browser.driver.refresh()
    assert (shown(browser, app), browser.one("#count").get_attribute("value")) == (second, "4")
    assert browser.texts("#forced span") == ["Eastgate is forced shut"]
    keyboard.to("#solve", Keys.ENTER)
    shown(browser, app)
    keyboard.to("#scenario-name", "without Eastgate", Keys.ENTER)
    keyboard.to("[data-tab=all]", Keys.ENTER)
    assert browser.wait_for(lambda: browser.texts("#plans tbody th")) == ["base <i>", "without Eastgate"]

    for name in ("report.html", "workbook.xlsx", "study.zip"):
        keyboard.to(f"[data-download='{name}']", Keys.ENTER)
        browser.wait_for(lambda name=name: (tmp_path / name).exists() and (tmp_path / name).stat().st_size)
    zipfile.ZipFile(tmp_path / "study.zip").extractall(tmp_path / "unpacked")
    again = json.loads(run("run", tmp_path / "unpacked/study.toml", "--json").stdout)["scenarios"]
    costs = pd.read_excel(tmp_path / "workbook.xlsx", "Scenarios", engine="calamine").set_index("Scenario")["Cost"]
    assert {name: each["objective"] for name, each in again.items()} == pytest.approx(costs.to_dict())
    assert "without Eastgate" in (tmp_path / "report.html").read_text()
    assert browser.errors() == []
    assert all(address.startswith(f"http://127.0.0.1:{app.port}/") for address in browser.requests())


def test_clicks_on_the_map_force_a_site_free_it_and_add_one(app, browser):
    app.upload("shops.csv", SHOPS), app.upload("sites.csv", SITES), app.act("solve"), app.settled()
    browser.driver.get(app.address)
    browser.one("[data-tab=plan]").click()
    shown(browser, app)
    name, place = browser.one(".facility").get_attribute("title"), browser.one(".facility").rect
    before = browser.one("#map").rect
    browser.one(".facility").click()
    assert name in shown(browser, app).partition("close")[2]
    assert browser.texts("#forced span") == [f"{name} is forced shut"]
    frame, moved = browser.one("#map").rect, browser.one("#map")
    offset = [
        round(place[axis] + 11 - before[axis] - frame[size] / 2) for axis, size in (("x", "width"), ("y", "height"))
    ]
    ActionChains(browser.driver).move_to_element_with_offset(moved, *offset).click().perform()
    shown(browser, app)
    assert browser.texts("#forced span") == []
    ActionChains(browser.driver).move_to_element_with_offset(browser.one("#map"), -330, -60).click().perform()
    assert "New site 1" in shown(browser, app).partition(";")[0]
    assert browser.errors() == []


def test_the_commands_own_message_stands_beside_its_field(app, run, tmp_path):
    (tmp_path / "sites.csv").write_text(SITES.replace("1400", "dear", 1))
    app.upload("shops.csv", SHOPS)
    error = app.upload("sites.csv", (tmp_path / "sites.csv").read_text())["error"]
    said = run("solve", ROOT / "examples/shops.csv", "--sites", tmp_path / "sites.csv").stderr
    assert (error["field"], f"error: {error['message']}\n") == ("sites", said)
    app.upload("sites.csv", SITES)
    for key, value in (("circuity", "0.5"), ("service", "most"), ("units", "km"), ("max_time", "5")):
        assert app.act("field", key=key, value=value)["error"]["field"] == key
        app.act("field", key=key, value="")
    app.act("field", key="count", value="1"), app.act("solve")
    assert app.settled()["error"]["message"].startswith("infeasible: total demand is")


def test_stopping_keeps_the_plan(app):
    points = np.random.default_rng(0).uniform(1000, 9000, (3000, 2))
    app.upload("customers.csv", pd.DataFrame(points, columns=["x", "y"]).to_csv(index=False))
    for key, value in {"count": "70", "capacity": "45", "time_limit": "1,000"}.items():
        app.act("field", key=key, value=value)
    app.act("solve")
    while not (status := json.loads(app.ask("GET", "/api/status")[1]))["planned"]:
        assert status["busy"]
    assert status["progress"].startswith("Solving: ")
    app.act("stop"), app.settled()
    assert "The search was stopped" in json.loads(app.ask("GET", "/api/view/plan")[1])["body"]


@pytest.mark.parametrize("example", ["depots", "clinics"])
def test_an_example_takes_a_new_site_and_comes_back_from_its_download(app, example):
    assert app.act("example", name=example)["warnings"] == []
    app.act("field", key="time_limit", value="1"), app.act("solve"), app.settled()
    for place in ((-1.0, 52.5), (-2.0, 53.0)) if example == "depots" else ((9.0, 45.0), (11.0, 44.6)):
        app.act("add-site", x=place[0], y=place[1])
        assert (state := app.settled())["error"] is None
    assert (state["warnings"], state["sites"]["names"][-2:]) == ([], ["New site 1", "New site 2"])
    saved = app.ask("GET", "/download/study.zip")[1]
    app.act("clear"), app.upload("study.zip", saved)
    assert app.settled()["sites"]["names"] == state["sites"]["names"]
    app.act("drop-added")
    assert "New site 1" not in app.settled()["sites"]["names"]


def test_a_workbooks_sheets_and_a_zipped_shapefile_find_their_roles(app, tmp_path):
    state = app.upload("study.xlsx", (ROOT / "examples/study.xlsx").read_bytes())
    assert (state["roles"]["input"], state["roles"]["sites"]) == (["study.xlsx#Orders"], ["study.xlsx#Sites"])
    for key, value in {"join": "study.xlsx#Stores", "where": "year=2027", "sum": True}.items():
        state = app.act("field", key=key, value=value)
    assert (state["error"], "serving 16 customers" in state["question"]) == (None, True)
    app.act("clear")
    geopandas.GeoDataFrame({"demand": [1, 2]}, geometry=geopandas.points_from_xy([8, 9], [47, 48]), crs=4326).to_file(
        tmp_path / "a.shp"
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for path in tmp_path.iterdir():
            archive.write(path, f"layer/{path.name}")
    assert app.upload("layer.zip", stream.getvalue())["previews"]["input"]["rows"] == 2


def test_it_starts_from_a_study_and_leaves_its_files_alone(start, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "shops.csv").write_text(SHOPS)
    (tmp_path / "in/s.toml").write_text(
        'input = "../shops.csv"\ntime-limit = 2\n[scenarios.a]\ncount = 1\n[scenarios.b]\ncount = 2\n'
    )
    with start(tmp_path / "in/s.toml") as app:
        assert app.settled()["scenarios"] == [{"name": "a", "solved": True}, {"name": "b", "solved": True}]
        app.upload("shops.csv", "x,y\n1000,1000\n")
        assert not app.settled()["scenarios"][0]["solved"]
    assert (tmp_path / "shops.csv").read_text() == SHOPS


def test_a_click_lands_where_it_is_aimed_on_a_map_that_is_partly_out_of_sight(app, browser):
    app.upload("shops.csv", SHOPS), app.upload("sites.csv", SITES), app.act("solve"), app.settled()
    size = {"width": 1300, "height": 640, "deviceScaleFactor": 1, "mobile": False}
    browser.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.driver.get(app.address)
    browser.one("[data-tab=plan]").click()
    shown(browser, app)
    highest = min(browser.driver.find_elements("css selector", ".facility"), key=lambda each: each.rect["y"])
    name = highest.get_attribute("title")
    highest.click()
    shown(browser, app)
    assert browser.texts("#forced span") == [f"{name} is forced shut"]


def solved(app, **fields):
    for key, value in fields.items():
        app.act("field", key=key, value=value)
    app.act("solve")
    return app.settled()


def study_of(app):
    return tomllib.loads(
        zipfile.ZipFile(io.BytesIO(app.ask("GET", "/download/study.zip")[1])).read("study.toml").decode()
    )


def test_a_site_can_be_added_where_facilities_stand_anywhere(app, browser):
    app.upload("shops.csv", SHOPS), solved(app, count="2", time_limit="1")
    app.act("add-site", x=10, y=10), app.settled()
    browser.driver.get(app.address)
    browser.one("[data-tab=plan]").click()
    assert "New site 1" in shown(browser, app)
    assert (browser.texts("#lost"), browser.errors()) == ([], [])


def test_a_replaced_file_takes_its_plans_with_it_until_they_are_solved_again(app):
    app.upload("shops.csv", SHOPS), app.upload("sites.csv", SITES), solved(app), app.act("keep", name="a")
    state = app.upload("shops.csv", "\n".join(SHOPS.splitlines()[:8]))
    assert (state["planned"], state["scenarios"]) == (False, [{"name": "a", "solved": False}])
    assert solved(app)["scenarios"] == [{"name": "a", "solved": True}]
    assert b"for 7 customers" in app.ask("GET", "/download/report.html")[1]


def test_a_forced_site_without_an_id_is_followed_into_a_new_file(app):
    rows = ["Springfield,10,10,900", "Leeds,50,30,900", "Springfield,80,50,900"]

    def sites(*order):
        return app.upload("sites.csv", "\n".join(["name,x,y,fixed_cost", *(rows[each] for each in order)]))

    app.upload("shops.csv", SHOPS), sites(0, 1, 2), solved(app)
    app.act("site", row=2, choice="close"), app.settled(), app.act("keep", name="a")
    sites(2, 0, 1)
    assert study_of(app)["close"] == ["0"]
    assert "is free again" in sites(0, 1)["notice"]
    assert "close" not in study_of(app)


def test_a_plan_is_not_kept_for_another_question_and_that_is_downloaded_too(app):
    app.upload("shops.csv", SHOPS), app.upload("sites.csv", SITES), solved(app, time_limit="2")
    assert not app.act("field", key="title", value="Depots")["stale"]
    solved(app, count="1")
    assert "an earlier question" in app.act("keep", name="one depot")["refusal"]
    study = study_of(app)
    assert (study["time-limit"], study["scenarios"]["current question"]) == (4, {"count": 1, "time-limit": 2})


def test_a_study_that_is_dropped_in_adds_to_the_scenarios(app):
    app.upload("shops.csv", SHOPS), app.upload("sites.csv", SITES), solved(app), app.act("keep", name="a")
    saved = app.ask("GET", "/download/study.zip")[1]
    solved(app, count="5"), app.act("keep", name="b"), solved(app, count="6"), app.act("keep", name="a")
    app.upload("study.zip", saved)
    assert app.settled()["scenarios"] == [{"name": name, "solved": True} for name in ("a", "b", "a, earlier")]
