"""The activities that look for better plans: annealing the whole problem afresh, and parts of the best plan again."""

from functools import partial

import numpy as np

from siting.auto.bounding import Guide, Guiding
from siting.auto.cutting import Cutting, absorb, cut, log_uniform, rework
from siting.auto.recombining import few_clients_each
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.parts import Part
from siting.core.plan import Plan
from siting.core.pool import Pool, Seen
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Portable, Task
from siting.core.standing import freed, standing_with
from siting.exact.assignment import model_size, solve_pairs
from siting.model.values import Array
from siting.search.annealer import Schedule, Trail
from siting.search.improve import Advice, improve
from siting.search.polish import polished

_QUICK_WORK = 1500  # for each client, in the search for a first plan
_QUICK_HEAT = 0.05
_QUICK_GROWTH, _MOST_GROWTHS = 3.0, 5  # of the work, with each attempt that finds no plan
_OPTIONS_EACH = 20  # for each facility: a first guess, halved with each such attempt to lengthen the lists
_FIRST_SHARE = 1000.0  # of the threads: everything else builds on the first guided run
_RESTART_WORK = (3e4, 2e5)  # for each client, in the first guided run and in the longest
_MOVING_SHARE = 0.3  # of the threads, for each way of choosing among the guide's points
_RESTART_GROWTH = 1.5
_RESTART_HEAT = 0.1
_SETTLING_HEAT = 0.03  # for facilities that were chosen among points, and may now move
_FEW_FACILITIES = 20  # with many more, a fresh run hardly ever beats a plan that regions have worked on
_MOVING_WORK = 0.3  # times as much where facilities move: many short runs did better there than a few long ones
_REGION_WORK = (3e4, 1e5)  # for each client
_REGION_SIZES = (8, 60)  # facilities
_REGION_HEATS = (0.03, 0.5)  # from touching up to starting afresh
_WIDEST_CORE = 2.0  # times the usual
_EXACT_PAIRS = (200, 800)  # clients times facilities in a neighbourhood, which HiGHS solves in a fraction of a second
_UNCAPACITATED = 30  # times as many where no capacity binds
_MOST_EXACT_PAIRS, _EXACT_WIDTH = 6000, 20
_EXACT_SECONDS, _EXACT_NODES = 1.0, 50


class Restarts:
    """Anneals the whole problem: quickly for a first plan, then from openings drawn from the relaxation."""

    def __init__(self, run: Run, guiding: Guiding, pool: Pool) -> None:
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
        return max(_MOVING_SHARE * run.instance.moving, min(1.0, _FEW_FACILITIES / max(1, facilities)) ** 1.5)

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
        return Task(lambda: improve(instance, start, advice, schedule, run.clock), partial(absorb, self._run), work)

    def _guided_task(self, guide: Guide) -> Task:
        run, clients = self._run, len(self._run.instance.clients)
        work = clients * min(_RESTART_WORK[1], _RESTART_WORK[0] * _RESTART_GROWTH ** min(self._guided, 99))
        if run.instance.moving:
            work *= _MOVING_WORK
        schedule = Schedule(min(work, max(run.work_left() / 3, clients * _QUICK_WORK)), _RESTART_HEAT, run.seed())
        core = guide.core(run.cost, run.random.uniform(1, _WIDEST_CORE) if self._guided else 1.0)
        self._guided += 1
        trail = _trail(run)

        def perform() -> tuple[Plan | None, Seen]:
            plan = _anneal_core(run.instance, guide, core, schedule, run.clock, trail)
            return plan, Seen.among(run.instance, trail or [])

        def finish(result: tuple[Plan | None, Seen]) -> None:
            absorb(run, result[0])
            self._pool.add(result[1])

        return Task(perform, finish, schedule.work)


def _trail(run: Run) -> Trail:
    return [] if few_clients_each(run.instance, run.plan) else None


def _anneal_core(
    instance: Instance, guide: Guide, core: Array, schedule: Schedule, clock: Clock, trail: Trail
) -> Plan | None:
    narrow = guide.instance.replace(options=guide.instance.options[core])
    start = _rounded(narrow, guide.openings[core], np.random.default_rng(schedule.seed))
    advice = Advice(guide.openings.sum(), guide.appeal()[core])
    plan = improve(narrow, start, advice, schedule, clock, None if instance.moving else trail)
    if not instance.moving:
        if trail:
            trail[:] = [passed.with_options(core[passed.option]) for passed in trail]
        return None if plan is None else plan.with_options(core[plan.option])
    plan = freed(narrow, plan or start)
    if instance.network is not None:
        return polished(instance, plan, clock)
    settling = Schedule(schedule.work, _SETTLING_HEAT, schedule.seed)
    return improve(instance, plan, Advice(advice.facilities), settling, clock, trail)


def _rounded(instance: Instance, openings: Array, random: np.random.Generator) -> Plan:
    """Open options about as often as the relaxation does, and send each client to the nearest, overload or not."""
    ranked = np.argsort(-(openings + random.uniform(0, 0.3, len(openings))))
    ranked = ranked[np.sort(np.unique(instance.options["site"][ranked], return_index=True)[1])]
    holding = int(np.searchsorted(np.cumsum(instance.capacity[ranked]), instance.binding_demand)) + 1
    opened = ranked[: min(max(holding, round(openings.sum())), instance.max_count)]
    pairs = nearest_pairs(instance.replace(options=instance.options[opened]), 1)
    return Plan.from_flows(instance, pairs.client.astype(np.int64), opened[pairs.option], np.ones(len(pairs)), opened)


class Regions(Cutting, Portable):
    """Cuts out neighbouring facilities, and anneals them again."""

    share = 1.0

    def __init__(self, run: Run, guiding: Guiding, pool: Pool) -> None:
        super().__init__(run, guiding)
        self._pool = pool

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
        affordable = run.work_left() / len(instance.clients) / 2  # so that all regions have their turn
        each = max(
            _QUICK_WORK, min(log_uniform(run, _REGION_WORK) * (_MOVING_WORK if instance.moving else 1.0), affordable)
        )
        schedule = Schedule(each * len(part.clients), log_uniform(run, _REGION_HEATS), run.seed())

        def finish(result: tuple[Plan | None, Seen] | None) -> None:
            if result is not None:
                better, seen = result
                absorb(run, better and part.paste(plan, inside, better))
                self._pool.add(Seen(part.lift(seen.clusters), seen.times))

        perform = partial(_anneal_part, part, advice, schedule, run.clock, _trail(run))
        return Task(perform, finish, schedule.work)


def _anneal_part(
    part: Part, advice: Advice, schedule: Schedule, clock: Clock, trail: Trail, whole: Instance
) -> tuple[Plan | None, Seen]:
    return rework(part, advice, schedule, clock, whole, trail), Seen.among(part.within(whole), trail or [])


class Neighbourhoods(Cutting):
    """Cuts out a few neighbouring facilities, and solves them exactly; moving ones among the guide's points."""

    @property
    def share(self) -> float:
        return _MOVING_SHARE if self._run.instance.moving else 0.1

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        instance, plan = run.instance, run.plan
        if plan is None or guide is None or len(plan.option) < 2:
            return None
        if not (guide.ripe if instance.moving else guide.settled and instance.capacitated):
            return None
        mean_size = len(instance.clients) / len(plan.option)
        pairs_wanted = run.random.uniform(*_EXACT_PAIRS) * (1 if instance.capacitated else _UNCAPACITATED)
        size = int(np.sqrt(pairs_wanted / mean_size)) + 1
        if size < 2:
            return None
        inside = self._choose(plan, size)
        core = guide.core(run.cost, _WIDEST_CORE if instance.moving else 1.0)

        def perform() -> Plan | None:
            part, near = cut(instance, plan, inside, guide, core)
            local = part.within(instance)
            held, start = (
                standing_with(local, guide.instance.options["point"][near], part.start)
                if instance.moving
                else (local, part.start)
            )
            pairs = nearest_pairs(held, min(2 * size, _EXACT_WIDTH) * (len(instance.options) if instance.moving else 1))
            if model_size(held, pairs) > _MOST_EXACT_PAIRS:
                return None
            clock = run.within(_EXACT_SECONDS)
            better = solve_pairs(held, pairs, clock, start=start, nodes=_EXACT_NODES).plan
            if better is not None and instance.moving:
                better = polished(local, freed(held, better), run.clock)
            return None if better is None else part.paste(plan, inside, better)

        return Task(perform, partial(absorb, run), _EXACT_SECONDS * WORK_PER_SECOND / 3)
