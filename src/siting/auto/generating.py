"""The activity that bounds a problem of moving facilities, by column generation.

The relaxation is solved on a pool of points. A survey of the whole space then turns its prices into a bound, and
brings back the points that the pool lacked.
"""

import numpy as np

from siting.auto.bounding import TASK_WORK, Lists
from siting.auto.guide import RIPE_STEPS, Guide, Guiding
from siting.bounds.anywhere import Surveyor
from siting.bounds.lagrangian import WARM_STEP, Relaxation
from siting.core.instance import Instance
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.schedule import Task
from siting.core.standing import standing
from siting.geometry.candidates import beside
from siting.model.values import Array

_WAITING = 1e4  # work for each client, for a first plan
_STEPS = 200  # of the ascent, between two surveys
_POOL_EACH = 6  # points kept for each facility, beyond one for each client
_MOST_EACH = 40  # and in all
_LEAST_POOL = 100
_TOLERANCE = 0.05  # the share of the present gap that a survey may give away
_WORTH = 0.5  # of its transport cost: what one more facility saves, where customers are spread evenly
_FIRST_GAP = 0.2
_FIRST_SHARE, _LATER_SHARE = 2.0, 0.15  # of the threads, while rounds still close the gap and afterwards
_PROGRESS = 0.03  # the share of the gap that a round must close, to count
_PATIENCE = 3  # rounds


class Generating(Guiding):
    def __init__(self, run: Run, prices: Array | None = None, points: Array | None = None) -> None:
        """With `points`, the pool starts from them and stays about as small."""
        self._run, self._prices, self._points = run, prices, points
        self._surveyor: Surveyor | None = None
        self._relaxation: Relaxation | None = None
        self._lists: Lists | None = None
        self._found = np.zeros((0, 3))
        self._lowered: Array | None = None  # the last survey's prices, if they did better than the ascent's
        self._steps = self._idle_rounds = 0
        self._work = TASK_WORK / 10

    @property
    def share(self) -> float:
        return _FIRST_SHARE if self._idle_rounds < _PATIENCE else _LATER_SHARE

    def next_task(self) -> Task | None:
        run = self._run
        if run.plan is None and run.work < _WAITING * len(run.instance.clients):
            return None  # a plan says how many points it takes
        plan, cost, bound, seed = run.plan or Plan.empty(), run.cost, run.bound, run.seed()
        return Task(lambda: self._round(plan, cost, bound, seed), self._finish, self._work)

    def _round(self, plan: Plan, cost: float, bound: float, seed: int) -> tuple[Guide, float, float]:
        instance, clock = self._run.instance, self._run.clock
        facilities = max(1, len(plan.option), instance.fewest)
        relaxation = self._relaxation = self._relax(plan, facilities, np.random.default_rng(seed))
        self._steps += relaxation.improve(_STEPS, clock, cost, cost, max(TASK_WORK, self._work / 2))
        guide = Guide.of(relaxation, self._steps >= RIPE_STEPS or relaxation.settled, self._idle_rounds >= _PATIENCE)
        self._surveyor = self._surveyor or Surveyor(instance)
        gap = min(_FIRST_GAP * abs(relaxation.bound), cost - bound)
        values = marginal_values(instance, relaxation, guide.openings)
        survey = self._surveyor.survey(relaxation.prices, values, _TOLERANCE * gap / facilities, clock)
        self._found, self._lowered = survey.points, survey.prices if survey.bound > max(0.0, relaxation.bound) else None
        return guide, survey.bound, relaxation.work + survey.work

    def _relax(self, plan: Plan, facilities: int, random: np.random.Generator) -> Relaxation:
        """On the best points of the last pool, those that the survey found, and those of the best plan."""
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
        held = standing(instance, points)
        used = np.bincount(place[len(old) + len(new) :] * kinds + plan.option, minlength=len(held.options))
        copies = np.maximum(1, used + (used > 0) * instance.capacitated)
        copies *= int(np.ceil(2 * facilities / len(points)))
        self._lists = self._lists or Lists(held, facilities)
        if last is None and self._prices is None:
            return Relaxation(held, self._lists.pairs(held), prices_from(instance, plan), copies)
        if last is None:
            return Relaxation(held, self._lists.pairs(held), self._prices, copies, WARM_STEP)
        self._lists.grow(last)
        if self._lowered is not None:
            return Relaxation(held, self._lists.pairs(held), self._lowered, copies)
        relaxation = Relaxation(held, self._lists.pairs(held), last.prices, copies)
        origin = np.append(kept, -1)[np.minimum(first, len(kept))]
        relaxation.go_on_from(last, (origin[:, None] * kinds + np.arange(kinds)).ravel())
        return relaxation

    def _finish(self, result: tuple[Guide, float, float]) -> None:
        run = self._run
        self.guide, bound, self._work = result
        gained = bound - run.bound > _PROGRESS * (min(run.cost, 2 * bound) - run.bound)
        self._idle_rounds = 0 if gained and self._idle_rounds < _PATIENCE else self._idle_rounds + 1
        run.raise_bound(np.inf if bound > run.instance.dearest else bound)


def prices_from(instance: Instance, plan: Plan) -> Array | None:
    """What each client costs in the plan, with its share of what its facility is worth."""
    if len(plan.client) == 0:
        return None
    cost = plan.share * instance.clients["weight"][plan.client] * plan.distances(instance)
    fixed = instance.options["fixed"][plan.option]
    if len(plan.option) >= instance.max_count:  # the count gives each a worth beyond its fixed cost
        fixed = np.maximum(fixed, _WORTH * cost.sum() / len(fixed))
    portion = plan.share * (instance.clients["weight"][plan.client] + instance.clients["weight"].mean() / 10 + 1e-100)
    cost += fixed[plan.facility] * portion / np.bincount(plan.facility, portion)[plan.facility]
    return np.bincount(plan.client, cost, len(instance.clients)) + plan.penalties(instance)


def marginal_values(instance: Instance, relaxation: Relaxation, openings: Array) -> Array:
    """For each option of the instance, the value at which the relaxation would as soon open one more as not.

    It is 0 unless the count, or the limit on the option's type, binds.
    """
    values, types = relaxation.values(), relaxation.instance.options["type"]
    opened = np.bincount(types, openings, len(instance.type_limit))
    last = np.full(len(opened), np.inf)  # of each type, the value of the last to open
    for number in np.unique(types):
        ranked = np.sort(values[types == number])
        last[number] = ranked[min(max(1, round(float(opened[number]))), len(ranked)) - 1]
    used_up = (opened > instance.type_limit - 0.5) & (instance.type_limit < instance.max_count)
    common = last[~used_up].min(initial=np.inf)
    common = last[np.isfinite(last)].max() if common == np.inf else common
    binds = opened.sum() > instance.max_count - 0.5 if common < 0 else opened.sum() < instance.fewest + 0.5
    return np.minimum(common * binds, np.where(used_up, last, np.inf))[instance.options["type"]]
