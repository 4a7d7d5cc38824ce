import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from siting.cli.commands import app
from siting.tuning import TUNING
from tests.browser import Browser, start_chromium
from tests.leftovers import leftovers

settings.register_profile(
    "siting", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("siting")

ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def nothing_is_left_running():
    yield
    assert leftovers() == []


@pytest.fixture
def data():
    """The folder of public instances."""
    folder = Path(os.environ.get("SITING_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public instances are absent; set SITING_DATA to their folder")
    return folder


@pytest.fixture
def course_example(tmp_path):
    """The 3 x 4 instance of the course's assignment."""
    sites = [(100, 100, 1065, 1065), (100, 100, 1062, 1062), (100, 500, 0, 0)]
    customers = [(50, 1397, 1397), (50, 1398, 1398), (75, 1399, 1399), (75, 586, 586)]
    path = tmp_path / "example"
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in [(3, 4), *sites, *customers]))
    return path


@pytest.fixture
def run():
    """Runs the command in this process."""
    return lambda *arguments: CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture
def without_shortcut(monkeypatch):
    """Small problems take the path of large ones."""
    monkeypatch.setattr(TUNING, "small_pairs", 0)


@pytest.fixture(scope="session")
def chromium():
    if (driver := start_chromium()) is None:
        pytest.skip("Chromium and its driver are not installed")
    with driver:
        yield driver


@pytest.fixture
def browser(chromium):
    page = Browser(chromium)
    page.reset()
    yield page
    page.reset()
