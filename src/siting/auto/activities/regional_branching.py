"""Heuristic branching on the openings around one place, while a wide ring of facilities may trade clients.

Under tight capacities, a better choice of openings pays off only after clients have shifted along chains of facilities.
Annealing rarely gets through such a change, but the relaxation sees what it is worth at once. The tree is cut short and
covers one region, so it gives plans only.
"""

import numpy as np

from siting.auto.activities.duals import BoundActivity
from siting.auto.activities.regions import AdaptiveSize, RegionActivity, cut
from siting.auto.activities.set_partitioning import few_clients_each, recombined
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.bounds.lagrangian.state import CLOSED, OPEN
from siting.data.crossover import partition_crossover
from siting.data.features import CONTINUOUS, GENERAL, Feature
from siting.data.forms import with_openings
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.exact.branch_and_bound import Tree
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Task
from siting.search.improve import Prior, explore
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_LEAST_SIZE, _FIRST_SIZE, _MOST_SIZE = 8, 16, 24  # facilities that may close; beyond, the tree grows too fast
_RING = 3.5  # times as many may trade clients, which makes the chains three or four facilities long
_MOST_CLIENTS = 3000  # in a ring, so that a node takes some milliseconds
_BREADTH = 1.5  # of the core
_WIDTH = 16  # options on a client's list; most are open, so few are needed
_STEPS, _NODE_STEPS, _PATIENCE = 200, 50, 8  # of the ascent: to judge a choice of openings, and at a node
_TREE_WORK = 1.5 * WORK_PER_SECOND
_LEAVES = 3  # that one task tries; the best come first
_LEAF_WORK, _LEAF_TEMPERATURE = 2e4, 0.08  # the work is for each client
_LEAF_CLUSTERS, _LEAF_SECONDS = 30, 1.0  # the clusters are for each facility
_GAIN = 1e-9  # of the cost, at least


class RegionalBranching(RegionActivity):
    scope = GENERAL - CONTINUOUS - {Feature.POINTS, Feature.SUPPLIERS}

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        super().__init__(run, bounding)
        self._effort = AdaptiveSize(_FIRST_SIZE, (_LEAST_SIZE, _MOST_SIZE), TUNING.regional_branching_shares)
        self.useful = run.instance.capacitated and not run.instance.free_service

    @property
    def share(self) -> float:
        return self._effort.share

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        instance, plan = run.instance, run.plan
        if plan is None or duals is None or not duals.converged or len(plan.option) <= TUNING.few_facilities:
            return None
        mean_size = len(instance.clients) / len(plan.option)
        size = min(self._effort.size, _MOST_CLIENTS / (_RING * mean_size))
        if size < _LEAST_SIZE:
            return None
        centre = self._least_visited()
        ranked = self._nearest(plan, centre, round(_RING * size))
        inside = np.isin(np.arange(len(plan.option)), ranked)
        inner = self._visit(plan, centre, ranked[: round(size)])
        distance = instance.distance(np.array([centre]), np.arange(len(instance.options)))
        inner_distance = distance[plan.option[inner]]
        free = distance <= inner_distance[np.isfinite(inner_distance)].max(initial=0.0)
        core, seed = duals.core(run.cost, _BREADTH), run.seed()

        def perform() -> tuple[Plan | None, bool]:
            part, _ = cut(instance, plan, inside, duals, core[free[core]])
            multipliers = duals.multipliers[part.clients] * part.portion
            better, finished = _reopened(run, part.within(instance), part.start, free[part.options], multipliers, seed)
            return better and part.paste(plan, inside, better), finished

        def finish(result: tuple[Plan | None, bool]) -> None:
            better, finished = result
            self._effort.learn(gained=run.merge(better), finished=finished)

        return Task(perform, finish, _TREE_WORK / 2 + _LEAF_WORK * mean_size * inside.sum())


def _reopened(
    run: Run, instance: Instance, start: Plan, free: Array, multipliers: Array, seed: int
) -> tuple[Plan | None, bool]:
    """A better plan with other `free` openings, if one is found, and whether the tree got by with its work."""
    clock, cost = run.clock, start.cost(instance) * (1 - _GAIN)
    relaxation = Relaxation(instance, nearest_pairs(instance, _WIDTH), multipliers)
    present = np.where(np.isin(np.arange(len(free)), start.option), OPEN, CLOSED)
    root = np.where(free, relaxation.status, present)

    def bound_for(status: Array, multipliers: Array, enough: float) -> float:
        relaxation.reset(multipliers, status, patience=_PATIENCE)
        relaxation.improve(_STEPS, clock, cost, enough)
        return relaxation.bound

    cutoff = min(cost, bound_for(present, multipliers, cost))  # bounds are compared with bounds
    bound_for(root, multipliers, cutoff)
    tree, leaves = Tree(relaxation, _NODE_STEPS, hasty=True), 0
    while tree.bound < cutoff and leaves < _LEAVES and relaxation.work < _TREE_WORK and not clock.expired():
        leaf = tree.visit(cutoff, clock)
        if leaf is None or (leaf.status == present).all() or bound_for(leaf.status, leaf.multipliers, cutoff) >= cutoff:
            continue
        opened, leaves = np.flatnonzero(leaf.status == OPEN), leaves + 1
        plan = _assigned(run, with_openings(instance, opened), relaxation.multipliers, seed + leaves)
        better = plan and partition_crossover(instance, start, plan.with_options(opened[plan.option]))
        if better is not None and better.cost(instance) < cost:
            return better, True
    return None, relaxation.work < _TREE_WORK


def _assigned(run: Run, instance: Instance, multipliers: Array, seed: int) -> Plan | None:
    """A good plan where all the options open. In a counted run no clock could stop HiGHS, so it only anneals."""
    schedule, counted = Schedule(_LEAF_WORK * len(instance.clients), _LEAF_TEMPERATURE, seed), run.limits.repeatable
    watched = not counted and not instance.split
    plan, seen = explore(instance, None, Prior(len(instance.options)), schedule, run.clock, watched)
    if counted or plan is None or plan.cost(instance) == np.inf or not few_clients_each(instance, plan):
        return plan
    return recombined(instance, plan, seen, multipliers, _LEAF_CLUSTERS, run.within(_LEAF_SECONDS))[0] or plan
