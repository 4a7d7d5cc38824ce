"""The method `mip`: the whole model, handed to the solver."""

from siting.core.pairs import nearest_pairs
from siting.core.run import WORK_PER_ITERATION, Run
from siting.exact.assignment import Outcome, solve_pairs
from siting.model.errors import InputError

MOST_PAIRS = 5_000_000  # HiGHS needs some 2 kB for each


def solve_textbook(run: Run) -> None:
    instance = run.instance
    size = len(instance.clients) * len(instance.options)
    if size > MOST_PAIRS:
        raise InputError(f"the method mip would need {size:,} variables; its limit is {MOST_PAIRS:,}. Use auto")

    def take(outcome: Outcome) -> None:
        if outcome.plan is not run.plan:
            run.offer(outcome.plan)
        run.raise_bound(outcome.bound)
        run.report(run)

    nodes = int(min(run.limits.work / WORK_PER_ITERATION, 2**31 - 1)) if run.limits.repeatable else None
    pairs = nearest_pairs(instance, len(instance.options))
    take(solve_pairs(instance, pairs, run.clock, start=run.plan, nodes=nodes, watch=take))
