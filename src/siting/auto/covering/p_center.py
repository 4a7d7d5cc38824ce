"""The p-center problem: a run whose cost is the longest trip, with one product and no capacities.

A radius can be met if `max_count` balls of it cover the clients. One activity shortens the radius while it finds
covers, and the other bisects for the longest at which a subset of the clients is proven to have none.
"""

import numpy as np

from siting.auto.covering.cover_problem import CoverProblem, recentred
from siting.auto.covering.subsets import FIRST_WORK, MOST_WORK, Attempt, SubsetActivity, first_subset, relaxed
from siting.clock import Clock
from siting.data.features import handles
from siting.data.instance import Instance
from siting.data.nearest import nearest_options, nearest_places, nearest_plan
from siting.data.plan import Plan
from siting.exact.mip.strong_formulation import Outcome, solve_pairs
from siting.geometry.candidates import beside
from siting.geometry.placing import spread
from siting.model.solution import OPTIMAL_GAP
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Task, run_activities

_JUST_UNDER = 1 - 0.4 * OPTIMAL_GAP
_FIRST_STEP, _LEAST_STEP = 0.06, 1e-4  # the share by which the search aims below the best radius
_MOST_ADDITIONS = 2  # of undercovered clients, for one radius
_NARROW = 0.004  # of the radius: bisection then begins again, with more time for HiGHS
_FIRST_SECONDS, _GROWTH = 0.25, 3.0
_PAIRS_PER_SECOND = 30_000  # HiGHS has a chance if it gets a second for so many
_MOST_SPREAD = 60_000_000  # clients times facilities; beyond, farthest-first looks at a sample


@handles(SubsetActivity.scope)
def solve_centres(run: Run) -> None:
    """The run's cost is the longest trip. It does nothing if its first plan leaves a client with no facility at all."""
    instance = run.instance
    clients, apart = _farthest_first(instance)
    run.raise_bound(apart / 2 * (1 - 1e-9))
    run.offer(recentred(instance, _opened_beside(instance, clients), run.within(run.clock.remaining() / 5)))
    if run.plan is not None and not run.finished:
        subset = first_subset(instance, run.plan)
        run_activities(run, [RadiusBound(run, subset), *(RadiusSearch(run, subset) for _ in range(run.limits.threads))])


def _farthest_first(instance: Instance) -> tuple[Array, float]:
    """A client for each facility; and a distance by which these and one more are all apart, so that two must share.

    After Gonzalez, "Clustering to minimize the maximum intercluster distance". A matrix tells of no such distance.
    """
    count, each = instance.max_count, np.arange(len(instance.clients))
    if instance.matrix is None:
        from scipy.spatial import KDTree

        points, each = instance.clients["point"], each[:: 1 + len(each) * count // _MOST_SPREAD]
        chosen, apart = spread(instance.straight, points[each], count)
        if len(each) < len(points):  # once more, with the outliers that the sample missed
            length = KDTree(points[each[chosen]]).query(points)[0]
            each = np.union1d(each[chosen], np.argsort(-length)[: len(each)])
            chosen, apart = spread(instance.straight, points[each], count)
        return each[chosen], apart * (1.0 if instance.roads is None else instance.roads.least_pace)
    least, clients = np.full(len(each), np.inf), []
    for _ in range(min(count, len(each))):
        clients.append(least.argmax(axis=0, keepdims=True))
        nearest = instance.distance_table(clients[-1], np.arange(len(instance.options))).argmin(axis=1)
        least = np.minimum(least, instance.distance(each, nearest))
        least[clients[-1]] = -1.0
    return np.concatenate(clients), 0.0


def _opened_beside(instance: Instance, clients: Array) -> Plan:
    if instance.continuous:
        return nearest_places(instance, np.zeros(len(clients), np.int64), beside(instance, clients))
    required = np.flatnonzero(instance.required)
    opened = np.append(required, nearest_options(instance, np.arange(len(instance.options)), 1, clients)[0])
    return nearest_plan(instance, opened[np.sort(np.unique(opened, return_index=True)[1])][: instance.max_count])


class RadiusSearch(SubsetActivity):
    """Seeks a cover with a shorter radius than the best plan's: much shorter while that is easy."""

    _step, _work = _FIRST_STEP, FIRST_WORK

    def next_task(self) -> Task | None:
        run, clients = self._run, np.flatnonzero(self._subset)
        radius = max(run.cost * (1 - self._step), (run.cost + run.bound) / 2) if self._step > _LEAST_STEP else np.inf
        radius, start, seed = min(radius, run.cost * _JUST_UNDER), self._start or run.plan, run.seed()
        work, left = self._work + 100 * len(clients), run.work_left()
        assert start is not None

        def perform() -> Attempt:
            covers = CoverProblem.of(run.instance, clients, radius, start, left / 8, run.clock)
            return Attempt() if covers is None else self._search(covers, run.instance.max_count, work, seed)

        return Task(perform, self._finish, work)

    def _finish(self, attempt: Attempt) -> None:
        self._take(attempt)
        if attempt.plan is None:
            self._step, self._work = max(_LEAST_STEP, self._step / 2), min(MOST_WORK, 1.4 * self._work)
        elif len(attempt.missing) == 0:
            self._step = min(_FIRST_STEP, 1.5 * self._step)


class RadiusBound(SubsetActivity):
    """Bisects for the longest radius that is proven too short: by the relaxation, or else by HiGHS."""

    def __init__(self, run: Run, subset: Array) -> None:
        """Its own subset takes in the search's, which its additions would only slow down."""
        super().__init__(run, subset.copy())
        self._searched = subset
        self._ceiling, self._seconds = np.inf, 0.0  # the shortest radius not refuted, with so long for HiGHS
        self._additions = 0  # of undercovered clients, since the last verdict

    @property
    def share(self) -> float:
        return self._run.limits.threads / min(max(1.0, self._seconds**0.5), 6.0)

    def next_task(self) -> Task | None:
        run, clients = self._run, np.flatnonzero(self._subset | self._searched)
        if (
            self._ceiling < run.bound * (1 + _NARROW * (1 if self._seconds else 3))
            or self._ceiling < _NARROW * run.cost
        ):
            self._ceiling, self._seconds = np.inf, min(max(_FIRST_SECONDS, _GROWTH * self._seconds), 1e6)
        ceiling = min(self._ceiling, run.cost)
        radius = max((run.bound + ceiling) / 2, 0.85 * ceiling if self._ceiling == np.inf else 0.0)
        if run.bound > run.cost * (1 - _NARROW) and self._ceiling >= run.cost:
            radius = run.cost * _JUST_UNDER
        start, cost, seed, left = self._start or run.plan, run.cost, run.seed(), run.work_left()
        assert start is not None

        def finish(attempt: Attempt) -> None:
            self._take(attempt)
            if attempt.plan is None:
                self._additions = self._additions + 1 if len(attempt.missing) else 0
                if attempt.bound < radius and len(attempt.missing) == 0:
                    self._ceiling = radius

        nodes = run.nodes(self._seconds)
        work = FIRST_WORK + 1000 * len(clients) + min(self._seconds * WORK_PER_SECOND / 4, left)
        return Task(lambda: self._refute(clients, radius, start, cost, seed, left, nodes), finish, work)

    def _refute(
        self, clients: Array, radius: float, start: Plan, cost: float, seed: int, left: float, nodes: int | None
    ) -> Attempt:
        run, most = self._run, self._run.instance.max_count
        covers = CoverProblem.of(run.instance, clients, radius, start, left / 4, run.clock)
        if covers is None or not covers.exact:
            return Attempt()
        if (attempt := self._search(covers, most, FIRST_WORK / 4, seed)).plan is not None:
            return attempt
        relaxation = relaxed(covers, most + 0.01, run.clock)
        if relaxation.bound > most + 1e-3 or (np.diff(covers.pairs.start) == 0).any():
            return Attempt(bound=covers.next_radius(cost))
        adding = self._additions < _MOST_ADDITIONS and self._seconds == 0
        if adding and len(missing := covers.undercovered(relaxation.openings)):
            return Attempt(missing=missing)
        if len(covers.pairs) > _PAIRS_PER_SECOND * min(self._seconds, left / WORK_PER_SECOND):
            return Attempt()
        outcome = _decide(covers, most, run.within(self._seconds).within(np.inf), nodes)
        if outcome.plan is not None and len(outcome.plan.option) <= most:
            return self._extended(covers, outcome.plan)
        return Attempt(bound=covers.next_radius(cost) if outcome.bound > most + 1e-3 else 0.0)


def _decide(covers: CoverProblem, most: int, clock: Clock, nodes: int | None) -> Outcome:
    def watch(outcome: Outcome) -> None:
        if outcome.bound > most + 1e-3 or (outcome.plan is not None and len(outcome.plan.option) <= most):
            clock.stop()

    return solve_pairs(covers.instance, covers.pairs, clock, nodes=nodes, watch=watch if nodes is None else None)
