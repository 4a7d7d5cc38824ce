"""What the activity that bounds tells the others: multipliers, fractional openings and reduced-cost bounds.

From these comes the *core*, the options most likely to be in a better plan, to which the searches keep.
"""

from dataclasses import dataclass, field

import numpy as np

from siting.bounds.lagrangian.relaxation import Relaxation
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity

INFORMATIVE_STEPS = 350  # of the ascent

_IN_USE = 0.02  # an option that the relaxation opens more often than this belongs to the core
_CORE_SIZE, _CORE_SPARE = 2.0, 10  # options for each facility, and beyond those; with more, the search wastes its steps
_BIAS = (0.1, 0.6)  # of an option that the relaxation never opens, and of one that it always does


@dataclass(frozen=True)
class Duals:
    """What the relaxation knows, at one moment. Where facilities move, `instance` has them stand at good points."""

    instance: Instance
    bound: float
    multipliers: Array
    openings: Array
    if_open: Array  # a bound on the plans that open each option
    pairs: Pairs
    informative: bool  # the openings are worth following
    converged: bool  # the bound has all but stopped rising
    prices: Array = field(default_factory=lambda: np.zeros(0))  # of the suppliers' capacities
    supplier_openings: Array = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, relaxation: Relaxation, informative: bool, converged: bool) -> "Duals":
        if_open = relaxation.conditional_bounds(closing=False)[0]
        known = relaxation.bound, relaxation.multipliers, relaxation.openings, if_open, relaxation.pairs
        return cls(relaxation.instance, *known, informative, converged, relaxation.prices, relaxation.supplier_openings)

    def core(self, cost: float, breadth: float = 1.0) -> Array:
        """The options worth searching: those most likely to be in a plan cheaper than `cost`."""
        used = self.openings > _IN_USE
        ranked = np.lexsort((self.if_open, ~used))
        size = max(int(breadth * (_CORE_SIZE * self.openings.sum() + _CORE_SPARE)), np.count_nonzero(used))
        core = np.zeros(len(used), dtype=bool)
        core[ranked[:size]] = True
        return np.flatnonzero((core & (self.if_open <= cost)) | used | self.instance.required)

    def survivors(self, cost: float) -> Array:
        """The options that a plan cheaper than `cost` may open; and all those of the required sites."""
        return np.flatnonzero((self.if_open <= cost) | self.instance.required)

    def bias(self) -> Array:
        """How readily the search should try each option."""
        return np.interp(self.openings, (0, 1), _BIAS)


class BoundActivity(Activity):
    """An activity that raises the bound."""

    serial = True
    duals: Duals | None = None


class PricingRounds(BoundActivity):
    """Column generation: rounds of an ascent on some options, and a pricing of all. Its share falls when they stall."""

    def __init__(self, run: Run, shares: tuple[float, float], progress: float, patience: int) -> None:
        """A round counts if it closes the share `progress` of the gap. After `patience` others, they have stalled."""
        self._run, self._shares, self._progress, self._patience = run, shares, progress, patience
        self._steps = self._idle_rounds = 0

    @property
    def stalled(self) -> bool:
        return self._idle_rounds >= self._patience

    @property
    def share(self) -> float:
        return self._shares[self.stalled]

    def _end_round(self, bound: float, may_recover: bool) -> None:
        run = self._run
        gained = bound - run.bound > self._progress * (min(run.cost, 2 * bound) - run.bound)
        self._idle_rounds = 0 if gained and (may_recover or not self.stalled) else self._idle_rounds + 1
        run.raise_bound(np.inf if bound > run.instance.cost_ceiling else bound)


def marginal_values(instance: Instance, relaxation: Relaxation, openings: Array) -> Array:
    """For each option of the instance, the value at which the relaxation would as soon open one more as not.

    It is 0 unless the count, or the limit on the option's type, binds.
    """
    values, types = relaxation.values(), relaxation.instance.options["type"]
    values[relaxation.instance.required] = values.min()  # they open first, whatever they are worth
    opened = np.bincount(types, openings, len(instance.type_limit))
    last = np.full(len(opened), np.inf)  # of each type, the value of the last to open
    for number in np.unique(types):
        ranked = np.sort(values[types == number])
        last[number] = ranked[min(max(1, round(float(opened[number]))), len(ranked)) - 1]
    used_up = (opened > instance.type_limit - 0.5) & (instance.type_limit < instance.max_count)
    common = last[~used_up].min(initial=np.inf)
    common = last[np.isfinite(last)].max() if common == np.inf else common
    binds = opened.sum() > instance.max_count - 0.5 if common < 0 else opened.sum() < instance.least_count + 0.5
    return np.minimum(common * binds, np.where(used_up, last, np.inf))[instance.options["type"]]
