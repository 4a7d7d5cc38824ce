"""The set partitioning model: a variable for each whole cluster. Its relaxation is tighter than the textbook one."""

import numpy as np

from siting.clock import Clock
from siting.data.features import GENERAL, handles
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.exact.mip.highs import LEAN, Model
from siting.exact.mip.strong_formulation import add_rows, one_at_each_site, side_blocks
from siting.model.values import Array


@handles(GENERAL)
def best_selection(
    instance: Instance, clusters: Plan, start: Array, clock: Clock, nodes: int
) -> tuple[Plan | None, bool]:
    """The cheapest of the facilities in `clusters` that make a plan, and whether that is proven. `start` marks some."""
    cost = clusters.facility_costs(instance)
    clusters, start, cost = clusters.keeping(cost < np.inf), start[cost < np.inf], cost[cost < np.inf]
    model, optional = Model(), np.flatnonzero(instance.optional)
    chosen = model.columns(cost, integer=True)
    left_out = model.columns(instance.clients["unserved_cost"][optional], integer=False)
    model.rows(len(instance.clients), 1, 1, (clusters.client, chosen[clusters.facility], 1), (optional, left_out, 1))
    for block in side_blocks(instance):
        add_rows(model, block, (clusters.option, chosen, clusters.contributions(instance, block)))
    one_at_each_site(model, instance, clusters.option, chosen)
    values = np.concatenate([start, clusters.keeping(start).unserved(instance)[optional]])
    result = model.solve(clock, size=float(cost[start].sum()), start=values, nodes=nodes, proof=False, **LEAN)
    return None if result.values is None else clusters.keeping(result.values[chosen] > 0.5), result.solved
