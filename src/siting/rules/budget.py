"""The fixed costs add up to at most so much: a side row over all openings, and a count that it implies."""

import numpy as np

from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.model.problem import Problem


def apply(problem: Problem, instance: Instance) -> Instance:
    if problem.budget is None:
        return instance
    budget = problem.budget * (1 + SLACK)
    instance = instance.replace(options=instance.options[(instance.options["fixed"] <= budget) | instance.required])
    fixed, site, required = instance.options["fixed"], instance.options["site"], instance.required
    (low, high), sites = np.full((2, site.max(initial=0) + 1), [[np.inf], [0.0]]), np.unique(site[required])
    np.minimum.at(low, site, fixed)
    np.maximum.at(high, site, fixed)
    left, free = budget - low[sites].sum(), np.unique(site[~required])
    if instance.exclusive:
        more = np.searchsorted(np.cumsum(np.sort(low[free])), left, "right")
    else:
        cheapest = low[free].min(initial=np.inf)
        more = max(0.0, left) // cheapest if cheapest > 0 else instance.max_count
    most = int(min(instance.max_count, len(sites) + more))
    dearest = (
        -np.sort(-high[free])[: max(0, most - len(sites))].sum()
        if instance.exclusive
        else (most - len(sites)) * high[free].max(initial=0.0)
    )
    instance = instance.with_count(most=most)
    if high[sites].sum() + dearest <= budget:
        return instance
    return instance.with_side_rows("a budget", opening=fixed, upper=problem.budget)
