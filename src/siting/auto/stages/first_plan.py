"""Construction: a good plan at once, before any bound or model.

Simple plant location gets a short interchange search, and anything else of some size a multilevel one. If every option
may open at no cost, split demand is a transportation problem, whose dual bounds the whole: opening more never hurts.
"""

import numpy as np

from siting.auto.stages.sizes import is_large
from siting.data.features import CONTINUOUS, FLOW_RULES, GENERAL, handles
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.runtime.run import Run
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_SWAP_WORK, _LEAST_WORK = 150, 1e5  # for each client, and in all
_SWAP_TEMPERATURE, _GROUP_TEMPERATURE = 0.01, 0.05
_GROUP_WORK, _MOST_SHARE = (2e6, 300), 0.12  # at least, and for each client; and as a share of the work left
_SHARE = 0.5  # of the time, after which it is hurried
_LARGE_SHARE, _LARGE_SECONDS = 0.05, 2e-5  # for a large problem: the share, or if that is more, for each client
_AFTER_LOADING = 0.2  # seconds for a first plan, even if loading the kernels has used up a short limit
_WIDTH = 10
_TIGHT = 0.85  # with more of their capacity needed, facilities that were chosen without regard to it are of little use
_FLOW_WORK = 3


@handles(GENERAL)
def prepare(run: Run) -> None:
    """Load the kernels that the run needs, and find a first plan unless there is a good one."""
    from siting.auto.warmup import load_kernels  # compiled

    instance, began = run.instance, run.clock.elapsed()
    load_kernels(instance, run.limits.threads)
    run.clock.allow(min(run.clock.elapsed() - began, _AFTER_LOADING))
    if run.prepared or run.decided:
        return
    run.prepared, start = True, run.plan or run.hint
    run.raise_bound(instance.counting_bound)
    start = start if start is not None and len(start.client) else None
    if instance.split and not instance.routed and _openings_are_free(instance):
        _allocate(run)
    if instance.routed and not instance.continuous:
        construct(run, start)
    elif instance.simple and len(instance.clients) > 0:
        _swap(run, start)
    elif max(len(instance.clients), len(instance.options)) >= TUNING.many_clients and (
        run.plan is None or start is None
    ):
        construct(run, start)


def construct(run: Run, start: Plan | None, power: float = 1.0) -> None:
    """From the start's facilities as they stand, or else by way of groups."""
    from siting.search.multilevel import multilevel_plan

    if start is not None and run.offer(reassigned(run, start, power)):
        return
    schedule = Schedule(_work(run), _GROUP_TEMPERATURE, run.seed())
    run.begin_from(multilevel_plan(run.instance, None, schedule, run.within(_seconds(run, power)), power))
    run.work += schedule.work


def _seconds(run: Run, power: float) -> float:
    """Where groups and tiles are to follow and have the time, they make better use of it, and on all threads."""
    instance, left = run.instance, run.clock.remaining()
    if power > 1 or instance.routed or instance.free_service or not is_large(instance):
        return _SHARE * left
    return min(_SHARE * left, max(_LARGE_SHARE * left, _LARGE_SECONDS * len(instance.clients)))


@handles(GENERAL - FLOW_RULES, otherwise=None)
def reassigned(run: Run, start: Plan, power: float) -> Plan | None:
    """For facilities that were chosen under other rules; None if that is not worth a try."""
    from siting.search.construction import extended

    instance, clock = run.instance, run.within(_SHARE * run.clock.remaining())
    if power > 1 and instance.least_count > _TIGHT * len(start.option) and len(instance.clients) >= TUNING.many_clients:
        return None
    return extended(instance, start.within_limits(instance), clock, _FLOW_WORK * _work(run), power)


def _work(run: Run) -> float:
    return _GROUP_WORK[0] + min(_GROUP_WORK[1] * len(run.instance.clients), _MOST_SHARE * run.work_left())


def _swap(run: Run, start: Plan | None) -> None:
    from siting.search.simple_plant import solve_simple_plant

    none, work = np.zeros(0, np.int64), min(_SWAP_WORK * len(run.instance.clients), _MOST_SHARE * run.work_left())
    schedule, clock = (
        Schedule(max(_LEAST_WORK, work), _SWAP_TEMPERATURE, run.seed()),
        run.within(_SHARE * run.clock.remaining()),
    )
    run.begin_from(solve_simple_plant(run.instance, none if start is None else start.option, none, schedule, clock))
    run.work += schedule.work


@handles(GENERAL - CONTINUOUS - FLOW_RULES, otherwise=None)
def _allocate(run: Run) -> None:
    """With the openings settled, split demand is a transportation problem."""
    from siting.exact.transportation import allocate

    instance = run.instance
    found = allocate(instance, nearest_pairs(instance, _WIDTH), run.within(0.8 * run.clock.remaining()))
    run.offer(found.plan and found.plan.completed(instance))
    run.raise_bound(np.inf if found.bound > instance.cost_ceiling else instance.counting_bound + found.bound)
    run.work += found.work


def _openings_are_free(instance: Instance) -> bool:
    """Whether all options may open at once, at no cost that could be saved."""
    options = instance.options
    return (
        instance.exclusive
        and instance.idle_fills_count
        and len(np.unique(options["site"])) == len(options) <= instance.max_count
        and bool((np.bincount(options["type"], minlength=len(instance.type_limit)) <= instance.type_limit).all())
        and (instance.min_count == len(options) or not options["fixed"][~instance.required].any())
    )
