"""The activity that rebuilds a region exactly, from the clusters that its prices favour.

Where a facility serves a handful of clients, few clusters are any good, and HiGHS combines thousands of them quickly.
"""

import numpy as np

from siting.auto.bounding import WARM_STEP, Guide, Guiding
from siting.auto.cutting import Cutting, absorb, cut, log_uniform
from siting.bounds.columns import promising_clusters
from siting.bounds.lagrangian import Relaxation
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.parts import joined
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.core.standing import freed, standing_with
from siting.exact.partitioning import best_selection
from siting.model.values import Array
from siting.search.polish import polished

_MOST_CLUSTER = 20  # clients in the mean cluster; larger ones have too many near-equals
_FIRST_SIZE, _LEAST_SIZE = 40, 6  # facilities in a region
_REPEATABLE_SIZE = 12
_COLUMNS_EACH = (15, 80)  # for each of them
_OF_ONE_OPTION = 3  # times as many, at most
_GROWTH, _SHRINKAGE = 1.15, 0.7  # of the regions, after one was solved and after one was not
_SHARES, _FADING = (0.15, 1.5), 0.85  # of the threads: it falls with each task that gains nothing
_BREADTH = 4.0  # of the core
_WIDTH = 32  # options on a client's list
_STEPS = 200  # of the ascent, for the region's own prices
_SECONDS, _NODES = 2.0, 30


class Recombining(Cutting):
    def __init__(self, run: Run, guiding: Guiding) -> None:
        super().__init__(run, guiding)
        self._size, self.share = float(_FIRST_SIZE), _SHARES[1]

    def next_task(self) -> Task | None:
        run, guide, plan = self._run, self._guiding.guide, self._run.plan
        instance = run.instance
        if plan is None or guide is None or not guide.ripe or instance.split or not instance.capacitated:
            return None
        if not 0 < len(plan.client) <= _MOST_CLUSTER * len(plan.option):
            return None
        each = round(log_uniform(run, _COLUMNS_EACH))
        if run.limits.repeatable:  # no clock may stop HiGHS, and a limit on nodes does not bound its first one
            each, self._size = _COLUMNS_EACH[0], min(self._size, _REPEATABLE_SIZE)
        inside = self._choose(plan, round(self._size * (_COLUMNS_EACH[0] / each) ** 0.5))
        core, clock = guide.core(run.cost, _BREADTH), run.within(_SECONDS)

        def finish(result: tuple[Plan | None, bool]) -> None:
            self._size = float(
                np.clip(
                    self._size * (_GROWTH if result[1] else _SHRINKAGE),
                    _LEAST_SIZE,
                    2.5 * len(plan.option) + _LEAST_SIZE,
                )
            )
            self.share = _SHARES[1] if absorb(run, result[0]) else max(_SHARES[0], self.share * _FADING)

        return Task(
            lambda: _rebuild(instance, plan, inside, guide, core, each, clock), finish, _SECONDS * WORK_PER_SECOND / 5
        )


def _rebuild(
    whole: Instance, plan: Plan, inside: Array, guide: Guide, core: Array, each: int, clock: Clock
) -> tuple[Plan | None, bool]:
    """The whole plan with the region rebuilt, and whether HiGHS finished."""
    part, near = cut(whole, plan, inside, guide, core)
    instance = held = part.within(whole)
    start: Plan | None = part.start
    if whole.moving:
        held, start = standing_with(instance, guide.instance.options["point"][near], start)
    assert start is not None
    cost, prices = start.cost(held), guide.prices[part.clients]
    copies = np.maximum(1, np.bincount(start.option, minlength=len(held.options)))
    relaxation = Relaxation(held, nearest_pairs(held, _WIDTH), prices, copies)
    relaxation.reset(relaxation.status, prices, step=WARM_STEP)
    relaxation.improve(_STEPS, clock, cost, cost)
    if relaxation.bound >= cost * (1 - 1e-9):
        return None, True
    clusters = joined(
        start, promising_clusters(relaxation, cost - relaxation.bound, _OF_ONE_OPTION * each, each * len(start.option))
    )
    better, solved = best_selection(held, clusters, np.arange(len(clusters.option)) < len(start.option), clock, _NODES)
    if better is not None and whole.moving:
        better = polished(instance, freed(held, better), clock)
    return better and part.paste(plan, inside, better.completed(instance)), solved
