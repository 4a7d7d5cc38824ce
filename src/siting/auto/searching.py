"""The activities that look for better plans: annealing the whole problem afresh, and parts of the best plan again."""

from functools import partial

import numpy as np

from siting.auto.bounding import Bounding, Guide
from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.parts import Part, crossed
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.exact.assignment import solve_pairs
from siting.model.values import Array
from siting.search.annealer import Schedule
from siting.search.improve import improve

_QUICK_WORK = 1500  # for each client, in the search for a first plan
_PLAIN_APPEAL = 0.2  # of every option, while there is no guide
_RESTART_WORK = (3e4, 2e5)  # for each client, in the first guided run and in the longest
_RESTART_GROWTH = 1.5
_RESTART_HEAT = 0.1
_FEW_FACILITIES = 20  # with many more, a fresh run hardly ever beats a plan that regions have worked on
_REGION_WORK = 1e5  # for each client
_REGION_SIZES = (8, 60)  # facilities
_REGION_HEATS = (0.02, 0.15)  # from touching up to starting afresh
_WIDEST_CORE = 2.0  # times the usual
_EXACT_PAIRS = (200, 800)  # clients times facilities in a neighbourhood, which HiGHS solves in a fraction of a second
_EXACT_SECONDS, _EXACT_NODES = 1.0, 50


def log_uniform(run: Run, limits: tuple[float, float]) -> float:
    return float(np.exp(run.random.uniform(*np.log(limits))))


def absorb(run: Run, plan: Plan | None) -> bool:
    """Take whatever parts of the plan are better than the best plan's."""
    if plan is not None and run.plan is not None:
        plan = crossed(run.instance, run.plan, plan)
    return run.offer(plan)


class Restarts:
    """Anneals the whole problem: quickly for a first plan, then from openings drawn from the relaxation."""

    def __init__(
        self,
        run: Run,
        bounding: Bounding,
    ) -> None:
        self._run, self._bounding = run, bounding
        self._blind = self._guided = 0

    @property
    def share(self) -> float:
        if self._guided <= 1:  # everything else builds on the first guided run
            return 1000.0
        return min(1.0, _FEW_FACILITIES / self._run.instance.fewest) ** 1.5

    def next_task(self) -> Task | None:
        run, guide = self._run, self._bounding.guide
        instance, clients = run.instance, len(run.instance.clients)
        if guide is not None and guide.ripe and (run.plan is not None or self._guided <= self._blind):
            work = clients * min(_RESTART_WORK[1], _RESTART_WORK[0] * _RESTART_GROWTH ** min(self._guided, 99))
            schedule = Schedule(min(work, max(run.work_left() / 3, clients * _QUICK_WORK)), _RESTART_HEAT, run.seed())
            core = guide.core(instance, run.cost, run.random.uniform(1, _WIDEST_CORE) if self._guided else 1.0)
            self._guided += 1
            return Task(lambda: _anneal_core(instance, guide, core, schedule, run), partial(absorb, run), schedule.work)
        if run.plan is not None and self._blind > 0:
            return None
        if self._blind > 0 and (guide is None or not guide.ripe):
            return None
        schedule = Schedule(clients * _QUICK_WORK * 3.0 ** min(self._blind, 5), 0.05, run.seed())
        facilities = max(instance.fewest, min(instance.max_count, len(instance.options) / 20)) / 2 ** min(
            self._blind, 30
        )
        appeal, start = np.full(len(instance.options), _PLAIN_APPEAL), run.plan or run.hint
        self._blind += 1
        return Task(
            lambda: improve(instance, start, appeal, facilities, schedule, run.clock),
            partial(absorb, run),
            schedule.work,
        )


def _anneal_core(instance: Instance, guide: Guide, core: Array, schedule: Schedule, run: Run) -> Plan | None:
    narrow = instance.replace(options=instance.options[core])
    start = _rounded(narrow, guide.openings[core], np.random.default_rng(schedule.seed))
    plan = improve(narrow, start, guide.appeal()[core], guide.openings.sum(), schedule, run.clock)
    return None if plan is None else Plan(core[plan.option], plan.point, plan.client, plan.facility, plan.share)


def _rounded(instance: Instance, openings: Array, random: np.random.Generator) -> Plan:
    """Open options about as often as the relaxation does, and send each client to the nearest, overload or not."""
    ranked = np.argsort(-(openings + random.uniform(0, 0.3, len(openings))))
    ranked = ranked[np.sort(np.unique(instance.options["site"][ranked], return_index=True)[1])]
    holding = int(np.searchsorted(np.cumsum(instance.capacity[ranked]), instance.demand.sum())) + 1
    opened = ranked[: min(max(holding, round(openings.sum())), instance.max_count)]
    pairs = nearest_pairs(instance.replace(options=instance.options[opened]), 1)
    return Plan.from_flows(instance, pairs.client, opened[pairs.option], np.ones(len(pairs)), opened)


class Regions:
    """Cuts out neighbouring facilities, and anneals them again."""

    share = 1.0

    def __init__(
        self,
        run: Run,
        bounding: Bounding,
    ) -> None:
        self._run, self._bounding = run, bounding
        self._visits = np.zeros(len(run.instance.clients))

    def next_task(self) -> Task | None:
        run, guide = self._run, self._bounding.guide
        if run.plan is None or guide is None or not guide.ripe:
            return None
        plan = run.plan
        inside = self._choose(plan, round(log_uniform(run, _REGION_SIZES)))
        core = guide.core(run.instance, run.cost, run.random.uniform(1, _WIDEST_CORE))
        work = min(_REGION_WORK * np.count_nonzero(inside[plan.facility]), max(run.work_left() / 2, 1e5))
        schedule = Schedule(work, log_uniform(run, _REGION_HEATS), run.seed())

        def perform() -> Plan | None:
            part = cut(run.instance, plan, inside, guide, core)
            better = improve(part.instance, part.start, guide.appeal()[part.options], inside.sum(), schedule, run.clock)
            return None if better is None else part.paste(better)

        return Task(perform, partial(absorb, run), work)

    def _choose(self, plan: Plan, size: int) -> Array:
        """The facilities nearest to a client that few regions have held."""
        seed = np.argmin(self._visits + self._run.random.random(len(self._visits)))
        distance = self._run.instance.distance(np.array([seed]), plan.option, plan.point)
        distance[plan.facility[plan.client == seed]] = -1
        inside = np.zeros(len(distance), dtype=bool)
        inside[np.argsort(distance, kind="stable")[:size]] = True
        self._visits[plan.client[inside[plan.facility]]] += 1
        return inside


def cut(instance: Instance, plan: Plan, inside: Array, guide: Guide, core: Array) -> Part:
    """The part with these facilities, and those options of the core that its clients have on their lists."""
    served = np.zeros(len(instance.clients), dtype=bool)
    served[plan.client[inside[plan.facility]]] = True
    listed = guide.pairs.option[served[guide.pairs.client]]
    return Part.cut(instance, plan, inside, core if inside.all() else np.intersect1d(core, listed))


class Neighbourhoods(Regions):
    """Cuts out a few neighbouring facilities, and solves them exactly."""

    share = 0.1

    def next_task(self) -> Task | None:
        run, guide = self._run, self._bounding.guide
        if run.plan is None or guide is None or not guide.settled or not run.instance.capacitated:
            return None
        plan = run.plan
        mean_size = len(run.instance.clients) / len(plan.option)
        size = int(np.sqrt(run.random.uniform(*_EXACT_PAIRS) / mean_size)) + 1
        if size < 2:
            return None
        inside = self._choose(plan, size)
        core = guide.core(run.instance, run.cost)

        def perform() -> Plan | None:
            part = cut(run.instance, plan, inside, guide, core)
            pairs = nearest_pairs(part.instance, 2 * size)
            clock = run.within(_EXACT_SECONDS)
            better = solve_pairs(part.instance, pairs, clock, start=part.start, nodes=_EXACT_NODES).plan
            return None if better is None else part.paste(better)

        return Task(perform, partial(absorb, run), _EXACT_SECONDS * WORK_PER_SECOND / 3)
