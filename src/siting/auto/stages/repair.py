"""Ways to mend a start that has lost a facility, with little change to the rest."""

from functools import partial

import numpy as np

from siting.auto.dispatch import solve_auto
from siting.data.features import EVERYTHING, GENERAL, handles
from siting.data.forms import as_sites, to_continuous
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.data.subproblem import Subproblem
from siting.runtime.run import Run
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule

_NEIGHBOURS, _WIDTH = 10, 12  # facilities that may change; and options that each client looks at
_WORK_EACH, _LEAST_WORK, _TEMPERATURE = 1500, 5e5, 0.01  # the work is for each client


@handles(GENERAL)
def solve_nearby(run: Run) -> None:
    """Anneals the region around the clients that the start leaves out."""
    instance, start = run.instance, run.plan or run.hint
    if start is None or len(start.option) == 0 or len(left_out := np.flatnonzero(start.unserved(instance) > 0)) == 0:
        return
    lost = instance.replace(clients=instance.clients[left_out])
    near = nearest_pairs(lost.replace(options=instance.options[start.option]), _NEIGHBOURS // 2).option
    inside = np.zeros(len(start.option), bool)
    inside[np.argsort(-np.bincount(near, minlength=len(inside)), kind="stable")[:_NEIGHBOURS]] = True
    part = Subproblem.cut(instance, start, inside, np.unique(nearest_pairs(lost, _WIDTH).option), left_out)
    schedule = Schedule(max(_LEAST_WORK, _WORK_EACH * len(part.clients)), _TEMPERATURE, run.seed())
    found = improve(part.within(instance), part.start, Prior(inside.sum() + 1), schedule, run.clock)
    run.offer(found and part.paste(start, inside, found))


@handles(EVERYTHING)
def solve_without_moving(run: Run) -> None:
    """Facilities that may stand anywhere are held to the start's points. The bound is for those alone."""
    sited, start = as_sites(run.instance, np.zeros((0, 3)), run.plan or run.hint or Plan.empty())
    if len(sited.options) == 0:
        run.offer(Plan.empty())
        return
    with run.stage(sited.with_count(0, len(sited.options)), lift=partial(to_continuous, sited), bounds=True) as stage:
        stage.target = run.target
        stage.begin_from(start)
        solve_auto(stage)
