"""Vertex substitution for simple plant location, p-median and maximal covering, as an activity.

It anneals the whole problem at first, then regions of the best plan, over all sites or the relaxation's core.
"""

from functools import partial

import numpy as np

from siting.auto.activities.duals import BoundActivity, Duals
from siting.auto.activities.regions import RegionActivity, log_uniform, nearest_facilities
from siting.clock import Clock
from siting.data.features import SIMPLE
from siting.data.instance import Instance
from siting.data.nearest import nearest_clients, nearest_plan
from siting.data.plan import Plan
from siting.data.subproblem import Subproblem
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Task
from siting.search.schedule import Schedule
from siting.search.simple_plant import solve_simple_plant
from siting.tuning import TUNING

_TEMPERATURES = (0.004, 0.08)  # from touching up to starting afresh
_FIRST_TEMPERATURE = 0.02
_WORK_EACH, _LEAST_WORK = 300, 1e5  # for each client in the first run, and in any run
_GROWTH, _LONGEST = 1.6, 1.0 * WORK_PER_SECOND  # of the work, from one run to the next; and for a region at most
_CORE_CHANCE, _CORE_BREADTHS = 0.6, (1.5, 6.0)  # of searching the relaxation's core alone
_WHOLE_RUNS = 2  # before the first region
_NONE = np.zeros(0, np.int64)


class Interchange(RegionActivity):
    scope = SIMPLE
    portable = True

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        super().__init__(run, bounding)
        self._runs, self._rounded = 0, False
        self._hosts: Array | None = None  # for each option, the client whose region it lies in

    def next_task(self) -> Task | None:
        run, duals, random = self._run, self._bounding.duals, self._run.random
        instance, plan = run.instance, run.plan or run.hint or Plan.empty()
        duals = duals if duals is not None and duals.informative else None
        core = _NONE if duals is None else duals.core(run.cost, log_uniform(run, _CORE_BREADTHS))
        only_core = duals is not None and (not self._rounded or random.random() < _CORE_CHANCE)
        size = round(log_uniform(run, TUNING.interchange_region))
        whole = self._runs < _WHOLE_RUNS or run.plan is None or 1.3 * size > len(plan.option)
        whole |= only_core and not self._rounded
        inside = np.ones(len(plan.option), bool) if whole else self._region(plan, size)
        part = self._cut(plan, inside, core if only_core else np.arange(len(instance.options)))
        start = part.start.option
        if duals is not None and only_core and whole:
            self._rounded, start = True, _rounded(duals, part.options, len(plan.option), random)
        work = max(_LEAST_WORK, _WORK_EACH * len(part.clients)) * _GROWTH ** min(self._runs + 1, 30)
        work = min(work, _LONGEST * log_uniform(run, (0.1, 1.0)) * max(1, inside.sum() / TUNING.interchange_region[1]))
        work = max(_LEAST_WORK, min(work, run.work_left() / 4))
        temperature = _FIRST_TEMPERATURE if self._runs < _WHOLE_RUNS else log_uniform(run, _TEMPERATURES)
        self._runs += 1
        favoured, kept = np.flatnonzero(np.isin(part.options, core)), plan.option[~inside]
        perform = partial(_search, part, kept, start, favoured, Schedule(work, temperature, run.seed()), run.clock)
        return Task(perform, self._finish, work)

    def _finish(self, found: Plan | None) -> None:
        if not self._run.merge(found) and self._run.plan is None:
            self._run.hint = found or self._run.hint

    def _region(self, plan: Plan, size: int) -> Array:
        """In one piece, or in two, so that a facility can pass from one to the other."""
        if self._run.random.random() < 0.5:
            return self._choose(plan, size)
        return self._choose(plan, size // 2) | self._choose(plan, size // 2)

    def _cut(self, plan: Plan, inside: Array, options: Array) -> Subproblem:
        instance = self._run.instance
        left_out = np.flatnonzero(plan.unserved(instance) > 0)
        if not inside.all():
            if self._hosts is None:
                self._hosts = nearest_clients(instance, np.arange(len(instance.options)))
            left_out = left_out[inside[nearest_facilities(instance, plan, left_out)]]
            within = np.zeros(len(instance.clients), bool)
            within[plan.client[inside[plan.facility]]] = within[left_out] = True
            options = options[within[self._hosts[options]]]
        return Subproblem.cut(instance, plan, inside, options, left_out)


def _rounded(duals: Duals, options: Array, count: int, random: np.random.Generator) -> Array:
    """Each option about as often as the relaxation opens it."""
    chance = np.maximum(duals.openings[options], 1e-9) ** 2
    return np.argsort(-np.log(random.random(len(options))) / chance)[:count]


def _search(
    part: Subproblem, kept: Array, start: Array, favoured: Array, schedule: Schedule, clock: Clock, whole: Instance
) -> Plan | None:
    """The whole plan, with the `kept` options and the best that the part finds. Remote workers run this too."""
    if len(part.clients) == 0 or len(part.options) == 0:
        return None
    plan = solve_simple_plant(part.within(whole), start, favoured, schedule, clock)
    if len(kept) == 0:
        return part.lift(plan)
    return nearest_plan(whole, np.append(kept, part.options[plan.option])).completed(whole)
