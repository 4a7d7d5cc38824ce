"""The Lagrangian bound where no capacity binds and the sites are too many to list.

At any prices, the sum of the prices and of the values of the best allowed choice of sites is a bound, a site's value
being its fixed cost less its profit. Prices found on a core of sites overrate some others, and many of those stand side
by side, so that the choice would count the same error many times. Lowering the prices around each counts it once.
"""

from typing import NamedTuple

import numpy as np

from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.jit import kernel
from siting.core.nearest import nearest_options, service_costs
from siting.geometry.catchment import Scanner
from siting.model.values import Array

_ROUNDING = 1e-13  # the share of the summed prices that is given up
_PAIRS_AT_ONCE = 1_000_000
_ROUNDS = 30
_WORTH = 0.45  # of what it costs to do without a facility: what one more would save


class Appraisal(NamedTuple):
    bound: float
    if_open: Array  # for each option, a bound on the plans that open it
    prices: Array  # as lowered
    underrated: Array  # options for which prices were lowered, the worst first
    work: float


def appraise(instance: Instance, scanner: Scanner, prices: Array, level: float, clock: Clock) -> Appraisal | None:
    """Lowers prices until no option's value is under `level`. Any prices and level give a bound, given time."""
    prices, fixed = np.clip(prices, 0.0, instance.clients["penalty"]), instance.options["fixed"]
    if (profits := scanner.profits(np.arange(len(fixed)), prices, clock)) is None:
        return None
    before, allowed = _chosen(instance, prices, fixed - profits), np.maximum(0.0, fixed - level)
    each = 1.5 * len(prices) / max(1, int(np.count_nonzero(before[1] <= before[0])))  # clients in sight of an option
    work, underrated = each * len(fixed) / 8, [np.zeros(0, np.int64)]
    doubtful, at_once = np.flatnonzero(~instance.options["required"]), int(_PAIRS_AT_ONCE / each) + 1
    for _ in range(_ROUNDS):
        doubtful = doubtful[profits[doubtful] > allowed[doubtful] * (1 + 1e-9)]
        doubtful = doubtful[np.argsort(allowed[doubtful] - profits[doubtful], kind="stable")]
        if len(doubtful) == 0:
            break
        some = doubtful[np.unique(np.geomspace(1, len(doubtful), 3 * at_once).astype(int) - 1)]  # of every peak
        some = doubtful if len(doubtful) <= 3 * at_once else some
        earned = np.zeros(len(some))
        _lower(*scanner.catchments(some, scanner.radius_for(prices)), allowed[some], prices, earned)
        underrated.append(some[earned > allowed[some]])
        if (fresh := scanner.profits(doubtful, prices, clock)) is None:
            break
        profits[doubtful], work = fresh, work + each * (len(doubtful) / 8 + len(some) / 2)
    after = _chosen(instance, prices, fixed - profits)  # no profit has risen since it was summed
    return Appraisal(
        max(before[0], after[0]), np.maximum(before[1], after[1]), prices, np.concatenate(underrated), work
    )


def _chosen(instance: Instance, prices: Array, values: Array) -> tuple[float, Array]:
    """The bound, and that with each option held open."""
    required = instance.options["required"]
    ranked = np.sort(values[~required])
    least, most = (
        min(max(0, count - int(required.sum())), len(ranked)) for count in (instance.fewest, instance.max_count)
    )
    taken = int(np.clip(np.searchsorted(ranked, 0.0), least, most))
    bound = float(prices.sum() * (1 - _ROUNDING) + values[required].sum() + ranked[:taken].sum())
    last = ranked[taken - 1] if taken else -np.inf
    displaced = last if taken == most else max(last, 0.0)
    return bound, np.where(required, bound, bound + np.maximum(0.0, values - displaced))


def prices_for(instance: Instance, opened: Array, clock: Clock) -> Array:
    """Between each client's costs at its two nearest facilities, so that each earns its fixed cost and its worth.

    If the relaxation proves a plan optimal, its prices are of this form. They are then lowered until no other option
    earns more, since an ascent is slow to recover from prices at which nearly all would open.
    """
    place, length = nearest_options(instance, opened, 2)
    first, second = np.minimum(service_costs(instance, length), instance.clients["penalty"][:, None]).T
    first = np.where(np.isfinite(first), first, 0.0)
    fixed = instance.options["fixed"][opened]
    alone = np.isinf(second) | ((second == instance.clients["penalty"]) & (not instance.weightless))
    margin = np.minimum(second - first, np.where(alone, first + first.mean() + fixed.sum() / len(first), np.inf))
    loss = np.bincount(place[:, 0], margin, len(opened))
    worth = _WORTH * max(0.0, float(np.median(loss - fixed))) if len(opened) >= instance.max_count else 0.0
    share = np.divide(fixed + worth, loss, out=np.zeros(len(loss)), where=loss > 0)
    prices = first + margin * np.minimum(share, 1.0)[place[:, 0]]
    found = appraise(instance, Scanner(instance), prices, -worth, clock)
    return prices if found is None else found.prices


@kernel
def _lower(start: Array, client: Array, cost: Array, allowed: Array, prices: Array, earned: Array) -> None:
    """Each option in turn has what it earns beyond `allowed` taken out of its clients' profits, in proportion."""
    for option in range(len(allowed)):
        for pair in range(start[option], start[option + 1]):
            earned[option] += max(0.0, prices[client[pair]] - cost[pair])
        if earned[option] > allowed[option]:
            for pair in range(start[option], start[option + 1]):
                prices[client[pair]] -= max(0.0, prices[client[pair]] - cost[pair]) * (
                    1 - allowed[option] / earned[option]
                )
