import json
import os
import signal
import subprocess
import sys

import pytest

import siting
from tests.reference import medium_problem


def test_the_course_example_prints_its_two_lines(run, course_example):
    result = run("solve", course_example)
    assert (result.exit_code, result.stdout) == (0, "2545.771\n0 0 1 2\n")
    assert "optimal" in result.stderr


@pytest.mark.parametrize(
    ("answer", "code", "message"),
    [
        ("2550.013\n1 1 0 2\n", 0, "2550.014"),
        ("2550.013 1 1 0 2", 0, "2550.014"),
        ("2550.013 0\n1 1 0 2\n", 0, "2550.014"),
        ("2500\n1 1 0 2\n", 1, "the plan costs 2,550.01"),
        ("2550.013\n0 0 0 2\n", 1, "site 0 serves 175; its capacity is 100"),
        ("2550.013\n1 1 0\n", 1, "customer 3 is not served"),
        ("2550.013\n1 1 0 9\n", 1, "names site 9"),
        ("2550.013\n1 1 x 2\n", 2, "line 2, column 3"),
    ],
)
def test_check_reads_two_lines(run, course_example, tmp_path, answer, code, message):
    (tmp_path / "answer").write_text(answer)
    result = run("check", course_example, tmp_path / "answer")
    assert result.exit_code == code
    assert message in result.output


def test_what_solve_writes_passes_check_and_serves_as_a_start(run, course_example, tmp_path):
    plans = [tmp_path / "plan.json", tmp_path / "plan.txt"]
    result = run("solve", course_example, "--json", "--out", plans[0], "--out", plans[1])
    assert json.loads(result.stdout) == json.loads(plans[0].read_text())
    for plan in plans:
        assert run("check", course_example, plan).stdout == "valid: cost 2545.771\n"
        assert run("check", course_example, plan, "--max-count", 2).exit_code == 1
        assert run("solve", course_example, "--start", plan).stdout.startswith("2545.771")


def test_a_split_plan_gets_the_summary(run, course_example):
    assert run("solve", course_example, "--split").stdout.startswith("Status      optimal")


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--capacity", 60], 3, "customer 2 needs 75; the largest capacity is 60"),
        (["--capacity", 80], 3, "total demand is 250"),
        (["--capacity", 90], 3, "cannot be packed"),
        (["--count", 0], 2, "count is 0"),
        (["--capacity", "nan"], 2, "capacity is nan"),
        (["--format", "mps"], 2, "choose from"),
        (["--out", "plan.doc"], 2, "extension"),
        (["--out", "nowhere/plan.json"], 2, "does not exist"),
        (["--split", "--out", "plan.txt"], 2, "split sourcing"),
        (["--start", "absent.json"], 2, "cannot read absent.json"),
    ],
)
def test_failures_have_their_exit_code_and_leave_stdout_empty(run, course_example, arguments, code, message):
    result = run("solve", course_example, *arguments)
    assert (result.exit_code, result.stdout) == (code, "")
    assert message in result.stderr


def test_an_input_is_never_overwritten(run, course_example):
    path = course_example.rename(course_example.with_suffix(".txt"))
    assert run("solve", path, "--out", path).exit_code == 2
    assert path.read_text().startswith("3 4")


def test_help_loads_no_heavy_library():
    code = "import sys, siting.cli.commands; print({'numba', 'scipy', 'highspy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.fixture
def hard_file(tmp_path):
    problem = medium_problem(customers=1000, sites=300)
    sites, customers = problem.space, problem.customers
    rows = [
        (300, 1000),
        *zip(sites.fixed_cost, sites.capacity, *sites.points.T, strict=True),
        *zip(customers.demand, *customers.points.T, strict=True),
    ]
    (tmp_path / "hard").write_text("\n".join(" ".join(map(str, row)) for row in rows))
    return tmp_path / "hard"


def test_no_plan_in_time_exits_4(run, hard_file):
    result = run("solve", hard_file, "--method", "mip", "--time-limit", 0.01)
    assert (result.exit_code, result.stdout) == (4, "")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_writes_the_best_plan_and_exits_130(hard_file, tmp_path):
    command = [
        sys.executable,
        "-m",
        "siting",
        "solve",
        hard_file,
        "--time-limit",
        "100",
        "--out",
        tmp_path / "plan.json",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "bound" in line)
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate()
    solution = siting.read_solution(tmp_path / "plan.json")
    assert (process.returncode, solution.interrupted, len(printed.splitlines())) == (130, True, 2)
    assert siting.check(siting.read(hard_file), solution)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_live_line(hard_file):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "siting", "solve", hard_file, "--iterations", "30000"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        shown = b""
        while b"feasible" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"\x1b[2K" in shown  # the line is erased and redrawn
    assert b"gap" in shown
