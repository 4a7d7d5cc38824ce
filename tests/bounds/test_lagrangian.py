import math

import numpy as np
import pytest

import siting
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.clock import Clock
from siting.data.pairs import nearest_pairs
from siting.translate import to_instance
from tests import reference


def relax(problem, width, steps=300):
    instance = to_instance(problem)
    relaxation = Relaxation(instance, nearest_pairs(instance, width))
    relaxation.improve(steps, Clock(math.inf), math.inf)
    return relaxation


@pytest.mark.parametrize("seed", range(200))
def test_the_bound_never_crosses_the_optimum_however_short_the_lists(seed):
    problem = reference.random_problem(seed)
    optimum = reference.brute_force(problem)
    for width in (1, 2, 10):
        assert relax(problem, width).bound <= optimum + 1e-7


@pytest.mark.parametrize("seed", range(200))
def test_no_plan_beats_the_bounds_of_the_options_and_pairs_that_it_uses(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("siting.bounds.lagrangian.relaxation._PROBING_WORK", 0)
    problem = reference.random_problem(seed).replace(split=False)
    relaxation = relax(problem, 10, steps=seed % 50)
    if_open, if_closed = relaxation.conditional_bounds()
    cost, (fixed, capacity) = reference.site_costs(problem), reference.site_terms(problem)
    if_used = np.full(cost.shape, np.inf)
    if_used[relaxation.pairs.client, relaxation.pairs.option] = relaxation.pair_bounds(if_open)
    excess = [0.0]
    for opened in reference.openings(problem):
        choices, totals = reference.assignments(cost[:, opened], problem.customers.demand, capacity[opened])
        floor = max(if_open[opened].max(), np.delete(if_closed, opened).max(initial=0))
        floors = np.maximum(floor, if_used[np.arange(len(cost)), np.array(opened)[choices]].max(axis=1))
        excess.extend(floors - totals - fixed[opened].sum())
    assert max(excess) <= 1e-7


def test_open_capacity_must_cover_the_demand_in_whole_facilities():
    sites = siting.Sites(np.zeros((3, 2)), fixed_cost=[100, 110, 120], capacity=[10, 11, 12])
    assert relax(siting.Problem(np.zeros((13, 2)), sites), 3, steps=3000).bound == pytest.approx(210)


@pytest.mark.parametrize(
    ("name", "optimum", "within"), [("fl_200_7", 4711294.55, 0.002), ("fl_50_6", 3732793.43, 0.005)]
)
def test_the_bound_comes_close_to_published_optima(data, name, optimum, within):
    assert optimum * (1 - within) <= relax(siting.read(data / "fl" / name), 40, steps=3000).bound <= optimum
