"""A required site, or that of an existing facility, holds a facility: a side row over the options of each."""

from siting.data.instance import Instance
from siting.model.problem import Problem
from siting.model.spaces import Sites


def apply(problem: Problem, instance: Instance) -> Instance:
    site = instance.options["site"]
    if isinstance(problem.space, Sites):
        return instance.with_required(problem.space.required[site])
    return instance if problem.existing is None else instance.with_required(site < len(problem.existing))
