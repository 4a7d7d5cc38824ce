import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import siting
from siting.tuning import varied
from tests.effort import sample
from tests.reference import medium_problem

GRID = [segment for line in range(0, 101, 10) for segment in ([0, line, 100, line], [line, 0, line, 100])]


@pytest.fixture
def small_is_large():
    with varied(large_clients=500, groups=(300, 300), tile_clients=300):
        yield


RULES = [
    {},
    {"split": True},
    {"space": siting.Plane(), "fixed_cost": 4000, "capacity": 1500, "max_distance": 14},
    {"space": siting.Network(GRID), "fixed_cost": 4000},
    {"count": 25},
    {"max_distance": 15},
    {"unserved_cost": 16},
    {"types": siting.Types(fixed_cost=[0, 50], capacity=[np.inf, 700], available=[9, np.inf])},
    {"space": siting.Plane(), "count": 25},
]


@pytest.mark.parametrize("rules", sample(RULES, 4), ids=" ".join)
def test_groups_and_tiles_come_near_the_ordinary_path_and_bound_the_real_customers(rules, request):
    problem = medium_problem(customers=1500, sites=120, tightness=6).replace(**rules)
    ordinary = siting.solve(problem, iterations=120_000, threads=2)
    request.getfixturevalue("small_is_large")
    solution = siting.solve(problem, iterations=250_000, threads=2)
    assert solution.notes == ()
    assert 0.9 * ordinary.objective <= solution.bound <= ordinary.objective
    assert solution.objective <= 1.03 * ordinary.objective


@pytest.fixture
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        yield cluster


def test_a_cluster_runs_the_regions_and_a_lost_worker_loses_no_plan(cluster, small_is_large):
    problem, seen = medium_problem(customers=3000, sites=200, tightness=6), []
    with Client(cluster) as client:

        def kill_a_worker(progress):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if busy and not seen:
                seen.append(busy[0])
                next(
                    nanny for nanny in cluster.workers.values() if nanny.worker_address == busy[0]
                ).process.process._process.kill()

        solution = siting.solve(problem, time_limit=10, threads=1, client=client, progress=kill_a_worker)
    assert seen
    assert siting.check(problem, solution)


def test_a_sweep_runs_on_the_cluster(cluster):
    problem = medium_problem(customers=20, sites=8, capacity=np.inf)
    with Client(cluster) as client:
        points = siting.sweep(problem, range(2, 5), client=client)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 3
    assert [point.solution.objective for point in points] == pytest.approx(
        [point.solution.objective for point in siting.sweep(problem, range(2, 5))]
    )


def test_a_run_leaves_no_task_and_no_data_on_the_cluster(cluster):
    def stop_once_busy(_):
        if any(client.processing().values()):
            raise ZeroDivisionError

    def leftovers(dask_worker):
        return dask_worker.state.executing_count, [name for name in dask_worker.plugins if "siting" in name]

    problem = medium_problem(customers=1500, sites=200, tightness=6)
    with Client(cluster) as client:
        while not all(client.run(lambda dask_worker: dask_worker.state.executed_count).values()):
            siting.solve(problem, time_limit=6, threads=1, client=client)  # the workers load their kernels
        with pytest.raises(ZeroDivisionError):
            siting.solve(problem, time_limit=100, threads=1, client=client, progress=stop_once_busy)
        assert list(client.run(leftovers).values()) == [(0, [])] * 2


def test_an_unreachable_scheduler_is_named(run, course_example):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = run("solve", course_example, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 2
    assert "cannot reach a Dask scheduler at tcp://127.0.0.1" in result.stderr


def test_killing_the_command_leaves_a_whole_plan_to_resume_from(tmp_path, run):
    np.savetxt(tmp_path / "c.csv", np.random.default_rng(0).random((3000, 2)), delimiter=",", header="x,y", comments="")
    arguments, plan = [tmp_path / "c.csv", "--count", "60"], tmp_path / "plan.json"
    with subprocess.Popen(
        [sys.executable, "-m", "siting", "solve", *arguments, "--time-limit", "300", "--quiet", "--out", plan]
    ) as process:
        while not plan.exists() and process.poll() is None:
            time.sleep(0.1)
        process.kill()
    saved = siting.read_solution(plan)
    assert run("check", arguments[0], plan, *arguments[1:]).exit_code == 0
    run("solve", *arguments, "--start", plan, "--iterations", 1, "--out", plan)
    assert siting.read_solution(plan).objective <= saved.objective * (1 + 1e-12)
