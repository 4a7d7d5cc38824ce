"""So many facilities open in each group of sites: a side row for each."""

import numpy as np

from siting.data.instance import Instance
from siting.model.problem import Problem
from siting.model.spaces import Sites


def apply(problem: Problem, instance: Instance) -> Instance:
    if problem.per_group is None or not isinstance(problem.space, Sites):
        return instance
    names, group, sizes = np.unique(problem.space.group.astype(str), return_inverse=True, return_counts=True)
    usual = problem.per_group.get(None, (0, np.inf))
    least, most = np.array([problem.per_group.get(name, usual) if name else (0, np.inf) for name in names], float).T
    instance = instance.with_count(most=int(min(instance.max_count, np.minimum(most, sizes).sum())))
    lower, upper = np.where(least > 0, least, -np.inf), np.where(most < sizes, most, np.inf)
    if np.isinf(lower).all() and np.isinf(upper).all():
        return instance
    row = group[instance.options["site"]]
    return instance.with_side_rows("counts by group", row=row, opening=1, lower=lower, upper=upper)
