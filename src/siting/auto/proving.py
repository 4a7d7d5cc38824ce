"""The activity that hands the MIP solver whatever the relaxation cannot rule out."""

from typing import Any

import numpy as np

from siting.auto.bounding import Guide, Guiding
from siting.bounds.lagrangian import Relaxation
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import all_pairs
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Task
from siting.exact.assignment import Outcome, covers, model_size, solve_pairs
from siting.exact.highs import PROOF_ONLY
from siting.model.values import Array

_MOST_LISTED = 3_000_000  # a proof must weigh every pair
_PAIRS_PER_SECOND = 600  # HiGHS has a chance if it gets a second for so many pairs
_MOST_PAIRS = 60_000
_COVER_PAIRS = 30  # times as many where they are only entries of a matrix, not variables
_FIRST_SECONDS, _GROWTH = 2.0, 8.0  # an attempt starts from nothing, so few long ones waste least
_NODES_PER_SECOND = 50  # stands in for the clock in a repeatable run


class Proving:
    """Each attempt gets more time than the last, and a smaller model if the plan has improved.

    After the first, the search has had time to find better plans than HiGHS would, so HiGHS only works on the proof.
    """

    share = 0.7

    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._seconds = _FIRST_SECONDS
        self._busy = False
        self._too_wide = 0.0 if run.instance.moving else np.inf  # a gap at which the model was found too large

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        instance, plan, seconds = run.instance, run.plan, self._seconds
        if self._busy or guide is None or self._too_wide == 0:
            return None
        if not guide.ripe or (
            plan is not None and not ((guide.settled or covers(instance)) and run.cost - guide.bound < self._too_wide)
        ):
            return None
        self._busy = True
        clock, nodes = run.within(seconds), int(seconds * _NODES_PER_SECOND) if run.limits.repeatable else None
        most = min(_MOST_PAIRS, _PAIRS_PER_SECOND * max(_FIRST_SECONDS, run.work_left() / WORK_PER_SECOND))
        most *= _COVER_PAIRS if covers(instance) else 1
        gap, cutoff = run.cost - guide.bound, run.enough
        settings = {"nodes": nodes} | (PROOF_ONLY if plan is not None and seconds > _FIRST_SECONDS else {})
        return Task(
            lambda: _attempt(instance, guide, plan, cutoff, most, clock, settings),
            lambda outcome: self._finish(outcome, gap),
            seconds * WORK_PER_SECOND / 4,
        )

    def _finish(self, outcome: Outcome | None, gap: float) -> None:
        self._busy = False
        if outcome is None:
            self._too_wide = 0.8 * gap if gap < np.inf else 0.0
            return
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
        return (
            solve_pairs(instance, pairs, clock, **settings) if model_size(instance, pairs) <= 10 * _MOST_PAIRS else None
        )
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
