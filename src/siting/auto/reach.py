"""The stages of `fewest` and `worst-distance` in which only reach counts: no capacities, products or types."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from siting.auto.first_plan import construct, reassigned
from siting.auto.standing import is_small
from siting.core.goal_run import GoalRun
from siting.core.instance import Instance
from siting.core.nearest import nearest_places
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import pursue
from siting.core.standing import simplified

_CENTRES_SHARE, _RELAXED_SHARE = 0.92, 0.2  # for the p-center problem: as the whole problem, and as a relaxation
_MANY_TO_BISECT = 150  # clients; from here on, plans under capacities come sooner by way of groups,
_COARSE_SHARES = ((150, 2000, 20_000), (0.1, 0.5, 0.9))  # which for so many clients get this share of the time
_COVERS_SHARE = 0.7  # of the time, for those covers
_NEAR = 1.05  # a count so near its bound is set by the capacities, if there are any
_POWER = 6.0  # on distances, so that a plan of least cost has a short longest trip


def pursue_covers(run: GoalRun) -> None:
    """The problem without capacities, products and types gives a bound; and plans, if it is the whole problem."""
    from siting.auto.fewest import solve_fewest  # compiled

    if run.plan is not None and not (
        run.decided or run.late or (run.instance.capacitated and run.cost < _NEAR * run.bound)
    ):
        with _relaxed_stage(run, _COVERS_SHARE, run.instance.reach) as stage:
            if stage.plan is not None and stage.cost > run.bound:
                solve_fewest(stage)


@contextmanager
def _relaxed_stage(run: GoalRun, share: float, reach: float) -> Iterator[Run]:
    """For the same goal, without capacities, products and types. If those matter, it gets little of the time."""
    instance, (relaxed, origin) = run.instance, simplified(run.instance)

    def lift(plan: Plan) -> Plan:
        return plan.with_options(origin[plan.option]).completed(instance)

    relaxed, make = relaxed.replace(reach=reach, min_count=instance.min_count), partial(GoalRun, goal=run.goal)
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
    return instance.one_product and not instance.capacitated and bool((instance.type_limit >= instance.max_count).all())


def pursue_centres(run: GoalRun) -> bool:
    """The problem without capacities, products and types gives a bound and a start. True if it is all there is."""
    instance, same = run.instance, _only_reach_binds(run.instance)
    if is_small(instance):
        return False
    from siting.auto.centres import solve_centres  # compiled
    from siting.auto.coarsening import Coarsening

    if not same and run.plan is None and len(instance.clients) >= _MANY_TO_BISECT:
        construct(run, None, _POWER)
    with _relaxed_stage(run, _CENTRES_SHARE, np.inf) as stage:
        solve_centres(stage)
    if run.hint is not None and not same and instance.one_product and not run.late:
        run.offer(reassigned(run, run.hint, _POWER))
    if not same and run.plan is not None and len(instance.clients) >= _MANY_TO_BISECT and not run.late:
        share = float(np.interp(len(instance.clients), *_COARSE_SHARES))
        with run.stage(instance, share, lift=lambda plan: plan, make=partial(GoalRun, goal=run.goal)) as stage:
            stage.raise_bound(run.bound)
            stage.offer(run.plan)
            pursue(stage, [Coarsening(stage, _POWER)])
    return same and run.plan is not None
