import tracemalloc

import numpy as np
import pytest

import siting
from siting.data.pairs import nearest_pairs
from siting.translate import to_instance
from tests.reference import medium_problem, site_costs


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
def test_lists_hold_the_cheapest_sites_and_the_cutoff_is_the_next(metric):
    problem = medium_problem(customers=300, sites=100, tightness=50, metric=metric)
    pairs, expected = nearest_pairs(to_instance(problem), 7), np.sort(site_costs(problem), axis=1)
    assert pairs.cost.reshape(300, 7) == pytest.approx(expected[:, :7])
    assert pairs.cutoff == pytest.approx(expected[:, 7])


def test_memory_follows_neighbours_not_sites():
    siting.solve(medium_problem(), iterations=1)
    problem = medium_problem(customers=10_000, sites=10_000, tightness=20)
    tracemalloc.start()
    siting.solve(problem, iterations=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000 * 10_000 * 8 / 2
