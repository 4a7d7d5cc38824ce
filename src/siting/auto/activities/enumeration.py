"""Column enumeration as an activity, for a few dozen clients, under a cutoff that rises to the best plan's cost.

Each attempt finds the optimum, or proves that no plan costs less than its cutoff.
"""

import numpy as np

from siting.auto.activities.duals import BoundActivity, Duals, marginal_values
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.data.plan import Plan
from siting.exact import enumeration
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Activity, Task

_FIRST_WORK = 0.5 * WORK_PER_SECOND
_FIRST_RISE = 0.005  # of the best cost
_GROWTH = 1.4  # of the cutoff's height above the multipliers' bound; the work grows with a high power of it
_MOST_FAILURES = 6
_TINY = 12  # clients, whose clusters are so few that any multipliers will do


class Enumeration(Activity):
    scope = enumeration.SCOPE
    serial = True
    share = 4.0

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding = run, bounding
        self._partitions: enumeration.ClusterEnumeration | None = None
        self._failures = 0
        self.useful = enumeration.applies(run.instance)

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        if duals is None or not duals.informative:
            return None
        if not duals.converged and run.plan is not None and len(run.instance.clients) > _TINY:
            return None
        enough, bound, work = min(run.cutoff, run.instance.cost_ceiling), run.bound, _FIRST_WORK * 3**self._failures
        return Task(lambda: self._attempt(duals, enough, bound, work), self._finish, work / 10)

    def _attempt(self, duals: Duals, enough: float, bound: float, work: float) -> tuple[Plan | None, float] | None:
        instance, hopeless = self._run.instance, enough >= self._run.instance.cost_ceiling
        if self._partitions is None:
            multipliers, values = np.zeros(len(instance.clients)), np.zeros(len(instance.options))
            if not hopeless:  # without a plan, the multipliers may be running away
                relaxation = Relaxation(duals.instance, duals.pairs, duals.multipliers)
                multipliers, values = duals.multipliers, marginal_values(instance, relaxation, duals.openings)
            self._partitions = enumeration.ClusterEnumeration(instance, multipliers, values, enough - bound)
        base = self._partitions.bound
        cutoff = enough if hopeless else min(enough, base + max(_GROWTH * (bound - base), _FIRST_RISE * enough))
        result = self._partitions.best_below(cutoff, work, self._run.clock) if base < cutoff else (None, cutoff)
        return (None, np.inf) if result is not None and result[1] >= instance.cost_ceiling else result

    def _finish(self, result: tuple[Plan | None, float] | None) -> None:
        before = self._run.cost, self._run.bound
        if result is not None:
            self._run.offer(result[0])
            self._run.raise_bound(result[1])
        if before == (self._run.cost, self._run.bound):  # try again with more work, and the latest multipliers
            self._failures, self._partitions = self._failures + 1, None
            self.useful = self._failures < _MOST_FAILURES
