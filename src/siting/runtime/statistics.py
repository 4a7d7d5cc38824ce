"""What each activity took and what it gained, over one call of `solve`, for the debug log."""

import logging
import math
from collections import defaultdict
from dataclasses import dataclass

log = logging.getLogger("siting")


@dataclass
class Account:
    """A gain is the share of the cost by which one task moved the plan, or the bound. They are summed."""

    tasks: int = 0
    seconds: float = 0.0
    plans: int = 0
    plan_gain: float = 0.0
    bound_gain: float = 0.0

    def book(self, seconds: float, before: tuple[float, float], after: tuple[float, float]) -> None:
        """`before` and `after` are the run's cost and bound. A first plan has no gain to be measured by."""
        (old_cost, old_bound), (cost, bound) = before, after
        self.tasks, self.seconds, self.plans = self.tasks + 1, self.seconds + seconds, self.plans + (cost < old_cost)
        if cost < old_cost < math.inf:
            self.plan_gain += 1 - cost / old_cost
        if old_bound < (bound := min(bound, cost)) < math.inf:
            self.bound_gain += (bound - old_bound) / (cost if cost < math.inf else bound)


class Statistics(defaultdict[str, Account]):
    def __init__(self, *_: object) -> None:
        super().__init__(Account)

    def write_log(self) -> None:
        for name, account in sorted(self.items(), key=lambda item: -item[1].seconds):
            log.debug(
                "%-20s %5d tasks %8.2f s %4d plans   cost -%.4f%%   bound +%.4f%%",
                *(name, account.tasks, account.seconds, account.plans),
                *(100 * account.plan_gain, 100 * account.bound_gain),
                extra={"activity": name, "account": account},
            )
