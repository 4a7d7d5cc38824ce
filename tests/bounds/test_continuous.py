import math

import numpy as np
import pytest

import siting
from siting.bounds.continuous.cells import corner_distances, first_cells, halved
from siting.bounds.continuous.pricing import ContinuousPricer
from siting.clock import Clock
from siting.geometry.metrics import distances
from siting.model.globe import onto_surface
from siting.translate import to_instance
from tests.enumeration import optimum, random_problem


@pytest.mark.parametrize("space", ["plane", "network"])
@pytest.mark.parametrize("seed", range(200, 225))
def test_any_prices_give_a_bound(seed, space):
    problem, random = random_problem(seed, space, most=5), np.random.default_rng(seed)
    instance, best = to_instance(problem), optimum(problem)
    for tolerance in (1.0, 0.01):
        multipliers, values = random.uniform(0, 40, len(instance.clients)), random.uniform(-9, 3, len(instance.options))
        assert (
            ContinuousPricer(instance).price(multipliers, values * (seed % 2), tolerance, Clock(math.inf)).bound
            <= best + 1e-6
        )


@pytest.mark.parametrize(
    ("metric", "geographic"), [("euclidean", False), ("manhattan", False), ("chebyshev", False), ("euclidean", True)]
)
def test_some_corner_is_no_dearer_than_any_point_of_its_cell(metric, geographic):
    random = np.random.default_rng(0)
    customers = siting.Customers(random.uniform(-1, 1, (6, 2)) * [170, 80], geographic=geographic)
    instance = to_instance(siting.Problem(customers, siting.Plane(), count=1, metric=metric))
    cells = first_cells(instance)
    for _ in range(9):
        cells = random.permutation(halved(instance.metric, cells))[:60]
        inside = onto_surface(np.einsum("ck,cki->ci", random.dirichlet(np.ones(4), len(cells)), cells), geographic)
        weight = random.random(6) ** 4
        least = (weight @ corner_distances(instance, cells)).reshape(-1, 4).min(axis=1)
        assert (least <= distances(instance.metric, inside[:, None], instance.clients["point"]) @ weight + 1e-9).all()
