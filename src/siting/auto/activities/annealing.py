"""The activities that anneal: the whole problem afresh, and regions of the best plan again.

`MultiStart` is a Lagrangian heuristic: it rounds the relaxation's openings at random, and anneals on the core.
`RegionAnnealing` is a large neighbourhood search on a few dozen neighbouring facilities.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from siting.auto.activities.duals import BoundActivity, Duals
from siting.auto.activities.regions import RegionActivity, cut, log_uniform, reanneal
from siting.auto.activities.set_partitioning import few_clients_each
from siting.clock import Clock
from siting.data.cluster_pool import ClusterCounts, ClusterPool
from siting.data.features import EVERYTHING, GENERAL
from siting.data.forms import to_continuous
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, Task
from siting.search.improve import Prior, SearchResult, explore, improve, overhead
from siting.search.polish import polished
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_QUICK_WORK = 1500  # for each client, in the search for a first plan
_QUICK_TEMPERATURE = 0.05
_QUICK_GROWTH, _MOST_GROWTHS = 3.0, 5  # of the work, with each attempt that finds no plan
_OPTIONS_EACH = 20  # for each facility: a first guess, halved with each such attempt to lengthen the lists
_FIRST_SHARE = 1000.0  # of the threads: everything else builds on the first guided run
_CONTINUOUS_SHARE = 0.3  # at least, where facilities move: each run brings other points
_FEEDING_SHARE, _FEEDING_WORK = 0.6, 5e4  # where clusters are recombined, many short runs bring the most variety
_FEW_FACILITIES = 20  # with many more, a fresh run hardly ever beats a plan that regions have worked on
_FIRST_WORK, _WORK_GROWTH, _MOST_WORK = 3e4, 1.5, 2e5  # for each client, in one guided run after another
_SETTLING_TEMPERATURE = 0.03  # for facilities that were chosen among points, and may now move
_ROUNDING_NOISE = 0.3  # added to the relaxation's openings, so that each run starts elsewhere
_CONTINUOUS_WORK = 0.3  # times as much where facilities move: many short runs did better there than a few long ones
_WIDEST_CORE = 2.0  # times the usual


class MultiStart(Activity):
    """Anneals the whole problem: quickly for a first plan, then from openings drawn from the relaxation."""

    scope = GENERAL

    def __init__(self, run: Run, bounding: BoundActivity, pool: ClusterPool) -> None:
        self._run, self._bounding, self._pool = run, bounding, pool
        self._blind = self._guided = 0

    @property
    def share(self) -> float:
        run = self._run
        if run.plan is None:
            return 1.0
        if self._guided <= 1:
            return _FIRST_SHARE
        facilities = len(run.plan.option) if run.instance.continuous else run.instance.least_count
        share = min(1.0, _FEW_FACILITIES / max(1, facilities)) ** 1.5
        if few_clients_each(run.instance, run.plan):
            return max(share, _FEEDING_SHARE)
        return max(share, _CONTINUOUS_SHARE) if run.instance.continuous else share

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        informative = duals is not None and duals.informative
        if duals is not None and informative and (run.plan is not None or self._guided <= self._blind):
            return self._guided_task(duals)
        if self._blind > 0 and (run.plan is not None or not (informative or run.instance.continuous)):
            return None
        instance, start = run.searched, run.plan or run.hint
        work = len(instance.clients) * _QUICK_WORK * _QUICK_GROWTH ** min(self._blind, _MOST_GROWTHS)
        schedule = Schedule(work, _QUICK_TEMPERATURE, run.seed())
        places = len(instance.clients if instance.continuous else instance.options)
        prior = Prior(max(instance.least_count, min(instance.max_count, places / _OPTIONS_EACH)) * 0.5**self._blind)
        self._blind += 1
        return Task(lambda: improve(instance, start, prior, schedule, run.clock), run.merge, work)

    def _guided_task(self, duals: Duals) -> Task:
        run, clients = self._run, len(self._run.instance.clients)
        watched = few_clients_each(run.instance, run.plan)
        most = _FEEDING_WORK if watched and run.instance.least_count > _FEW_FACILITIES else _MOST_WORK
        work = clients * min(most, _FIRST_WORK * _WORK_GROWTH ** min(self._guided, 99))
        if run.instance.continuous:
            work *= _CONTINUOUS_WORK
        schedule = Schedule(
            min(work, max(run.work_left() / 3, clients * _QUICK_WORK)), TUNING.restart_temperature, run.seed()
        )
        core = duals.core(run.cost, run.random.uniform(1, _WIDEST_CORE) if self._guided else 1.0)
        self._guided += 1
        if run.instance.supply is not None:
            duals = replace(
                duals,
                instance=duals.instance.with_prices(
                    duals.prices if run.prices is None or run.random.random() < 0.3 else run.prices
                ),
            )

        def finish(found: SearchResult) -> None:
            run.merge(found.plan)
            self._pool.add(found.seen)

        return Task(
            partial(_anneal_core, run.instance, duals, core, schedule, run.clock, watched), finish, schedule.work
        )


def _anneal_core(
    instance: Instance, duals: Duals, core: Array, schedule: Schedule, clock: Clock, watched: bool
) -> SearchResult:
    narrow = duals.instance.replace(options=duals.instance.options[core])
    start = _rounded(narrow, duals.openings[core], np.random.default_rng(schedule.seed))
    prior = Prior(duals.openings.sum(), duals.bias()[core])
    if not instance.continuous:
        found = explore(narrow, start, prior, schedule, clock, watched)
        return found.mapped(lambda plan: plan.with_options(core[plan.option]))
    plan = to_continuous(narrow, improve(narrow, start, prior, schedule, clock) or start)
    if instance.network is not None:
        return SearchResult(polished(instance, plan, clock), ClusterCounts.nothing())
    settling = Schedule(schedule.work, _SETTLING_TEMPERATURE, schedule.seed)
    return explore(instance, plan, Prior(prior.facilities), settling, clock, watched)


def _rounded(instance: Instance, openings: Array, random: np.random.Generator) -> Plan:
    """Open options about as often as the relaxation does, and send each client to the nearest, overload or not."""
    ranked = np.argsort(-(openings + random.uniform(0, _ROUNDING_NOISE, len(openings))))
    ranked = ranked[np.sort(np.unique(instance.options["site"][ranked], return_index=True)[1])]
    holding = int(np.searchsorted(np.cumsum(instance.capacity[ranked]), instance.mandatory_demand)) + 1
    opened = ranked[: min(max(holding, round(openings.sum())), instance.max_count)]
    pairs = nearest_pairs(instance.replace(options=instance.options[opened]), 1)
    return Plan.from_flows(instance, pairs.client.astype(np.int64), opened[pairs.option], np.ones(len(pairs)), opened)


class RegionAnnealing(RegionActivity):
    """Cuts out neighbouring facilities, and anneals them again."""

    scope = EVERYTHING
    portable = True

    def __init__(self, run: Run, bounding: BoundActivity, pool: ClusterPool) -> None:
        super().__init__(run, bounding)
        self._pool, self.useful = pool, not run.instance.simple

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        instance, plan = run.instance, run.plan
        if plan is None or not (instance.continuous or (duals is not None and duals.informative)):
            return None
        inside = self._choose(plan, round(log_uniform(run, TUNING.annealing_region)))
        core = None if duals is None else duals.core(run.cost, run.random.uniform(1, _WIDEST_CORE))
        part, near = cut(instance, plan, inside, duals, core)
        prior = Prior(inside.sum())
        if duals is not None and instance.continuous:
            prior = Prior(inside.sum(), points=duals.instance.options["point"][near])
        elif duals is not None:
            prior = Prior(inside.sum(), duals.bias()[part.options])
        wanted = log_uniform(run, TUNING.region_work) * (_CONTINUOUS_WORK if instance.continuous else 1.0)
        affordable = run.work_left() / len(instance.clients) / 2  # so that all regions have their turn
        work = max(_QUICK_WORK, min(wanted, affordable)) * len(part.clients)
        temperatures = (
            TUNING.region_temperatures if instance.continuous or not instance.separable else TUNING.mild_temperatures
        )
        schedule = Schedule(work, log_uniform(run, temperatures), run.seed())

        def finish(found: SearchResult | None) -> None:
            if found is not None:
                run.merge(found.plan and part.paste(plan, inside, found.plan))
                self._pool.add(found.mapped(part.lift).seen)

        watched = few_clients_each(instance, plan) and GENERAL.covers(instance)
        perform = partial(reanneal, part.with_prices(run.prices), prior, schedule, run.clock, watched)
        return Task(perform, finish, work + overhead(instance))
