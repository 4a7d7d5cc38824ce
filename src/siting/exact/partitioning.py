"""The set partitioning model: a variable for each whole cluster. Its relaxation is tighter than the textbook one."""

import numpy as np

from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.plan import Plan
from siting.exact.assignment import limit_openings
from siting.exact.highs import LEAN, Model
from siting.model.values import Array


def best_selection(
    instance: Instance, clusters: Plan, start: Array, clock: Clock, nodes: int
) -> tuple[Plan | None, bool]:
    """The cheapest of the facilities in `clusters` that make a plan, and whether that is proven. `start` marks some."""
    cost = clusters.facility_costs(instance)
    clusters, start, cost = clusters.keeping(cost < np.inf), start[cost < np.inf], cost[cost < np.inf]
    model, options, optional = Model(), instance.options[clusters.option], np.flatnonzero(instance.optional)
    chosen = model.columns(cost, integer=True)
    left_out = model.columns(instance.clients["penalty"][optional], integer=False)
    model.rows(len(instance.clients), 1, 1, (clusters.client, chosen[clusters.facility], 1), (optional, left_out, 1))
    limit_openings(model, instance, options, chosen)
    values = np.concatenate([start, clusters.keeping(start).unserved(instance)[optional]])
    result = model.solve(clock, size=float(cost[start].sum()), start=values, nodes=nodes, proof=False, **LEAN)
    return None if result.values is None else clusters.keeping(result.values[chosen] > 0.5), result.solved
