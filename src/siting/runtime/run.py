"""One call of `solve`: its limits, its randomness, and the best plan and bound so far."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from siting.clock import Clock
from siting.data.crossover import partition_crossover
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.model.solution import OPTIMAL_GAP, Progress
from siting.model.values import Array
from siting.runtime.remote import RemoteWorkers
from siting.runtime.statistics import Statistics

WORK_PER_ITERATION = 1000  # kernels count their work in units of some 15 ns; a step of the search takes about so many
WORK_PER_SECOND = 6e7  # only for sizing tasks; the clock decides when they end

_EXTRA_WORK = 5 * WORK_PER_SECOND  # that a counted run may go on for, while it has no plan
_NODES_PER_SECOND = 50
_EXACT_WHOLES = 1e7  # below this, rounding errors are far less than 1
_PATIENCE = 10.0  # seconds without progress after which a run with no limit ends
_PROGRESS = 1e-5  # smaller changes of cost or bound do not count as progress


@dataclass(frozen=True)
class Limits:
    clock: Clock
    work: float  # infinite unless the caller counts iterations, in which case nothing may depend on timing
    threads: int
    ends_when_stagnant: bool
    remote: RemoteWorkers | None = None
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def repeatable(self) -> bool:
        return self.work < math.inf


@dataclass
class Run:
    """Only the thread that called `solve` changes a run."""

    instance: Instance
    limits: Limits
    random: np.random.Generator
    report: Callable[["Run"], None] = lambda run: None
    plan: Plan | None = None
    hint: Plan | None = None  # a start that is not feasible
    cost: float = math.inf
    bound: float = 0.0
    target: float | None = None  # if given, it is enough to know whether some plan costs this or less
    total: float = math.inf  # if finite, what matters is this less the cost, and a proof must be precise for that
    work: float = 0.0
    bounded: bool = True  # its bound is wanted, not only its plans
    prices: Array | None = None  # of the suppliers' capacities, as they suit the best plan
    prepared: bool = False  # a first plan has been sought
    notes: list[str] = field(default_factory=list)
    history: list[Progress] = field(default_factory=list)
    _last_progress: Progress = field(default=Progress(0.0, math.inf, 0.0))

    @property
    def clock(self) -> Clock:
        return self.limits.clock

    @property
    def searched(self) -> Instance:
        """The instance as a search should see it."""
        return self.instance.with_prices(self.prices)

    @property
    def _size(self) -> float:
        return min(self.cost, max(0.0, self.total - self.cost))

    @property
    def proven(self) -> bool:
        return self.plan is not None and self.cost - self.bound <= self._size * OPTIMAL_GAP / 2

    @property
    def decided(self) -> bool:
        """Proven optimal, proven infeasible, or known to be on one side of the target."""
        on_one_side = self.target is not None and not self.bound <= self.target < self.cost
        return self.proven or self.bound == math.inf or on_one_side

    @property
    def cutoff(self) -> float:
        """A bound this high proves the best plan optimal."""
        if self.instance.whole_costs and self.cost < _EXACT_WHOLES:
            return self.cost - 0.99 if self.target is None else min(self.cost - 0.99, self.target + 0.01)
        return self.cost - self._size * OPTIMAL_GAP / 4 if self.plan is not None else math.inf

    @property
    def finished(self) -> bool:
        if self.decided or self.clock.expired():
            return True
        if self.work >= self.limits.work + (_EXTRA_WORK if self.plan is None else 0):
            return True
        waited = self.clock.elapsed() - self._last_progress.seconds
        return self.limits.ends_when_stagnant and self.plan is not None and waited > _PATIENCE

    def work_left(self) -> float:
        """For one thread."""
        if self.limits.repeatable:
            return max(0.0, self.limits.work - self.work) / self.limits.threads
        return self.clock.remaining() * WORK_PER_SECOND

    def within(self, seconds: float) -> Clock:
        """A clock for one task. In a repeatable run it sets no limit: the task must count its own work."""
        return self.clock if self.limits.repeatable else self.clock.within(seconds)

    def nodes(self, seconds: float) -> int | None:
        """In a repeatable run, the limit on HiGHS's nodes that stands in for so many seconds."""
        if not self.limits.repeatable:
            return None
        return int(_NODES_PER_SECOND * min(seconds, max(1.0, self.work_left() / WORK_PER_SECOND)))

    def seed(self) -> int:
        return int(self.random.integers(2**63))

    def offer(self, plan: Plan | None) -> bool:
        """Keep the plan if it is feasible and the cheapest so far."""
        if plan is None or not (cost := (plan := self._supplied(plan)).cost(self.instance)) < self.cost * (1 - 1e-12):
            return False
        self.plan, self.cost = plan, cost
        self._record()
        return True

    @property
    def plan_with_suppliers(self) -> Plan:
        """The best plan, naming the suppliers that were found for it."""
        assert self.plan is not None
        return (
            self.plan
            if self.instance.supply is None
            else self.plan.with_suppliers(self.plan.shipments(self.instance).used)
        )

    def _supplied(self, plan: Plan) -> Plan:
        """One that names no suppliers begins with the best plan's."""
        if self.instance.supply is None or plan.suppliers is not None or self.plan is None:
            return plan
        return plan.with_suppliers(self.plan.shipments(self.instance).used)

    def merge(self, plan: Plan | None) -> bool:
        """Take whatever pieces of the plan are better than the best plan's."""
        if plan is None or self.plan is None or self.instance.supply is not None:  # which ties all pieces together
            return self.offer(plan)
        return self.offer(partition_crossover(self.instance, self.plan, plan))

    def begin_from(self, plan: Plan | None) -> None:
        """Offer the plan. While there is no feasible one, it is the hint."""
        if not self.offer(plan) and self.plan is None:
            self.hint = plan

    def raise_bound(self, bound: float) -> None:
        """`bound` must hold for the whole problem."""
        if self.instance.whole_costs and math.isfinite(bound):
            whole = float(math.ceil(bound - 1e-4 - 1e-9 * abs(bound)))
            bound = whole if bound < _EXACT_WHOLES else max(bound, whole)  # 6 and a rounding error must not refute 6
        if bound > self.bound:
            self.bound = bound
            self._record()

    @contextmanager
    def stage(
        self,
        instance: Instance,
        share: float = 1.0,
        *,
        lift: Callable[[Plan], Plan | None] | None = None,
        bounds: bool = False,
        offset: float = 0.0,
        patience: float = 0.0,
        make: Callable[..., "Run"] | None = None,
    ) -> Iterator["Run"]:
        """A run on another instance, with a share of what is left.

        `lift` makes its plans this run's, and with `bounds` its bounds hold for this run too, plus the `offset`.
        While it has no plan, the
        stage may take the share `patience`. `make` stands in for the class `Run`.
        """
        seconds = share * self.clock.remaining()
        limits = replace(self.limits, clock=self.within(max(share, patience) * self.clock.remaining()).within(math.inf))
        if self.limits.repeatable:
            limits = replace(limits, work=share * max(0.0, self.limits.work - self.work))
        passed: Plan | None = None

        def forward(stage: Run) -> None:
            nonlocal passed
            if lift is not None and stage.plan is not None and stage.plan is not passed:
                passed = stage.plan
                self.offer(lift(stage.plan_with_suppliers))
            if patience and stage.plan is not None and not self.limits.repeatable:
                stage.clock.limit = seconds
            if bounds:
                self.raise_bound(stage.bound + offset)
            self.report(self)

        stage = (make or Run)(
            instance, limits, self.random, forward, total=self.total - offset, bounded=self.bounded, notes=self.notes
        )
        yield stage
        self.work += stage.work

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def progress(self) -> Progress:
        return Progress(self.clock.elapsed(), self.cost, min(self.bound, self.cost))

    def _record(self) -> None:
        now, last = self.progress(), self._last_progress
        if now.objective < last.objective * (1 - _PROGRESS) or now.bound > last.bound * (1 + _PROGRESS):
            self._last_progress = now
        self.history.append(now)
        self.report(self)
