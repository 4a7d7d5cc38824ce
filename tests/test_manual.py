"""The manual's examples run, and its links and its reference hold."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import siting
from tests.conftest import ROOT
from tools import reference

PAGES = ["README.md", "examples/README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"))


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("siting ") and "examples/" in line]


@pytest.fixture
def project(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [*filter(commands, PAGES)])
def test_the_commands_run(page, run, project):
    for command in commands(page):
        words = shlex.split(command, comments=True)[1:]
        result = run(*words, *["--iterations", 20_000] * (words[0] not in ("check", "matrix")))
        assert (result.exit_code, "warning" in result.stderr) == (0, False), command


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_python_runs(page, project):
    (project / "script.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    result = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def test_the_study_file_runs(project):
    (project / "examples/own.toml").write_text(*blocks("docs/studies.md", "toml"), "utf-8")
    assert [each.status for each in siting.run_study("examples/own.toml").values()] == ["optimal"] * 3


def test_the_tutorials_figure_is_right(run, project):
    words = shlex.split(*commands("docs/tutorial.md"))[1:-2]
    first, second = (json.loads(run(*words, *more, "--json").stdout) for more in ([], ["--close", "Darlington"]))
    more = round(second["objective"] - first["objective"], -2)
    assert f"South Shields takes its place, for £{more:,.0f}" in (ROOT / "docs/tutorial.md").read_text("utf-8")
    assert "South Shields" in [facility["site_id"] for facility in second["facilities"]]


def test_the_demo_ends_in_a_report(run, project):
    subprocess.run([sys.executable, "examples/cities.py", "out/cities.csv"], check=True)
    assert run("run", "examples/europe.toml", "--time-limit", 4, "--out", "report.html").exit_code == 0
    assert "Madrid" in (project / "report.html").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text("utf-8")):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        if heading:
            found = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in found]


def test_the_reference_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run python -m tools.reference"
