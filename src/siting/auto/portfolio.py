"""The engine of `auto`: a portfolio of activities, which share the threads, the best plan and the multipliers."""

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
from siting.runtime.run import Run
from siting.runtime.scheduler import run_activities


def search_and_bound(run: Run) -> Duals | None:
    """Returns what the relaxation knew last."""
    prepare(run)
    if run.decided:
        return None
    bounding, pool = _bounding(run), ClusterPool()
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


def _bounding(run: Run) -> BoundActivity:
    instance, plan = run.instance, run.plan or run.hint
    if instance.continuous:
        return ColumnGeneration(run)
    return bounding_for(run, None, len(plan.option)) if instance.simple and plan is not None else Ascent(run)
