"""The default method's engine: every activity, each of which knows when it applies."""

from siting.auto.annealing import Regions, Restarts
from siting.auto.bounding import Bounding
from siting.auto.branching import Branching
from siting.auto.coarsening import Coarsening
from siting.auto.covering import Covering
from siting.auto.enumerating import Enumerating
from siting.auto.first_plan import prepare
from siting.auto.generating import Generating
from siting.auto.guide import Guide, Guiding
from siting.auto.neighbourhoods import Neighbourhoods
from siting.auto.pricing import bounding_for
from siting.auto.proving import Proving
from siting.auto.recombining import Recombining
from siting.auto.reopening import Reopening
from siting.auto.rounding import Rounding
from siting.auto.swapping import Swapping
from siting.core.pool import ClusterPool
from siting.core.run import Run
from siting.core.schedule import pursue


def search_and_bound(run: Run) -> Guide | None:
    """Returns what the relaxation knew last."""
    prepare(run)
    if run.decided:
        return None
    guiding, pool = _guiding(run), ClusterPool()
    activities = (
        Swapping(run, guiding) if run.instance.plain else Restarts(run, guiding, pool),
        guiding,
        Coarsening(run),
        Rounding(run, guiding),
        Covering(run),
        Enumerating(run, guiding),
        Proving(run, guiding),
        Branching(run, guiding),
        Regions(run, guiding, pool),
        Neighbourhoods(run, guiding),
        Recombining(run, guiding, pool),
        Reopening(run, guiding),
    )
    pursue(run, activities)
    return guiding.guide


def _guiding(run: Run) -> Guiding:
    instance, plan = run.instance, run.plan or run.hint
    if instance.moving:
        return Generating(run)
    return bounding_for(run, None, len(plan.option)) if instance.plain and plan is not None else Bounding(run)
