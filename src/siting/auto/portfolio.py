"""The engine of `auto`: a portfolio of activities, which share the threads, the best plan and the multipliers."""

import numpy as np

from siting.auto.activities.annealing import MultiStart, RegionAnnealing
from siting.auto.activities.ascent import Ascent
from siting.auto.activities.branch_and_bound import BranchAndBound
from siting.auto.activities.column_generation import ColumnGeneration
from siting.auto.activities.duals import BoundActivity, Duals
from siting.auto.activities.enumeration import Enumeration
from siting.auto.activities.interchange import Interchange
from siting.auto.activities.multilevel import Multilevel
from siting.auto.activities.reduced_mip import ReducedMip
from siting.auto.activities.regional_branching import RegionalBranching
from siting.auto.activities.set_covering import SetCovering
from siting.auto.activities.set_partitioning import SetPartitioning
from siting.auto.activities.site_generation import bounding_for
from siting.auto.activities.supplier_bounds import SupplierBound, SupplierBranching
from siting.auto.activities.supply import Repricing, TwoTiers
from siting.auto.stages.first_plan import prepare
from siting.data.cluster_pool import ClusterPool
from siting.data.features import CONTINUOUS, FLOW_RULES, GENERAL, handles
from siting.data.pairs import nearest_pairs
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import run_activities
from siting.tuning import TUNING

_SHORTLIST_SHARE, _SHORTLIST_WORK = 0.3, 1.5e5  # at most: of the time, and for each client


def search_and_bound(run: Run) -> Duals | None:
    """Returns what the relaxation knew last."""
    prepare(run)
    if run.decided:
        return None
    multipliers = _try_shortlist(run)
    if run.decided:
        return None
    bounding, pool = _bounding(run, multipliers), ClusterPool()
    tree, suppliers = SupplierBranching(run, bounding), SupplierBound(run, bounding)
    activities = (
        Interchange(run, bounding) if run.instance.simple else MultiStart(run, bounding, pool),
        bounding,
        Multilevel(run),
        SetCovering(run),
        Enumeration(run, bounding),
        ReducedMip(run, bounding),
        BranchAndBound(run, bounding),
        RegionAnnealing(run, bounding, pool),
        SetPartitioning(run, bounding, pool),
        RegionalBranching(run, bounding),
        Repricing(run, bounding, tree, suppliers),
        TwoTiers(run, bounding),
        suppliers,
        tree,
    )
    run_activities(run, activities)
    return bounding.duals


@handles(GENERAL - CONTINUOUS - FLOW_RULES, otherwise=None)
def _try_shortlist(run: Run) -> Array | None:
    """Where options far outnumber clients, a run on each client's cheapest gives a plan and multipliers much sooner.

    Its bound holds only for the shortlist, and is dropped.
    """
    instance, plan = run.instance, run.plan
    clients, options = len(instance.clients), len(instance.options)
    if plan is None or instance.simple or instance.free_service or options < TUNING.shortlist_options_each * clients:
        return None
    if clients * options < TUNING.shortlist_pairs * len(plan.option) or run.work_left() < TUNING.shortlist_work:
        return None
    chosen = np.union1d(nearest_pairs(instance, 1).option, plan.option)
    listed = np.flatnonzero(np.isin(instance.options["site"], instance.options["site"][chosen]))
    if 2 * len(listed) > options:
        return None
    share = min(_SHORTLIST_SHARE, _SHORTLIST_WORK * clients / (1 + run.work_left()))
    narrow = instance.replace(options=instance.options[listed])
    with run.stage(narrow, share, lift=lambda found: found.with_options(listed[found.option])) as stage:
        stage.prepared, stage.target = True, run.target
        stage.begin_from(plan.with_options(np.searchsorted(listed, plan.option)))
        duals = search_and_bound(stage)
    return duals.multipliers if duals is not None and duals.informative else None


def _bounding(run: Run, multipliers: Array | None) -> BoundActivity:
    instance, plan = run.instance, run.plan or run.hint
    if instance.continuous:
        return ColumnGeneration(run)
    if instance.simple and plan is not None:
        return bounding_for(run, None, len(plan.option))
    return Ascent(run, multipliers)
