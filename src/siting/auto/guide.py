"""What the activity that bounds tells the others."""

from dataclasses import dataclass

import numpy as np

from siting.bounds.lagrangian import Relaxation
from siting.core.instance import Instance
from siting.core.pairs import Pairs
from siting.core.schedule import Activity
from siting.model.values import Array

RIPE_STEPS = 350  # of the ascent

_IN_USE = 0.02  # an option that the relaxation opens more often than this belongs to the core
_CORE_SIZE, _CORE_SPARE = 2.0, 10  # options for each facility, and beyond those; with more, the search wastes its steps
_APPEAL = (0.1, 0.6)  # of an option that the relaxation never opens, and of one that it always does


@dataclass(frozen=True)
class Guide:
    """What the relaxation knows, at one moment. Where facilities move, `instance` has them stand at good points."""

    instance: Instance
    bound: float
    prices: Array
    openings: Array
    if_open: Array  # a bound on the plans that open each option
    pairs: Pairs
    ripe: bool  # the openings are worth following
    settled: bool  # the bound has all but stopped rising

    @classmethod
    def of(cls, relaxation: Relaxation, ripe: bool, settled: bool) -> "Guide":
        if_open = relaxation.conditional_bounds(closing=False)[0]
        known = relaxation.bound, relaxation.prices, relaxation.openings, if_open, relaxation.pairs
        return cls(relaxation.instance, *known, ripe, settled)

    def core(self, cost: float, breadth: float = 1.0) -> Array:
        """The options worth searching: those most likely to be in a plan cheaper than `cost`."""
        used = self.openings > _IN_USE
        ranked = np.lexsort((self.if_open, ~used))
        size = max(int(breadth * (_CORE_SIZE * self.openings.sum() + _CORE_SPARE)), np.count_nonzero(used))
        core = np.zeros(len(used), dtype=bool)
        core[ranked[:size]] = True
        return np.flatnonzero((core & (self.if_open <= cost)) | used | self.instance.options["required"])

    def survivors(self, cost: float) -> Array:
        """The options that a plan cheaper than `cost` may open; and all those of the required sites."""
        return np.flatnonzero((self.if_open <= cost) | self.instance.options["required"])

    def appeal(self) -> Array:
        """How readily the search should try each option."""
        return np.interp(self.openings, (0, 1), _APPEAL)


class Guiding(Activity):
    """An activity that raises the bound."""

    serial = True
    guide: Guide | None = None
