"""Every run ends, leaves nothing running, and says so if its time was too short."""

import json
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

import siting
from siting.auto import warmup
from siting.data.pairs import nearest_pairs
from siting.search.annealing import loop
from siting.search.annealing.exchange import descend
from siting.search.annealing.layout import discrete_state
from siting.search.annealing.moves import enqueue
from siting.translate import to_instance
from tests.leftovers import leftovers
from tests.reference import medium_problem

SHOPS = Path(__file__).parent.parent / "examples/shops.csv"

forking = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")


@pytest.mark.parametrize("seed", [53, 54, 55])
def test_steep_fines_do_not_keep_the_search_going(seed):
    random = np.random.default_rng(seed)
    customers = siting.Customers(random.integers(0, 100, (50, 2)), demand=random.integers(1, 10, 50))
    sites, total = siting.Sites(random.integers(0, 100, (40, 2)), fixed_cost=100), customers.demand.sum()
    types = siting.Types(fixed_cost=[100, 1e9], capacity=[total // 6, total], available=[2, 1])
    problem = siting.Problem(customers, sites, types=types, split=True)
    assert siting.check(problem, siting.solve(problem, iterations=40_000, threads=1))


@numba.njit(nogil=True, _nrt=False)
def descend_taking_losses(state):
    for client in range(len(state.clients)):
        enqueue(state, client)
    descend(state, -1e300)


@pytest.mark.timeout(150)
def test_a_descent_ends_even_if_every_exchange_seems_to_pay():
    instance = to_instance(medium_problem(tightness=0.5))
    state = discrete_state(instance, nearest_pairs(instance, 20), np.full(30, 0.2), 0)
    loop.anneal(state, np.arange(120) % 30, 0, 0.0, 0.0)
    before = state.clients["facility"].copy()
    descend_taking_losses(state)
    assert state.totals[0]["queue"] == 0
    assert (state.clients["facility"] != before).any()


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_nothing_runs_on_after_a_time_limit(method):
    problem = medium_problem(customers=700, sites=200, tightness=1.1, split=True)
    try:
        assert siting.check(problem, siting.solve(problem, time_limit=1.5, method=method))
    except siting.NoPlanError:
        assert method == "mip"
    assert leftovers() == []


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("size", [(60, 25), (500, 100)])
def test_nothing_runs_on_after_an_error(method, size):
    def fail(progress):
        if progress.seconds > 0.2:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        siting.solve(medium_problem(0, *size, tightness=1.05), method=method, progress=fail)
    assert leftovers() == []


def test_a_solvers_process_ends_with_a_parent_that_is_killed():
    code = "import siting, tests.reference as r; siting.solve(r.medium_problem(0, 900, 200), method='mip')"
    with psutil.Popen([sys.executable, "-c", code]) as parent:
        while not (children := parent.children()):
            time.sleep(0.05)
        time.sleep(1)
        parent.kill()
    deadline = time.monotonic() + 15
    while alive := children[0].is_running() and children[0].status() != psutil.STATUS_ZOMBIE:
        if time.monotonic() > deadline:
            break
        time.sleep(0.05)
    assert not alive


def test_a_solvers_process_that_dies_proves_nothing():
    def kill(_):
        for child in psutil.Process().children():
            if "siting.exact" in " ".join(child.cmdline()):
                child.kill()

    with pytest.raises(siting.NoPlanError):
        siting.solve(medium_problem(0, 2000, 200), method="mip", progress=kill)


def optimum(size):
    return siting.solve(medium_problem(1, *size, capacity=np.inf), method="mip", time_limit=60).objective


@forking
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_mip_works_after_a_fork():
    sizes = [(12, 5), (150, 30)]
    expected = [optimum(size) for size in sizes]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(optimum, sizes) == pytest.approx(expected)


@pytest.mark.parametrize("rules", [{}, {"objective": "coverage", "count": 5, "max_distance": 20}], ids=str)
def test_a_limit_that_loading_uses_up_still_gives_a_real_plan(rules, monkeypatch):
    problem = medium_problem(capacity=np.inf, **rules)
    best = siting.solve(problem, iterations=20_000)
    monkeypatch.setattr(warmup, "load_kernels", lambda *_: time.sleep(0.6))
    assert siting.solve(problem, time_limit=0.5).objective == pytest.approx(best.objective, rel=0.25)


@pytest.mark.parametrize("objective", ["cost", "worst-distance"])
def test_a_limit_that_loading_uses_up_still_gives_a_plan_under_rules(objective):
    command = [sys.executable, "-m", "siting", "solve", SHOPS, "--count", "5", "--min-load", "80"]
    command += ["--objective", objective, "--time-limit", "0.1", "--json"]
    plan = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    assert len(plan["facilities"]) > 0


def test_a_poor_bound_at_the_time_limit_is_explained(tmp_path):
    random = np.random.default_rng(0)
    np.savetxt(tmp_path / "c.csv", random.random((20_000, 2)), delimiter=",", header="x,y", comments="")
    command = [sys.executable, "-m", "siting", "solve", tmp_path / "c.csv", "--count", "300", "--time-limit", "0.5"]
    said = subprocess.run([*command, "--quiet"], capture_output=True, text=True, check=True).stderr
    assert "The time ran out before" in said
    assert "Allow more time" in said


def test_a_close_bound_needs_no_explaining():
    assert siting.solve(medium_problem(customers=12, sites=5), time_limit=30).notes == ()
