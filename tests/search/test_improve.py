import math
import os
import subprocess
import sys

import numpy as np
import pytest

import siting
from siting.clock import Clock
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule
from siting.translate import to_instance
from tests.conftest import ROOT
from tests.reference import brute_force, medium_problem, random_problem


def searched_cost(problem, work, seed=0):
    instance = to_instance(problem)
    plan = improve(instance, None, Prior(1), Schedule(work, 0.3, seed), Clock(math.inf))
    return math.inf if plan is None else plan.cost(instance)


@pytest.mark.parametrize("seed", range(200))
def test_the_search_alone_finds_small_single_source_optima(seed):
    problem = random_problem(seed).replace(split=False)
    assert searched_cost(problem, 3e5) == pytest.approx(brute_force(problem))


@pytest.mark.parametrize("rules", [{}, {"split": True}, {"count": 9}, {"max_count": 5}, {"capacity": np.inf}], ids=str)
def test_the_search_alone_comes_close_on_larger_problems(rules):
    problem = medium_problem(customers=40, sites=14, **rules)
    assert searched_cost(problem, 2e7) == pytest.approx(siting.solve(problem, method="mip").objective, rel=0.005)


def test_kernels_run_as_plain_python_where_every_index_is_checked():
    code = (
        "from tests.search.test_improve import *; from tests.bounds.test_lagrangian import relax\n"
        "for seed in range(25):\n"
        "    problem = random_problem(seed)\n"
        "    print(relax(problem, 3, 20).bound - 1e-7 <= brute_force(problem) <= searched_cost(problem, 3e3) + 1e-7)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "ignore", "-c", code]
    assert subprocess.check_output(command, env=environment, cwd=ROOT, text=True).split() == ["True"] * 25
