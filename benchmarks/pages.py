"""Suites for what a browser shows: the report, and the app. They need Chromium and its driver."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import siting
from benchmarks.harness import Bench, row, table
from benchmarks.studies import study
from tests.app.client import serving, shown
from tests.browser import Browser, start_chromium

_PAINTED = "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
_CLICKS = 8


def report(bench: Bench) -> None:
    """Plans beside a baseline, on a map of Europe."""
    table("Customers", "Facilities", "MB", "Seconds to open")
    random, page = np.random.default_rng(0), (bench.out / "report.html").resolve()
    with start_chromium() as driver:
        for customers, count in ((500, 10), (50_000, 50)):
            points = random.uniform((-5, 42), (25, 56), (customers, 2))
            sites = siting.Sites(points[: 4 * count], geographic=True)
            problem = siting.Problem(siting.Customers(points, geographic=True), sites, count=count)
            today = siting.baseline(problem, list(range(count)))
            siting.write(problem, siting.solve(problem, time_limit=3), page, today=today)
            seconds = []
            for _ in range(3):
                driver.get("about:blank")
                began = time.monotonic()
                driver.get(page.as_uri())
                driver.execute_async_script(_PAINTED)
                seconds.append(time.monotonic() - began)
            row(f"{customers:,}", count, f"{page.stat().st_size / 1e6:.2f}", f"{statistics.median(seconds):.2f}")


def app(bench: Bench) -> None:
    """From a click that shuts a facility until the page shows the new plan."""
    table("Customers, sites", "Clicks", "Median seconds", "Most seconds")
    problem, seconds = study(""), []
    customers, sites = problem.customers, problem.space
    tables = {
        "customers.csv": (customers.points, {"demand": customers.demand}),
        "sites.csv": (sites.points, {"fixed_cost": sites.fixed_cost, "capacity": sites.capacity}),
    }
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as served, start_chromium() as driver:
        for name, (points, columns) in tables.items():
            served.upload(name, pd.DataFrame(points, columns=["x", "y"]).assign(**columns).to_csv(index=False))
        served.act("field", key="time_limit", value="10"), served.act("solve"), served.settled()
        page = Browser(driver)
        driver.get(served.address)
        page.one("[data-tab=plan]").click()
        last = shown(page, served)
        for _ in range(_CLICKS):
            facility, began = page.one(".facility"), time.monotonic()
            driver.execute_script("arguments[0].click()", facility)
            page.wait_for(lambda last=last: "last plan" in (now := page.texts("#report .decision")[0]) and now != last)
            driver.execute_async_script(_PAINTED)
            seconds.append(time.monotonic() - began)
            last = shown(page, served)
    row("1,000; 100", _CLICKS, f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}")


SUITES = {"report": report, "app": app}
