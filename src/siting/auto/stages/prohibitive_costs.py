"""Unserved costs so high, a big M, that they mean "serve all, if that can be done".

Left as they are, they drown the costs that matter: in the search's temperature, and in the relaxation, which knows
nothing of the facilities that it takes to hold demand that may be left out. So those clients are first made to be
served. With single sourcing a plan serves them all or pays for one in full, and the lesser of the two is a bound. Then
the real problem is solved with no fewer facilities than could beat the best plan, which cuts off no better one.
"""

from collections.abc import Callable

import numpy as np

from siting.data.features import GENERAL, handles
from siting.data.instance import Instance
from siting.model.values import Array
from siting.runtime.run import Run

_HIGH = 5.0  # times the dearest way to serve a client
_SINGLE_SHARE, _SPLIT_SHARE = 0.6, 0.4  # of the time, for serving all


@handles(GENERAL, otherwise=False)
def solve_serving_all_first(run: Run, solver: Callable[[Run], object]) -> bool:
    """False, with nothing done, unless some multipliers are that high."""
    instance = run.instance
    if not run.bounded or not (high := _high(instance)).any():
        return False
    clients = instance.clients.copy()
    least, clients["unserved_cost"][high] = clients["unserved_cost"][high].min(), np.inf
    if (strict := instance.replace(clients=clients)).least_count > instance.max_count:
        return False
    with run.stage(strict, _SPLIT_SHARE if instance.split else _SINGLE_SHARE, lift=lambda plan: plan) as stage:
        stage.begin_from(run.plan or run.hint)
        solver(stage)
    if not instance.split:  # a plan serves all of these, or pays for one in full
        run.raise_bound(min(stage.bound, least))
    if not run.decided:
        count = max(instance.min_count, _fewest_to_beat(instance, run.cost))
        with run.stage(instance.with_count(count), lift=lambda plan: plan, bounds=True) as stage:
            stage.begin_from(run.plan or run.hint)
            solver(stage)
    return True


def _high(instance: Instance) -> Array:
    """Marks them, if they are most of the multipliers."""
    if not instance.optional.any() or instance.simple:
        return np.zeros(0, bool)
    unserved_cost, trip = instance.clients["unserved_cost"], min(instance.reach, instance.farthest)
    share = np.minimum(1.0, instance.demand / (instance.capacity.max() or 1.0))
    highest = np.median(instance.options["fixed"]) * share + instance.clients["weight"] * trip
    highest += instance.demand * instance.highest_tariff
    high = instance.optional & (unserved_cost > _HIGH * highest) & (highest > 0)
    return high & (2 * np.count_nonzero(high) > np.count_nonzero(unserved_cost > 0))


def _fewest_to_beat(instance: Instance, cost: float) -> int:
    """With fewer facilities than this, the demand that finds no room costs more than `cost` by itself."""
    needing = instance.demand > 0
    unit = (instance.clients["unserved_cost"][needing] / instance.demand[needing]).min(initial=np.inf)
    held = instance.demand.sum() - cost / unit if 0 < unit < np.inf else 0.0
    return int(np.ceil(held / instance.capacity.max() - 1e-9)) if held > 0 and instance.capacity.any() else 0
