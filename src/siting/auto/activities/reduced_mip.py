"""Reduced-cost fixing, and then HiGHS on all that is left of the whole problem.

A pair is dropped if the Lagrangian bound on the plans that use it is above the cutoff, and an option is forced open if
the bound on those without it is. Every plan under the cutoff survives, so the lesser of the cutoff and HiGHS's bound
holds for the whole problem. The fixing is done on complete lists.
"""

from functools import partial
from typing import Any

import numpy as np

from siting.auto.activities.duals import BoundActivity, Duals
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.clock import Clock
from siting.data.features import CONTINUOUS, GENERAL
from siting.data.instance import Instance
from siting.data.pairs import all_pairs
from siting.data.plan import Plan
from siting.exact.mip.highs import PROOF_ONLY
from siting.exact.mip.strong_formulation import Outcome, covers, model_size, solve_pairs
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Activity, Task
from siting.tuning import TUNING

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


class ReducedMip(Activity):
    """Each attempt gets more time than the last, and a smaller model if the plan has improved.

    After the first, the search has had time to find better plans than HiGHS would, so HiGHS only works on the proof.
    """

    scope = GENERAL - CONTINUOUS
    serial = True

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding = run, bounding
        self._seconds = _FIRST_SECONDS
        self._too_wide: float | None = None  # the last gap at which the model was too large

    @property
    def share(self) -> float:
        return TUNING.reduced_mip_share

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        instance, plan, seconds = run.instance, run.plan, self._seconds
        if duals is None or not duals.informative or not (plan is None or duals.converged or covers(instance)):
            return None
        if plan is None and run.work < min(_SEARCH_FIRST, _SEARCH_EACH * len(duals.pairs)):
            return None
        gap, cutoff = run.cost - duals.bound, run.cutoff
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
            return not run.limits.repeatable and run.cost - duals.bound < _OUTDATED * gap

        def watch(outcome: Outcome) -> None:
            overdue = not run.limits.repeatable and clock.elapsed() > seconds
            if outdated() or (overdue and not run.cost - outcome.bound < _PROMISING * gap):
                clock.stop()

        perform = partial(_attempt, instance, duals, plan, cutoff, most, clock, settings | {"watch": watch})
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
    duals: Duals,
    plan: Plan | None,
    cutoff: float,
    most: float,
    clock: Clock,
    settings: dict[str, Any],
) -> Outcome | None:
    """The outcome for the whole problem; None if more than `most` pairs could be in a plan cheaper than `cutoff`."""
    if (
        plan is not None
        and np.count_nonzero(_survivors(Relaxation(instance, duals.pairs, duals.multipliers), cutoff)[0]) > most
    ):
        return None
    pairs = duals.pairs if duals.pairs.complete else all_pairs(instance, _MOST_LISTED)
    if pairs is None:
        return None
    if plan is None:
        small = model_size(instance, pairs) <= _MOST_WITHOUT_PLAN
        return solve_pairs(instance, pairs, clock, **settings) if small else None
    kept, forced = _survivors(Relaxation(instance, pairs, duals.multipliers), cutoff)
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
