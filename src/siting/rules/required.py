"""A closed site has no options. A required one holds a facility: a side row over the options of each."""

import numpy as np

from siting.data.instance import Instance
from siting.model.problem import Problem


def apply(problem: Problem, instance: Instance) -> Instance:
    if (sites := problem._sites) is None:
        return instance
    row = np.minimum(instance.options["site"], len(sites))  # beyond the sites are the facilities that move
    kept = ~np.append(problem._closed, False)[row]
    instance = instance if kept.all() else instance.replace(options=instance.options[kept])
    return instance.with_required(np.append(problem._required, False)[row[kept]])
