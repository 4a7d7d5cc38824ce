"""The activity that closes the gap by branching on openings, with HiGHS at the leaves.

It pays where few facilities open: holding one open or closed then moves the bound a long way.
"""

import numpy as np

from siting.auto.bounding import TASK_WORK, Guide, Guiding
from siting.auto.cutting import absorb
from siting.bounds.lagrangian import Relaxation
from siting.bounds.state import OPEN
from siting.bounds.tree import Node, Tree
from siting.core.pairs import all_pairs
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import Task
from siting.core.standing import with_openings
from siting.exact.assignment import solve_pairs
from siting.search.annealer import Schedule
from siting.search.improve import Advice, improve

MOST_FACILITIES = 40

_MOST_LISTED = 1_000_000
_MOST_NODES = 20_000  # that wait; each holds a price for every client
_STEPS = 80  # of the ascent, at a node
_LEAVES = 10  # in one task, at most
_LEAF_HEAT = 0.03
_LEAF_WORK = 5e3  # for each client, to anneal a leaf's assignment
_LEAF_SECONDS, _LEAF_GROWTH, _NODES_PER_SECOND = 1.0, 3.0, 100


class Branching:
    share = 0.5

    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._tree: Tree | None = None
        self._busy = False
        self._useful = run.instance.exclusive and run.instance.capacitated and run.instance.fewest <= MOST_FACILITIES

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        if self._busy or not self._useful or guide is None or not guide.settled or run.plan is None:
            return None
        self._busy, cutoff, seed = True, run.enough, run.seed()
        return Task(lambda: self._explore(guide, cutoff, seed), self._finish, TASK_WORK)

    def _finish(self, result: tuple[Plan | None, float]) -> None:
        self._busy = False
        absorb(self._run, result[0])
        self._run.raise_bound(result[1])

    def _explore(self, guide: Guide, cutoff: float, seed: int) -> tuple[Plan | None, float]:
        """Ends early with a plan that beats the cutoff."""
        instance, clock, plan = self._run.instance, self._run.clock, None
        if self._tree is None:
            pairs = all_pairs(instance, _MOST_LISTED) if guide.openings.sum() <= MOST_FACILITIES else None
            if pairs is None:
                self._useful = False
                return None, 0.0
            self._tree = Tree(Relaxation(instance, pairs, guide.prices), _STEPS)
        tree, limit = self._tree, self._tree.relaxation.work + TASK_WORK
        while tree.bound < cutoff and plan is None and tree.relaxation.work < limit and not clock.expired():
            if (leaf := tree.visit(cutoff, clock)) is not None:
                plan = self._solve_leaf(tree, leaf, cutoff, seed + leaf.number)
                limit -= TASK_WORK / _LEAVES
        self._useful = len(tree) < _MOST_NODES
        return plan, min(cutoff, tree.bound)

    def _solve_leaf(self, tree: Tree, leaf: Node, cutoff: float, seed: int) -> Plan | None:
        """First anneal the assignment; on later visits HiGHS gets ever more time for it."""
        run, instance, relaxation = self._run, self._run.instance, tree.relaxation
        if leaf.visits == 0:
            opened, schedule = (
                np.flatnonzero(leaf.status == OPEN),
                Schedule(_LEAF_WORK * len(instance.clients), _LEAF_HEAT, seed),
            )
            plan = improve(with_openings(instance, opened), None, Advice(len(opened)), schedule, run.clock)
            plan, bound, solved = plan and plan.with_options(opened[plan.option]), leaf.bound, False
        else:
            seconds = _LEAF_SECONDS * _LEAF_GROWTH ** (leaf.visits - 1)
            pairs = relaxation.pairs.keeping(relaxation.pair_bounds(relaxation.conditional_bounds()[0]) < cutoff)
            nodes = int(seconds * _NODES_PER_SECOND) if run.limits.repeatable else None
            outcome = solve_pairs(
                instance, pairs, run.within(seconds), forced=leaf.status == OPEN, nodes=nodes, cutoff=cutoff
            )
            plan, bound, solved = outcome.plan, max(leaf.bound, outcome.bound), outcome.solved
        if bound < cutoff:
            tree.add(bound, leaf.status, leaf.prices, leaf.visits + (not solved))
        return plan if plan is not None and plan.cost(instance) < cutoff else None
