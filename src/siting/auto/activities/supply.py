"""The activities that search with suppliers: at prices for their capacities, or over both tiers at once."""

import numpy as np

from siting.auto.activities.ascent import TASK_WORK
from siting.auto.activities.duals import BoundActivity
from siting.auto.activities.regions import log_uniform
from siting.auto.activities.supplier_bounds import SupplierBound, SupplierBranching
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.clock import Clock
from siting.data.features import CONTINUOUS, GENERAL, Feature
from siting.data.forms import with_openings
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Activity, Task
from siting.search import two_tiers
from siting.search.improve import Prior, improve
from siting.search.polish import reflowed
from siting.search.schedule import Schedule

_SCOPE = GENERAL - CONTINUOUS - {Feature.POINTS}
_WIDTH, _STEPS = 12, 300  # facilities on a client's list; and steps of the ascent, for prices
_MOST_FOR_LP = 6000  # clients
_WORK_EACH, _TEMPERATURES = 5e3, (0.01, 0.1)  # for each client, in a search at new prices
_TIERS_WORK, _TIERS_TEMPERATURES = (2e4, 1.0 * WORK_PER_SECOND), (0.004, 0.03)  # for each facility, and at most
_TIERS_BREADTH, _FROM_THE_RELAXATION = (0.7, 1.2), 0.5  # of the cores; and the share of the runs
_MOST_ARCS = 300_000


def prices_for(instance: Instance, plan: Plan, used: Array, clock: Clock, work: float) -> Array:
    """Those at which the plan's facilities would draw no more from these suppliers than they have."""
    assert instance.supply is not None
    sited = with_openings(instance.replace(supply=instance.supply.among(used)), np.unique(plan.option))
    relaxation = Relaxation(sited.with_count(0, len(sited.options)), nearest_pairs(sited, _WIDTH))
    relaxation.improve(_STEPS, clock, np.inf, work=work)
    return np.where(used, relaxation.prices, np.inf)


class Repricing(Activity):
    """Finds the prices for the best plan's facilities, with its suppliers or others, and searches at those."""

    scope = _SCOPE
    serial = True

    def __init__(self, run: Run, bounding: BoundActivity, tree: SupplierBranching, bound: SupplierBound) -> None:
        self._run, self._bounding, self._tree, self._bound = run, bounding, tree, bound
        self._priced: Plan | None = None
        self.useful = run.instance.supply is not None

    @property
    def share(self) -> float:
        return 0.2 if two_tiers.suits(self._run.instance) else 1.0

    def next_task(self) -> Task | None:
        run, instance, duals = self._run, self._run.instance, self._bounding.duals
        if (plan := run.plan or run.hint) is None or len(plan.option) == 0:
            return None
        assert instance.supply is not None
        used = own = plan.shipments(instance).used if run.plan else np.ones(len(instance.supply.fixed), bool)
        if self._tree.leads:
            duals = self._tree.leads.pop(0)
            used = np.isfinite(duals.prices)
        elif run.prices is not None and (plan is self._priced or run.random.random() < 0.5):
            used = self._varied(own, instance.supply.fixed > 0)
        self._priced, core = plan, np.zeros(0, np.int64) if duals is None else duals.core(run.cost)
        work = min(_WORK_EACH * len(instance.clients), max(TASK_WORK, run.work_left() / 8))
        schedule = Schedule(work, log_uniform(run, _TEMPERATURES), run.seed())

        def finish(result: tuple[Array, Plan | None]) -> None:
            if run.offer(result[1]) or used is own:
                run.prices = result[0]

        return Task(
            lambda: _search(instance, plan, used, np.union1d(core, plan.option), schedule, run.clock), finish, 2 * work
        )

    def _varied(self, used: Array, paid: Array) -> Array:
        """With one supplier more or fewer, or another in one's place; mostly where the bound would have it so."""
        varied, random = used.copy(), self._run.random
        doubt = np.abs((0.5 if self._bound.openings is None else self._bound.openings) - 1.0 * used) ** 2 + 0.002
        for state in (True, False):
            if len(choices := np.flatnonzero(paid & (used == state))) and random.random() < min(
                0.8, 0.2 + doubt[choices].sum()
            ):
                varied[random.choice(choices, p=doubt[choices] / doubt[choices].sum())] = not state
        return used if np.array_equal(varied, used) or not varied.any() else varied


def _search(
    instance: Instance, plan: Plan, used: Array, core: Array, schedule: Schedule, clock: Clock
) -> tuple[Array, Plan | None]:
    prices = prices_for(instance, plan, used, clock, schedule.work)
    narrow = instance.replace(options=instance.options[core]).with_prices(prices)
    found = improve(
        narrow, plan.with_options(np.searchsorted(core, plan.option)), Prior(len(plan.option)), schedule, clock
    )
    plans = [plan if found is None else found.with_options(core[found.option]).with_suppliers(used)]
    if instance.split and len(instance.clients) <= _MOST_FOR_LP:
        plans += [
            reflowed(instance.with_prices(prices), each.with_suppliers(used), clock) or each for each in (plan, *plans)
        ]
    return prices, min(plans, key=lambda each: each.cost(instance))


class TwoTiers(Activity):
    """Anneals the openings of both tiers on the core: from the best plan, or from the relaxation's."""

    scope = two_tiers.SCOPE

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding, self._growth = run, bounding, 1.0
        self.useful = two_tiers.suits(run.instance)

    @property
    def share(self) -> float:
        return 12.0 if len(self._run.instance.clients) < _MOST_FOR_LP / 3 else 1.0

    def next_task(self) -> Task | None:
        run, duals, plan = self._run, self._bounding.duals, self._run.plan
        if plan is None or duals is None or not duals.informative:
            return None
        instance, supply, breadth = run.instance, run.instance.supply, run.random.uniform(*_TIERS_BREADTH)
        assert supply is not None
        opened, used = plan.option, plan.shipments(instance).used
        if run.random.random() < _FROM_THE_RELAXATION and instance.min_count == 0:
            opened = self._rounded(duals.openings + 2 * instance.required, instance.capacity, duals.openings.sum())
            opened, used = opened[: instance.max_count], supply.fixed == 0
            used[self._rounded(duals.supplier_openings, supply.capacity, duals.supplier_openings.sum())] = True
        core = np.union1d(duals.core(np.inf, breadth), opened)
        if len(instance.clients) * 8 * len(core) / max(1, len(opened)) > _MOST_ARCS:
            return None
        per_unit = supply.fixed / np.minimum(supply.capacity, instance.demand.sum()).clip(1e-30) - duals.prices
        likely = np.lexsort((per_unit, duals.supplier_openings < 0.02))[: int(breadth * (2 * used.sum() + 4))]
        rows = np.union1d(likely, np.flatnonzero(used))
        start = Plan.idle(np.searchsorted(core, opened), instance.options["point"][opened]).with_suppliers(used[rows])
        narrow = instance.replace(options=instance.options[core], supply=supply.with_prices(duals.prices).taking(rows))
        work = min(self._growth * _TIERS_WORK[0] * len(core), _TIERS_WORK[1], max(TASK_WORK / 10, run.work_left() / 2))
        schedule, self._growth = (
            Schedule(work, log_uniform(run, _TIERS_TEMPERATURES), run.seed()),
            min(1e3, 1.4 * self._growth),
        )

        def finish(found: Plan | None) -> None:
            if found is not None and found.suppliers is not None:
                paid = np.isin(np.arange(len(used)), rows[found.suppliers])
                run.offer(found.with_options(core[found.option]).with_suppliers(paid).completed(instance))

        return Task(lambda: two_tiers.anneal_both_tiers(narrow, start, schedule, run.clock), finish, work)

    def _rounded(self, openings: Array, capacity: Array, count: float) -> Array:
        """The likeliest first, with some noise: as many as the relaxation has, and enough to hold the demand."""
        ranked = np.argsort(-openings * self._run.random.uniform(0.7, 1.0, len(openings)), kind="stable")
        holding = np.searchsorted(np.cumsum(capacity[ranked]), self._run.instance.mandatory_demand) + 1
        return ranked[: max(holding, round(count))]
