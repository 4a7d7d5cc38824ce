"""The activity that raises the Lagrangian bound, and tells the others which options look good."""

from dataclasses import dataclass

import numpy as np

from siting.bounds.lagrangian import Relaxation
from siting.core.instance import Instance
from siting.core.pairs import Pairs, nearest_pairs
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.model.values import Array

_FIRST_WIDTH = 32  # options on a client's list; the lists grow while they hold prices down
_MOST_PAIRS = 6_000_000  # at about 60 bytes each
_TASK_WORK = 0.3 * WORK_PER_SECOND
_TASK_STEPS = 400
_RIPE_STEPS = 350  # from here on, the openings are a good guide
_WORTH_POLISHING = 0.02  # the gap below which the last hundredth of a percent of the bound matters
_IN_USE = 0.02  # an option that the relaxation opens more often than this belongs to the core
_CORE_SIZE = 2.0  # options for each facility; with more, the search wastes its steps


@dataclass(frozen=True)
class Guide:
    """What the relaxation knows, at one moment."""

    bound: float
    prices: Array
    openings: Array
    if_open: Array  # a bound on the plans that open each option
    pairs: Pairs
    ripe: bool
    settled: bool

    def core(self, instance: Instance, cost: float, breadth: float = 1.0) -> Array:
        """The options worth searching: those most likely to be in a plan cheaper than `cost`."""
        used = self.openings > _IN_USE
        ranked = np.lexsort((self.if_open, ~used))
        size = max(int(breadth * (_CORE_SIZE * self.openings.sum() + 10)), np.count_nonzero(used))
        core = np.zeros(len(used), dtype=bool)
        core[ranked[:size]] = True
        return np.flatnonzero((core & (self.if_open <= cost)) | used | instance.options["required"])

    def appeal(self) -> Array:
        return 0.1 + 0.5 * np.minimum(1.0, self.openings)


class Bounding:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._relaxation: Relaxation | None = None
        self._width = int(max(_FIRST_WIDTH, 3 * len(run.instance.options) / run.instance.max_count))
        self._widest = min(len(run.instance.options), max(8, _MOST_PAIRS // len(run.instance.clients)))
        self._steps = 0
        self._restarted_at = np.inf
        self._busy = False
        self.guide: Guide | None = None

    @property
    def share(self) -> float:
        return 4.0 if self._restarted_at == np.inf else 0.3

    def next_task(self) -> Task | None:
        run = self._run
        if self._busy:
            return None
        again = self.guide is not None and self.guide.settled
        if again:  # a closer aim lets the ascent go a little further
            if not run.cost - run.bound < min(self._restarted_at / 4, _WORTH_POLISHING * run.cost):
                return None
            self._restarted_at = run.cost - run.bound
        self._busy = True
        cost, enough, work = run.cost, run.enough, min(_TASK_WORK, max(run.work_left() / 2, _TASK_WORK / 100))
        planned = min(work, _TASK_STEPS * 20 * len(run.instance.clients))
        return Task(lambda: self._ascend(cost, enough, work, again), self._finish, planned)

    def _ascend(self, cost: float, enough: float, work: float, again: bool) -> Guide:
        instance, relaxation = self._run.instance, self._relaxation
        if relaxation is None:
            relaxation = Relaxation(instance, nearest_pairs(instance, min(self._width, self._widest)))
        elif self._width < self._widest and (relaxation.prices[: len(instance.clients)] >= self._ceilings()).any():
            self._width *= 2
            relaxation = relaxation.on(nearest_pairs(instance, min(self._width, self._widest)))
        if again:
            relaxation.reset(relaxation.status, relaxation.prices, step=0.005, patience=40, memory=0.03)
        self._relaxation = relaxation
        self._steps += relaxation.improve(_TASK_STEPS, self._run.clock, cost, enough, work)
        ripe = relaxation.settled or self._steps >= _RIPE_STEPS
        if_open = relaxation.conditional_bounds()[0]
        return Guide(
            relaxation.bound,
            relaxation.prices,
            relaxation.openings,
            if_open,
            relaxation.pairs,
            ripe,
            relaxation.settled,
        )

    def _ceilings(self) -> Array:
        """A client whose transport costs nothing has the ceiling 0 on any list, so longer lists would not help it."""
        assert self._relaxation is not None
        cutoff = self._relaxation.pairs.cutoff
        return np.where((cutoff == 0) & (self._run.instance.demand == 0), np.inf, cutoff)

    def _finish(self, guide: Guide) -> None:
        self._busy, self.guide = False, guide
        self._run.raise_bound(np.inf if guide.bound > _dearest_plan(self._run.instance) else guide.bound)


def _dearest_plan(instance: Instance) -> float:
    """More than any plan can cost. A bound above it proves that there is none."""
    if instance.matrix is not None:
        farthest = np.max(instance.matrix, where=np.isfinite(instance.matrix), initial=0.0)
    else:
        points = np.concatenate([instance.clients["point"], instance.options["point"]])
        farthest = 2 * np.ptp(points, axis=0).sum()
    return float(
        2 * (instance.max_count * instance.options["fixed"].max() + instance.clients["weight"].sum() * farthest) + 1
    )
