"""`fewest` under service levels: bisection on the count, over maximal covering problems.

If so many facilities cannot cover a level's share within its reach, whatever the other rules, it takes more.
"""

from collections.abc import Callable

import numpy as np

from siting.data.features import EVERYTHING, GENERAL, handles
from siting.data.forms import simplified
from siting.data.plan import Plan
from siting.data.side_rows import OTHER_ROWS, SLACK, SideRows
from siting.runtime.objective_run import ObjectiveRun
from siting.runtime.run import Run

_SHARE, _RESERVE = 0.12, 0.35  # of the time that is left, for one count; and of the whole, for all that follows


@handles(EVERYTHING)
def solve_by_partial_covers(run: ObjectiveRun, solver: Callable[[Run], object]) -> None:
    instance, reserve = run.instance, _RESERVE * min(run.work_left(), 1e300)
    base = instance.replace(side_rows=instance.side_rows[:OTHER_ROWS], supply=None)
    for level in (block for block in instance.rows if block.within < np.inf and GENERAL.covers(base)):
        low, high = max(int(run.bound), int(instance.required.any()), 1) - 1, None
        while run.work_left() > reserve and not run.finished:
            top = min(run.cost, high or instance.max_count + 1)
            if top - low <= 1:
                break
            count = int(min(2 * low + 1, top - 1) if run.plan is None and high is None else (low + top) // 2)
            met = _covers(run, solver, level, count)
            low, high = (low, count) if met else (count, high)


def _covers(run: ObjectiveRun, solver: Callable[[Run], object], level: SideRows, count: int) -> bool:
    from siting.search.assignment import assigned  # compiled

    assert level.flow is not None
    instance = run.instance
    base = instance.replace(side_rows=instance.side_rows[:OTHER_ROWS], supply=None).without_flow_rules()
    relaxed, origin = simplified(base)
    clients, options = relaxed.clients.copy(), relaxed.options.copy()
    clients["weight"], clients["unserved_cost"], options["fixed"] = 0.0, level.flow, 0.0
    reach = min(instance.reach, level.within / (1 + SLACK))
    relaxed = relaxed.replace(clients=clients, options=options, reach=reach).with_count(0, count)
    with run.stage(relaxed, _SHARE) as stage:
        stage.target = spare = float(level.flow.sum() - level.lower[0] + level.tolerance[0])
        if np.count_nonzero(relaxed.required) > count:
            stage.raise_bound(np.inf)
        else:
            solver(stage)
    if stage.bound > spare + 1e-7 * level.flow.sum():
        run.raise_bound(count + 1)
    if stage.plan is not None and stage.cost <= spare:
        plan = Plan.idle(origin[stage.plan.option], stage.plan.point)
        run.begin_from(assigned(base.without_surcharges(), plan, run.clock, run.work_left() / 10).completed(instance))
    return stage.cost <= spare
