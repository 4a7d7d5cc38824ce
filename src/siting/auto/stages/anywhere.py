"""`auto` for facilities that stand anywhere, under the rules of a network study.

Without those rules the problem is a classic one, and a relaxation. Existing facilities, without their capacities, then
become a price at which a client may be left out. If its plans hold for the whole at the same cost, it gets the time;
otherwise they are a start for the search over candidate points, beside the bound from cells.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from siting.auto.activities.annealing import RegionAnnealing
from siting.auto.activities.cells import CellBound, PointSearch
from siting.data.cluster_pool import ClusterPool
from siting.data.features import ANYWHERE, handles
from siting.data.forms import as_sites, to_continuous
from siting.data.instance import Instance
from siting.data.plan import Plan, joined
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import run_activities
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule

Solver = Callable[[Run], object]

_FIRST_SHARE, _AGAIN_SHARES = 0.2, (0.9, 0.6)  # for the relaxation; and again if it is exact, or nearly so
_FIRST_SECONDS = 0.002  # for each client, at most
_NEARLY = 0.005
_REPAIR_WORK, _REPAIR_TEMPERATURE = 2e3, 0.02  # the work is for each client


@handles(ANYWHERE)
def solve_anywhere(run: Run, solver: Solver) -> None:
    """`solver` is `auto` itself."""
    instance, existing = run.instance, run.instance.existing
    site = instance.options["site"]
    if instance.max_count <= len(np.unique(site[site < existing])) or (site < existing).all():  # none can be added
        sited, start = as_sites(instance, np.zeros((0, 3)), run.plan or run.hint)
        if len(sited.options) == 0:
            run.offer(Plan.empty())
            run.raise_bound(run.cost)
            return
        with run.stage(sited, lift=lambda plan: to_continuous(sited, plan), bounds=True) as stage:
            stage.target = run.target
            stage.begin_from(start)
            solver(stage)
        return
    relaxation = _Classic.of(instance, existing)
    share = (
        _FIRST_SHARE
        if run.limits.repeatable
        else min(_FIRST_SHARE, (0.3 + _FIRST_SECONDS * len(instance.clients)) / (run.clock.remaining() or 1.0))
    )
    stage = _solve_relaxed(run, solver, relaxation, share, None)
    excess = np.inf if stage.plan is None or run.plan is None else run.cost - stage.cost - relaxation.offset
    if excess < np.inf and excess <= _NEARLY * run.cost and not stage.decided and not run.finished:
        _solve_relaxed(run, solver, relaxation, _AGAIN_SHARES[excess > 1e-9 * run.cost], stage.plan)
    if not run.finished:
        bounding = CellBound(run)
        run_activities(run, [PointSearch(run, bounding), bounding, RegionAnnealing(run, bounding, ClusterPool())])


def _solve_relaxed(run: Run, solver: Solver, relaxation: "_Classic", share: float, start: Plan | None) -> Run:
    with run.stage(relaxation.instance, share, lift=relaxation.lift, bounds=True, offset=relaxation.offset) as stage:
        stage.begin_from(start)
        if run.target is not None and run.target < relaxation.offset:
            run.raise_bound(relaxation.offset)
        else:
            stage.target = None if run.target is None else run.target - relaxation.offset
            solver(stage)
    if stage.plan is not None and not run.finished and run.cost > (stage.cost + relaxation.offset) * (1 + 1e-9):
        plan, work = relaxation.lift(stage.plan), _REPAIR_WORK * len(run.instance.clients)
        schedule, clock = Schedule(work, _REPAIR_TEMPERATURE, run.seed()), run.within(run.clock.remaining() / 3)
        run.begin_from(improve(run.instance, plan, Prior(len(plan.option)), schedule, clock) or plan)
        run.work += work
    return stage


@dataclass(frozen=True)
class _Classic:
    instance: Instance
    offset: float
    _whole: Instance
    _kinds: Array  # the whole's option for each of these
    _stays: Array  # and one for each existing facility
    _fallback: Array  # clients by those: what each would cost

    @classmethod
    def of(cls, whole: Instance, existing: int) -> "_Classic":
        options, clients, everyone = whole.options, whole.clients.copy(), np.arange(len(whole.clients))
        stays, moving = np.flatnonzero(options["site"] < existing), np.flatnonzero(options["site"] >= existing)
        moving = moving[np.lexsort((options["fixed"][moving], options["product"][moving], options["type"][moving]))]
        kinds = moving[np.unique(options[["type", "product"]][moving], return_index=True)[1]]
        fallback = whole.cost(everyone[:, None], stays[None]) if len(stays) else np.zeros((len(everyone), 0))
        tariff = (
            np.zeros(len(everyone))
            if whole.tariff is None
            else whole.tariff[:, options["id"]].min(axis=1)[clients["tariff_row"]]
        )
        floor = np.minimum(clients["demand"] * np.nan_to_num(tariff, posinf=0.0), clients["unserved_cost"])
        clients["unserved_cost"] = np.maximum(
            0.0, np.minimum(clients["unserved_cost"], fallback.min(axis=1, initial=np.inf)) - floor
        )
        order = stays[np.lexsort((-whole.capacity[stays], options["fixed"][stays], options["site"][stays]))]
        cheapest = order[np.unique(options["site"][order], return_index=True)[1]]
        own = options[kinds]
        own["site"], own["min_load"], most = 0, 0.0, whole.max_count - len(cheapest)
        relaxed = whole.replace(clients=clients, options=own, tariff=None, supply=None, grounds=None, offset=0.0)
        relaxed = relaxed.with_bare_side_rows(len(whole.type_limit), most).with_count(
            max(0, whole.min_count - len(cheapest))
        )
        relaxed = relaxed.with_type_limit(np.minimum(whole.type_limit, most))
        offset = float(whole.offset + floor.sum() + options["fixed"][cheapest].sum())
        columns = fallback[:, np.searchsorted(stays, cheapest)]
        return cls(
            relaxed.replace(split=whole.split and not relaxed.separable), offset, whole, kinds, cheapest, columns
        )

    def lift(self, plan: Plan) -> Plan:
        whole, option, missing = self._whole, self._kinds[plan.option], plan.unserved(self.instance)
        if whole.grounds is not None:
            option = whole.grounds.alike(whole.options, option, plan.point)
        least = self._fallback.min(axis=1, initial=np.inf)
        client = np.flatnonzero((missing > 0) & np.isfinite(least) & (least <= whole.clients["unserved_cost"]))
        home = self._fallback[client].argmin(axis=1) if len(client) else client
        rest = Plan(self._stays, whole.options["point"][self._stays], client, home, missing[client])
        return joined(rest, plan.with_options(option))
