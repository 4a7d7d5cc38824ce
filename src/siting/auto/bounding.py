"""The activity that raises the Lagrangian bound, and tells the others which options look good."""

import numpy as np

from siting.auto.guide import RIPE_STEPS, Guide, Guiding
from siting.bounds.lagrangian import WARM_STEP, Relaxation
from siting.bounds.many_sites import prices_for
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import Pairs, nearest_pairs
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.core.standing import simplified
from siting.model.values import Array

TASK_WORK = 0.3 * WORK_PER_SECOND

_TASK_STEPS = 400
_STEP_WORK = 20  # for each client, roughly
_WORK_EACH = 500  # for each client, in a task: some ten steps
_FIRST_WIDTH = 32  # options on a client's list; the lists grow while they hold prices down
_MOST_PAIRS = 3_000_000  # at about 60 bytes each
_LEAST_WIDTH = 24  # however many pairs that makes
_CROWD, _MANY_CLIENTS = 40, 1200  # for each facility and in all: the ascent is then too slow to start from afar
_WORTH_POLISHING = 0.02  # the gap below which the last hundredth of a percent of the bound matters
_FIRST_SHARE, _LATER_SHARE = 4.0, 0.3  # of the threads, until the ascent first settles and afterwards
_REFINING_GAIN = 4  # the gap must shrink so many times before a settled ascent is taken up again


class Lists:
    """How many options each client sees. The lists grow while they hold a price down."""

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
        held = (relaxation.prices[: len(cutoff)] >= cutoff) & (cutoff < instance.clients["penalty"])
        return self._width < self._widest(instance) and bool((held & ((cutoff > 0) | (instance.demand > 0))).any())

    @staticmethod
    def _widest(instance: Instance) -> int:
        return min(len(instance.options), max(_LEAST_WIDTH, _MOST_PAIRS // len(instance.clients)))


class Bounding(Guiding):
    def __init__(self, run: Run, prices: Array | None = None, facilities: int | None = None) -> None:
        self._run, self._prices = run, prices
        self._relaxation: Relaxation | None = None
        self._lists = Lists(run.instance, facilities or run.instance.max_count)
        self._steps = 0
        self._refined_at = np.inf

    @property
    def share(self) -> float:
        return _FIRST_SHARE if self._refined_at == np.inf else _LATER_SHARE

    def next_task(self) -> Task | None:
        run = self._run
        again = self.guide is not None and self.guide.settled
        if again:  # a closer aim lets the ascent go a little further
            if not run.cost - run.bound < min(self._refined_at / _REFINING_GAIN, _WORTH_POLISHING * run.cost):
                return None
            self._refined_at = run.cost - run.bound
        cost, enough, plan = run.cost, run.enough, run.plan
        work = min(max(TASK_WORK, _WORK_EACH * len(run.instance.clients)), max(run.work_left() / 2, TASK_WORK / 100))
        planned = min(work, _TASK_STEPS * _STEP_WORK * len(run.instance.clients))
        return Task(lambda: self._ascend(plan, cost, enough, work, again), self._finish, planned)

    def _ascend(self, plan: Plan | None, cost: float, enough: float, work: float, again: bool) -> Guide:
        instance, relaxation = self._run.instance, self._relaxation
        if relaxation is None and self._prices is None and plan is not None and len(plan.option) > 0:
            self._prices = _prices_from(instance, plan, self._run.clock)
        if relaxation is None and self._prices is None:
            relaxation = Relaxation(instance, self._lists.pairs(instance))
        elif relaxation is None:
            relaxation = Relaxation(instance, self._lists.pairs(instance), self._prices, step=WARM_STEP)
        elif self._lists.grow(relaxation):
            narrower, relaxation = relaxation, Relaxation(instance, self._lists.pairs(instance), relaxation.prices)
            relaxation.go_on_from(narrower)
        if again:
            relaxation.refine()
        self._relaxation = relaxation
        self._steps += relaxation.improve(_TASK_STEPS, self._run.clock, cost, enough, work)
        settled = (relaxation.settled and not self._lists.too_short(relaxation)) or relaxation.bound >= enough
        return Guide.of(relaxation, settled or self._steps >= RIPE_STEPS, settled)

    def _finish(self, guide: Guide) -> None:
        self.guide = guide
        self._run.raise_bound(np.inf if guide.bound > self._run.instance.dearest else guide.bound)


def _prices_from(instance: Instance, plan: Plan, clock: Clock) -> Array | None:
    """Those that suit the plan's sites without capacities, where that is a good start."""
    crowded = len(instance.clients) >= max(_MANY_CLIENTS, _CROWD * len(plan.option))
    if instance.plain:
        return prices_for(instance, np.unique(plan.option), clock)
    if not (crowded and instance.one_product) or instance.weightless:
        return None
    relaxed, sites = simplified(instance)[0], instance.options["site"][plan.option]
    return prices_for(relaxed, np.searchsorted(relaxed.options["site"], np.unique(sites)), clock)
