"""A required site holds a facility: a side row over the options of each."""

from siting.data.instance import Instance
from siting.model.problem import Problem
from siting.model.spaces import Sites


def apply(problem: Problem, instance: Instance) -> Instance:
    if not isinstance(problem.space, Sites):
        return instance
    return instance.with_required(problem.space.required[instance.options["site"]])
