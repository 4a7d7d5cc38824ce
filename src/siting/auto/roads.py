"""`auto` by road, where finitely many points hold an optimum."""

from collections.abc import Callable

import numpy as np

from siting.auto.moving import solve_held
from siting.core.run import Run
from siting.core.standing import standing_with
from siting.geometry.paths import junctions, limit_points, road_matrix

_MOST_CELLS = 40_000_000  # clients times points, at 8 bytes each
_WORK_PER_NODE = 6  # in one shortest-path search
_SHARE = 0.5  # of the work left, that the searches may take


def solve_at_junctions(run: Run, solver: Callable[[Run], object], most: int = _MOST_CELLS) -> bool:
    """False, with nothing done, if the distances would be too many or take too long."""
    instance, roads = run.instance, run.instance.roads
    assert roads is not None
    customers, points = instance.clients["customer"], junctions(roads)
    most //= len(customers)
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
        held, start = standing_with(instance, points, run.plan or run.hint, distances)
    except TimeoutError:
        return False
    solve_held(run, held, start, solver)
    return True
