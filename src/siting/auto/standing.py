"""`auto` for a finite set of options."""

from typing import TYPE_CHECKING

from siting.core.instance import Instance
from siting.core.pairs import nearest_pairs
from siting.core.run import Run

if TYPE_CHECKING:
    from siting.auto.guide import Guide

_SMALL = 1500  # pairs; HiGHS mostly proves such a problem sooner than the kernels load
_SMALL_SECONDS = 1.0
_SMALL_NODES = 200


def is_small(instance: Instance) -> bool:
    return not instance.moving and len(instance.clients) * len(instance.options) <= _SMALL


def solve_standing(run: Run) -> "Guide | None":
    from siting.exact.assignment import model_size, solve_pairs  # loads HiGHS

    instance = run.instance
    if (
        len(instance.clients) * len(instance.options) <= _SMALL
        and model_size(instance, pairs := nearest_pairs(instance, len(instance.options))) <= _SMALL
    ):
        clock = run.within(min(_SMALL_SECONDS, run.clock.remaining() / 2))
        outcome = solve_pairs(instance, pairs, clock, start=run.plan, nodes=_SMALL_NODES)
        run.offer(outcome.plan)
        run.raise_bound(outcome.bound)
        if run.decided:
            return None
    from siting.auto.portfolio import search_and_bound  # compiled

    return search_and_bound(run)
