"""The activity that seeks the fewest facilities that reach everyone, where that is most of the cost."""

from functools import partial

import numpy as np

from siting.auto.bounding import TASK_WORK
from siting.core.instance import Instance
from siting.core.pairs import Pairs, all_pairs
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import Activity, Task
from siting.core.standing import freed, standing
from siting.geometry.candidates import exact_points
from siting.search.covering import Cover
from siting.search.improve import Advice, improve
from siting.search.schedule import Schedule

_MOST_LISTED, _ALWAYS_LISTED, _WORK_PER_PAIR = 20_000_000, 1_000_000, 25
_WORK_EACH = 1e4  # for each client, in one task
_SETTLING_WORK, _SETTLING_HEAT = 1e4, 0.03  # with which transport is then put right; the work is for each client
_PREPARING = 20  # times the work of one task, to find the points
_SLACK = 0.15  # if the best plan has this share more facilities than a cover, it is not reach that shapes it


class Covering(Activity):
    serial = True

    def __init__(self, run: Run) -> None:
        self._run = run
        self._reaching: Instance | None = None
        self._pairs: Pairs | None = None
        self._cover: Cover | None = None
        self._size = 0
        self.useful = _counts_only(run.instance)

    @property
    def share(self) -> float:
        return 2.0 if self._run.instance.weightless else 0.5  # without transport, the count is all of the cost

    def next_task(self) -> Task | None:
        run = self._run
        instance, work = run.instance, min(_WORK_EACH * len(run.instance.clients), TASK_WORK)
        goal = max(run.bound, run.target or 0.0) / (instance.options["fixed"][0] or np.inf)
        enough = max(instance.fewest, goal if instance.weightless else 0)
        return Task(partial(self._search, work, enough, run.seed(), run.plan, run.work_left()), run.absorb, work)

    def _search(self, work: float, enough: float, seed: int, best: Plan | None, left: float) -> Plan | None:
        instance, clock = self._run.instance, self._run.clock
        if self._cover is None:
            most = int(min(_MOST_LISTED, max(_ALWAYS_LISTED, left / _WORK_PER_PAIR)))
            self._reaching = _reaching(instance, work * _PREPARING)
            self._pairs = None if self._reaching is None else all_pairs(self._reaching, most)
            self._cover = (
                None if self._reaching is None or self._pairs is None else Cover(self._reaching, self._pairs, seed)
            )
        if self._cover is None or self._reaching is None or self._pairs is None:
            self.useful = False
            return None
        plan = self._cover.search(work, enough, clock)
        if plan is None or instance.weightless:
            return plan and plan.completed(instance)
        if len(plan.option) == self._size:  # another cover of that size is another start for the transport
            plan = Cover(self._reaching, self._pairs, seed).search(work / 4, self._size, clock)
            if plan is None or len(plan.option) > self._size:
                return None
        self._size = len(plan.option)
        if best is not None and len(best.option) > (1 + _SLACK) * len(plan.option):
            self.useful = False
        schedule = Schedule(_SETTLING_WORK * len(instance.clients), _SETTLING_HEAT, seed)
        plan = freed(self._reaching, plan) if instance.moving else plan
        return improve(instance, plan, Advice(len(plan.option)), schedule, clock) if self.useful else None


def _counts_only(instance: Instance) -> bool:
    """Whether every set of options that reaches everyone makes a plan, or nearly, whose fixed cost is its size."""
    options = instance.options
    return (
        (instance.reach < np.inf or instance.weightless)
        and not (instance.optional.any() or (instance.roads is not None and instance.moving))
        and not (instance.weightless and (instance.capacitated or instance.moving))
        and np.ptp(options["fixed"]) == 0
        and bool((instance.type_limit >= instance.max_count).all())
        and (not instance.exclusive or len(np.unique(options["site"])) == len(options))
    )


def _reaching(instance: Instance, work: float) -> Instance | None:
    if not instance.moving:
        return instance
    clients = instance.clients.copy()
    clients["weight"] = 0.0
    points = exact_points(instance.replace(clients=clients), _MOST_LISTED // len(clients), work)
    return None if points is None else standing(instance, points)
