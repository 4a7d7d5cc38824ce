"""What the activities share that cut a region out of the best plan, improve it, and paste it back.

After Taillard and Voss, "POPMUSIC: partial optimization metaheuristic under special intensification conditions".
"""

import numpy as np

from siting.auto.activities.duals import BoundActivity, Duals
from siting.clock import Clock
from siting.data.crossover import partition_crossover
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.subproblem import Subproblem
from siting.geometry.metrics import distances
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity
from siting.search.improve import Prior, SearchResult, explore
from siting.search.schedule import Schedule

_GROWTH, _SHRINKAGE = 1.15, 0.7  # of a region; they balance where seven tasks in ten are finished
_FADING = 0.85  # of a share, with each task that gains nothing
_MOST_GO_BETWEENS = 200  # clients, through which a region spreads to facilities that its centre cannot reach


def log_uniform(run: Run, limits: tuple[float, float]) -> float:
    return float(np.exp(run.random.uniform(*np.log(limits))))


def reanneal(
    part: Subproblem, prior: Prior, schedule: Schedule, clock: Clock, watched: bool, whole: Instance
) -> SearchResult:
    """Anneal the part; its plan is None unless it is better. This is the task that remote workers run."""
    instance = part.within(whole)
    plan, seen = explore(instance, part.start, prior, schedule, clock, watched)
    before = part.start.cost(instance)
    if plan is None or before == np.inf:
        return SearchResult(plan, seen)
    plan = partition_crossover(instance, part.start, plan)
    return SearchResult(plan if plan.cost(instance) < before * (1 - 1e-12) else None, seen)


class RegionActivity(Activity):
    """An activity that works on regions, and gives every client its turn."""

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding = run, bounding
        self._visits = np.zeros(len(run.instance.clients))

    def _choose(self, plan: Plan, size: int) -> Array:
        """Marks the `size` facilities of the next region."""
        centre = self._least_visited()
        return self._visit(plan, centre, self._nearest(plan, centre, size))

    def _least_visited(self) -> int:
        return int(np.argmin(self._visits + self._run.random.random(len(self._visits))))

    def _visit(self, plan: Plan, centre: int, facilities: Array) -> Array:
        inside = np.zeros(len(plan.option), dtype=bool)
        inside[facilities] = True
        self._visits[np.append(plan.client[inside[plan.facility]], centre)] += 1
        return inside

    def _nearest(self, plan: Plan, centre: int, size: int) -> Array:
        """So many facilities: the client's own first and then the nearest."""
        instance = self._run.instance
        if instance.matrix is None:
            distance = distances(instance.straight, instance.clients["point"][centre], instance.spatial(plan.point))
        else:
            distance = _bridged(instance, plan, instance.distance(np.array([centre]), plan.option), size)
        distance[plan.facility[plan.client == centre]] = -1
        return np.argsort(distance, kind="stable")[:size]


def _bridged(instance: Instance, plan: Plan, distance: Array, size: int) -> Array:
    """Where a matrix has no distance to a facility, the way leads through the clients of those that it has."""
    reached = np.isfinite(distance)
    while reached.any() and np.count_nonzero(np.isfinite(distance)) < min(size, len(distance)):
        flows = np.flatnonzero(reached[plan.facility])
        flows, missing = flows[:: 1 + len(flows) // _MOST_GO_BETWEENS], np.flatnonzero(np.isinf(distance))
        onward = instance.distance(plan.client[flows, None], plan.option[None, missing])
        distance[missing] = (distance[plan.facility[flows], None] + onward).min(axis=0, initial=np.inf)
        reached = np.isin(np.arange(len(distance)), missing) & np.isfinite(distance)
    return distance


class AdaptiveSize:
    """An activity's regions grow while it finishes them, and its share of the threads fades while it gains nothing."""

    def __init__(self, size: float, sizes: tuple[float, float], shares: tuple[float, float]) -> None:
        self._least_size, self._most_size = sizes
        self._least_share, self._most_share = shares
        self.size, self.share = size, self._most_share

    def learn(self, *, gained: bool, finished: bool, may_grow: bool = True) -> None:
        if may_grow or not finished:
            self.size = min(max(self.size * (_GROWTH if finished else _SHRINKAGE), self._least_size), self._most_size)
        self.share = self._most_share if gained else max(self._least_share, self.share * _FADING)


def cut(
    instance: Instance, plan: Plan, inside: Array, duals: Duals | None, core: Array | None
) -> tuple[Subproblem, Array]:
    """The part with these facilities and the unserved clients among them, and the core's options on their lists."""
    left_out = np.flatnonzero(plan.unserved(instance))
    if len(left_out) and not inside.all():
        left_out = left_out[inside[nearest_facilities(instance, plan, left_out)]]
    near = np.zeros(0, np.int64) if core is None else core
    if duals is not None and not inside.all():
        served = np.zeros(len(instance.clients), dtype=bool)
        served[plan.client[inside[plan.facility]]] = served[left_out] = True
        near = np.intersect1d(near, duals.pairs.option[served[duals.pairs.client]])
    options = np.arange(len(instance.options)) if instance.continuous else near
    return Subproblem.cut(instance, plan, inside, options, left_out), near


def nearest_facilities(instance: Instance, plan: Plan, clients: Array) -> Array:
    if instance.matrix is not None:
        return instance.distance(clients[:, None], plan.option[None]).argmin(axis=1)
    from scipy.spatial import KDTree

    return KDTree(instance.spatial(plan.point)).query(instance.clients["point"][clients])[1]
