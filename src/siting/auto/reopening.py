"""The activity that branches on the openings around one place, while a wide ring of facilities may trade clients.

Under tight capacities, a better choice of openings pays off only after clients have shifted along chains of
facilities. Annealing rarely gets through such a change, but the relaxation sees what it is worth at once.
"""

import numpy as np

from siting.auto.bounding import Guiding
from siting.auto.branching import MOST_FACILITIES
from siting.auto.cutting import Cutting, Effort, absorb, cut
from siting.auto.recombining import few_clients_each, recombined
from siting.bounds.lagrangian import Relaxation
from siting.bounds.state import CLOSED, OPEN
from siting.bounds.tree import Tree
from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.parts import crossed
from siting.core.plan import Plan
from siting.core.pool import Seen
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.core.standing import with_openings
from siting.model.values import Array
from siting.search.annealer import Schedule
from siting.search.improve import Advice, improve

_SIZES = (8, 16, 24)  # facilities that may close: at least, at first, and at most
_RING = 3.5  # times as many may trade clients
_MOST_CLIENTS = 3000  # in a ring of the least size
_SHARES = (0.2, 2.0)
_BREADTH = 1.5  # of the core
_WIDTH = 16  # options on a client's list
_STEPS, _NODE_STEPS, _PATIENCE = 200, 50, 8  # of the ascent
_TREE_WORK = 1.5 * WORK_PER_SECOND
_LEAVES = 3  # that one task tries, at most
_LEAF_WORK, _LEAF_HEAT = 2e4, 0.08  # the work is for each client
_LEAF_CLUSTERS, _LEAF_SECONDS = 30, 1.0  # the clusters are for each facility


class Reopening(Cutting):
    def __init__(self, run: Run, guiding: Guiding) -> None:
        super().__init__(run, guiding)
        self._effort = Effort(_SIZES, _SHARES)

    @property
    def share(self) -> float:
        return self._effort.share

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        instance, plan = run.instance, run.plan
        if plan is None or guide is None or not guide.settled or not instance.capacitated or instance.weightless:
            return None
        if not instance.exclusive or len(plan.option) <= MOST_FACILITIES:
            return None
        if _RING * _SIZES[0] * len(plan.client) / len(plan.option) > _MOST_CLIENTS:
            return None
        seed = self._seed()
        inner = self._around(plan, seed, round(self._effort.size))
        inside = self._around(plan, seed, round(_RING * self._effort.size), visit=False)
        distance = instance.distance(np.array([seed]), np.arange(len(instance.options)))
        free = distance <= distance[plan.option[inner]].max()
        core, random = guide.core(run.cost, _BREADTH), run.seed()

        def perform() -> tuple[Plan | None, bool]:
            part, _ = cut(instance, plan, inside, guide, core[free[core]])
            prices = guide.prices[part.clients]
            better, done = _reopened(run, part.within(instance), part.start, free[part.options], prices, random)
            return better and part.paste(plan, inside, better), done

        def finish(result: tuple[Plan | None, bool]) -> None:
            better, done = result
            self._effort.learn(gained=absorb(run, better), finished=done)

        return Task(perform, finish, _TREE_WORK / 2)


def _reopened(
    run: Run, instance: Instance, start: Plan, free: Array, prices: Array, seed: int
) -> tuple[Plan | None, bool]:
    """A better plan with other `free` openings, if one is found, and whether the tree came to its end."""
    clock, cost = run.clock, start.cost(instance) * (1 - 1e-9)
    relaxation = Relaxation(instance, nearest_pairs(instance, _WIDTH), prices)
    present = np.where(np.isin(np.arange(len(free)), start.option), OPEN, CLOSED)
    root = np.where(free, relaxation.status, present)

    def bound_for(status: Array, prices: Array, enough: float) -> float:
        relaxation.reset(prices, status, patience=_PATIENCE)
        relaxation.improve(_STEPS, clock, cost, enough)
        return relaxation.bound

    cutoff = min(cost, bound_for(present, prices, cost))  # bounds are compared with bounds
    bound_for(root, prices, cutoff)
    tree, leaves = Tree(relaxation, _NODE_STEPS, hasty=True), 0
    while tree.bound < cutoff and leaves < _LEAVES and relaxation.work < _TREE_WORK and not clock.expired():
        leaf = tree.visit(cutoff, clock)
        if leaf is None or (leaf.status == present).all() or bound_for(leaf.status, leaf.prices, cutoff) >= cutoff:
            continue
        opened, leaves = np.flatnonzero(leaf.status == OPEN), leaves + 1
        plan = _assigned(run, with_openings(instance, opened), relaxation.prices, seed + leaves)
        better = plan and crossed(instance, start, plan.with_options(opened[plan.option]))
        if better is not None and better.cost(instance) < cost:
            return better, True
    return None, relaxation.work < _TREE_WORK


def _assigned(run: Run, instance: Instance, prices: Array, seed: int) -> Plan | None:
    """A good plan where all the options open."""
    trail: list[Plan] = []
    schedule = Schedule(_LEAF_WORK * len(instance.clients), _LEAF_HEAT, seed)
    plan = improve(instance, None, Advice(len(instance.options)), schedule, run.clock, trail)
    if plan is None or plan.cost(instance) == np.inf or not few_clients_each(instance, plan) or run.limits.repeatable:
        return plan
    seen, clock = Seen.among(instance, trail), run.within(_LEAF_SECONDS)
    return recombined(instance, plan, seen, prices, _LEAF_CLUSTERS, clock)[0] or plan
