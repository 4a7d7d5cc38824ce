"""Lagrangian branch and bound on the openings, as an activity. It pays where few facilities open.

A leaf has all its openings decided. Its assignment is solved exactly where that is easy, and otherwise annealed and
then given to HiGHS; it goes back into the tree, with the best bound known for it, until that reaches the cutoff. So the
least bound in the tree, or the cutoff if that is less, holds for the whole problem.
"""

import numpy as np

from siting.auto.activities.ascent import TASK_WORK
from siting.auto.activities.duals import BoundActivity, Duals
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.bounds.lagrangian.state import OPEN
from siting.clock import Clock
from siting.data.features import CONTINUOUS, FLOW_RULES, GENERAL, RULE_DATA, SIMPLE, Feature, handles
from siting.data.forms import with_openings
from siting.data.instance import Instance
from siting.data.nearest import nearest_plan
from siting.data.pairs import all_pairs, nearest_pairs
from siting.data.plan import Plan
from siting.exact.branch_and_bound import Node, Tree
from siting.exact.mip.strong_formulation import Outcome, solve_pairs
from siting.exact.transportation import allocate
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, Task
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_MOST_LISTED = 1_000_000  # a proof must weigh every pair
_MOST_MULTIPLIERS = 30_000_000  # that the waiting nodes hold, one for each client
_FEWER = 0.7  # times the options, before that is looked at again
_MOST_NODES = 20_000
_STEPS = 80  # of the ascent, at a node
_LEAVES = 10  # in one task, at most
_LEAF_WORK, _LEAF_TEMPERATURE = 5e3, 0.03  # a first look at a leaf's assignment; the work is for each client
_LEAF_SECONDS, _LEAF_GROWTH = 1.0, 3.0  # for HiGHS, from one visit to the next
_LEAF_PAIRS = 100_000  # with more, HiGHS would prove nothing


class BranchAndBound(Activity):
    scope = GENERAL - CONTINUOUS - {Feature.POINTS}
    serial = True

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding = run, bounding
        self._tree: Tree | None = None
        self.useful = run.instance.least_count <= TUNING.few_facilities
        self.useful &= run.instance.capacitated or (SIMPLE | RULE_DATA).covers(run.instance)
        self._too_many = np.inf  # options, when the tree was last found too large
        self._options = np.zeros(0, np.int64)  # those that are in the tree

    @property
    def share(self) -> float:
        return TUNING.branching_share

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        if duals is None or not duals.converged or run.plan is None:
            return None
        cutoff = run.cutoff
        if self._tree is None and not len(duals.survivors(cutoff)) < _FEWER * self._too_many:
            return None
        seed = run.seed()
        return Task(lambda: self._explore(duals, cutoff, seed), self._finish, TASK_WORK)

    def _finish(self, result: tuple[Plan | None, float]) -> None:
        self._run.merge(result[0])
        self._run.raise_bound(result[1])

    def _explore(self, duals: Duals, cutoff: float, seed: int) -> tuple[Plan | None, float]:
        """Ends early with a plan that beats the cutoff."""
        instance, clock, plan = self._run.instance, self._run.clock, None
        if self._tree is None:
            self._options = duals.survivors(cutoff)
            narrow = instance.replace(options=instance.options[self._options])
            pairs = all_pairs(narrow, _MOST_LISTED) if duals.openings.sum() <= TUNING.few_facilities else None
            if pairs is None or len(self._options) == 0:
                self._too_many = len(self._options)
                return None, 0.0
            self._tree = Tree(Relaxation(narrow, pairs, duals.multipliers), _STEPS)
        tree, limit = self._tree, self._tree.relaxation.work + TASK_WORK
        while self.useful and plan is None and tree.bound < cutoff and tree.relaxation.work < limit:
            if clock.expired():
                break
            if (leaf := tree.visit(cutoff, clock)) is not None:
                plan = self._solve_leaf(tree, leaf, cutoff, seed + leaf.number)
                limit -= TASK_WORK / _LEAVES
        self.useful &= len(tree) < min(_MOST_NODES, _MOST_MULTIPLIERS / len(instance.clients))
        return plan and plan.with_options(self._options[plan.option]), min(cutoff, tree.bound)

    def _solve_leaf(self, tree: Tree, leaf: Node, cutoff: float, seed: int) -> Plan | None:
        """Where demands must be packed, first anneal that; on later visits HiGHS gets ever more time for it."""
        run, instance, relaxation = self._run, tree.relaxation.instance, tree.relaxation
        plan: Plan | None
        if (exact := _allocated(instance, np.flatnonzero(leaf.status == OPEN), run.clock)) is not None:
            plan, bound, solved = exact[0], max(leaf.bound, exact[1]), True
        elif leaf.visits == 0:
            opened = np.flatnonzero(leaf.status == OPEN)
            schedule = Schedule(_LEAF_WORK * len(instance.clients), _LEAF_TEMPERATURE, seed)
            plan = improve(with_openings(instance, opened), None, Prior(len(opened)), schedule, run.clock)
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
            tree.add(bound, leaf.status, leaf.multipliers, leaf.visits if solved else leaf.visits + 1)
        return plan if plan is not None and plan.cost(instance) < cutoff else None


@handles(GENERAL - CONTINUOUS - FLOW_RULES, otherwise=None)
def _allocated(instance: Instance, opened: Array, clock: Clock) -> tuple[Plan, float] | None:
    """The best plan with these openings and a bound on it, where no packing stands in the way."""
    if instance.simple:
        return (plan := nearest_plan(instance, opened)), plan.cost(instance)
    if len(opened) == 0 or not (instance.split or instance.separable):
        return None
    sited = with_openings(instance, opened)
    if instance.separable:
        pairs = nearest_pairs(sited, len(opened))
        cheapest = np.diff(pairs.client, prepend=-1) > 0
        pairs = pairs.keeping(cheapest & (pairs.cost <= instance.clients["unserved_cost"][pairs.client]))
        plan = Plan.from_flows(
            instance, pairs.client.astype(np.int64), opened[pairs.option], np.ones(len(pairs)), opened
        )
        return plan, plan.cost(instance)
    found = allocate(sited, nearest_pairs(sited, len(opened)), clock)
    if found.plan is None:
        return None
    bound = sited.offset + sited.options["fixed"].sum() + found.bound
    plan = found.plan.with_options(opened)
    return (plan, bound) if bound >= min(plan.cost(instance) * (1 - 1e-8), instance.cost_ceiling) else None
