"""The activity that closes the gap by branching on openings, with the relaxation at each node and HiGHS at the leaves.

It pays where few facilities open: holding one open or closed then moves the bound a long way.
"""

import heapq
from typing import NamedTuple

import numpy as np

from siting.auto.bounding import Guide, Guiding
from siting.auto.cutting import absorb
from siting.bounds.lagrangian import Relaxation
from siting.bounds.state import CLOSED, FREE, OPEN
from siting.core.pairs import all_pairs
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.exact.assignment import solve_pairs
from siting.model.values import Array
from siting.search.annealer import Schedule
from siting.search.improve import Advice, improve

_MOST_FACILITIES = 40
_MOST_LISTED = 1_000_000
_MOST_NODES = 20_000  # that wait; each holds a price for every client
_TASK_WORK = 0.3 * WORK_PER_SECOND
_STEPS = 80  # of the ascent, at a node
_PATIENCE = 6  # steps without gain before the step shrinks
_LEAF_HEAT = 0.03
_UNDECIDED = 0.1  # an option that the relaxation opens between this often and this much less than always
_LEAF_WORK = 5e3  # for each client, to anneal a leaf's assignment
_LEAF_SECONDS, _NODES_PER_SECOND = 1.0, 100


class _Node(NamedTuple):
    bound: float
    number: int  # breaks ties
    status: Array
    prices: Array
    visits: int = 0  # as a leaf


class Branching:
    share = 0.5

    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._relaxation: Relaxation | None = None
        self._nodes: list[_Node] = []
        self._made = 0
        self._busy = False
        self._useful = run.instance.exclusive and run.instance.capacitated and run.instance.fewest <= _MOST_FACILITIES

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        if self._busy or not self._useful or guide is None or not guide.settled or run.plan is None:
            return None
        self._busy, cutoff, seed = True, run.enough, run.seed()
        return Task(lambda: self._explore(guide, cutoff, seed), self._finish, _TASK_WORK)

    def _finish(self, result: tuple[Plan | None, float]) -> None:
        self._busy = False
        absorb(self._run, result[0])
        self._run.raise_bound(result[1])

    def _explore(self, guide: Guide, cutoff: float, seed: int) -> tuple[Plan | None, float]:
        """Best first. Ends early with a plan that beats the cutoff."""
        instance, plan = self._run.instance, None
        if self._relaxation is None:
            pairs = all_pairs(instance, _MOST_LISTED) if guide.openings.sum() <= _MOST_FACILITIES else None
            if pairs is None:
                self._useful = False
                return None, 0.0
            self._relaxation = Relaxation(instance, pairs, guide.prices)
            self._add(guide.bound, self._relaxation.status, guide.prices)
        relaxation, limit = self._relaxation, self._relaxation.work + _TASK_WORK
        while self._nodes and self._nodes[0].bound < cutoff and plan is None and relaxation.work < limit:
            if self._run.clock.expired():
                break
            node = heapq.heappop(self._nodes)
            plan, leaf = self._visit(relaxation, node, cutoff, seed + node.number)
            limit -= leaf * _TASK_WORK / 10
        self._useful = len(self._nodes) < _MOST_NODES
        return plan, min(cutoff, self._nodes[0].bound) if self._nodes else cutoff

    def _add(self, bound: float, status: Array, prices: Array, visits: int = 0) -> None:
        self._made += 1
        heapq.heappush(self._nodes, _Node(bound, self._made, status, prices, visits))

    def _visit(self, relaxation: Relaxation, node: _Node, cutoff: float, seed: int) -> tuple[Plan | None, bool]:
        """A plan under the cutoff, if it finds one, and whether the node was a leaf."""
        relaxation.reset(node.status, node.prices, patience=_PATIENCE)
        relaxation.improve(_STEPS, self._run.clock, cutoff + (cutoff - node.bound), cutoff)
        bound = max(node.bound, relaxation.bound)
        if bound >= cutoff:
            return None, False
        (if_open, if_closed), free, openings = relaxation.conditional_bounds(), node.status == FREE, relaxation.openings
        if (np.minimum(if_open, if_closed) >= cutoff).any():
            return None, False
        status = np.where(free & (if_open >= cutoff), CLOSED, np.where(free & (if_closed >= cutoff), OPEN, node.status))
        free = np.flatnonzero(status == FREE)
        if len(free) == 0:
            return self._solve_leaf(relaxation, node._replace(bound=bound, status=status), if_open, cutoff, seed), True
        doubt = np.minimum(openings, 1 - openings)[free] * self._run.instance.capacity[free]
        decided = (np.minimum(openings, 1 - openings)[free] < _UNDECIDED).all()
        option = free[(openings[free] if decided else doubt).argmax()]
        for choice, bounds in ((OPEN, if_open), (CLOSED, if_closed)):
            child = status.astype(np.int8)
            child[option] = choice
            self._add(max(bound, bounds[option]), child, relaxation.prices)
        return None, False

    def _solve_leaf(self, relaxation: Relaxation, node: _Node, if_open: Array, cutoff: float, seed: int) -> Plan | None:
        """All openings are decided. First anneal the assignment; on later visits HiGHS gets ever more time for it."""
        run, instance, opened = self._run, self._run.instance, np.flatnonzero(node.status == OPEN)
        if node.visits == 0:
            options = instance.options[opened]
            options["required"] = True
            schedule = Schedule(_LEAF_WORK * len(instance.clients), _LEAF_HEAT, seed)
            plan = improve(instance.replace(options=options), None, Advice(len(opened)), schedule, run.clock)
            plan, bound = plan and plan.with_options(opened[plan.option]), node.bound
            solved = False
        else:
            seconds = _LEAF_SECONDS * 3.0 ** (node.visits - 1)
            clock = run.within(seconds)
            pairs = relaxation.pairs.keeping(relaxation.pair_bounds(if_open) < cutoff)
            nodes = int(seconds * _NODES_PER_SECOND) if run.limits.repeatable else None
            outcome = solve_pairs(instance, pairs, clock, forced=node.status == OPEN, nodes=nodes, cutoff=cutoff)
            plan, bound, solved = outcome.plan, max(node.bound, outcome.bound), outcome.solved
        if bound < cutoff:
            self._add(bound, node.status, relaxation.prices, node.visits + (not solved))
        return plan if plan is not None and plan.cost(instance) < cutoff else None
