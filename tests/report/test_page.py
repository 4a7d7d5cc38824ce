"""The report in a browser: a plan, a baseline, a sweep and a study."""

import numpy as np
import pandas as pd
import pytest

import siting
from tests.report.families import FAMILIES, HOSTILE, PLACES

TITLE = "</title><img src=x onerror=alert(1)>{{ 7 * 7 }}"
NAMES = ["</script><b>base", "=cmd|' /C calc'!A0", 'none"><i>']


@pytest.fixture(scope="module")
def problem():
    frame = pd.DataFrame(PLACES, columns=["lon", "lat"]).assign(id=HOSTILE, demand=[3, 1, 2, 1], fixed_cost=1000)
    return siting.Problem(frame, siting.Sites(frame), count=2, title=TITLE, currency="<€>")


@pytest.fixture
def opened(browser, tmp_path):
    """Afterwards nothing must have been fetched, logged or injected."""
    path = tmp_path / "report.html"

    def open_(write):
        write(path)
        browser.driver.get(path.as_uri())
        return browser

    yield open_
    assert (browser.errors(), set(browser.requests())) == ([], {path.as_uri()})
    assert browser.driver.find_elements("css selector", "main script, main b, main img[src=x]") == []
    assert str(tmp_path) not in path.read_text()


def test_one_plan(problem, opened):
    page = opened(lambda path: siting.write(problem, siting.solve(problem), path))
    assert page.driver.title == page.texts("h1")[0] == TITLE
    assert page.texts(".decision strong") == [f"Open 2 of the 4 sites: {HOSTILE[0]} and {HOSTILE[2]}."]
    assert "This costs <€>2,040" in page.texts(".decision")[0]
    page.one(".facility").click()
    assert (page.texts("#chosen"), page.texts("#customers td:first-child")) == (HOSTILE[:1], HOSTILE[:2])
    page.driver.find_element("xpath", "//button[text()='Demand']").click()
    assert page.texts(".sortable tbody th") == [HOSTILE[2], HOSTILE[0]]
    assert "Facility" in page.texts("#legend li")
    assert page.texts("#solver table") == []


def test_today_against_proposed(problem, opened):
    today = siting.baseline(problem, HOSTILE[:2])
    page = opened(lambda path: siting.write(problem, siting.solve(problem), path, today=today))
    assert page.texts(".decision strong") == [f"Open {HOSTILE[2]}; close {HOSTILE[1]}; keep {HOSTILE[0]}."]
    assert [text.partition("%")[0] for text in page.texts(".counts dd")] == ["375", "250", "125"]  # 3 (75%), 2 and 1
    assert page.texts(".changes tbody th") == [HOSTILE[1]]
    assert {"Stays", "Opens", "Closes"} <= set(page.texts("#legend li"))
    page.one(".choices button").click()
    assert page.texts("#facilities tbody th") == HOSTILE[:2]


def test_the_map_follows_the_count_of_a_sweep(problem, opened):
    covering = problem.replace(objective="coverage", max_distance=5)
    page = opened(lambda path: siting.write(covering, siting.sweep(covering, range(1, 6)), path))
    assert page.texts("#plans tbody td:nth-child(3)") == ["42.9%", "71.4%", "85.7%", "100%", "\N{EN DASH}"]
    assert "28.6 points" in page.texts("#plans td")
    for count in (1, 4):
        page.one(f"#plans tr[data-choice='{count - 1}']").click()
        assert (len(page.texts(".facility")), "Left out" in page.texts("#legend li")) == (count, count < 4)
    assert "only 4 sites" in page.texts(".failed")[0]


def test_a_study(problem, opened):
    problems = problem, problem.replace(close=[HOSTILE[0]]), problem.replace(max_distance=1)
    page = opened(siting.run_study(siting.Study(dict(zip(NAMES, problems, strict=True)), HOSTILE[:2])).write)
    assert page.texts("#plans tbody th") == ["Today", *NAMES]
    assert page.texts(".overview")[0].startswith(f"{HOSTILE[2]} is chosen in every scenario that has a plan.")
    page.one(".choices button:last-child").click()
    assert page.texts(".changes h2") == [f"{NAMES[1]} against today", f"{NAMES[1]} against {NAMES[0]}"]
    assert page.texts("#facilities tbody th") == HOSTILE[1:3]


def test_a_study_with_no_plan_at_all(problem, opened):
    page = opened(siting.run_study(siting.Study({"tight": problem.replace(max_distance=1)})).write)
    assert "it takes 4 facilities" in page.texts(".failed")[0]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_opens_and_fits_a_phone(family, opened):
    page = opened(lambda path: siting.write(FAMILIES[family], siting.solve(FAMILIES[family], iterations=20_000), path))
    page.one(".left-out, #facilities tbody th").click()
    assert page.texts("#customers td:first-child")
    assert bool(page.texts("#map")) == (family not in ("line", "matrix"))
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    assert page.driver.execute_script("return document.documentElement.scrollWidth") <= 360


def test_the_background_is_asked_of_the_users_own_address_and_only_when_switched_on(problem, browser, tmp_path):
    siting.write(problem, siting.solve(problem), tmp_path / "p.html", tiles="https://tiles.invalid/{z}/{x}/{y}.png")
    browser.driver.get((tmp_path / "p.html").as_uri())
    assert browser.driver.find_elements("css selector", ".leaflet-tile") == []
    browser.driver.execute_script("L.tileLayer = (address) => ({addTo: () => (window.asked = address, null)})")
    browser.driver.find_element("xpath", "//label[contains(., 'Online background')]").click()
    assert browser.driver.execute_script("return window.asked") == "https://tiles.invalid/{z}/{x}/{y}.png"
    with pytest.raises(siting.InputError, match="give an address that starts with"):
        siting.write(problem, siting.solve(problem), tmp_path / "p.html", tiles="javascript:alert(1)")


def test_a_page_of_500_customers_across_the_world_is_small(tmp_path):
    places = np.random.default_rng(0).uniform((-170, -50), (170, 70), (500, 2))
    problem = siting.Problem(
        siting.Customers(places, geographic=True), siting.Sites(places[:30], geographic=True), count=9
    )
    siting.write(problem, siting.solve(problem, iterations=2000), tmp_path / "p.html")
    assert (tmp_path / "p.html").stat().st_size < 1_500_000
