"""Finds the rules that conflict by trial: each is dropped in turn, and if a plan then exists, its level is bisected.

If no one rule is enough, a deletion filter (Chinneck and Dravnieks, "Locating minimal infeasible constraint sets in
linear programs") finds some that together are. A level is called necessary only where the next is proven infeasible.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import reduce

from siting.clock import Clock
from siting.conflicts.limits import Limit, limits_of
from siting.model.diagnosis import explain
from siting.model.errors import InfeasibleError, InputError, InputWarning, NoPlanError
from siting.model.problem import Problem
from siting.model.solution import Solution

FirstPlan = Callable[[Problem, Clock], Solution]

_DROPPING_SHARE, _PROBE_SHARE = 0.5, 0.3  # of the time for all the drops; and of a rule's time, for one level
_DIGITS = 4


def explained(problem: Problem, first_plan: FirstPlan, clock: Clock) -> InfeasibleError:
    """For a problem that is proven infeasible. `first_plan` raises as `solve` does."""
    limits, counted = limits_of(problem), explain(problem)
    loose = problem  # it keeps a count, so that it has a meaning whatever else is dropped
    if not (problem.count or problem.max_count):
        loose = problem.replace(max_count=max(len(problem._required), 2 * len(problem.customers)) + 10_000)
    trials, guilty = _Trials(loose, first_plan), []
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        for rank, limit in enumerate(limits):
            plan = trials.without(
                [limit], clock.within(_DROPPING_SHARE * clock.remaining() / min(3, len(limits) - rank))
            )
            guilty += [(limit, plan)] if isinstance(plan, Solution) else []
        names = [limit.name for limit, _ in guilty]
        if not guilty:
            several = [limit.name for limit in trials.enough(limits, clock)]
            return InfeasibleError(f"{counted}. There is a plan without {_listed(several)}") if several else counted
        ways = [
            trials.way_out(
                limit, plan, [other for other, _ in guilty], clock.within(clock.remaining() / (len(guilty) - rank))
            )
            for rank, (limit, plan) in enumerate(guilty)
        ]
    packing = f" ({counted})" * ("single sourcing" in names and set(names) <= {"single sourcing", "the capacities"})
    if len(guilty) == 1:
        return InfeasibleError(f"no plan keeps to {names[0]}: {ways[0]}{packing}")
    return InfeasibleError(f"{_listed(names)} conflict{packing}. One would have to give: {'; or '.join(ways)}")


def rules_in_words(problem: Problem) -> str:
    return _listed([limit.name for limit in limits_of(problem)], "or")


def _listed(names: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class _Trials:
    def __init__(self, problem: Problem, first_plan: FirstPlan) -> None:
        self._problem, self._first_plan = problem, first_plan

    def _try(self, levels: Sequence[tuple[Limit, float]], clock: Clock) -> Solution | bool:
        """A plan; or whether it is proven that there is none."""
        try:
            problem = reduce(lambda own, each: each[0].at(own, each[1]), levels, self._problem)
            return False if clock.expired() else self._first_plan(problem, clock)
        except (InfeasibleError, NoPlanError, InputError) as error:
            return isinstance(error, InfeasibleError)

    def without(self, limits: Sequence[Limit], clock: Clock) -> Solution | bool:
        return self._try([(limit, limit.dropped) for limit in limits], clock)

    def enough(self, limits: list[Limit], clock: Clock) -> list[Limit]:
        """Rules without which there is a plan; none if no such were found."""
        if len(limits) < 2 or not isinstance(self.without(limits, clock.within(clock.remaining() / 2)), Solution):
            return []
        for limit in limits[::-1]:
            fewer = [other for other in limits if other is not limit]
            if len(fewer) > 1 and isinstance(self.without(fewer, clock.within(clock.remaining() / 3)), Solution):
                limits = fewer
        return limits

    def way_out(self, limit: Limit, plan: Solution, others: list[Limit], clock: Clock) -> str:
        met, missed, sure = self._level(limit, plan, limit.dropped), limit.asked, True
        while (middle := _between(met, missed, limit.step)) is not None and not clock.expired():
            found = self._try([(limit, middle)], clock.within(_PROBE_SHARE * clock.remaining()))
            if isinstance(found, Solution):
                met = self._level(limit, found, middle)
            else:
                missed, sure = middle, found
        if met == math.inf:
            return f"drop {limit.name}"
        settings = [other.setting for other in others if other is not limit and other.setting]
        return " ".join([limit.words(met, sure and middle is None), *settings[:1] * limit.qualified])

    def _level(self, limit: Limit, plan: Solution, tried: float) -> float:
        """That which the plan meets, rounded away from the one asked for."""
        if limit.reached is None or (level := limit.reached(self._problem, plan)) == math.inf:
            return tried
        step, away = limit.step or _last_digit(level), 1 if level > limit.asked else -1
        level = float(f"{away * math.ceil(away * level / step - 1e-7) * step:.12g}")
        return tried if level == limit.asked else level


def _last_digit(value: float) -> float:
    return 10.0 ** (math.floor(math.log10(value)) + 1 - _DIGITS) if value > 0 else 1.0


def _between(met: float, missed: float, step: float) -> float | None:
    if met == math.inf:
        return None
    middle = math.sqrt(met * missed) if met > 4 * missed > 0 else (met + missed) / 2
    step = step or _last_digit(middle)
    middle = float(f"{round(middle / step) * step:.12g}")
    return middle if min(met, missed) < middle < max(met, missed) else None
