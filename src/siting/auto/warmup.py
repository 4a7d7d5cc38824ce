"""Compiles the kernels that every run needs, or loads them from the cache, before the workers start."""

import math
from functools import cache

import numpy as np

from siting.bounds.anywhere import Surveyor
from siting.bounds.lagrangian import Relaxation
from siting.core.clock import Clock
from siting.core.pairs import nearest_pairs
from siting.core.translate import to_instance
from siting.model.customers import Customers
from siting.model.problem import Problem
from siting.model.spaces import Network, Plane, Sites
from siting.search.annealer import Schedule
from siting.search.improve import Advice, improve

_POINTS = np.eye(2)


@cache
def load_kernels() -> None:
    instance, clock = to_instance(Problem(Customers(_POINTS), Sites(_POINTS, fixed_cost=1))), Clock(math.inf)
    improve(instance, None, Advice(1), Schedule(1, 0.1, 0), clock)
    relaxation = Relaxation(instance, nearest_pairs(instance, 2))
    relaxation.improve(1, clock, math.inf)
    relaxation.conditional_bounds()


@cache
def load_moving_kernels(on_network: bool) -> None:
    space = Network(_POINTS[None]) if on_network else Plane()
    instance, clock = to_instance(Problem(Customers(_POINTS), space, fixed_cost=1)), Clock(math.inf)
    improve(instance, None, Advice(1), Schedule(1, 0.1, 0), clock)
    Surveyor(instance).survey(np.ones(2), np.zeros(1), 1.0, clock)
