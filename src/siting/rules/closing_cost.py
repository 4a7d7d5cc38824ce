"""A cost for a site that is not open: it is paid at first for all, and opening the site takes it off again."""

import numpy as np

from siting.data.instance import Instance
from siting.model.problem import Problem


def apply(problem: Problem, instance: Instance) -> Instance:
    """It comes after the budget, which counts the fixed costs as they are."""
    if (sites := problem._sites) is None or not sites.closing_cost.any():
        return instance
    if instance.continuous:
        return instance.replace(offset=float(sites.closing_cost[problem._closed].sum()))
    options, cost = instance.options.copy(), sites.closing_cost.copy()
    cost[options["site"][instance.required]] = 0.0
    options["fixed"] -= cost[options["site"]]
    instance, saving = instance.replace(options=options, offset=float(cost.sum())), options["fixed"] < 0
    alone = np.bincount(options["site"])[options["site"]] == 1
    unlimited = (
        instance.max_count >= len(np.unique(options["site"])) and (instance.type_limit >= instance.max_count).all()
    )
    if unlimited and problem.objective == "cost" and problem.budget is None and problem.per_group is None:
        sure = saving & alone & (options["min_load"] == 0)  # nothing speaks against opening these
        offset, options["fixed"][sure] = instance.offset + options["fixed"][sure].sum(), 0.0
        return instance.replace(options=options, offset=float(offset)).with_required(instance.required | sure)
    return instance
