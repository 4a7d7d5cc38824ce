"""Compiles the kernels that every run needs, or loads them from the cache, before the workers start."""

import math
from functools import cache
from typing import Any

import numpy as np

from siting.bounds.continuous.pricing import ContinuousPricer
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.clock import Clock
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.model.customers import Customers
from siting.model.problem import Problem
from siting.model.spaces import Network, Plane, Sites
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule
from siting.translate import to_instance

_POINTS = np.eye(2)
_BRIEF = Schedule(1, 0.1, 0)


def load_kernels(instance: Instance) -> None:
    _load_relaxation()
    if instance.simple:
        _load_swapping(instance.matrix is not None or instance.routed)
    else:
        _load_annealing()
    if instance.continuous:
        _load_moving(instance.network is not None)


def _tiny(space: Sites | Plane | Network, **rules: Any) -> Instance:
    return to_instance(Problem(Customers(_POINTS), space, fixed_cost=1, **rules))


@cache
def _load_relaxation() -> None:
    relaxation = Relaxation(instance := _tiny(Sites(_POINTS)), nearest_pairs(instance, 2))
    relaxation.improve(1, Clock(math.inf), math.inf)
    relaxation.conditional_bounds()


@cache
def _load_swapping(by_matrix: bool) -> None:
    improve(_tiny(Sites(costs=_POINTS) if by_matrix else Sites(_POINTS)), None, Prior(1), _BRIEF, Clock(math.inf))


@cache
def _load_annealing() -> None:
    improve(_tiny(Sites(_POINTS), capacity=1), None, Prior(1), _BRIEF, Clock(math.inf))


@cache
def _load_moving(on_network: bool) -> None:
    instance, clock = _tiny(Network(_POINTS[None]) if on_network else Plane()), Clock(math.inf)
    improve(instance, None, Prior(1), _BRIEF, clock)
    ContinuousPricer(instance).price(np.ones(2), np.zeros(1), 1.0, clock)
