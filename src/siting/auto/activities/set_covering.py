"""Unicost set covering as an activity, where the fixed costs are equal and reach decides how many facilities open.

If transport costs something too, each cover is a start for a short annealing run. It gives plans only.
"""

from functools import partial

import numpy as np

from siting.auto.activities.ascent import TASK_WORK
from siting.data.features import CLASSIC, Feature
from siting.data.forms import discretised, to_continuous
from siting.data.instance import Instance
from siting.data.pairs import Pairs, all_pairs
from siting.data.plan import Plan
from siting.geometry.candidates import exact_points
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, Task
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule
from siting.search.set_covering import WeightedCoverSearch

_MOST_LISTED, _ALWAYS_LISTED, _WORK_PER_PAIR = 20_000_000, 1_000_000, 25
_WORK_EACH = 1e4  # for each client, in one task
_SETTLING_WORK, _SETTLING_TEMPERATURE = 1e4, 0.03  # with which transport is then put right; the work is for each client
_PREPARING = 20  # times the work of one task, to find the points
_SLACK = 0.15  # if the best plan has this share more facilities than a cover, it is not reach that shapes it


class SetCovering(Activity):
    scope = CLASSIC - {Feature.UNSERVED, Feature.TYPE_LIMITS}
    serial = True

    def __init__(self, run: Run) -> None:
        self._run = run
        self._reaching: Instance | None = None
        self._pairs: Pairs | None = None
        self._cover: WeightedCoverSearch | None = None
        self._size = 0
        self.useful = _counts_only(run.instance)

    @property
    def share(self) -> float:
        return 2.0 if self._run.instance.free_service else 0.5  # without transport, the count is all of the cost

    def next_task(self) -> Task | None:
        run = self._run
        instance, work = run.instance, min(_WORK_EACH * len(run.instance.clients), TASK_WORK)
        goal = float(max(run.bound, run.target or 0.0)) / float(instance.options["fixed"][0] or np.inf)
        enough = max(instance.least_count, goal if instance.free_service else 0)
        return Task(partial(self._search, work, enough, run.seed(), run.plan, run.work_left()), run.merge, work)

    def _search(self, work: float, enough: float, seed: int, best: Plan | None, left: float) -> Plan | None:
        instance, clock = self._run.instance, self._run.clock
        if self._cover is None:
            most = int(min(_MOST_LISTED, max(_ALWAYS_LISTED, left / _WORK_PER_PAIR)))
            self._reaching = _reaching(instance, work * _PREPARING)
            self._pairs = None if self._reaching is None else all_pairs(self._reaching, most)
            self._cover = (
                None
                if self._reaching is None or self._pairs is None
                else WeightedCoverSearch(self._reaching, self._pairs, seed)
            )
        if self._cover is None or self._reaching is None or self._pairs is None:
            self.useful = False
            return None
        plan = self._cover.search(work, enough, clock)
        if plan is None or instance.free_service:
            return plan and plan.completed(instance)
        if len(plan.option) == self._size:  # another cover of that size is another start for the transport
            plan = WeightedCoverSearch(self._reaching, self._pairs, seed).search(work / 4, self._size, clock)
            if plan is None or len(plan.option) > self._size:
                return None
        self._size = len(plan.option)
        if best is not None and len(best.option) > (1 + _SLACK) * len(plan.option):
            self.useful = False
        schedule = Schedule(_SETTLING_WORK * len(instance.clients), _SETTLING_TEMPERATURE, seed)
        plan = to_continuous(self._reaching, plan) if instance.continuous else plan
        return improve(instance, plan, Prior(len(plan.option)), schedule, clock) if self.useful else None


def _counts_only(instance: Instance) -> bool:
    """Whether every set of options that reaches everyone makes a plan, or nearly, whose fixed cost is its size."""
    options = instance.options
    return (
        (instance.reach < np.inf or instance.free_service)
        and not (instance.roads is not None and instance.continuous)
        and not (instance.free_service and (instance.capacitated or instance.continuous))
        and bool(np.ptp(options["fixed"]) == 0)
        and (not instance.exclusive or len(np.unique(options["site"])) == len(options))
    )


def _reaching(instance: Instance, work: float) -> Instance | None:
    if not instance.continuous:
        return instance
    clients = instance.clients.copy()
    clients["weight"] = 0.0
    points = exact_points(instance.replace(clients=clients), _MOST_LISTED // len(clients), work)
    return None if points is None else discretised(instance, points)
