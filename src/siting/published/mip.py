"""The method `mip`: the whole model as its paper states it, handed to a solver."""

import numpy as np

from siting.data.features import UnsupportedError, handles
from siting.exact.mip.background import Result
from siting.exact.mip.placement import SCOPE, Placement, slots
from siting.exact.mip.whole import MOST_PAIRS, node_limit, solve_whole
from siting.geometry.metrics import SPHERE
from siting.model.errors import InputError
from siting.runtime.run import Run

MOST_PLACED = 200_000  # pairs of a moving facility and a client or segment


def solve_mip(run: Run) -> None:
    if run.instance.roads is not None and run.instance.continuous:
        from siting.auto.stages.roads import solve_at_junctions

        if not solve_at_junctions(run, solve_whole, MOST_PAIRS):
            raise InputError(f"the method mip would need more than {MOST_PAIRS:,} variables on these roads. Use auto")
    else:
        (_anywhere if run.instance.continuous else solve_whole)(run)


@handles(SCOPE)
def _anywhere(run: Run) -> None:
    from siting.search.polish import relocated

    instance = run.instance
    if instance.metric == SPHERE:
        raise UnsupportedError("longitudes and latitudes where facilities may stand anywhere")
    size = len(slots(instance)) * (len(instance.clients) + (len(instance.network.segments) if instance.network else 0))
    if size > MOST_PLACED:
        raise InputError(f"the method mip would need {size:,} binary variables; its limit is {MOST_PLACED:,}. Use auto")
    placement, seen = Placement(instance), None

    def take(result: Result) -> None:
        nonlocal seen
        if result.values is not None and result.values is not seen:
            seen = result.values
            run.offer(relocated(instance, placement.plan(seen)))  # from the solver's tolerance to ours
        run.raise_bound(min(result.bound, run.cost) if result.bound < np.inf or run.plan is None else 0.0)
        run.report(run)

    typical = (
        instance.options["fixed"].min()
        + instance.clients["weight"].mean() * np.ptp(instance.clients["point"], axis=0).max()
    )
    if len(placement.cones):
        from siting.exact.mip.scip import solve_conic

        take(solve_conic(placement.model, placement.cones, run.clock, size=typical, nodes=node_limit(run), watch=take))
    else:
        take(
            placement.model.solve(
                run.clock, size=typical, nodes=node_limit(run), watch=take, mip_feasibility_tolerance=1e-9
            )
        )
