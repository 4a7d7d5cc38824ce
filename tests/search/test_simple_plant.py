"""Where a plan is just a set of sites: the search, the lists and the bound, against every such set."""

import itertools
import math

import numpy as np
import pytest

import siting
from siting.bounds.site_pricing import multipliers_for, price_sites
from siting.clock import Clock
from siting.geometry.catchment import RangeSearch
from siting.search.schedule import Schedule
from siting.search.simple_plant import solve_simple_plant
from siting.translate import to_instance
from tests.reference import openings, site_costs

NONE, FOREVER = np.zeros(0, np.int64), Clock(math.inf)
RULES = [
    {"count": 3},
    {"max_count": 2, "metric": "manhattan"},
    {"fixed_cost": 900},
    {"fixed_cost": 300, "max_distance": 55, "metric": "chebyshev"},
    {"count": 3, "max_distance": 25, "rate": 0, "unserved_cost": 1},
    {"fixed_cost": 500, "unserved_cost": 20},
]


def problem_of(seed, rules):
    random = np.random.default_rng(seed)
    customers = siting.Customers(random.random((70, 2)) * 100, demand=random.integers(0, 5, 70))
    sites = siting.Sites(random.random((9, 2)) * 100, required=np.arange(9) < seed % 2)
    problem = siting.Problem(customers, sites, **rules)
    if seed % 3 == 0:
        costs = site_costs(siting.Problem(customers, sites, cost_per="customer", metric=problem.metric))
        return problem.replace(space=siting.Sites(costs=costs, required=sites.required), metric="euclidean")
    return problem


def every_plan(problem):
    cost, penalty = site_costs(problem), np.inf
    if problem.unserved_cost is not None:
        penalty = problem.unserved_cost * problem.customers.demand
    may_open_none = not (problem.count or problem.space.required.any())
    return {
        tuple(opened): (problem.fixed_cost or 0) * len(opened)
        + np.minimum(cost[:, opened].min(axis=1, initial=np.inf), penalty).sum()
        for opened in [*openings(problem), *[[]] * may_open_none]
    }


@pytest.mark.parametrize(("seed", "rules"), list(itertools.product(range(4), RULES)), ids=str)
def test_the_search_finds_the_best_set_and_no_bound_passes_any(seed, rules):
    problem = problem_of(seed, rules)
    instance, plans, random = to_instance(problem), every_plan(problem), np.random.default_rng(seed)
    plan = solve_simple_plant(instance, NONE, NONE, Schedule(1e6, 0.3, seed), FOREVER)
    assert plan.cost(instance) == pytest.approx(min(plans.values()))
    suited = multipliers_for(instance, np.union1d(plan.option, [0]), FOREVER)
    for multipliers, level in (
        (suited, 0.0),
        (suited * random.uniform(0.5, 2, 70), -100.0),
        (random.random(70) * 90, 50.0),
    ):
        found = price_sites(instance, RangeSearch(instance), multipliers, level, FOREVER)
        assert all(
            found.bound <= found.if_open[list(opened)].max(initial=found.bound) <= cost + 1e-9
            for opened, cost in plans.items()
        )
    assert price_sites(instance, RangeSearch(instance), suited, 0.0, FOREVER).bound > 0


@pytest.mark.parametrize("geographic", [False, True])
def test_the_blocks_miss_no_client(geographic):
    random = np.random.default_rng(0)
    customers, sites = (random.uniform(-80, 80, (count, 2)) for count in (2500, 40))
    space = siting.Sites(sites, geographic=geographic)
    instance = to_instance(siting.Problem(siting.Customers(customers, geographic=geographic), space))
    table = instance.distance(np.arange(2500)[:, None], np.arange(40))
    multipliers, ranges = random.uniform(0, np.quantile(table, 0.2), 2500), RangeSearch(instance)
    profits = np.maximum(0, multipliers[:, None] - table).sum(axis=0)
    assert ranges.profits(np.arange(40), multipliers, FOREVER) == pytest.approx(profits)
    pairs, ranked = ranges.pairs(np.arange(40), multipliers), np.sort(table, axis=1)
    assert pairs.cost == pytest.approx(ranked[ranked < multipliers[:, None]])
    assert pairs.cost == pytest.approx(table[pairs.client, pairs.option])
