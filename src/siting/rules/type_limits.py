"""A type opens at most as often as it is available: a side row for each type."""

import numpy as np

from siting.data.instance import Instance
from siting.model.problem import Problem


def apply(problem: Problem, instance: Instance) -> Instance:
    if problem.types is None:
        return instance
    available = np.minimum(problem.types.available, instance.type_limit)
    instance = instance.replace(options=instance.options[available[instance.options["type"]] > 0])
    return instance.with_type_limit(available).with_count(most=min(instance.max_count, int(available.sum())))
