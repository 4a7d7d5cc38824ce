"""Large neighbourhood search with HiGHS (fix and optimise): a few neighbouring facilities and their clients at a time.

Where facilities stand anywhere, they choose among the core's points and are then moved to their best. It gives plans
only.
"""

import numpy as np

from siting.auto.activities.regions import RegionActivity, cut
from siting.data.features import GENERAL
from siting.data.forms import discretised_with, to_continuous
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.exact.mip.strong_formulation import model_size, solve_pairs
from siting.runtime.run import WORK_PER_SECOND
from siting.runtime.scheduler import Task
from siting.search.polish import polished

_SHARE, _CONTINUOUS_SHARE = 0.1, 0.3  # of the threads; on sites, annealing leaves it little to find
_CONTINUOUS_BREADTH = 2.0  # of the core, whose points are all that moving facilities may choose from
_PAIRS = (200, 800)  # clients times facilities in a neighbourhood, which HiGHS solves in a fraction of a second
_UNCAPACITATED = 30  # times as many where no capacity binds
_MOST_PAIRS, _WIDTH = 6000, 20  # in the model, and on a client's list
_SECONDS, _NODES = 1.0, 50


class MipNeighbourhoods(RegionActivity):
    scope = GENERAL

    @property
    def share(self) -> float:
        return _CONTINUOUS_SHARE if self._run.instance.continuous else _SHARE

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        instance, plan = run.instance, run.plan
        if plan is None or duals is None or len(plan.option) < 2:
            return None
        if not (duals.informative if instance.continuous else duals.converged and not instance.separable):
            return None
        mean_size = len(instance.clients) / len(plan.option)
        pairs_wanted = run.random.uniform(*_PAIRS) * (_UNCAPACITATED if instance.separable else 1)
        size = int(np.sqrt(pairs_wanted / mean_size)) + 1
        if size < 2:
            return None
        inside = self._choose(plan, size)
        core = duals.core(run.cost, _CONTINUOUS_BREADTH if instance.continuous else 1.0)

        def perform() -> Plan | None:
            part, near = cut(instance, plan, inside, duals, core)
            discrete = local = part.within(instance)
            start: Plan | None = part.start
            if instance.continuous:
                discrete, start = discretised_with(local, duals.instance.options["point"][near], start)
            pairs = nearest_pairs(
                discrete, min(2 * size, _WIDTH) * (len(instance.options) if instance.continuous else 1)
            )
            if model_size(discrete, pairs) > _MOST_PAIRS:
                return None
            better = solve_pairs(discrete, pairs, run.within(_SECONDS), start=start, nodes=_NODES, proof=False).plan
            if better is not None and instance.continuous:
                better = polished(local, to_continuous(discrete, better), run.clock)
            return better and part.paste(plan, inside, better)

        return Task(perform, run.merge, _SECONDS * WORK_PER_SECOND / 3)
