"""An open facility serves at least so much: the lower limit on its load."""

from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.model.problem import Problem
from siting.rules.columns import by_option


def apply(problem: Problem, instance: Instance) -> Instance:
    least = by_option(problem, instance, "min_load").max(axis=0) if problem.min_load is None else problem.min_load
    options = instance.options.copy()
    options["min_load"] = least
    return instance.replace(options=options[options["min_load"] * (1 - SLACK) <= instance.capacity])
