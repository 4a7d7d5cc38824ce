"""The activity that closes the gap by branching on openings, with HiGHS at the leaves.

It pays where few facilities open: holding one open or closed then moves the bound a long way.
"""

import numpy as np

from siting.auto.bounding import TASK_WORK
from siting.auto.guide import Guide, Guiding
from siting.bounds.lagrangian import Relaxation
from siting.bounds.state import OPEN
from siting.bounds.tree import Node, Tree
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.nearest import nearest_plan
from siting.core.pairs import all_pairs, nearest_pairs
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import Activity, Task
from siting.core.standing import with_openings
from siting.exact.assignment import Outcome, solve_pairs
from siting.model.values import Array
from siting.search.improve import Advice, improve
from siting.search.schedule import Schedule
from siting.search.transportation import allocate

FEW_FACILITIES = 40

_MOST_LISTED = 1_000_000  # a proof must weigh every pair
_MOST_PRICES = 30_000_000  # that the waiting nodes hold, one for each client
_FEWER = 0.7  # times the options, before that is looked at again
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
        self.useful = run.instance.exclusive and run.instance.fewest <= FEW_FACILITIES
        self.useful &= run.instance.capacitated or run.instance.plain
        self._too_many = np.inf  # options, when the tree was last found too large
        self._options = np.zeros(0, np.int64)  # those that are in the tree

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        if guide is None or not guide.settled or run.plan is None:
            return None
        cutoff = run.enough
        if self._tree is None and not len(guide.survivors(cutoff)) < _FEWER * self._too_many:
            return None
        seed = run.seed()
        return Task(lambda: self._explore(guide, cutoff, seed), self._finish, TASK_WORK)

    def _finish(self, result: tuple[Plan | None, float]) -> None:
        self._run.absorb(result[0])
        self._run.raise_bound(result[1])

    def _explore(self, guide: Guide, cutoff: float, seed: int) -> tuple[Plan | None, float]:
        """Ends early with a plan that beats the cutoff."""
        instance, clock, plan = self._run.instance, self._run.clock, None
        if self._tree is None:
            self._options = guide.survivors(cutoff)
            narrow = instance.replace(options=instance.options[self._options])
            pairs = all_pairs(narrow, _MOST_LISTED) if guide.openings.sum() <= FEW_FACILITIES else None
            if pairs is None or len(self._options) == 0:
                self._too_many = len(self._options)
                return None, 0.0
            self._tree = Tree(Relaxation(narrow, pairs, guide.prices), _STEPS)
        tree, limit = self._tree, self._tree.relaxation.work + TASK_WORK
        while self.useful and plan is None and tree.bound < cutoff and tree.relaxation.work < limit:
            if clock.expired():
                break
            if (leaf := tree.visit(cutoff, clock)) is not None:
                plan = self._solve_leaf(tree, leaf, cutoff, seed + leaf.number)
                limit -= TASK_WORK / _LEAVES
        self.useful &= len(tree) < min(_MOST_NODES, _MOST_PRICES / len(instance.clients))
        return plan and plan.with_options(self._options[plan.option]), min(cutoff, tree.bound)

    def _solve_leaf(self, tree: Tree, leaf: Node, cutoff: float, seed: int) -> Plan | None:
        """Where demands must be packed, first anneal that; on later visits HiGHS gets ever more time for it."""
        run, instance, relaxation = self._run, tree.relaxation.instance, tree.relaxation
        plan: Plan | None
        if (exact := _allocated(instance, np.flatnonzero(leaf.status == OPEN), run.clock)) is not None:
            plan, bound, solved = exact[0], max(leaf.bound, exact[1]), True
        elif leaf.visits == 0:
            opened = np.flatnonzero(leaf.status == OPEN)
            schedule = Schedule(_LEAF_WORK * len(instance.clients), _LEAF_HEAT, seed)
            plan = improve(with_openings(instance, opened), None, Advice(len(opened)), schedule, run.clock)
            plan, bound, solved = plan and plan.with_options(opened[plan.option]), leaf.bound, False
        else:
            seconds = _LEAF_SECONDS * _LEAF_GROWTH ** (leaf.visits - 1)
            pairs = relaxation.pairs.keeping(
                relaxation.pair_bounds(relaxation.conditional_bounds(closing=False)[0]) < cutoff
            )
            outcome, forced = Outcome(), leaf.status == OPEN
            self.useful = len(pairs) <= _LEAF_PAIRS
            if self.useful:
                clock, nodes = run.within(seconds), run.nodes(seconds)
                outcome = solve_pairs(instance, pairs, clock, forced=forced, nodes=nodes, cutoff=cutoff)
            plan, bound, solved = outcome.plan, max(leaf.bound, outcome.bound), outcome.solved
        if bound < cutoff:
            tree.add(bound, leaf.status, leaf.prices, leaf.visits if solved else leaf.visits + 1)
        return plan if plan is not None and plan.cost(instance) < cutoff else None


def _allocated(instance: Instance, opened: Array, clock: Clock) -> tuple[Plan, float] | None:
    """The best plan with these openings and a bound on it, where no packing stands in the way."""
    if instance.plain:
        return (plan := nearest_plan(instance, opened)), plan.cost(instance)
    if not instance.split or len(opened) == 0:
        return None
    held = with_openings(instance, opened)
    found = allocate(held, nearest_pairs(held, len(opened)), clock)
    if found.plan is None:
        return None
    bound = held.options["fixed"].sum() + found.bound
    plan = found.plan.with_options(opened)
    return (plan, bound) if bound >= min(plan.cost(instance) * (1 - 1e-8), instance.dearest) else None
