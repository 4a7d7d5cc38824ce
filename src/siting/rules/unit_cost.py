"""A cost for each unit of demand that passes through a facility: a pair cost that is alike for all clients."""

from siting.data.instance import Instance
from siting.model.problem import Problem
from siting.rules.columns import by_option


def apply(problem: Problem, instance: Instance) -> Instance:
    cost = by_option(problem, instance, "unit_cost").sum(axis=0)
    return instance.with_pair_costs(cost[None]) if cost.any() else instance
