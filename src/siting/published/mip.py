"""The method `mip`: the whole model as its paper states it, handed to a solver."""

import numpy as np

from siting.core.pairs import all_pairs
from siting.core.run import WORK_PER_ITERATION, Run
from siting.exact.assignment import Outcome, model_size, solve_pairs
from siting.exact.background import Result
from siting.exact.placement import Placement, slots
from siting.geometry.metrics import SPHERE
from siting.model.errors import InputError

MOST_PAIRS = 5_000_000  # HiGHS needs some 2 kB for each
MOST_PLACED = 200_000  # pairs of a moving facility and a client or segment


def solve_mip(run: Run) -> None:
    if run.instance.roads is not None:
        from siting.auto.roads import solve_at_junctions

        if not solve_at_junctions(run, _on_sites, MOST_PAIRS):
            raise InputError(f"the method mip would need more than {MOST_PAIRS:,} variables on these roads. Use auto")
    else:
        (_anywhere if run.instance.moving else _on_sites)(run)


def _nodes(run: Run) -> int | None:
    return int(min(run.limits.work / WORK_PER_ITERATION, 2**31 - 1)) if run.limits.repeatable else None


def _on_sites(run: Run) -> None:
    instance = run.instance
    if (pairs := all_pairs(instance, MOST_PAIRS)) is None or model_size(instance, pairs) > MOST_PAIRS:
        raise InputError(f"the method mip would need more than {MOST_PAIRS:,} variables, which is its limit. Use auto")

    def take(outcome: Outcome) -> None:
        if outcome.plan is not run.plan:
            run.offer(outcome.plan)
        run.raise_bound(outcome.bound)
        run.report(run)

    take(solve_pairs(instance, pairs, run.clock, start=run.plan, nodes=_nodes(run), watch=take))


def _anywhere(run: Run) -> None:
    from siting.search.polish import relocated

    instance = run.instance
    if instance.split or instance.metric == SPHERE:
        what = "split sourcing" if instance.split else "longitudes and latitudes"
        raise InputError(f"the method mip cannot take {what} where facilities may stand anywhere. Use auto")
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
        from siting.exact.scip import solve_conic

        take(solve_conic(placement.model, placement.cones, run.clock, size=typical, nodes=_nodes(run), watch=take))
    else:
        take(
            placement.model.solve(
                run.clock, size=typical, nodes=_nodes(run), watch=take, mip_feasibility_tolerance=1e-9
            )
        )
