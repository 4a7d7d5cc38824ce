"""From the problem's sites and types to the instance's options."""

import numpy as np

from siting.data.instance import Instance
from siting.model.facilities import Terms
from siting.model.problem import Problem
from siting.model.values import Array


def by_option(problem: Problem, instance: Instance, column: str) -> Array:
    """Two rows: the figure of each option's site, and that of its type; 0 where the problem has no such table."""
    figures = np.zeros((2, len(instance.options)))
    for figure, terms, owner in zip(figures, (problem.space, problem.types), ("site", "type"), strict=True):
        if isinstance(terms, Terms):
            figure[:] = getattr(terms, column)[instance.options[owner]]
    return figures
