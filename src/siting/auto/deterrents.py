"""Prices for unserved demand that are so high that they mean "serve all, if that can be done".

Left as they are, they drown the costs that matter: in the search's temperature, and in the relaxation, which knows
nothing of the facilities that it takes to hold demand that may be left out.
"""

from collections.abc import Callable

import numpy as np

from siting.core.instance import Instance
from siting.core.run import Run
from siting.model.values import Array

_HIGH = 5.0  # times the dearest way to serve a client
_SINGLE_SHARE, _SPLIT_SHARE = 0.6, 0.4  # of the time, for serving all


def solve_with_deterrents(run: Run, solver: Callable[[Run], object]) -> bool:
    """False, with nothing done, unless some prices are that high."""
    instance = run.instance
    if not run.bounded or not (high := _high(instance)).any():
        return False
    clients = instance.clients.copy()
    least, clients["penalty"][high] = clients["penalty"][high].min(), np.inf
    if (strict := instance.replace(clients=clients)).fewest > instance.max_count:
        return False
    with run.stage(strict, _SPLIT_SHARE if instance.split else _SINGLE_SHARE, lift=lambda plan: plan) as stage:
        stage.begin_from(run.plan or run.hint)
        solver(stage)
    if not instance.split:  # a plan serves all of these, or pays for one in full
        run.raise_bound(min(stage.bound, least))
    if not run.decided:
        count = max(instance.min_count, _fewest_to_beat(instance, run.cost))
        with run.stage(instance.replace(min_count=count), lift=lambda plan: plan, bounds=True) as stage:
            stage.begin_from(run.plan or run.hint)
            solver(stage)
    return True


def _high(instance: Instance) -> Array:
    """Marks them, if they are most of the prices."""
    if not instance.optional.any() or instance.plain:
        return np.zeros(0, bool)
    penalty, trip = instance.clients["penalty"], min(instance.reach, instance.farthest)
    share = np.minimum(1.0, instance.demand / (instance.capacity.max() or 1.0))
    dearest = np.median(instance.options["fixed"]) * share + instance.clients["weight"] * trip
    high = instance.optional & (penalty > _HIGH * dearest) & (dearest > 0)
    return high & (2 * np.count_nonzero(high) > np.count_nonzero(penalty > 0))


def _fewest_to_beat(instance: Instance, cost: float) -> int:
    """With fewer facilities than this, the demand that finds no room costs more than `cost` by itself."""
    needing = instance.demand > 0
    unit = (instance.clients["penalty"][needing] / instance.demand[needing]).min(initial=np.inf)
    held = instance.demand.sum() - cost / unit if 0 < unit < np.inf else 0.0
    return int(np.ceil(held / instance.capacity.max() - 1e-9)) if held > 0 and instance.capacity.any() else 0
