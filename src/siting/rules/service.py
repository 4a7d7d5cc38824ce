"""A share of all demand is served from nearby: a side row over the flows that are."""

from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.model.problem import Problem


def apply(problem: Problem, instance: Instance) -> Instance:
    for percent, within in problem.service:
        reach, needed = within / problem._measure.scale * (1 + SLACK), instance.demand.sum() * percent / 100
        if reach < instance.reach or instance.optional.any():
            instance = instance.with_side_rows("a service level", flow=instance.demand, within=reach, lower=needed)
    return instance
