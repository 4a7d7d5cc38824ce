"""Column generation for facilities that may stand anywhere, with a Lagrangian ascent as the master.

The ascent runs on a pool of points, so its own value bounds nothing. Its multipliers go to the pricing problem over the
whole space, which turns them into a valid bound and brings back the points that the pool lacked.
"""

import numpy as np

from siting.auto.activities.ascent import TASK_WORK, NeighbourLists
from siting.auto.activities.duals import INFORMATIVE_STEPS, Duals, PricingRounds, marginal_values
from siting.bounds.continuous.pricing import ContinuousPricer
from siting.bounds.lagrangian.relaxation import WARM_STEP, Relaxation
from siting.data.features import CLASSIC, Feature
from siting.data.forms import discretised
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.geometry.candidates import beside
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Task

_WAITING = 1e4  # work for each client, for a first plan
_STEPS = 200  # of the ascent, between two pricings
_POOL_EACH = 6  # points kept for each facility, beyond one for each client
_MOST_EACH = 40  # and in all
_LEAST_POOL = 100
_TOLERANCE = 0.05  # the share of the present gap that a pricing may give away
_WORTH = 0.5  # of its transport cost: what one more facility saves, where customers are spread evenly
_FIRST_GAP = 0.2
_SHARES = 2.0, 0.15  # of the threads, while rounds still close the gap and afterwards
_PROGRESS = 0.03  # the share of the gap that a round must close, to count
_PATIENCE = 3  # rounds


class ColumnGeneration(PricingRounds):
    scope = CLASSIC - {Feature.ROADS}

    def __init__(self, run: Run, multipliers: Array | None = None, points: Array | None = None) -> None:
        """With `points`, the pool starts from them and stays about as small."""
        super().__init__(run, _SHARES, _PROGRESS, _PATIENCE)
        self._multipliers, self._points = multipliers, points
        self._pricer: ContinuousPricer | None = None
        self._relaxation: Relaxation | None = None
        self._lists: NeighbourLists | None = None
        self._found = np.zeros((0, 3))
        self._lowered: Array | None = None  # the last pricing's multipliers, if they did better than the ascent's
        self._work = TASK_WORK / 10

    def next_task(self) -> Task | None:
        run = self._run
        if run.plan is None and run.work < _WAITING * len(run.instance.clients):
            return None  # a plan says how many points it takes
        plan, cost, bound, seed = run.plan or Plan.empty(), run.cost, run.bound, run.seed()
        return Task(lambda: self._round(plan, cost, bound, seed), self._finish, self._work)

    def _round(self, plan: Plan, cost: float, bound: float, seed: int) -> tuple[Duals, float, float]:
        instance, clock = self._run.instance, self._run.clock
        facilities = max(1, len(plan.option), instance.least_count)
        relaxation = self._relaxation = self._relax(plan, facilities, np.random.default_rng(seed))
        self._steps += relaxation.improve(_STEPS, clock, cost, cost, max(TASK_WORK, self._work / 2))
        duals = Duals.of(relaxation, self._steps >= INFORMATIVE_STEPS or relaxation.converged, self.stalled)
        self._pricer = self._pricer or ContinuousPricer(instance)
        gap = min(_FIRST_GAP * abs(relaxation.bound), cost - bound)
        values = marginal_values(instance, relaxation, duals.openings)
        pricing = self._pricer.price(relaxation.multipliers, values, _TOLERANCE * gap / facilities, clock)
        self._found, self._lowered = (
            pricing.points,
            pricing.multipliers if pricing.bound > max(0.0, relaxation.bound) else None,
        )
        return duals, pricing.bound, relaxation.work + pricing.work

    def _relax(self, plan: Plan, facilities: int, random: np.random.Generator) -> Relaxation:
        """On the best points of the last pool, those that the pricing found, and those of the best plan."""
        instance, last, kinds = self._run.instance, self._relaxation, len(self._run.instance.options)
        size = _LEAST_POOL + min(len(instance.clients) + _POOL_EACH * facilities, _MOST_EACH * facilities)
        if self._points is not None:
            size = len(self._points) + facilities
        if last is None:
            kept, old = np.zeros(0, np.int64), np.zeros((0, 3))
            sample = random.permutation(len(instance.clients))[: size if len(plan.option) else None]
            new = beside(instance, sample) if self._points is None else self._points
        else:
            opening, value = last.openings.reshape(-1, kinds).max(axis=1), last.values().reshape(-1, kinds)
            kept = np.lexsort(((value - value.min(axis=0)).min(axis=1), opening < 0.01))[:size]
            old, new = last.instance.options["point"][kept * kinds], random.permutation(self._found)[:size]
            if not len(plan.option) and self._points is None:  # with no plan, keep a point in every client's reach
                new = np.concatenate([new, beside(instance, np.arange(len(instance.clients)))])
        points, first, place = np.unique(
            np.concatenate([old, new, plan.point]), axis=0, return_index=True, return_inverse=True
        )
        discrete = discretised(instance, points)
        used = np.bincount(place[len(old) + len(new) :] * kinds + plan.option, minlength=len(discrete.options))
        copies = np.maximum(1, used + (used > 0) * instance.capacitated)
        copies *= int(np.ceil(2 * facilities / len(points)))
        self._lists = self._lists or NeighbourLists(discrete, facilities)
        if last is None and self._multipliers is None:
            return Relaxation(discrete, self._lists.pairs(discrete), multipliers_from(instance, plan), copies)
        if last is None:
            return Relaxation(discrete, self._lists.pairs(discrete), self._multipliers, copies, WARM_STEP)
        self._lists.grow(last)
        if self._lowered is not None:
            return Relaxation(discrete, self._lists.pairs(discrete), self._lowered, copies)
        relaxation = Relaxation(discrete, self._lists.pairs(discrete), last.multipliers, copies)
        origin = np.append(kept, -1)[np.minimum(first, len(kept))]
        relaxation.go_on_from(last, (origin[:, None] * kinds + np.arange(kinds)).ravel())
        return relaxation

    def _finish(self, result: tuple[Duals, float, float]) -> None:
        self.duals, bound, self._work = result
        self._end_round(bound, may_recover=False)


def multipliers_from(instance: Instance, plan: Plan) -> Array | None:
    """What each client costs in the plan, with its share of what its facility is worth."""
    if len(plan.client) == 0:
        return None
    cost = plan.share * instance.clients["weight"][plan.client] * plan.distances(instance)
    fixed = instance.options["fixed"][plan.option]
    if len(plan.option) >= instance.max_count:  # the count gives each a worth beyond its fixed cost
        fixed = np.maximum(fixed, _WORTH * cost.sum() / len(fixed))
    portion = plan.share * (instance.clients["weight"][plan.client] + instance.clients["weight"].mean() / 10 + 1e-100)
    cost += fixed[plan.facility] * portion / np.bincount(plan.facility, portion)[plan.facility]
    return np.bincount(plan.client, cost, len(instance.clients)) + plan.unserved_costs(instance)
