"""`auto` by road, on a finite dominating set: the junctions, and the points that are exactly at the distance limit.

Between two such points a cluster's cost is concave, and the same clients are in reach, so one of the two is as good as
any between (Hakimi). Bounds for the discrete problem therefore hold for the whole network.
"""

from collections.abc import Callable

import numpy as np

from siting.auto.stages.continuous import solve_discretised
from siting.data.features import CLASSIC, handles
from siting.data.forms import discretised_with
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.geometry.dominance import undominated
from siting.geometry.paths import junctions, limit_points, road_matrix
from siting.runtime.run import Run
from siting.tuning import TUNING

_WORK_PER_NODE = 6  # in one shortest-path search
_SHARE = 0.5  # of the work left, that the searches may take


@handles(CLASSIC)
def solve_at_junctions(run: Run, solver: Callable[[Run], object], most: int | None = None) -> bool:
    """False, with nothing done, if the distances would be too many or take too long."""
    instance, roads = run.instance, run.instance.roads
    assert roads is not None
    customers, points = instance.clients["customer"], junctions(roads)
    most = (most or TUNING.road_matrix_cells) // len(customers)
    work = len(customers) * roads.nodes * _WORK_PER_NODE * (1 if instance.reach == np.inf else 3) / run.limits.threads
    if len(points) > most or work > max(_SHARE * run.work_left(), 1e7):
        return False
    if instance.reach < np.inf:  # along a way, the stretch that reaches a whole cluster may end between two junctions
        if (limits := limit_points(roads, np.unique(customers), instance.reach, most - len(points))) is None:
            return False
        points = np.concatenate([points, limits])

    def distances(points: np.ndarray) -> np.ndarray:
        return road_matrix(roads, customers, points, run.limits.threads, run.clock)

    try:
        discrete, start = discretised_with(instance, points, run.plan or run.hint, distances)
    except TimeoutError:
        return False
    if instance.free_service and instance.reach < np.inf:
        discrete, start = _widest_reaching(discrete, start, len(instance.options))
    solve_discretised(run, discrete, start, solver)
    return True


def _widest_reaching(discrete: Instance, start: Plan | None, kinds: int) -> tuple[Instance, Plan | None]:
    """Without the points whose clients another point all reaches, but for the start's."""
    assert discrete.matrix is not None
    point, client = np.nonzero(discrete.reach * (1 + SLACK) >= discrete.matrix.T)
    kept = undominated(
        np.searchsorted(point, np.arange(discrete.matrix.shape[1] + 1)), client.astype(np.int32), len(discrete.clients)
    )
    kept[0 if start is None else np.append(0, start.option // kinds)] = True
    options = np.flatnonzero(np.repeat(kept, kinds))
    return discrete.replace(options=discrete.options[options]), start and start.with_options(
        np.searchsorted(options, start.option)
    )
