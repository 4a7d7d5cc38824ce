"""Column generation for simple plant location, with few facilities among too many sites to list.

The ascent runs on a core of sites, so its own value bounds nothing. All sites are then priced at its multipliers, which
gives a valid bound and brings back the sites that the core lacked.
"""

import numpy as np

from siting.auto.activities.ascent import TASK_WORK, Ascent
from siting.auto.activities.duals import INFORMATIVE_STEPS, BoundActivity, Duals, PricingRounds, marginal_values
from siting.bounds.lagrangian.relaxation import WARM_STEP, Relaxation
from siting.bounds.site_pricing import multipliers_for, price_sites
from siting.data.features import SIMPLE
from siting.data.pairs import Pairs
from siting.geometry.catchment import RangeSearch
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Task
from siting.tuning import TUNING

_STEPS = 100  # of the ascent, between two pricings
_HEADROOM = 1.25  # how far a multiplier may rise in one round
_SHARES = 1.0, 0.2  # of the threads, while rounds still close the gap and afterwards
_PROGRESS, _PATIENCE = 0.02, 4  # the share of the gap that a round must close to count; and rounds


def bounding_for(run: Run, multipliers: Array | None, facilities: int) -> BoundActivity:
    """This activity, if so few facilities would make the lists too long; otherwise the one that lists all sites."""
    instance, options = run.instance, len(run.instance.options)
    crowded = (
        options > TUNING.core_sites_each[0] * facilities > 0
        and len(instance.clients) * options > TUNING.listed_pairs * facilities
    )
    if instance.simple and crowded and instance.min_count <= options:
        return SiteGeneration(run, multipliers)
    return Ascent(run, multipliers, facilities)


class SiteGeneration(PricingRounds):
    scope = SIMPLE

    def __init__(self, run: Run, multipliers: Array | None = None) -> None:
        super().__init__(run, _SHARES, _PROGRESS, _PATIENCE)
        self._multipliers = multipliers
        self._ranges: RangeSearch | None = None
        self._relaxation: Relaxation | None = None
        self._core = self._underrated = np.zeros(0, np.int64)
        self._work = TASK_WORK / 3

    def next_task(self) -> Task | None:
        run = self._run
        if (plan := run.plan or run.hint) is None or len(plan.option) == 0:
            return None
        cost, seed = run.cost, run.seed()
        return Task(lambda: self._round(np.unique(plan.option), cost, seed), self._finish, self._work)

    def _round(self, opened: Array, cost: float, seed: int) -> Duals | None:
        instance, clock = self._run.instance, self._run.clock
        ranges = self._ranges = self._ranges or RangeSearch(instance)
        multipliers = multipliers_for(instance, opened, clock) if self._multipliers is None else self._multipliers
        last, old, core = self._relaxation, self._core, self._next_core(opened, np.random.default_rng(seed))
        narrow = instance.replace(options=instance.options[core])
        ceiling = _HEADROOM * multipliers + 0.02 * multipliers.mean()
        relaxation = Relaxation(narrow, ranges.pairs(core, ceiling), multipliers, np.ones(len(core), int), WARM_STEP)
        if last is not None:
            relaxation.go_on_from(last, np.where(np.isin(core, old), np.searchsorted(old, core), -1))
        self._steps += relaxation.improve(_STEPS, clock, cost, cost, max(TASK_WORK, self._work / 2))
        level = marginal_values(narrow, relaxation, relaxation.openings).max()
        found = price_sites(instance, ranges, relaxation.multipliers, level, clock)
        if found is None:
            return None
        self._relaxation, self._core, self._underrated = relaxation, core, found.underrated
        self._multipliers, self._work = relaxation.multipliers, relaxation.work + found.work
        openings, pairs = np.zeros(len(instance.options)), relaxation.pairs
        openings[core] = relaxation.openings
        pairs = Pairs(pairs.start, core[pairs.option].astype(np.int32), pairs.cost, np.zeros(len(multipliers)))
        informative, converged = self._steps >= INFORMATIVE_STEPS or relaxation.converged, self.stalled
        return Duals(
            instance, found.bound, relaxation.multipliers, openings, found.if_open, pairs, informative, converged
        )

    def _next_core(self, opened: Array, random: np.random.Generator) -> Array:
        """The best plan's sites, the best of the last core, and those that it lacked."""
        instance, last = self._run.instance, self._relaxation
        size = int(len(opened) * np.clip(TUNING.listed_pairs / len(instance.clients), *TUNING.core_sites_each)) + 20
        if last is None:
            return np.union1d(opened, random.permutation(len(instance.options))[:size])
        new = self._underrated[: size // 3]
        kept = self._core[np.lexsort((last.values(), last.openings < 0.01))[: size - len(new)]]
        return np.unique(np.concatenate([opened, kept, new]))

    def _finish(self, duals: Duals | None) -> None:
        if duals is not None:
            self.duals = duals
            self._end_round(duals.bound, may_recover=True)
