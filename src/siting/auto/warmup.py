"""Compiles the kernels that every run needs, or loads them from the cache, before the workers start."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from siting.bounds.continuous.pricing import ContinuousPricer
from siting.bounds.lagrangian import volume
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.clock import Clock
from siting.compiler.second_process import compiling_beside, uncached
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.exact.transportation import allocate
from siting.model.customers import Customers
from siting.model.problem import Problem
from siting.model.spaces import Network, Plane, Sites
from siting.model.suppliers import Suppliers
from siting.search.assignment import assigned
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule
from siting.translate import to_instance

_POINTS = np.eye(2)
_BRIEF = Schedule(1, 0.1, 0)


def load_kernels(instance: Instance, threads: int) -> None:
    """On a first run, the searches are compiled here and the bounds in a second process."""
    on_network = instance.network is not None
    others: list[Callable[[], None]] = [_load_relaxation]
    if instance.continuous:
        others.append(partial(_load_pricing, on_network))
    likely = [] if instance.simple else [_load_assignment]
    with compiling_beside(others + likely if threads > 1 and _first_run() else []):
        if instance.simple:
            _load_swapping(instance.matrix is not None or instance.routed)
        else:
            _load_annealing()
        if instance.continuous:
            _load_moving(on_network)
    for load in others:
        load()


def _first_run() -> bool:
    return _load_relaxation.cache_info().currsize == 0 and uncached(volume.__name__)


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


def _anywhere(on_network: bool) -> Instance:
    return _tiny(Network(_POINTS[None]) if on_network else Plane())


@cache
def _load_moving(on_network: bool) -> None:
    improve(_anywhere(on_network), None, Prior(1), _BRIEF, Clock(math.inf))


@cache
def _load_pricing(on_network: bool) -> None:
    ContinuousPricer(_anywhere(on_network)).price(np.ones(2), np.zeros(1), 1.0, Clock(math.inf))


def _load_assignment() -> None:
    allocate(instance := _tiny(Sites(_POINTS), capacity=1, split=True), nearest_pairs(instance, 2), Clock(math.inf))
    assigned(instance.replace(split=False), Plan.idle(np.arange(2), instance.options["point"]), Clock(math.inf))


def _load_rules(**rules: Any) -> None:
    instance = _tiny(Sites(_POINTS), capacity=1, **rules)
    relaxation = Relaxation(instance, nearest_pairs(instance, 2))
    relaxation.improve(1, Clock(math.inf), math.inf)
    relaxation.conditional_bounds()
    if (plan := improve(instance, None, Prior(1), _BRIEF, Clock(math.inf))) is not None:
        plan.cost(instance)


# For a program that has time to spare before its first problem: the likeliest first.
CLASSIC_LOADERS: tuple[Callable[[], None], ...] = (
    _load_relaxation,
    partial(_load_swapping, False),
    _load_annealing,
    _load_assignment,
    partial(_load_swapping, True),
    partial(_load_moving, False),
    partial(_load_pricing, False),
)
RULE_LOADERS: tuple[Callable[[], None], ...] = (  # they compile variants of their own
    partial(_load_rules, min_load=1),
    partial(_load_rules, suppliers=Suppliers(_POINTS, capacity=1.5, fixed_cost=1)),
)
