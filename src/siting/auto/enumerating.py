"""The activity that proves small problems by listing their clusters, under a cutoff that rises to the best cost."""

import numpy as np

from siting.auto.generating import marginal_values
from siting.auto.guide import Guide, Guiding
from siting.bounds import partitions
from siting.bounds.lagrangian import Relaxation
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Activity, Task

_FIRST_WORK = 0.5 * WORK_PER_SECOND
_FIRST_RISE = 0.005  # of the best cost
_GROWTH = 1.4  # of the cutoff's height above the prices' bound; the work grows with a high power of it
_MOST_FAILURES = 6
_TINY = 12  # clients, whose clusters are so few that any prices will do


class Enumerating(Activity):
    serial = True
    share = 4.0

    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._partitions: partitions.Partitions | None = None
        self._failures = 0
        self.useful = partitions.applies(run.instance)

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        if guide is None or not guide.ripe:
            return None
        if not guide.settled and run.plan is not None and len(run.instance.clients) > _TINY:
            return None
        enough, bound, work = min(run.enough, run.instance.dearest), run.bound, _FIRST_WORK * 3**self._failures
        return Task(lambda: self._attempt(guide, enough, bound, work), self._finish, work / 10)

    def _attempt(self, guide: Guide, enough: float, bound: float, work: float) -> tuple[Plan | None, float] | None:
        instance, hopeless = self._run.instance, enough >= self._run.instance.dearest
        if self._partitions is None:
            prices, values = np.zeros(len(instance.clients)), np.zeros(len(instance.options))
            if not hopeless:  # without a plan, the prices may be running away
                relaxation = Relaxation(guide.instance, guide.pairs, guide.prices)
                prices, values = guide.prices, marginal_values(instance, relaxation, guide.openings)
            self._partitions = partitions.Partitions(instance, prices, values, enough - bound)
        base = self._partitions.bound
        cutoff = enough if hopeless else min(enough, base + max(_GROWTH * (bound - base), _FIRST_RISE * enough))
        result = self._partitions.best_below(cutoff, work, self._run.clock) if base < cutoff else (None, cutoff)
        return (None, np.inf) if result is not None and result[1] >= instance.dearest else result

    def _finish(self, result: tuple[Plan | None, float] | None) -> None:
        before = self._run.cost, self._run.bound
        if result is not None:
            self._run.offer(result[0])
            self._run.raise_bound(result[1])
        if before == (self._run.cost, self._run.bound):  # try again with more work, and the latest prices
            self._failures, self._partitions = self._failures + 1, None
            self.useful = self._failures < _MOST_FAILURES
