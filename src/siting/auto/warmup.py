"""Compiles the kernels, or loads them from the cache, before any worker needs them."""

import math
from functools import cache

import numpy as np

from siting.bounds.lagrangian import Relaxation
from siting.core.clock import Clock
from siting.core.pairs import nearest_pairs
from siting.core.translate import to_instance
from siting.model.customers import Customers
from siting.model.problem import Problem
from siting.model.spaces import Sites
from siting.search.annealer import Schedule, anneal


@cache
def load_kernels() -> None:
    points = np.eye(2)
    instance = to_instance(Problem(Customers(points), Sites(points, fixed_cost=1)))
    pairs, clock = nearest_pairs(instance, 2), Clock(math.inf)
    anneal(instance, pairs, np.zeros(2, np.int64), np.ones(2), Schedule(1, 0.1, 0), clock)
    relaxation = Relaxation(instance, pairs)
    relaxation.improve(1, clock, math.inf)
    relaxation.conditional_bounds()
