"""The whole problem as one MIP. It is the method `mip`, and what `auto` falls back on for a rule that only it knows."""

from siting.data.features import handles, scope_of
from siting.data.pairs import all_pairs
from siting.exact.mip.strong_formulation import Outcome, model_size, solve_pairs
from siting.model.errors import InputError
from siting.runtime.run import WORK_PER_ITERATION, Run

MOST_PAIRS = 5_000_000  # HiGHS needs some 2 kB for each


def node_limit(run: Run) -> int | None:
    return int(min(run.limits.work / WORK_PER_ITERATION, 2**31 - 1)) if run.limits.repeatable else None


@handles(scope_of(solve_pairs))
def solve_whole(run: Run) -> None:
    instance = run.instance
    if (pairs := all_pairs(instance, MOST_PAIRS)) is None or model_size(instance, pairs) > MOST_PAIRS:
        raise InputError(f"the method mip would need more than {MOST_PAIRS:,} variables, which is its limit. Use auto")

    def take(outcome: Outcome) -> None:
        if outcome.plan is not run.plan:
            run.offer(outcome.plan)
        run.raise_bound(outcome.bound)
        run.report(run)

    take(solve_pairs(instance, pairs, run.clock, start=run.plan, nodes=node_limit(run), watch=take))
