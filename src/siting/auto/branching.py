"""The activity that closes the gap by branching on openings, with HiGHS at the leaves.

It pays where few facilities open: holding one open or closed then moves the bound a long way.
"""

import numpy as np

from siting.auto.bounding import TASK_WORK
from siting.auto.guide import Guide, Guiding
from siting.bounds.lagrangian import Relaxation
from siting.bounds.state import OPEN
from siting.bounds.tree import Node, Tree
from siting.core.pairs import all_pairs
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import Activity, Task
from siting.core.standing import with_openings
from siting.exact.assignment import Outcome, solve_pairs
from siting.search.annealer import Schedule
from siting.search.improve import Advice, improve

FEW_FACILITIES = 40

_MOST_LISTED = 1_000_000  # a proof must weigh every pair
_MOST_PRICES = 30_000_000  # that the waiting nodes hold, one for each client
_MOST_NODES = 20_000
_STEPS = 80  # of the ascent, at a node
_LEAVES = 10  # in one task, at most
_LEAF_WORK, _LEAF_HEAT = 5e3, 0.03  # a first look at a leaf's assignment; the work is for each client
_LEAF_SECONDS, _LEAF_GROWTH = 1.0, 3.0  # for HiGHS, from one visit to the next
_LEAF_PAIRS = 100_000  # with more, HiGHS would prove nothing


class Branching(Activity):
    serial = True
    share = 0.5

    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._tree: Tree | None = None
        self.useful = run.instance.exclusive and run.instance.capacitated and run.instance.fewest <= FEW_FACILITIES

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        if guide is None or not guide.settled or run.plan is None:
            return None
        cutoff, seed = run.enough, run.seed()
        return Task(lambda: self._explore(guide, cutoff, seed), self._finish, TASK_WORK)

    def _finish(self, result: tuple[Plan | None, float]) -> None:
        self._run.absorb(result[0])
        self._run.raise_bound(result[1])

    def _explore(self, guide: Guide, cutoff: float, seed: int) -> tuple[Plan | None, float]:
        """Ends early with a plan that beats the cutoff."""
        instance, clock, plan = self._run.instance, self._run.clock, None
        if self._tree is None:
            pairs = all_pairs(instance, _MOST_LISTED) if guide.openings.sum() <= FEW_FACILITIES else None
            if pairs is None:
                self.useful = False
                return None, 0.0
            self._tree = Tree(Relaxation(instance, pairs, guide.prices), _STEPS)
        tree, limit = self._tree, self._tree.relaxation.work + TASK_WORK
        while self.useful and plan is None and tree.bound < cutoff and tree.relaxation.work < limit:
            if clock.expired():
                break
            if (leaf := tree.visit(cutoff, clock)) is not None:
                plan = self._solve_leaf(tree, leaf, cutoff, seed + leaf.number)
                limit -= TASK_WORK / _LEAVES
        self.useful &= len(tree) < min(_MOST_NODES, _MOST_PRICES / len(instance.clients))
        return plan, min(cutoff, tree.bound)

    def _solve_leaf(self, tree: Tree, leaf: Node, cutoff: float, seed: int) -> Plan | None:
        """First anneal the assignment; on later visits HiGHS gets ever more time for it."""
        run, instance, relaxation = self._run, self._run.instance, tree.relaxation
        if leaf.visits == 0:
            opened = np.flatnonzero(leaf.status == OPEN)
            schedule = Schedule(_LEAF_WORK * len(instance.clients), _LEAF_HEAT, seed)
            plan = improve(with_openings(instance, opened), None, Advice(len(opened)), schedule, run.clock)
            plan, bound, solved = plan and plan.with_options(opened[plan.option]), leaf.bound, False
        else:
            seconds = _LEAF_SECONDS * _LEAF_GROWTH ** (leaf.visits - 1)
            pairs = relaxation.pairs.keeping(relaxation.pair_bounds(relaxation.conditional_bounds()[0]) < cutoff)
            outcome, forced = Outcome(), leaf.status == OPEN
            self.useful = len(pairs) <= _LEAF_PAIRS
            if self.useful:
                clock, nodes = run.within(seconds), run.nodes(seconds)
                outcome = solve_pairs(instance, pairs, clock, forced=forced, nodes=nodes, cutoff=cutoff)
            plan, bound, solved = outcome.plan, max(leaf.bound, outcome.bound), outcome.solved
        if bound < cutoff:
            tree.add(bound, leaf.status, leaf.prices, leaf.visits if solved else leaf.visits + 1)
        return plan if plan is not None and plan.cost(instance) < cutoff else None
