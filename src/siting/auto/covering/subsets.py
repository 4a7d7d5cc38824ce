"""What the activities share that cover a growing subset of the clients, with one product and no capacities.

Few clients decide whether a radius can be met (Chen and Chen, "New relaxation-based algorithms for the optimal solution
of the continuous and discrete p-center problems"). A cover of the subset that misses others brings those in. What it
takes to cover the subset is a bound for all; and for the whole space, where finitely many points hold a best cover.
"""

from typing import NamedTuple

import numpy as np

from siting.auto.covering.cover_problem import CoverProblem, farthest_clients, recentred
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.clock import Clock
from siting.data.features import CONTINUOUS, SIMPLE, Feature
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Activity
from siting.search.set_covering import WeightedCoverSearch
from siting.tuning import TUNING

FIRST_WORK, MOST_WORK = 0.02 * WORK_PER_SECOND, 0.5 * WORK_PER_SECOND  # of one search for a cover
_STEPS = 900  # of the ascent


class Attempt(NamedTuple):
    plan: Plan | None = None  # a cover of the subset, with all clients sent to their nearest
    missing: Array = np.zeros(0, np.int64)  # clients that the subset lacks
    bound: float = 0.0


def first_subset(instance: Instance, plan: Plan) -> Array:
    subset = np.full(
        len(instance.clients),
        len(instance.clients) <= TUNING.subset_clients_each[1] * len(plan.option) and not instance.continuous,
    )
    subset[farthest_clients(instance, plan, 0.0, TUNING.subset_clients_each[0])] = subset[0] = True
    return subset


class SubsetActivity(Activity):
    scope = (SIMPLE | CONTINUOUS) - {Feature.UNSERVED}
    serial = True

    def __init__(self, run: Run, subset: Array) -> None:
        self._run, self._subset = run, subset
        self._weights = np.ones(len(subset), np.int64)
        self._start: Plan | None = None  # the last cover, if it missed some clients

    def _search(self, covers: CoverProblem, most: int, work: float, seed: int, enough: int | None = None) -> Attempt:
        cover = WeightedCoverSearch(covers.instance, covers.pairs, seed)
        cover.begin_with(covers.start, most, self._weights[covers.clients])
        found = cover.search(work, most if enough is None else enough, self._run.clock)
        self._weights[covers.clients] = cover.weights
        return Attempt() if found is None or len(found.option) > most else self._extended(covers, found)

    def _extended(self, covers: CoverProblem, found: Plan) -> Attempt:
        instance, plan = self._run.instance.replace(reach=np.inf), covers.lift(found)
        missing = farthest_clients(instance, plan, covers.instance.reach * (1 + SLACK), 2)
        return Attempt(recentred(instance, plan, self._run.clock), missing)

    def _take(self, attempt: Attempt) -> None:
        self._subset[attempt.missing] = True
        self._start = (
            None if self._run.offer(attempt.plan and attempt.plan.completed(self._run.instance)) else attempt.plan
        )
        self._run.raise_bound(attempt.bound)


def relaxed(covers: CoverProblem, enough: float, clock: Clock) -> Relaxation:
    relaxation = Relaxation(covers.instance, covers.pairs)
    relaxation.reset(relaxation.multipliers, step=0.5, patience=10)
    relaxation.improve(_STEPS, clock, np.inf, enough)
    return relaxation
