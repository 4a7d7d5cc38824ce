import math

import numpy as np
import pytest

import siting
from siting.clock import Clock
from siting.exact.enumeration import ClusterEnumeration
from siting.translate import to_instance
from tests.enumeration import optimum, random_problem


def listed_optimum(problem, random):
    """With no plan to go by, so that nothing hides a cluster that is missed."""
    instance = to_instance(problem)
    multipliers = random.uniform(0, 30, len(instance.clients)) * random.integers(2)
    partitions = ClusterEnumeration(
        instance, multipliers, np.zeros(len(instance.options)), random.choice([1, instance.cost_ceiling])
    )
    bound = partitions.best_below(instance.cost_ceiling, 1e9, Clock(math.inf))[1]
    return math.inf if bound >= instance.cost_ceiling else bound


@pytest.mark.parametrize("space", ["plane", "network"])
@pytest.mark.parametrize("seed", range(300, 330))
def test_by_themselves_the_clusters_give_the_optimum(seed, space):
    random = np.random.default_rng(seed)
    problem = random_problem(seed, space, most=5, max_distance=random.uniform(1, 6))
    assert listed_optimum(problem, random) == pytest.approx(optimum(problem), rel=1e-5, abs=1e-4)


def test_a_cluster_whose_lens_lies_between_the_corners_of_cells():
    problem = siting.Problem([[0, 0], [1.999, 0], [7, 7]], siting.Plane(), max_distance=1, count=2)
    assert listed_optimum(problem, np.random.default_rng(0)) == pytest.approx(1.999)
