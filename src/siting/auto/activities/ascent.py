"""Lagrangian ascent on all options, with neighbour lists that grow while they hold a multiplier down.

The bound is the relaxation's, which is valid on lists of any length. One above `Instance.cost_ceiling` proves that
there is no plan.
"""

import numpy as np

from siting.auto.activities.duals import INFORMATIVE_STEPS, BoundActivity, Duals
from siting.bounds.lagrangian.relaxation import WARM_STEP, Relaxation
from siting.bounds.site_pricing import multipliers_for
from siting.clock import Clock
from siting.data.features import CLASSIC, CONTINUOUS, GENERAL
from siting.data.forms import simplified
from siting.data.instance import Instance
from siting.data.pairs import Pairs, nearest_pairs
from siting.data.plan import Plan
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Task
from siting.tuning import TUNING

TASK_WORK = 0.3 * WORK_PER_SECOND

_TASK_STEPS = 400
_STEP_WORK = 20  # for each client, roughly
_WORK_EACH = 500  # for each client, in a task: some ten steps
_FIRST_WIDTH = 32  # options on a client's list; the lists grow while they hold multipliers down
_MOST_PAIRS = 3_000_000  # at about 60 bytes each
_LEAST_WIDTH = 24  # however many pairs that makes
_WORTH_POLISHING = 0.02  # the gap below which the last hundredth of a percent of the bound matters
_REFINING_GAIN = 4  # the gap must shrink so many times before a converged ascent is taken up again


class NeighbourLists:
    """How many options each client sees. The lists grow while they hold a multiplier down."""

    def __init__(self, instance: Instance, facilities: float) -> None:
        self._width = int(max(_FIRST_WIDTH, 3 * len(instance.options) / max(1.0, facilities)))

    def pairs(self, instance: Instance) -> Pairs:
        return nearest_pairs(instance, min(self._width, self._widest(instance)))

    def grow(self, relaxation: Relaxation) -> bool:
        self._width *= 1 + (short := self.too_short(relaxation))
        return short

    def too_short(self, relaxation: Relaxation) -> bool:
        """A client with no demand whose transport is free has the ceiling 0 on any list: longer would not help it."""
        instance, cutoff = relaxation.instance, relaxation.pairs.cutoff
        held = relaxation.short_of_load or bool((relaxation.capped & ((cutoff > 0) | (instance.demand > 0))).any())
        return held and self._width < self._widest(instance)

    @staticmethod
    def _widest(instance: Instance) -> int:
        return min(len(instance.options), max(_LEAST_WIDTH, _MOST_PAIRS // len(instance.clients)))


class Ascent(BoundActivity):
    scope = GENERAL - CONTINUOUS

    def __init__(self, run: Run, multipliers: Array | None = None, facilities: int | None = None) -> None:
        self._run, self._multipliers = run, multipliers
        self._relaxation: Relaxation | None = None
        self._lists = NeighbourLists(run.instance, facilities or run.instance.max_count)
        self._steps = 0
        self._refined_at = np.inf

    @property
    def share(self) -> float:
        return TUNING.ascent_shares[0 if self._refined_at == np.inf else 1]

    def next_task(self) -> Task | None:
        run = self._run
        again = self.duals is not None and self.duals.converged
        if again:  # a closer aim lets the ascent go a little further
            if not run.cost - run.bound < min(self._refined_at / _REFINING_GAIN, _WORTH_POLISHING * run.cost):
                return None
            self._refined_at = run.cost - run.bound
        cost, enough, plan = run.cost, run.cutoff, run.plan
        work = min(max(TASK_WORK, _WORK_EACH * len(run.instance.clients)), max(run.work_left() / 2, TASK_WORK / 100))
        planned = min(work, _TASK_STEPS * _STEP_WORK * len(run.instance.clients))
        return Task(lambda: self._ascend(plan, cost, enough, work, again), self._finish, planned)

    def _ascend(self, plan: Plan | None, cost: float, enough: float, work: float, again: bool) -> Duals:
        instance, relaxation = self._run.instance, self._relaxation
        if relaxation is None and self._multipliers is None and plan is not None and len(plan.option) > 0:
            self._multipliers = _multipliers_from(instance, plan, self._run.clock)
        if relaxation is None and self._multipliers is None:
            relaxation = Relaxation(instance, self._lists.pairs(instance))
        elif relaxation is None:
            relaxation = Relaxation(instance, self._lists.pairs(instance), self._multipliers, step=WARM_STEP)
        elif self._lists.grow(relaxation):
            narrower, relaxation = relaxation, Relaxation(instance, self._lists.pairs(instance), relaxation.multipliers)
            relaxation.go_on_from(narrower)
        if again:
            relaxation.refine()
        self._relaxation = relaxation
        self._steps += relaxation.improve(_TASK_STEPS, self._run.clock, cost, enough, work)
        converged = (relaxation.converged and not self._lists.too_short(relaxation)) or relaxation.bound >= enough
        return Duals.of(relaxation, converged or self._steps >= INFORMATIVE_STEPS, converged)

    def _finish(self, duals: Duals) -> None:
        self.duals = duals
        self._run.raise_bound(np.inf if duals.bound > self._run.instance.cost_ceiling else duals.bound)


def _multipliers_from(instance: Instance, plan: Plan, clock: Clock) -> Array | None:
    """Those that suit the plan's sites without capacities, where the ascent would be slow to start from afar."""
    crowded = len(instance.clients) >= max(TUNING.many_clients, TUNING.multilevel_clients_each * len(plan.option))
    if instance.simple:
        return multipliers_for(instance, np.unique(plan.option), clock)
    if not (crowded and instance.one_product and CLASSIC.covers(instance)) or instance.free_service:
        return None
    relaxed, sites = simplified(instance)[0], instance.options["site"][plan.option]
    return multipliers_for(relaxed, np.searchsorted(relaxed.options["site"], np.unique(sites)), clock)
