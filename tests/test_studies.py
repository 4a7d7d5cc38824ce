import json
import shutil

import openpyxl
import pytest

import siting
from siting.studies.keys import KEYS, as_written
from siting.studies.study_file import StudyFile
from tests.conftest import ROOT
from tests.interface import interface

HEAD = 'input = "data/shops.csv"\nsites = "data/sites.csv"\ncount = 4\n'


@pytest.fixture
def study(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "data")

    def save(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return tmp_path / "study.toml"

    return save


def test_each_scenario_is_what_solve_gives_with_the_same_options(study, run, tmp_path):
    scenarios = {
        "base": ("", ["--count", 4]),
        "growth": ("demand-scale = 1.2", ["--count", 4, "--demand-scale", 1.2]),
        "forced": (
            'close = ["Eastgate"]\nopen = "Juniper"',
            ["--count", 4, "--close", "Eastgate", "--open", "Juniper"],
        ),
        "at most": ("max_count = 6", ["--max-count", 6]),
        "any": ("count = false\n[scenarios.any.column]\nsite.capacity = ''", ["--column", "site.capacity="]),
        "fewest": ('objective = "fewest"\nservice = [[90, 20]]', ["--objective", "fewest", "--service", "90@20"]),
        "too few": ("count = 1", None),
    }
    path = study(HEAD + "".join(f'[scenarios."{name}"]\n{keys}\n' for name, (keys, _) in scenarios.items()))
    result = run("run", path, "--json")
    found = json.loads(result.stdout)["scenarios"]
    assert (result.exit_code, list(found), found["too few"]["status"]) == (0, list(scenarios), "infeasible")
    for name, (_, options) in list(scenarios.items())[:-1]:
        alone = run("solve", tmp_path / "data/shops.csv", "--sites", tmp_path / "data/sites.csv", *options, "--json")
        assert found[name]["objective"] == pytest.approx(json.loads(alone.stdout)["objective"]), name
    assert "Juniper" in (ids := [each["site_id"] for each in found["forced"]["facilities"]]) and "Eastgate" not in ids


def test_scenarios_share_their_tables_and_their_roads(study):
    text = HEAD + 'network = "data/roads.csv"\n[scenarios.a]\n[scenarios.b]\ndemand-scale = 2\n'
    text += '[scenarios.c]\nsites = "data/shops.csv"\ncolumn = ["site.fixed_cost="]'
    first, scaled, other = siting.read_study(study(text)).scenarios.values()
    assert first.space is scaled.space and first.roads is scaled.roads and first.roads.map is other.roads.map
    assert (scaled.customers.demand == 2 * first.customers.demand).all()


def test_the_baseline_is_costed_under_each_scenario_and_every_output_is_written(study, run, tmp_path):
    path = study(
        HEAD + 'baseline = "data/today.csv"\nout = "own.csv"\n[scenarios."=1+1"]\n[scenarios.twice]\nrate = 2\n'
    )
    result = siting.run_study(path)
    assert result["twice"].solution.baseline > result["=1+1"].solution.baseline > result["=1+1"].solution.objective
    for suffix in ("json", "csv", "xlsx", "png", "gpkg"):
        result.write(tmp_path / f"out.{suffix}")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [cell.value for cell in book["Scenarios"]["A"]] == ["Scenario", "Today", "=1+1", "twice"]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert "'=1+1" in (tmp_path / "out.csv").read_text()
    assert (run("run", path).exit_code, (tmp_path / "own.csv").exists()) == (0, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "max-distanse = 3", "'max-distanse' is not a key of a study. Did you mean 'max-distance'?"),
        (HEAD + "[scenario.a]", "Did you mean 'scenarios'?"),
        (
            HEAD + "[scenarios.a]\ndemand_scal = 2",
            "scenario 'a': 'demand_scal' is not a key of a study. Did you mean 'demand-scale'?",
        ),
        (
            HEAD + "[scenarios.a]\n[scenarios.b]\nclose = ['Eastgat']",
            "scenario 'b': close names 'Eastgat', which is no site's id. Did you mean 'Eastgate'?",
        ),
        (HEAD + "rate = '2'", "rate is '2'; it must be a number"),
        (HEAD + "split = 'yes'", "must be true or false"),
        (HEAD + "max-count = 3\nmax_count = 4", "given twice"),
        (HEAD + "[scenarios.a]\nout = 'a.html'", "is for the whole study"),
        (HEAD + "[[scenarios]]\nname = 'a'", "start each scenario with a line such as"),
        (HEAD + "out = 'data/shops.csv'", "it is an input"),
        ('input = "C:\\Users\\x.csv"', "Write a path with /"),
        ("count = 3", "the customers are missing"),
    ],
)
def test_a_faulty_study_is_refused_with_its_cure(study, run, text, message):
    result = run("run", study(text))
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_as_windows_saves_it(study, encoding):
    text = "title = \"Dépôts\"\ninput = 'data\\shops.csv'\ncount = 2\n".replace("\n", "\r\n")
    assert siting.read_study(study(text, encoding)).title == "Dépôts"


def test_a_study_is_written_as_it_is_read(tmp_path):
    whole = {
        "title": 'a "b"\n\\',
        "input": "c.csv",
        "capacity": float("inf"),
        "rate": 1e-7,
        "close": ["7"],
        "split": True,
    }
    file = StudyFile("s.toml", tmp_path, whole, {"x.y]": {"capacity": None}, "": {}})
    assert StudyFile.parse(file.dumps(), "s.toml", tmp_path) == file


def test_every_option_of_solve_is_a_key():
    flags = {flag.removeprefix("--") for flag in interface()["flags"]["solve"]} - {"help"}
    assert flags == set(map(as_written, KEYS))


def test_a_study_runs_on_a_cluster(study):
    from distributed import Client

    path = study(HEAD + "[scenarios.a]\n[scenarios.b]\ncount = 1\n[scenarios.c]\ncount = 5\n")
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None, silence_logs=50) as client:
        result = siting.run_study(path, client=client, threads=1)
    assert [(each.status, each.solution and len(each.solution.facilities)) for each in result.values()] == [
        ("optimal", 4),
        ("infeasible", None),
        ("optimal", 5),
    ]


@pytest.mark.parametrize("command", ["", "solve", "run", "sweep", "check", "matrix", "serve"])
def test_help_has_examples_and_no_python(run, command):
    text = run(*command.split(), "--help").stdout
    assert "Examples:" in text and not any(word in text for word in ("<bool>", "<str>", "<path>", "<int>", "None"))


def test_a_sweep_speaks_plainly(run):
    result = run("sweep", ROOT / "examples/shops.csv", "--count", "1..2", "--iterations", 1000)
    assert "1 facility: cost" in result.stderr
    assert not any(words in result.output for words in ("1 facilities", "<Solution", "e-"))


def test_a_scenario_whose_turn_never_comes_keeps_its_start(tmp_path):
    problem = siting.read(ROOT / "examples/shops.csv", count=5, capacity=150)
    siting.write(problem, plan := siting.solve(problem, iterations=2000), tmp_path / "plan.json")
    text = f"input = '{ROOT / 'examples/shops.csv'}'\n[scenarios.a]\ncount = 3\n"
    (tmp_path / "s.toml").write_text(text + "[scenarios.b]\ncount = 5\ncapacity = 150\nstart = 'plan.json'\n")
    assert siting.run_study(tmp_path / "s.toml", time_limit=1e-6)["b"].solution.objective <= plan.objective * (1 + 1e-9)


def test_todays_cost_is_shown_for_each_scenario_if_it_differs():
    base = siting.Problem([[0, 0], [10, 0]], siting.Sites([[0, 0], [10, 0]], fixed_cost=1))
    for rate, shown in ((1, False), (3, True)):
        result = siting.run_study(siting.Study({"a": base, "b": base.replace(rate=rate)}, baseline=[0]))
        assert ("Cost with today's sites" in str(result)) == shown
    assert " 31 " in str(result)


def test_a_study_file_in_another_code_page_is_refused(tmp_path):
    (tmp_path / "s.toml").write_text('title = "Склады"', "cp1251")
    with pytest.raises(siting.InputError, match=r"Save it again as UTF-8$"):
        siting.read_study(tmp_path / "s.toml")
