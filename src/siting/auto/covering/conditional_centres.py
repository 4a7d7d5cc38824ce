"""`worst-distance` where facilities stand anywhere under the rules of a network study.

The bound is that of the conditional p-center problem (Drezner, "Conditional p-center problems"). For any threshold, a
plan whose longest trip is shorter leaves to its new facilities all clients who are that far from the existing ones. So
the lesser of the threshold and a bound for those clients alone holds for the whole. Where other rules spoil those
plans, better ones come from rounds over candidate points.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from siting.auto.covering.stages import solve_by_centres
from siting.data.classic import ClassicRelaxation
from siting.data.features import ANYWHERE, GENERAL, handles
from siting.data.forms import as_sites, simplified, to_continuous
from siting.data.nearest import nearest_places
from siting.data.plan import Plan
from siting.runtime.objective_run import ObjectiveRun

_THRESHOLDS, _THRESHOLD_SHARES = 5, (0.1, 0.3)  # of the time left, for each: if other rules bind, and if none do
_ROUNDS, _ROUND_SHARE = 4, 0.22
_POINTS_EACH, _MOST_CELLS = 40, 3_000_000  # for each facility; and by road, times the clients

_stage = partial(ObjectiveRun, goal="worst-distance")


@handles(ANYWHERE, otherwise=None)
def solve_conditionally(run: ObjectiveRun, solver: Callable[[ObjectiveRun], object]) -> None:
    """`solver` is this objective's own, for candidate sites."""
    instance, site = run.instance, run.instance.options["site"]
    if GENERAL.covers(instance) or instance.max_count <= len(np.unique(site[site < instance.existing])):
        return
    if (site < instance.existing).all():
        return
    relaxation = ClassicRelaxation.of(instance)
    plain = relaxation.exact and not instance.capacitated
    _by_thresholds(run, relaxation, _THRESHOLD_SHARES[plain])
    for _ in range(0 if plain else _ROUNDS):
        if not (run.finished or run.late):
            _over_points(run, solver)


def _by_thresholds(run: ObjectiveRun, relaxation: ClassicRelaxation, share: float) -> None:
    instance, (free, origin) = run.instance, simplified(relaxation.instance)
    stays = np.flatnonzero(instance.options["site"] < instance.existing)
    away = instance.distance(np.arange(len(instance.clients))[:, None], stays[None]).min(axis=1) if len(stays) else None
    away = np.full(len(instance.clients), np.inf) if away is None else away
    clients = instance.clients.copy()
    clients["product"], high = 0, min(run.cost, away.max())
    for turn in range(_THRESHOLDS if len(stays) else 1):
        threshold = 0.0 if turn == 0 and high == np.inf else high / 2 if turn == 0 else (run.bound + high) / 2
        if run.finished or run.late or not (far := away >= threshold).any():
            return

        def lift(plan: Plan) -> Plan:
            whole = relaxation.lift(Plan.idle(origin[plan.option], plan.point))
            return nearest_places(instance, whole.option, whole.point) if instance.one_product else whole

        with run.stage(free.replace(clients=clients[far], reach=np.inf).with_count(0), share, make=_stage) as stage:
            assert isinstance(stage, ObjectiveRun)
            solve_by_centres(stage)
        run.raise_bound(min(stage.bound, away[far].min()))
        if stage.plan is not None:
            run.begin_from(lift(stage.plan).completed(instance))
            high = min(high, run.cost, max(stage.cost, threshold))


def _over_points(run: ObjectiveRun, solver: Callable[[ObjectiveRun], object]) -> None:
    from siting.search.candidate_points import candidate_points  # compiled

    instance, start = run.instance, run.plan or run.hint
    count = _POINTS_EACH * (max(instance.least_count, len((start or Plan.empty()).option)) + 3)
    count = count if instance.roads is None else min(count, _MOST_CELLS // len(instance.clients))
    reach = instance.reach if run.plan is None else (run.cost + 0.1 * run.bound) / 1.1
    points = candidate_points(instance.replace(reach=reach), start or Plan.empty(), count, run.random)
    sited, lowered = as_sites(instance, points, start)
    if len(sited.options):
        with run.stage(sited, _ROUND_SHARE, lift=partial(to_continuous, sited), make=_stage) as stage:
            assert isinstance(stage, ObjectiveRun)
            stage.begin_from(lowered)
            stage.raise_bound(run.bound)
            solver(stage)
