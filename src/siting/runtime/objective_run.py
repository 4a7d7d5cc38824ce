"""A run under one of the objectives other than cost."""

import math
from dataclasses import dataclass

from siting.data.plan import Plan
from siting.model.solution import Progress
from siting.runtime.run import Run

_SETTING_UP = 8e-6  # seconds for each client: with less time left, a stage would only delay the end
TIE = 1e-9  # values closer than this share are equal


@dataclass
class ObjectiveRun(Run):
    """`cost` is the goal's value, turned so that less is better. Of equal plans, it keeps the least transport."""

    goal: str = "fewest"
    distance_scale: float = 1.0
    transport: float = math.inf
    served: float = 0.0  # summed by itself, since all demand less what is left out would lose a small coverage

    def value(self, plan: Plan) -> float:
        if self.goal == "fewest":
            return len(plan.option)
        if self.goal == "coverage":
            return float(plan.unserved(self.instance) @ self.instance.demand)
        return float(plan.distances(self.instance).max(initial=0.0))

    def offer(self, plan: Plan | None) -> bool:
        if plan is None or (transport := (plan := self._supplied(plan)).cost(self.instance)) == math.inf:
            return False
        value = self.value(plan)
        tie = TIE * (self.instance.demand.sum() if self.goal == "coverage" else value)
        if not (value < self.cost - tie or (value <= self.cost + tie and transport < self.transport)):
            return False
        self.plan, self.cost, self.transport = plan, value, transport
        self.served = float(plan.share @ self.instance.demand[plan.client])
        self._record()
        return True

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._record()

    @property
    def late(self) -> bool:
        """A plan serves someone, and so little time is left that another stage would only delay the end."""
        serving = self.plan is not None and len(self.plan.client) > 0
        return serving and self.clock.remaining() <= _SETTING_UP * len(self.instance.clients)

    def progress(self) -> Progress:
        seconds, value, bound = super().progress()
        if self.goal == "coverage":
            if self.plan is None:
                return Progress(seconds, value, max(0.0, self.instance.demand.sum() - bound))
            return Progress(seconds, self.served, self.served + value - bound)
        return Progress(seconds, value * self.distance_scale, bound * self.distance_scale)
