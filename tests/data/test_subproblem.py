import numpy as np
import pytest

import siting
from siting.data.aggregation import Aggregation
from siting.data.crossover import partition_crossover
from siting.data.plan import Plan
from siting.data.subproblem import Subproblem
from siting.translate import to_instance, to_plan
from tests.reference import medium_problem


@pytest.mark.parametrize("split", [False, True])
def test_a_part_pasted_back_unchanged_leaves_the_plan_as_it_was(split):
    problem = medium_problem(split=split, count=12)
    instance, solution = to_instance(problem), siting.solve(problem, iterations=1000)
    plan = to_plan(problem, instance, solution)
    part = Subproblem.cut(instance, plan, np.arange(12) < 5, np.arange(30))
    local = part.within(instance)
    assert (local.min_count, local.max_count, len(local.options)) == (5, 5, 23)
    assert part.start.cost(local) == pytest.approx(plan.facility_costs(instance)[:5].sum())
    assert part.paste(plan, np.arange(12) < 5, part.start).cost(instance) == pytest.approx(solution.objective)


def test_crossing_takes_the_better_half_of_each_plan():
    instance = to_instance(siting.Problem([[0, 0], [100, 0]], siting.Sites([[1, 0], [5, 0], [102, 0], [107, 0]])))
    first, second = (
        Plan.from_flows(instance, np.arange(2), sites, np.ones(2), sites) for sites in np.array([[0, 3], [1, 2]])
    )
    assert partition_crossover(instance, first, second).cost(instance) == 3


@pytest.mark.parametrize("rate", [0, 1])
def test_the_prices_of_groups_are_shared_out_even_if_none_is_served(rate):
    grouping = Aggregation.of(to_instance(medium_problem(rate=rate, unserved_cost=1)), 20)
    multipliers = np.full(len(grouping.instance.clients), 1e12)
    assert grouping.multipliers(multipliers, Plan.empty()).sum() == pytest.approx(multipliers.sum())
