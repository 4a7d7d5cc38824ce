"""A set partitioning matheuristic: HiGHS rebuilds a region from a pool of clusters.

They are those that the annealer has seen (after Rochat and Taillard, "Probabilistic diversification and intensification
in local search for vehicle routing"), and those of least reduced cost. Where a facility serves a handful of clients,
few clusters are any good, and HiGHS combines thousands of them quickly. It gives plans only.
"""

import numpy as np

from siting.auto.activities.duals import BoundActivity
from siting.auto.activities.regions import AdaptiveSize, RegionActivity, cut, log_uniform
from siting.bounds.cluster_pricing import promising_clusters
from siting.bounds.lagrangian.relaxation import WARM_STEP, Relaxation
from siting.clock import Clock
from siting.data.cluster_pool import ClusterCounts, ClusterPool
from siting.data.features import GENERAL, Feature
from siting.data.forms import discretised_with, to_continuous
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan, joined
from siting.exact.mip.set_partitioning import best_selection
from siting.model.values import Array
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Task
from siting.search.polish import polished, relocated
from siting.tuning import TUNING

_MOST_CLUSTER = 20  # clients in the mean cluster; larger ones have too many near-equals
_LEAST_SIZE, _FIRST_SIZE, _MOST_SIZE = 100, 700, 20_000  # clusters in a model, which is what sets the time of HiGHS
_LEAST_REGION = 6  # facilities
_COUNTED_SIZE = 250  # in a counted run no clock may stop HiGHS, and a limit on nodes does not bound its first one
_FEWEST_EACH, _MOST_EACH = 7, 60  # clusters for each facility: few let a region be wide, many let it be thorough
_PRICED_SHARE = 0.15  # of them, where some were seen; priced ones slow HiGHS down far more
_OF_ONE_OPTION = 3  # times the clusters for each facility, at most
_RARITY = 0.14  # of a client's mean cost: a cluster that is seen e times as often may lose this much more
_BREADTH = 4.0  # of the core; the multipliers weed the options out again
_WIDTH = 32  # options on a client's list
_STEPS = 200  # of the ascent, for the region's own multipliers
_SECONDS, _NODES = 1.2, 30  # HiGHS finds its gains at the root, or soon after
_OF_ELAPSED = 1 / 15  # of the time so far, if that is longer: late gains span wide regions


def few_clients_each(instance: Instance, plan: Plan | None) -> bool:
    """Whether this is a problem in which clusters are worth recombining."""
    if plan is None or instance.split or not instance.capacitated:
        return False
    return 0 < len(plan.client) <= _MOST_CLUSTER * len(plan.option)


class SetPartitioning(RegionActivity):
    scope = GENERAL - {Feature.FLOW_ROWS, Feature.SUPPLIERS, Feature.CLOSING_COSTS}

    def __init__(self, run: Run, bounding: BoundActivity, pool: ClusterPool) -> None:
        super().__init__(run, bounding)
        self._pool = pool
        self._effort = AdaptiveSize(_FIRST_SIZE, (_LEAST_SIZE, _MOST_SIZE), TUNING.partitioning_shares)

    @property
    def share(self) -> float:
        return self._effort.share

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        whole, plan = run.instance, run.plan
        if plan is None or duals is None or not duals.informative or not few_clients_each(whole, plan):
            return None
        each = round(log_uniform(run, (_FEWEST_EACH, _MOST_EACH)))
        size = min(self._effort.size, _COUNTED_SIZE) if run.limits.repeatable else self._effort.size
        inside, seen = self._choose(plan, max(_LEAST_REGION, round(size / each))), self._pool.seen()
        core, clock = duals.core(run.cost, _BREADTH), run.within(max(_SECONDS, _OF_ELAPSED * run.clock.elapsed()))

        def perform() -> tuple[Plan | None, bool]:
            part, near = cut(whole, plan, inside, duals, core)
            multipliers = duals.multipliers[part.clients]
            points = duals.instance.options["point"][near] if whole.continuous else None
            better, solved = recombined(
                part.within(whole), part.start, seen.within(part), multipliers, each, clock, points
            )
            return better and part.paste(plan, inside, better), solved

        def finish(result: tuple[Plan | None, bool]) -> None:
            better, solved = result
            self._effort.learn(gained=run.merge(better), finished=solved, may_grow=not inside.all())

        return Task(perform, finish, _SECONDS * WORK_PER_SECOND / 3)


def recombined(
    instance: Instance,
    start: Plan,
    seen: ClusterCounts,
    multipliers: Array,
    each: int,
    clock: Clock,
    points: Array | None = None,
) -> tuple[Plan | None, bool]:
    """The best plan from some `each` clusters for each facility, and whether HiGHS finished.

    Facilities that move need `points`, at which the multipliers choose clusters.
    """
    discrete, lowered = discretised_with(instance, points, start) if points is not None else (instance, start)
    assert lowered is not None
    cost = start.cost(instance)
    copies = np.maximum(1, np.bincount(lowered.option, minlength=len(discrete.options)))
    relaxation = Relaxation(discrete, nearest_pairs(discrete, _WIDTH), multipliers, copies, step=WARM_STEP)
    relaxation.improve(_STEPS, clock, cost, cost)
    if relaxation.bound >= cost * (1 - 1e-9):
        return None, True
    count = each * len(start.option)
    known = _likeliest(instance, seen, relaxation, cost, round((1 - _PRICED_SHARE) * count))
    wanted = round(_PRICED_SHARE * count) if len(known.option) else count
    priced = promising_clusters(relaxation, cost - relaxation.bound, _OF_ONE_OPTION * each, wanted)
    clusters = joined(start, known, to_continuous(discrete, priced) if instance.continuous else priced)
    better, solved = best_selection(
        instance, clusters, np.arange(len(clusters.option)) < len(start.option), clock, _NODES
    )
    if better is not None and instance.continuous:
        better = polished(instance, better, clock)
    return better and better.completed(instance), solved


def _likeliest(instance: Instance, seen: ClusterCounts, relaxation: Relaxation, cost: float, count: int) -> Plan:
    """The clusters that lose little at the multipliers, or that the search came back to often."""
    clusters, multipliers = seen.clusters, relaxation.multipliers
    loss: Array = clusters.facility_costs(instance) - np.bincount(
        clusters.facility, multipliers[clusters.client], len(seen.times)
    )
    if not instance.continuous:  # an option that pays opens only once, so its best cluster loses nothing
        loss -= np.minimum(0, relaxation.values())[clusters.option]
    loss -= _RARITY * cost / len(instance.clients) * np.log(seen.times)
    best = clusters.taking(np.argsort(loss, kind="stable")[:count])
    return relocated(instance, best) if instance.continuous and len(best.option) else best
