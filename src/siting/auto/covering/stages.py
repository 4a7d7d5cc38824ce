"""The stages of `fewest` and `worst-distance` in which only reach counts.

Dropping every rule but the count and the required sites relaxes the problem, so their bounds hold for it. Their plans
are its plans if no other rule binds, and otherwise a start.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from siting.auto.stages.first_plan import construct, reassigned
from siting.auto.stages.sizes import is_small
from siting.data.features import CONTINUOUS, GENERAL, SIMPLE, Feature, handles
from siting.data.forms import simplified
from siting.data.instance import Instance
from siting.data.nearest import nearest_places
from siting.data.plan import Plan
from siting.runtime.objective_run import ObjectiveRun
from siting.runtime.run import Run
from siting.runtime.scheduler import run_activities
from siting.tuning import TUNING

_CENTRES_SHARE, _RELAXED_SHARE = 0.92, 0.2  # for the p-center problem: as the whole problem, and as a relaxation
_COARSE_SHARES = ((150, 2000, 20_000), (0.1, 0.5, 0.9))  # for so many clients, multilevel search has this share
_COVERS_SHARE = 0.7  # of the time, for those covers
_NEAR = 1.05  # a count so near its bound is set by the capacities, if there are any
_POWER = 6.0  # on distances, so that a plan of least cost has a short longest trip


@handles(GENERAL, otherwise=None)
def solve_by_covers(run: ObjectiveRun) -> None:
    """The problem without capacities, products and types gives a bound; and plans, if it is the whole problem."""
    from siting.auto.covering.least_count import solve_fewest  # compiled

    if run.plan is not None and not (
        run.decided or run.late or (run.instance.capacitated and run.cost < _NEAR * run.bound)
    ):
        with _relaxed_stage(run, _COVERS_SHARE, run.instance.reach) as stage:
            if stage.plan is not None and stage.cost > run.bound:
                solve_fewest(stage)


@contextmanager
def _relaxed_stage(run: ObjectiveRun, share: float, reach: float) -> Iterator[Run]:
    """For the same goal, without capacities, products and types. If those matter, it gets little of the time."""
    instance, (relaxed, origin) = run.instance, simplified(run.instance)

    def lift(plan: Plan) -> Plan:
        return plan.with_options(origin[plan.option]).completed(instance)

    relaxed, make = relaxed.replace(reach=reach).with_count(instance.min_count), partial(ObjectiveRun, goal=run.goal)
    with run.stage(
        relaxed, share if _only_reach_binds(instance) else _RELAXED_SHARE, lift=lift, bounds=True, make=make
    ) as stage:
        stage.raise_bound(run.bound)
        if run.plan is not None:
            sites = instance.options["site"]
            stage.offer(nearest_places(relaxed, np.searchsorted(sites[origin], sites[run.plan.option]), run.plan.point))
        yield stage
    run.hint = (stage.plan and lift(stage.plan)) or run.hint


def _only_reach_binds(instance: Instance) -> bool:
    return (SIMPLE | CONTINUOUS | {Feature.TYPES, Feature.UNIT_COSTS}).covers(instance)


@handles(GENERAL, otherwise=False)
def solve_by_centres(run: ObjectiveRun) -> bool:
    """The problem without capacities, products and types gives a bound and a start. True if it is all there is."""
    instance, same = run.instance, _only_reach_binds(run.instance)
    if is_small(instance):
        return False
    from siting.auto.activities.multilevel import Multilevel
    from siting.auto.covering.p_center import solve_centres  # compiled

    if not same and run.plan is None and len(instance.clients) >= TUNING.centre_clients:
        construct(run, None, _POWER)
    with _relaxed_stage(run, _CENTRES_SHARE, np.inf) as stage:
        solve_centres(stage)
    if run.hint is not None and not same and instance.one_product and not run.late:
        run.offer(reassigned(run, run.hint, _POWER))
    if not same and run.plan is not None and len(instance.clients) >= TUNING.centre_clients and not run.late:
        share = float(np.interp(len(instance.clients), *_COARSE_SHARES))
        with run.stage(instance, share, lift=lambda plan: plan, make=partial(ObjectiveRun, goal=run.goal)) as stage:
            stage.raise_bound(run.bound)
            stage.offer(run.plan)
            run_activities(stage, [Multilevel(stage, _POWER)])
    return same and run.plan is not None
