"""The activity that bounds a problem without capacities whose lists would be too long, by column generation.

The relaxation is solved on a core of sites. An appraisal of all sites then turns its prices into a bound, and brings
back the sites that the core lacked.
"""

import numpy as np

from siting.auto.bounding import TASK_WORK, Bounding
from siting.auto.guide import RIPE_STEPS, Guide, Guiding
from siting.bounds.lagrangian import WARM_STEP, Relaxation
from siting.bounds.many_sites import appraise, prices_for
from siting.core.pairs import Pairs
from siting.core.run import Run
from siting.core.schedule import Task
from siting.geometry.catchment import Scanner
from siting.model.values import Array

_MOST_LISTED = 600_000  # pairs under the prices, up to which all sites are in the relaxation
_CORE_EACH = (10, 40)  # sites for each facility, at least and at most
_STEPS = 100  # of the ascent, between two appraisals
_HEADROOM = 1.25  # how far a price may rise in one round
_FIRST_SHARE, _LATER_SHARE = 1.0, 0.2  # of the threads, while rounds still close the gap and afterwards
_PROGRESS, _PATIENCE = 0.02, 4  # the share of the gap that a round must close to count; and rounds


def bounding_for(run: Run, prices: Array | None, facilities: int) -> Guiding:
    """This activity, if so few facilities would make the lists too long; otherwise the one that lists all sites."""
    instance, options = run.instance, len(run.instance.options)
    crowded = options > _CORE_EACH[0] * facilities > 0 and len(instance.clients) * options > _MOST_LISTED * facilities
    if instance.plain and crowded and instance.min_count <= options:
        return Pricing(run, prices)
    return Bounding(run, prices, facilities)


class Pricing(Guiding):
    def __init__(self, run: Run, prices: Array | None = None) -> None:
        self._run, self._prices = run, prices
        self._scanner: Scanner | None = None
        self._relaxation: Relaxation | None = None
        self._core = self._underrated = np.zeros(0, np.int64)
        self._steps = self._idle_rounds = 0
        self._work = TASK_WORK / 3

    @property
    def share(self) -> float:
        return _FIRST_SHARE if self._idle_rounds < _PATIENCE else _LATER_SHARE

    def next_task(self) -> Task | None:
        run = self._run
        if (plan := run.plan or run.hint) is None or len(plan.option) == 0:
            return None
        cost, seed = run.cost, run.seed()
        return Task(lambda: self._round(np.unique(plan.option), cost, seed), self._finish, self._work)

    def _round(self, opened: Array, cost: float, seed: int) -> Guide | None:
        instance, clock = self._run.instance, self._run.clock
        scanner = self._scanner = self._scanner or Scanner(instance)
        prices = prices_for(instance, opened, clock) if self._prices is None else self._prices
        last, old, core = self._relaxation, self._core, self._next_core(opened, np.random.default_rng(seed))
        narrow = instance.replace(options=instance.options[core])
        ceiling = _HEADROOM * prices + 0.02 * prices.mean()
        relaxation = Relaxation(narrow, scanner.pairs(core, ceiling), prices, np.ones(len(core), int), WARM_STEP)
        if last is not None:
            relaxation.go_on_from(last, np.where(np.isin(core, old), np.searchsorted(old, core), -1))
        self._steps += relaxation.improve(_STEPS, clock, cost, cost, max(TASK_WORK, self._work / 2))
        found = appraise(instance, scanner, relaxation.prices, _level(relaxation), clock)
        if found is None:
            return None
        self._relaxation, self._core, self._underrated = relaxation, core, found.underrated
        self._prices, self._work = relaxation.prices, relaxation.work + found.work
        openings, pairs = np.zeros(len(instance.options)), relaxation.pairs
        openings[core] = relaxation.openings
        pairs = Pairs(pairs.start, core[pairs.option].astype(np.int32), pairs.cost, np.zeros(len(prices)))
        ripe, settled = self._steps >= RIPE_STEPS or relaxation.settled, self._idle_rounds >= _PATIENCE
        return Guide(instance, found.bound, relaxation.prices, openings, found.if_open, pairs, ripe, settled)

    def _next_core(self, opened: Array, random: np.random.Generator) -> Array:
        """The best plan's sites, the best of the last core, and those that it lacked."""
        instance, last = self._run.instance, self._relaxation
        size = int(len(opened) * np.clip(_MOST_LISTED / len(instance.clients), *_CORE_EACH)) + 20
        if last is None:
            return np.union1d(opened, random.permutation(len(instance.options))[:size])
        new = self._underrated[: size // 3]
        kept = self._core[np.lexsort((last.values(), last.openings < 0.01))[: size - len(new)]]
        return np.unique(np.concatenate([opened, kept, new]))

    def _finish(self, guide: Guide | None) -> None:
        run = self._run
        if guide is not None:
            gained = guide.bound - run.bound > _PROGRESS * (min(run.cost, 2 * guide.bound) - run.bound)
            self.guide, self._idle_rounds = guide, 0 if gained else self._idle_rounds + 1
            run.raise_bound(np.inf if guide.bound > run.instance.dearest else guide.bound)


def _level(relaxation: Relaxation) -> float:
    """The value at which the relaxation would as soon open one more as not. It is 0 unless the count binds."""
    instance, values = relaxation.instance, relaxation.values()
    ranked = np.sort(values[~instance.options["required"]])
    sides = np.array([instance.fewest, instance.max_count]) - (len(values) - len(ranked))
    least, most = (ranked[count - 1] if 0 < count <= len(ranked) else np.sign(count - 0.5) * np.inf for count in sides)
    return float(min(max(0.0, least), most, ranked[-1]))
