"""The activities that bound what suppliers with fixed costs add: a tree on them, and a split of the cost."""

import heapq
from functools import partial
from typing import NamedTuple

import numpy as np

from siting.auto.activities.ascent import TASK_WORK
from siting.auto.activities.duals import BoundActivity, Duals
from siting.bounds.lagrangian.relaxation import WARM_STEP, Relaxation
from siting.bounds.lagrangian.state import CLOSED, FREE, OPEN
from siting.bounds.supplier_location import SplitBound, affordable, split_bound
from siting.data.features import CONTINUOUS, GENERAL, Feature
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, Task

_SCOPE = GENERAL - CONTINUOUS - {Feature.POINTS}
_NODE_STEPS, _LEAF_VISITS = 120, 3
_MOST_NODE_CLIENTS = 5e7  # clients times the nodes that the tree could have
_BOUND_SHARE = 3.0  # of the threads, at first
_WORK_EACH = 1e4  # for each client, roughly, in one split bound


class _Node(NamedTuple):
    bound: float
    number: int
    status: Array
    multipliers: Array
    visits: int = 0


class SupplierBranching(Activity):
    """Best-first branch and bound on the suppliers alone. The least bound of its nodes holds for the whole."""

    scope = _SCOPE
    serial = True
    share = 0.7

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding, supply = run, bounding, run.instance.supply
        self._nodes: list[_Node] = []
        self._relaxation: Relaxation | None = None
        self._made = 0
        self.leads: list[Duals] = []  # of leaves, which a search has yet to try
        self.useful = supply is not None and 2 <= 2.0 ** min(
            99, int((supply.fixed > 0).sum())
        ) <= _MOST_NODE_CLIENTS / len(run.instance.clients)

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        if duals is None or not duals.informative:
            return None
        cost, cutoff = run.cost, run.cutoff
        return Task(lambda: self._explore(duals, cost, cutoff), self._finish, TASK_WORK)

    def _finish(self, result: tuple[float, list[Duals]]) -> None:
        self._run.raise_bound(np.inf if result[0] > self._run.instance.cost_ceiling else result[0])
        self.leads += result[1]

    def _explore(self, duals: Duals, cost: float, cutoff: float) -> tuple[float, list[Duals]]:
        instance, nodes, leads = self._run.instance, self._nodes, []
        assert instance.supply is not None
        if self._relaxation is None:
            self._relaxation = Relaxation(instance, duals.pairs, duals.multipliers)
            nodes.append(_Node(0.0, 0, np.where(instance.supply.fixed > 0, FREE, OPEN), duals.multipliers))
        relaxation, limit = self._relaxation, self._relaxation.work + TASK_WORK
        while self.useful and relaxation.work < limit and not self._run.clock.expired():
            node = heapq.heappop(nodes)
            relaxation.hold_suppliers(node.status)
            relaxation.reset(node.multipliers, step=WARM_STEP * 3 / (1 + node.visits), patience=10)
            relaxation.improve(_NODE_STEPS, self._run.clock, cost, cutoff)
            node = node._replace(bound=max(node.bound, relaxation.bound), multipliers=relaxation.multipliers)
            if (free := np.flatnonzero(node.status == FREE)).size == 0 or node.bound >= cutoff:
                heapq.heappush(nodes, node._replace(visits=node.visits + 1))
                leads += [Duals.of(relaxation, True, False)] if node.visits == 1 and node.bound < cutoff else []
            else:
                share = relaxation.supplier_openings[free]
                chosen = free[((np.minimum(share, 1 - share) + 0.02) * instance.supply.fixed[free]).argmax()]
                for choice in (OPEN, CLOSED):
                    status, self._made = node.status.copy(), self._made + 1
                    status[chosen] = choice
                    heapq.heappush(nodes, node._replace(number=self._made, status=status))
            self.useful = nodes[0].bound < cutoff and nodes[0].visits < _LEAF_VISITS
        return nodes[0].bound, leads


class SupplierBound(Activity):
    """The bound of two location problems: at the relaxation's prices, and then at those of each new best plan."""

    scope = _SCOPE
    serial = True

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding, supply = run, bounding, run.instance.supply
        self._tried: list[Array] = []
        self.openings: Array | None = None  # of the suppliers
        self._halfway = run.work_left() / 2  # when it makes one try, if the relaxation is still not informative
        self.useful = supply is not None and bool(supply.fixed.any()) and run.bounded and affordable(run.instance)

    @property
    def share(self) -> float:
        return _BOUND_SHARE / (1 + len(self._tried)) ** 2

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        if duals is None or not (duals.informative or run.work_left() < self._halfway):
            return None
        prices, cost = duals.prices if run.prices is None else run.prices, run.cost
        if any(prices is each for each in self._tried) or (self._tried and run.prices is None):
            return None
        self._halfway = -np.inf
        if duals.informative:
            self._tried.append(prices)
        work = max(TASK_WORK, run.work_left() / 4)

        def finish(found: SplitBound | None) -> None:
            if found is not None:
                self.openings = found.openings
                run.raise_bound(np.inf if found.bound > run.instance.cost_ceiling else found.bound)

        task = partial(split_bound, run.instance.with_prices(prices), duals.multipliers, cost, run.clock, work)
        return Task(task, finish, min(work, _WORK_EACH * len(run.instance.clients)))
