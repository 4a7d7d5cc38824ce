"""The activity that hands the MIP solver whatever the relaxation cannot rule out."""

from functools import partial
from typing import Any

import numpy as np

from siting.auto.guide import Guide, Guiding
from siting.bounds.lagrangian import Relaxation
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import all_pairs
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Activity, Task
from siting.exact.assignment import Outcome, covers, model_size, solve_pairs
from siting.exact.highs import PROOF_ONLY
from siting.model.values import Array

_MOST_LISTED = 3_000_000  # a proof must weigh every pair
_PAIRS_PER_SECOND = 600  # HiGHS has a chance if it gets a second for so many pairs
_MOST_PAIRS = 60_000
_MOST_WITHOUT_PLAN = 600_000  # when nothing else has found one, a long shot is worth taking
_SEARCH_EACH, _SEARCH_FIRST = 12_000, 2 * WORK_PER_SECOND  # the search has this long for a plan: for each pair, at most
_COVER_PAIRS = 30  # times as many where they are only entries of a matrix, not variables
_FIRST_SECONDS, _GROWTH = 2.0, 8.0  # an attempt starts from nothing, so few long ones waste least
_OUTDATED = 0.5  # times the gap at its start: an attempt is then given up for one on a smaller model
_PROMISING, _OVERTIME = 0.4, 2.5  # times that gap: with less left, an attempt may take so many times its time
_NARROWER = 0.8  # times the gap at which the model was too large, before it is sized again


class Proving(Activity):
    """Each attempt gets more time than the last, and a smaller model if the plan has improved.

    After the first, the search has had time to find better plans than HiGHS would, so HiGHS only works on the proof.
    """

    serial = True
    share = 0.7

    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._seconds = _FIRST_SECONDS
        self._too_wide: float | None = None  # the last gap at which the model was too large
        self.useful = not run.instance.moving

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        instance, plan, seconds = run.instance, run.plan, self._seconds
        if guide is None or not guide.ripe or not (plan is None or guide.settled or covers(instance)):
            return None
        if plan is None and run.work < min(_SEARCH_FIRST, _SEARCH_EACH * len(guide.pairs)):
            return None
        gap, cutoff = run.cost - guide.bound, run.enough
        if self._too_wide is not None and not gap < _NARROWER * self._too_wide:
            return None
        left = max(_FIRST_SECONDS, run.work_left() / WORK_PER_SECOND)
        most = min(_MOST_PAIRS, _PAIRS_PER_SECOND * left)
        most *= _COVER_PAIRS if covers(instance) else 1
        clock = run.within(_OVERTIME * seconds)
        settings: dict[str, Any] = {"nodes": run.nodes(seconds)}
        if plan is not None and seconds > _FIRST_SECONDS:
            settings |= PROOF_ONLY

        def outdated() -> bool:
            return not run.limits.repeatable and run.cost - guide.bound < _OUTDATED * gap

        def watch(outcome: Outcome) -> None:
            overdue = not run.limits.repeatable and clock.elapsed() > seconds
            if outdated() or (overdue and not run.cost - outcome.bound < _PROMISING * gap):
                clock.stop()

        perform = partial(_attempt, instance, guide, plan, cutoff, most, clock, settings | {"watch": watch})
        return Task(
            perform, lambda outcome: self._finish(outcome, gap, outdated()), min(seconds, left) * WORK_PER_SECOND / 4
        )

    def _finish(self, outcome: Outcome | None, gap: float, outdated: bool) -> None:
        if outcome is None:
            self._too_wide = gap
            return
        if not outdated:
            self._seconds *= _GROWTH
        self._run.offer(outcome.plan)
        self._run.raise_bound(outcome.bound)


def _attempt(
    instance: Instance,
    guide: Guide,
    plan: Plan | None,
    cutoff: float,
    most: float,
    clock: Clock,
    settings: dict[str, Any],
) -> Outcome | None:
    """The outcome for the whole problem; None if more than `most` pairs could be in a plan cheaper than `cutoff`."""
    if (
        plan is not None
        and np.count_nonzero(_survivors(Relaxation(instance, guide.pairs, guide.prices), cutoff)[0]) > most
    ):
        return None
    pairs = guide.pairs if guide.pairs.complete else all_pairs(instance, _MOST_LISTED)
    if pairs is None:
        return None
    if plan is None:
        small = model_size(instance, pairs) <= _MOST_WITHOUT_PLAN
        return solve_pairs(instance, pairs, clock, **settings) if small else None
    kept, forced = _survivors(Relaxation(instance, pairs, guide.prices), cutoff)
    if model_size(instance, pairs.keeping(kept)) > most:
        return None
    count = len(instance.options)
    kept |= np.isin(
        pairs.client.astype(np.int64) * count + pairs.option, plan.client * count + plan.option[plan.facility]
    )
    forced &= np.isin(np.arange(count), plan.option)  # the best plan stays feasible, to start from
    outcome = solve_pairs(instance, pairs.keeping(kept), clock, start=plan, forced=forced, **settings)
    return Outcome(outcome.plan, min(outcome.bound, cutoff) if outcome.bound < np.inf else -np.inf)


def _survivors(relaxation: Relaxation, cutoff: float) -> tuple[Array, Array]:
    """The pairs that a plan cheaper than `cutoff` may use, and the options that it must."""
    if_open, if_closed = relaxation.conditional_bounds()
    return relaxation.pair_bounds(if_open) <= cutoff, if_closed > cutoff
