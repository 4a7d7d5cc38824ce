"""From the problem's sites and types to the instance's options."""

import numpy as np

from siting.data.instance import Instance
from siting.model.facilities import Terms
from siting.model.problem import Problem
from siting.model.values import Array


def by_option(problem: Problem, instance: Instance, column: str) -> Array:
    """Two rows: the figure of each option's site, and that of its type; 0 where the problem has no such table."""
    figures = np.zeros((2, len(instance.options)))
    for figure, terms, owner in zip(figures, (problem._sites, problem.types), ("site", "type"), strict=True):
        if isinstance(terms, Terms):
            figure[:] = np.append(getattr(terms, column), 0.0)[np.minimum(instance.options[owner], len(terms))]
    return figures


def client_numbers(problem: Problem) -> Array:
    """For each need. With mixed products and single sourcing, a customer's needs are one client."""
    customers = problem.customers
    if problem.mixed_products and not problem.split:
        return np.unique(customers._first_rows[customers.needs.customer], return_inverse=True)[1]
    return np.arange(len(customers.needs.customer))
