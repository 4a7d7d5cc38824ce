"""The activity that raises the Lagrangian bound, and tells the others which options look good."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from siting.bounds.lagrangian import WARM_STEP, Relaxation
from siting.core.instance import Instance
from siting.core.pairs import Pairs, nearest_pairs
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.model.values import Array

TASK_WORK = 0.3 * WORK_PER_SECOND
TASK_STEPS = 400
RIPE_STEPS = 350  # from here on, the openings are a good guide

_WORK_EACH = 500  # for each client, in a task: some ten steps
_FIRST_WIDTH = 32  # options on a client's list; the lists grow while they hold prices down
_MOST_PAIRS = 3_000_000  # at about 60 bytes each
_LEAST_WIDTH = 24  # however many pairs that makes
_WORTH_POLISHING = 0.02  # the gap below which the last hundredth of a percent of the bound matters
_SHARES = (4.0, 0.3)  # of the threads, until the ascent first settles and afterwards
_IN_USE = 0.02  # an option that the relaxation opens more often than this belongs to the core
_CORE_SIZE = 2.0  # options for each facility; with more, the search wastes its steps


@dataclass(frozen=True)
class Guide:
    """What the relaxation knows, at one moment. Where facilities move, `instance` has them stand at good points."""

    instance: Instance
    bound: float
    prices: Array
    openings: Array
    if_open: Array  # a bound on the plans that open each option
    pairs: Pairs
    ripe: bool
    settled: bool

    @classmethod
    def of(cls, relaxation: Relaxation, ripe: bool, settled: bool) -> "Guide":
        if_open = relaxation.conditional_bounds()[0]
        known = relaxation.bound, relaxation.prices, relaxation.openings, if_open, relaxation.pairs
        return cls(relaxation.instance, *known, ripe, settled)

    def core(self, cost: float, breadth: float = 1.0) -> Array:
        """The options worth searching: those most likely to be in a plan cheaper than `cost`."""
        used = self.openings > _IN_USE
        ranked = np.lexsort((self.if_open, ~used))
        size = max(int(breadth * (_CORE_SIZE * self.openings.sum() + 10)), np.count_nonzero(used))
        core = np.zeros(len(used), dtype=bool)
        core[ranked[:size]] = True
        return np.flatnonzero((core & (self.if_open <= cost)) | used | self.instance.options["required"])

    def appeal(self) -> Array:
        return 0.1 + 0.5 * np.minimum(1.0, self.openings)


class Guiding(Protocol):
    guide: Guide | None


class Lists:
    """How many options each client sees. The lists grow while they hold a price down."""

    def __init__(self, instance: Instance, facilities: float) -> None:
        self._width = int(max(_FIRST_WIDTH, 3 * len(instance.options) / max(1.0, facilities)))

    def pairs(self, instance: Instance) -> Pairs:
        return nearest_pairs(instance, min(self._width, self._widest(instance)))

    def grow(self, relaxation: Relaxation) -> bool:
        """A client with no demand whose transport is free has the ceiling 0 on any list: longer would not help it."""
        instance, cutoff = relaxation.instance, relaxation.pairs.cutoff
        held = (relaxation.prices[: len(cutoff)] >= cutoff) & (cutoff < instance.clients["penalty"])
        if self._width >= self._widest(instance) or not (held & ((cutoff > 0) | (instance.demand > 0))).any():
            return False
        self._width *= 2
        return True

    @staticmethod
    def _widest(instance: Instance) -> int:
        return min(len(instance.options), max(_LEAST_WIDTH, _MOST_PAIRS // len(instance.clients)))


class Bounding:
    def __init__(self, run: Run, prices: Array | None = None, facilities: int | None = None) -> None:
        self._run, self._prices = run, prices
        self._relaxation: Relaxation | None = None
        self._lists = Lists(run.instance, facilities or run.instance.max_count)
        self._steps = 0
        self._restarted_at = np.inf
        self._busy = False
        self.guide: Guide | None = None

    @property
    def share(self) -> float:
        return _SHARES[bool(self._restarted_at < np.inf)]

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
        cost, enough, work = (
            run.cost,
            run.enough,
            min(max(TASK_WORK, _WORK_EACH * len(run.instance.clients)), max(run.work_left() / 2, TASK_WORK / 100)),
        )
        planned = min(work, TASK_STEPS * 20 * len(run.instance.clients))
        return Task(lambda: self._ascend(cost, enough, work, again), self._finish, planned)

    def _ascend(self, cost: float, enough: float, work: float, again: bool) -> Guide:
        instance, relaxation = self._run.instance, self._relaxation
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
        self._steps += relaxation.improve(TASK_STEPS, self._run.clock, cost, enough, work)
        settled = relaxation.settled or relaxation.bound >= enough
        return Guide.of(relaxation, settled or self._steps >= RIPE_STEPS, settled)

    def _finish(self, guide: Guide) -> None:
        self._busy, self.guide = False, guide
        self._run.raise_bound(np.inf if guide.bound > self._run.instance.dearest else guide.bound)
