"""The activities that anneal: the whole problem afresh, and regions of the best plan again."""

from functools import partial

import numpy as np

from siting.auto.cutting import Cutting, cut, log_uniform, rework
from siting.auto.guide import Guide, Guiding
from siting.auto.recombining import few_clients_each
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.plan import Plan
from siting.core.pool import ClusterPool, Seen
from siting.core.run import Run
from siting.core.schedule import Activity, Task
from siting.core.standing import freed
from siting.model.values import Array
from siting.search.improve import Advice, Found, explore, improve
from siting.search.polish import polished
from siting.search.schedule import Schedule

_QUICK_WORK = 1500  # for each client, in the search for a first plan
_QUICK_HEAT = 0.05
_QUICK_GROWTH, _MOST_GROWTHS = 3.0, 5  # of the work, with each attempt that finds no plan
_OPTIONS_EACH = 20  # for each facility: a first guess, halved with each such attempt to lengthen the lists
_FIRST_SHARE = 1000.0  # of the threads: everything else builds on the first guided run
_MOVING_SHARE = 0.3  # at least, where facilities move: each run brings other points
_FEEDING_SHARE, _FEEDING_WORK = 0.6, 5e4  # where clusters are recombined, many short runs bring the most variety
_FEW_FACILITIES = 20  # with many more, a fresh run hardly ever beats a plan that regions have worked on
_FIRST_WORK, _WORK_GROWTH, _MOST_WORK = 3e4, 1.5, 2e5  # for each client, in one guided run after another
_RESTART_HEAT = 0.1
_SETTLING_HEAT = 0.03  # for facilities that were chosen among points, and may now move
_ROUNDING_NOISE = 0.3  # added to the relaxation's openings, so that each run starts elsewhere
_MOVING_WORK = 0.3  # times as much where facilities move: many short runs did better there than a few long ones
_REGION_WORK = (3e4, 1e5)  # for each client
_REGION_SIZES = (8, 60)  # facilities
_REGION_HEATS = (0.03, 0.5)  # from touching up to starting afresh
_MILD_HEATS = (0.02, 0.15)  # on sites without capacities, where no packing stands in the way of a change
_WIDEST_CORE = 2.0  # times the usual


class Restarts(Activity):
    """Anneals the whole problem: quickly for a first plan, then from openings drawn from the relaxation."""

    def __init__(self, run: Run, guiding: Guiding, pool: ClusterPool) -> None:
        self._run, self._guiding, self._pool = run, guiding, pool
        self._blind = self._guided = 0

    @property
    def share(self) -> float:
        run = self._run
        if run.plan is None:
            return 1.0
        if self._guided <= 1:
            return _FIRST_SHARE
        facilities = len(run.plan.option) if run.instance.moving else run.instance.fewest
        share = min(1.0, _FEW_FACILITIES / max(1, facilities)) ** 1.5
        if few_clients_each(run.instance, run.plan):
            return max(share, _FEEDING_SHARE)
        return max(share, _MOVING_SHARE) if run.instance.moving else share

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        ripe = guide is not None and guide.ripe
        if guide is not None and ripe and (run.plan is not None or self._guided <= self._blind):
            return self._guided_task(guide)
        if self._blind > 0 and (run.plan is not None or not (ripe or run.instance.moving)):
            return None
        instance, start = run.instance, run.plan or run.hint
        work = len(instance.clients) * _QUICK_WORK * _QUICK_GROWTH ** min(self._blind, _MOST_GROWTHS)
        schedule = Schedule(work, _QUICK_HEAT, run.seed())
        places = len(instance.clients if instance.moving else instance.options)
        advice = Advice(max(instance.fewest, min(instance.max_count, places / _OPTIONS_EACH)) * 0.5**self._blind)
        self._blind += 1
        return Task(lambda: improve(instance, start, advice, schedule, run.clock), run.absorb, work)

    def _guided_task(self, guide: Guide) -> Task:
        run, clients = self._run, len(self._run.instance.clients)
        watched = few_clients_each(run.instance, run.plan)
        most = _FEEDING_WORK if watched and run.instance.fewest > _FEW_FACILITIES else _MOST_WORK
        work = clients * min(most, _FIRST_WORK * _WORK_GROWTH ** min(self._guided, 99))
        if run.instance.moving:
            work *= _MOVING_WORK
        schedule = Schedule(min(work, max(run.work_left() / 3, clients * _QUICK_WORK)), _RESTART_HEAT, run.seed())
        core = guide.core(run.cost, run.random.uniform(1, _WIDEST_CORE) if self._guided else 1.0)
        self._guided += 1

        def finish(found: Found) -> None:
            run.absorb(found.plan)
            self._pool.add(found.seen)

        return Task(
            partial(_anneal_core, run.instance, guide, core, schedule, run.clock, watched), finish, schedule.work
        )


def _anneal_core(
    instance: Instance, guide: Guide, core: Array, schedule: Schedule, clock: Clock, watched: bool
) -> Found:
    narrow = guide.instance.replace(options=guide.instance.options[core])
    start = _rounded(narrow, guide.openings[core], np.random.default_rng(schedule.seed))
    advice = Advice(guide.openings.sum(), guide.appeal()[core])
    if not instance.moving:
        found = explore(narrow, start, advice, schedule, clock, watched)
        return found.mapped(lambda plan: plan.with_options(core[plan.option]))
    plan = freed(narrow, improve(narrow, start, advice, schedule, clock) or start)
    if instance.network is not None:
        return Found(polished(instance, plan, clock), Seen.nothing())
    settling = Schedule(schedule.work, _SETTLING_HEAT, schedule.seed)
    return explore(instance, plan, Advice(advice.facilities), settling, clock, watched)


def _rounded(instance: Instance, openings: Array, random: np.random.Generator) -> Plan:
    """Open options about as often as the relaxation does, and send each client to the nearest, overload or not."""
    ranked = np.argsort(-(openings + random.uniform(0, _ROUNDING_NOISE, len(openings))))
    ranked = ranked[np.sort(np.unique(instance.options["site"][ranked], return_index=True)[1])]
    holding = int(np.searchsorted(np.cumsum(instance.capacity[ranked]), instance.binding_demand)) + 1
    opened = ranked[: min(max(holding, round(openings.sum())), instance.max_count)]
    pairs = nearest_pairs(instance.replace(options=instance.options[opened]), 1)
    return Plan.from_flows(instance, pairs.client.astype(np.int64), opened[pairs.option], np.ones(len(pairs)), opened)


class Regions(Cutting):
    """Cuts out neighbouring facilities, and anneals them again."""

    portable = True

    def __init__(self, run: Run, guiding: Guiding, pool: ClusterPool) -> None:
        super().__init__(run, guiding)
        self._pool, self.useful = pool, not run.instance.plain

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        instance, plan = run.instance, run.plan
        if plan is None or not (instance.moving or (guide is not None and guide.ripe)):
            return None
        inside = self._choose(plan, round(log_uniform(run, _REGION_SIZES)))
        core = None if guide is None else guide.core(run.cost, run.random.uniform(1, _WIDEST_CORE))
        part, near = cut(instance, plan, inside, guide, core)
        advice = Advice(inside.sum())
        if guide is not None and instance.moving:
            advice = Advice(inside.sum(), points=guide.instance.options["point"][near])
        elif guide is not None:
            advice = Advice(inside.sum(), guide.appeal()[part.options])
        wanted = log_uniform(run, _REGION_WORK) * (_MOVING_WORK if instance.moving else 1.0)
        affordable = run.work_left() / len(instance.clients) / 2  # so that all regions have their turn
        work = max(_QUICK_WORK, min(wanted, affordable)) * len(part.clients)
        heats = _REGION_HEATS if instance.capacitated or instance.moving else _MILD_HEATS
        schedule = Schedule(work, log_uniform(run, heats), run.seed())

        def finish(found: Found | None) -> None:
            if found is not None:
                run.absorb(found.plan and part.paste(plan, inside, found.plan))
                self._pool.add(found.mapped(part.lift).seen)

        watched = few_clients_each(instance, plan)
        return Task(partial(rework, part, advice, schedule, run.clock, watched), finish, work)
