"""Exactly, or at most, so many facilities: one side row over all openings."""

from siting.data.instance import Instance
from siting.model.problem import Problem


def apply(problem: Problem, instance: Instance) -> Instance:
    most = problem.count or problem.max_count or instance.max_count
    return instance.with_count(problem.count or 0, min(most, instance.max_count))
