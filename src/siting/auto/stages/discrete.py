"""`auto` for a finite set of options: the smallest problems go to HiGHS, and the rest to the portfolio."""

from typing import TYPE_CHECKING

from siting.data.features import CONTINUOUS, GENERAL, handles
from siting.data.pairs import nearest_pairs
from siting.runtime.run import Run
from siting.tuning import TUNING

if TYPE_CHECKING:
    from siting.auto.activities.duals import Duals

_SMALL_SECONDS = 1.0
_SMALL_NODES = 200


@handles(GENERAL - CONTINUOUS)
def solve_discrete(run: Run) -> "Duals | None":
    from siting.exact.mip.strong_formulation import model_size, solve_pairs  # loads HiGHS

    instance = run.instance
    if (
        len(instance.clients) * len(instance.options) <= TUNING.small_pairs
        and model_size(instance, pairs := nearest_pairs(instance, len(instance.options))) <= TUNING.small_pairs
    ):
        clock = run.within(min(_SMALL_SECONDS, run.clock.remaining() / 2))
        outcome = solve_pairs(instance, pairs, clock, start=run.plan, nodes=_SMALL_NODES)
        run.offer(outcome.plan)
        run.raise_bound(outcome.bound)
        if run.decided:
            return None
    from siting.auto.portfolio import search_and_bound  # compiled

    return search_and_bound(run)
