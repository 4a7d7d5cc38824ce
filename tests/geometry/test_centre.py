import numpy as np
import pyscipopt
import pytest

from siting.geometry.metrics import EUCLIDEAN
from siting.geometry.placing import Clusters
from siting.model.globe import embed


def socp(points, weight, reach):
    """The model of section 2.2.2.1 of Sulzbach's thesis."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-8)
    x, y = model.addVar(lb=0, ub=10), model.addVar(lb=0, ub=10)
    for (px, py), each in zip(points.tolist(), weight.tolist(), strict=True):
        model.addCons(pyscipopt.sqrt((x - px) ** 2 + (y - py) ** 2) <= model.addVar(ub=reach, obj=each))
    model.setParam("limits/gap", 1e-6)
    model.optimize()
    return np.inf if model.getStatus() == "infeasible" else model.getObjVal()


@pytest.mark.parametrize("seed", range(40))
def test_one_facility_within_discs_agrees_with_the_cone_program(seed):
    random = np.random.default_rng(seed)
    count, reach = random.integers(2, 9), random.uniform(3, 7)
    points, weight = random.integers(0, 11, (count, 2)).astype(float), random.integers(1, 6, count) ** 2.0
    start = embed(points[[seed % count]], False)  # on a customer, where the plain method is undefined
    centre = Clusters(embed(points, False), weight, np.zeros(count, int), 1).centres(EUCLIDEAN, reach, start)[0, :2]
    distance = np.linalg.norm(points - centre, axis=1)
    assert np.nan_to_num(weight @ distance, nan=np.inf) == pytest.approx(socp(points, weight, reach), rel=1e-5)
    assert not distance.max() > reach * (1 + 1e-10)
