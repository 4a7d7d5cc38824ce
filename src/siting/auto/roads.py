"""`auto` by road, where finitely many points hold an optimum."""

from collections.abc import Callable

import numpy as np

from siting.auto.moving import solve_held
from siting.core.instance import SLACK, Instance
from siting.core.plan import Plan
from siting.core.run import Run
from siting.core.standing import standing_with
from siting.geometry.dominance import undominated
from siting.geometry.paths import junctions, limit_points, road_matrix

_MOST_CELLS = 40_000_000  # clients times points, at 8 bytes each
_WORK_PER_NODE = 6  # in one shortest-path search
_SHARE = 0.5  # of the work left, that the searches may take


def solve_at_junctions(run: Run, solver: Callable[[Run], object], most: int | None = None) -> bool:
    """False, with nothing done, if the distances would be too many or take too long."""
    instance, roads = run.instance, run.instance.roads
    assert roads is not None
    customers, points = instance.clients["customer"], junctions(roads)
    most = (most or _MOST_CELLS) // len(customers)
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
    if instance.weightless and instance.reach < np.inf:
        held, start = _widest_reaching(held, start, len(instance.options))
    solve_held(run, held, start, solver)
    return True


def _widest_reaching(held: Instance, start: Plan | None, kinds: int) -> tuple[Instance, Plan | None]:
    """Without the points whose clients another point all reaches, but for the start's."""
    assert held.matrix is not None
    point, client = np.nonzero(held.reach * (1 + SLACK) >= held.matrix.T)
    kept = undominated(
        np.searchsorted(point, np.arange(held.matrix.shape[1] + 1)), client.astype(np.int32), len(held.clients)
    )
    kept[0 if start is None else np.append(0, start.option // kinds)] = True
    options = np.flatnonzero(np.repeat(kept, kinds))
    return held.replace(options=held.options[options]), start and start.with_options(
        np.searchsorted(options, start.option)
    )
