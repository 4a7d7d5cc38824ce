"""The default method's engine: every activity, each of which knows when it applies."""

from siting.auto.annealing import Regions, Restarts
from siting.auto.bounding import Bounding
from siting.auto.branching import Branching
from siting.auto.covering import Covering
from siting.auto.enumerating import Enumerating
from siting.auto.generating import Generating
from siting.auto.guide import Guide
from siting.auto.neighbourhoods import Neighbourhoods
from siting.auto.proving import Proving
from siting.auto.recombining import Recombining
from siting.auto.reopening import Reopening
from siting.auto.rounding import Rounding
from siting.auto.warmup import load_kernels, load_moving_kernels
from siting.core.pool import ClusterPool
from siting.core.run import Run
from siting.core.schedule import pursue

_AFTER_LOADING = 0.2  # seconds for a first plan, even if loading the kernels has used up a short limit


def search_and_bound(run: Run) -> Guide | None:
    """Returns what the relaxation knew last."""
    began = run.clock.elapsed()
    load_kernels()
    if run.instance.moving:
        load_moving_kernels(run.instance.network is not None)
    run.clock.allow(min(run.clock.elapsed() - began, _AFTER_LOADING))
    guiding = Generating(run) if run.instance.moving else Bounding(run)
    pool = ClusterPool()
    activities = (
        Restarts(run, guiding, pool),
        guiding,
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
