import math

import numpy as np
import pytest

import siting
from siting.auto.bounding import Bounding
from siting.auto.branching import Branching
from siting.core.clock import Clock
from siting.core.run import Limits, Run
from siting.core.schedule import pursue
from siting.core.translate import to_instance, to_plan
from tests.reference import medium_problem


@pytest.mark.parametrize(
    "rules", [{}, {"split": True}, {"count": 6}, {"max_distance": 60}, {"unserved_cost": 40}], ids=str
)
@pytest.mark.parametrize("seed", range(4))
def test_from_a_poor_plan_the_tree_alone_reaches_the_plain_mips_optimum(seed, rules):
    problem = medium_problem(seed, customers=25, sites=10, **rules)
    instance, poor = to_instance(problem), siting.solve(problem.replace(rate=0.01), method="mip")
    run = Run(instance, Limits(Clock(60), math.inf, 1, False), np.random.default_rng(seed))
    assert run.offer(to_plan(problem, instance, poor))
    bounding = Bounding(run)
    pursue(run, [bounding, Branching(run, bounding)])
    best = siting.solve(problem, method="mip").objective
    assert (run.cost, run.bound) == pytest.approx((best, best), rel=1e-6)
