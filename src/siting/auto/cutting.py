"""What the activities share that take a part of the best plan, improve it, and put it back."""

import numpy as np

from siting.auto.bounding import Guide, Guiding
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.parts import Part, crossed
from siting.core.plan import Plan
from siting.core.run import Run
from siting.geometry.metrics import distances
from siting.model.values import Array
from siting.search.annealer import Schedule, Trail
from siting.search.improve import Advice, improve

_GROWTH, _SHRINKAGE, _FADING = 1.15, 0.7, 0.85


def log_uniform(run: Run, limits: tuple[float, float]) -> float:
    return float(np.exp(run.random.uniform(*np.log(limits))))


def absorb(run: Run, plan: Plan | None) -> bool:
    """Take whatever parts of the plan are better than the best plan's."""
    if plan is not None and run.plan is not None:
        plan = crossed(run.instance, run.plan, plan)
    return run.offer(plan)


def rework(
    part: Part, advice: Advice, schedule: Schedule, clock: Clock, whole: Instance, trail: Trail = None
) -> Plan | None:
    """A better plan for the part, if one is found."""
    instance = part.within(whole)
    plan, before = improve(instance, part.start, advice, schedule, clock, trail), part.start.cost(instance)
    if plan is None or before == np.inf:
        return plan
    plan = crossed(instance, part.start, plan)
    return plan if plan.cost(instance) < before * (1 - 1e-12) else None


class Cutting:
    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._visits = np.zeros(len(run.instance.clients))

    def _choose(self, plan: Plan, size: int) -> Array:
        """Marks the `size` facilities of the next region."""
        return self._around(plan, self._seed(), size)

    def _seed(self) -> int:
        """A client that few regions have held."""
        return int(np.argmin(self._visits + self._run.random.random(len(self._visits))))

    def _around(self, plan: Plan, seed: int, size: int, visit: bool = True) -> Array:
        instance = self._run.instance
        if instance.matrix is None:
            distance = distances(instance.straight, instance.clients["point"][seed], instance.spatial(plan.point))
        else:
            distance = instance.distance(np.array([seed]), plan.option)
        distance[plan.facility[plan.client == seed]] = -1
        inside = np.zeros(len(distance), dtype=bool)
        inside[np.argsort(distance, kind="stable")[:size]] = True
        self._visits[np.append(plan.client[inside[plan.facility]], seed)] += visit
        return inside


class Effort:
    """An activity's regions grow while it finishes them, and its share of the threads fades while it gains nothing."""

    def __init__(self, sizes: tuple[float, float, float], shares: tuple[float, float]) -> None:
        self._least_size, self.size, self._most_size = sizes
        self._least_share, self._most_share = shares
        self.share = self._most_share

    def learn(self, *, gained: bool, finished: bool, may_grow: bool = True) -> None:
        if may_grow or not finished:
            self.size = min(max(self.size * (_GROWTH if finished else _SHRINKAGE), self._least_size), self._most_size)
        self.share = self._most_share if gained else max(self._least_share, self.share * _FADING)


def cut(instance: Instance, plan: Plan, inside: Array, guide: Guide | None, core: Array | None) -> tuple[Part, Array]:
    """The part with these facilities and the unserved clients among them, and the core's options on their lists."""
    left_out = np.flatnonzero(plan.unserved(instance))
    if len(left_out) and not inside.all():
        left_out = left_out[inside[nearest_facilities(instance, plan, left_out)]]
    near = np.zeros(0, np.int64) if core is None else core
    if guide is not None and not inside.all():
        served = np.zeros(len(instance.clients), dtype=bool)
        served[plan.client[inside[plan.facility]]] = served[left_out] = True
        near = np.intersect1d(near, guide.pairs.option[served[guide.pairs.client]])
    return Part.cut(
        instance, plan, inside, np.arange(len(instance.options)) if instance.moving else near, left_out
    ), near


def nearest_facilities(instance: Instance, plan: Plan, clients: Array) -> Array:
    if instance.matrix is not None:
        return instance.distance(clients[:, None], plan.option[None]).argmin(axis=1)
    from scipy.spatial import KDTree

    return KDTree(instance.spatial(plan.point)).query(instance.clients["point"][clients])[1]
