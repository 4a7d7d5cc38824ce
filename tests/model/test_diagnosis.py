import numpy as np
import pytest

import siting


def problem(demand, capacity, **rules):
    customers = siting.Customers(
        np.zeros((len(demand), 2)), demand=demand, ids=[f"C{row}" for row in range(len(demand))]
    )
    sites = siting.Sites(np.tile([3, 4], (len(capacity), 1)), capacity=capacity, required=rules.pop("required", None))
    return siting.Problem(customers, sites, **rules)


@pytest.mark.parametrize(
    ("infeasible", "cause"),
    [
        (problem([1, 900], [500, 500]), "customer C1 needs 900; the largest capacity is 500"),
        (
            problem([6, 6, 6], [8, 8], split=True),
            "total demand is 18, but the capacity of all facilities together is only 16",
        ),
        (problem([6, 6, 6], [8, 8, 8], max_count=2), "the 2 largest facilities is only 16"),
        (problem([60] * 301, [100] * 300), "cannot be packed: 301 customers need 60"),
        (problem([7, 7, 4, 2], [10, 10]), "cannot be packed into the capacities"),
        (problem([1], [1], count=2), "only 1 sites"),
        (problem([1], [1, 1], count=1, required=True), "2 sites are required"),
        (problem([1], [1], max_distance=4), "customer C0 is 5 from the nearest"),
        (siting.Problem(np.eye(2), siting.Sites(costs=[[1], [np.inf]])), "customer 1 cannot be reached"),
        (
            siting.Problem(np.eye(2), siting.Sites(np.eye(2)), max_distance=1, count=1),
            "count of 1 and the distance limit of 1 conflict",
        ),
    ],
)
def test_infeasibility_names_its_cause(infeasible, cause):
    with pytest.raises(siting.InfeasibleError, match=cause):
        siting.solve(infeasible)
