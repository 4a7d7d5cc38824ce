"""Each activity by itself, from a poor plan, against the plain MIP."""

import math

import numpy as np
import pytest

import siting
from siting.auto.activities import regional_branching
from siting.auto.activities.ascent import Ascent
from siting.auto.activities.branch_and_bound import BranchAndBound
from siting.auto.activities.regions import RegionActivity
from siting.auto.activities.set_partitioning import recombined
from siting.clock import Clock
from siting.data.cluster_pool import ClusterCounts
from siting.data.plan import Plan
from siting.runtime.run import Limits, Run
from siting.runtime.scheduler import run_activities
from siting.translate import to_instance, to_plan
from siting.tuning import TUNING, varied
from tests.reference import medium_problem

RULES = [{}, {"split": True}, {"count": 6}, {"max_distance": 60}, {"unserved_cost": 40}]


def from_a_poor_plan(problem, seed):
    instance, poor = to_instance(problem), siting.solve(problem.replace(rate=0.01), method="mip")
    run = Run(instance, Limits(Clock(60), math.inf, 1, False), np.random.default_rng(seed))
    assert run.offer(to_plan(problem, instance, poor))
    return run


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_the_tree_reaches_the_optimum_and_proves_it(seed, rules):
    problem = medium_problem(seed, customers=25, sites=10, **rules)
    run = from_a_poor_plan(problem, seed)
    bounding = Ascent(run)
    run_activities(run, [bounding, BranchAndBound(run, bounding)])
    best = siting.solve(problem, method="mip").objective
    assert (run.cost, run.bound) == pytest.approx((best, best), rel=1e-6)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_reopening_comes_within_a_percent_of_the_optimum_and_claims_no_bound(rules, monkeypatch):
    monkeypatch.setattr(TUNING, "few_facilities", 0)
    problem = medium_problem(1, customers=25, sites=10, **rules)
    run, best = from_a_poor_plan(problem, 0), siting.solve(problem, method="mip").objective
    bounding = Ascent(Run(run.instance, run.limits, run.random, plan=run.plan, cost=run.cost))
    run_activities(bounding._run, [bounding])
    run.target = 1.01 * best
    assert run.cost > run.target
    run_activities(run, [regional_branching.RegionalBranching(run, bounding)])
    assert best * (1 - 1e-6) <= run.cost <= run.target
    assert run.bound == 0


@pytest.mark.parametrize("rules", [{"count": 3}, {"fixed_cost": 30}, {"count": 3, "split": True}], ids=str)
def test_a_shortlist_lends_its_plan_but_not_its_bound(rules):
    corners = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    towns = np.array([[0, 0], [50, 0], [0, 50]])
    customers = (towns[:, None] + 5 * corners).reshape(-1, 2)
    elsewhere = np.random.default_rng(0).uniform(100, 200, (150, 2))
    sites = np.vstack([customers, towns, elsewhere])  # the best sites, the towns, are nobody's nearest
    problem = siting.Problem(siting.Customers(customers), siting.Sites(sites), capacity=5, **rules)
    with varied(shortlist_pairs=0, small_pairs=0):
        solution = siting.solve(
            problem, iterations=10**6, threads=1, start=siting.solve(problem.replace(rate=0), method="mip")
        )
    best = 12 * 5 + 3 * rules.get("fixed_cost", 0)
    assert solution.objective == pytest.approx(best)
    assert solution.bound == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("rules", [rules for rules in RULES if "split" not in rules], ids=str)
def test_recombining_finds_the_optimum_among_the_clusters_seen(rules):
    problem = medium_problem(2, customers=25, sites=10, **rules)
    run, best = from_a_poor_plan(problem, 0), siting.solve(problem, method="mip")
    instance = run.instance
    seen = ClusterCounts.among(instance, [run.plan, to_plan(problem, instance, best)])
    plan, solved = recombined(instance, run.plan, seen, np.zeros(25), 8, run.clock)
    assert solved
    assert plan.cost(instance) == pytest.approx(best.objective, rel=1e-6)


def test_a_region_spreads_along_a_matrix_that_lists_only_neighbours():
    order = np.random.default_rng(0).permutation(30)  # of the sites along a road
    apart = np.abs(np.arange(30)[:, None] - order).astype(float)
    problem = siting.Problem(
        siting.Customers(demand=np.ones(30)), siting.Sites(costs=np.where(apart <= 1, apart, None))
    )
    instance = to_instance(problem)
    plan = Plan.single_source(np.arange(30), instance.options["point"], np.argsort(order))
    run = Run(instance, Limits(Clock(60), math.inf, 1, False), np.random.default_rng(0))
    assert order[RegionActivity(run, Ascent(run))._nearest(plan, 0, 30)].tolist() == list(range(30))
