"""The pricing problem of simple plant location: the Lagrangian bound over all sites, with no list kept.

At any multipliers, their sum plus the values of the best allowed choice of sites is a bound, a site's value being its
fixed cost less its profit. Multipliers found on a core of sites overrate some others, and many of those stand side by
side, so that the choice would count the same error many times. Lowering the multipliers around each, as dual adjustment
does, counts it once.
"""

from typing import NamedTuple

import numpy as np

from siting.clock import Clock
from siting.compiler.jit import kernel
from siting.data.features import SIMPLE, handles
from siting.data.instance import Instance
from siting.data.nearest import nearest_options, service_costs
from siting.geometry.catchment import RangeSearch
from siting.model.values import Array

_ROUNDING = 1e-13  # the share of the summed multipliers that is given up
_PAIRS_AT_ONCE = 1_000_000
_ROUNDS = 30
_WORTH = 0.45  # of what it costs to do without a facility: what one more would save


class SitePricing(NamedTuple):
    bound: float
    if_open: Array  # for each option, a bound on the plans that open it
    multipliers: Array  # as lowered
    underrated: Array  # options for which multipliers were lowered, the worst first
    work: float


@handles(SIMPLE)
def price_sites(
    instance: Instance, ranges: RangeSearch, multipliers: Array, level: float, clock: Clock
) -> SitePricing | None:
    """Lowers multipliers until no option's value is under `level`. Any start and level give a bound, given time."""
    multipliers, fixed = np.clip(multipliers, 0.0, instance.clients["unserved_cost"]), instance.options["fixed"]
    if (profits := ranges.profits(np.arange(len(fixed)), multipliers, clock)) is None:
        return None
    before, allowed = _chosen(instance, multipliers, fixed - profits), np.maximum(0.0, fixed - level)
    each = (
        1.5 * len(multipliers) / max(1, int(np.count_nonzero(before[1] <= before[0])))
    )  # clients in sight of an option
    work, underrated = each * len(fixed) / 8, [np.zeros(0, np.int64)]
    doubtful, at_once = np.flatnonzero(~instance.required), int(_PAIRS_AT_ONCE / each) + 1
    for _ in range(_ROUNDS):
        doubtful = doubtful[profits[doubtful] > allowed[doubtful] * (1 + 1e-9)]
        doubtful = doubtful[np.argsort(allowed[doubtful] - profits[doubtful], kind="stable")]
        if len(doubtful) == 0:
            break
        some = doubtful[np.unique(np.geomspace(1, len(doubtful), 3 * at_once).astype(int) - 1)]  # of every peak
        some = doubtful if len(doubtful) <= 3 * at_once else some
        earned = np.zeros(len(some))
        _lower(*ranges.catchments(some, ranges.radius_for(multipliers)), allowed[some], multipliers, earned)
        underrated.append(some[earned > allowed[some]])
        if (fresh := ranges.profits(doubtful, multipliers, clock)) is None:
            break
        profits[doubtful], work = fresh, work + each * (len(doubtful) / 8 + len(some) / 2)
    after = _chosen(instance, multipliers, fixed - profits)  # no profit has risen since it was summed
    return SitePricing(
        max(before[0], after[0]), np.maximum(before[1], after[1]), multipliers, np.concatenate(underrated), work
    )


def _chosen(instance: Instance, multipliers: Array, values: Array) -> tuple[float, Array]:
    """The bound, and that with each option held open."""
    required = instance.required
    ranked = np.sort(values[~required])
    least, most = (
        min(max(0, count - int(required.sum())), len(ranked)) for count in (instance.least_count, instance.max_count)
    )
    taken = int(np.clip(np.searchsorted(ranked, 0.0), least, most))
    bound = float(multipliers.sum() * (1 - _ROUNDING) + values[required].sum() + ranked[:taken].sum())
    last = ranked[taken - 1] if taken else -np.inf
    displaced = last if taken == most else max(last, 0.0)
    return bound, np.where(required, bound, bound + np.maximum(0.0, values - displaced))


def multipliers_for(instance: Instance, opened: Array, clock: Clock) -> Array:
    """Between each client's costs at its two nearest facilities, so that each earns its fixed cost and its worth.

    If the relaxation proves a plan optimal, its multipliers are of this form. They are then lowered until no other
    option earns more, since an ascent is slow to recover from multipliers at which nearly all would open.
    """
    place, length = nearest_options(instance, opened, 2)
    first, second = np.minimum(service_costs(instance, length), instance.clients["unserved_cost"][:, None]).T
    first = np.where(np.isfinite(first), first, 0.0)
    fixed = instance.options["fixed"][opened]
    alone = np.isinf(second) | ((second == instance.clients["unserved_cost"]) & (not instance.free_service))
    margin = np.minimum(second - first, np.where(alone, first + first.mean() + fixed.sum() / len(first), np.inf))
    loss = np.bincount(place[:, 0], margin, len(opened))
    worth = _WORTH * max(0.0, float(np.median(loss - fixed))) if len(opened) >= instance.max_count else 0.0
    share = np.divide(fixed + worth, loss, out=np.zeros(len(loss)), where=loss > 0)
    multipliers = first + margin * np.minimum(share, 1.0)[place[:, 0]]
    found = price_sites(instance, RangeSearch(instance), multipliers, -worth, clock)
    return multipliers if found is None else found.multipliers


@kernel
def _lower(start: Array, client: Array, cost: Array, allowed: Array, multipliers: Array, earned: Array) -> None:
    """Each option in turn has what it earns beyond `allowed` taken out of its clients' profits, in proportion."""
    for option in range(len(allowed)):
        for pair in range(start[option], start[option + 1]):
            earned[option] += max(0.0, multipliers[client[pair]] - cost[pair])
        if earned[option] > allowed[option]:
            for pair in range(start[option], start[option + 1]):
                multipliers[client[pair]] -= max(0.0, multipliers[client[pair]] - cost[pair]) * (
                    1 - allowed[option] / earned[option]
                )
