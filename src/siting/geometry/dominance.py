"""Where only reach matters, a point is needless if another reaches all of its clients."""

import numpy as np

from siting.compiler.jit import kernel
from siting.geometry.metrics import NORM_ORDER, chord, distances
from siting.model.values import Array

_LEAST_REACHED, _MOST_REACHED = 1_000_000, 30_000_000  # pairs of a point and a client: always allowed, and never
_WORK_EACH = 15
_PROBES = 500  # points, on which the pairs are estimated
_CHUNK = 2000  # points


def widest_reaching(metric: int, clients: Array, points: Array, reach: float, work: float) -> Array | None:
    """The points whose clients no other point has all of; of equals, the first. None if there are too many."""
    from scipy.spatial import KDTree

    tree, radius, norm = KDTree(clients), chord(metric, reach) * (1 + 1e-9), NORM_ORDER[metric]
    reached = (
        len(points)
        * tree.query_ball_point(points[:: 1 + len(points) // _PROBES], radius, norm, return_length=True).mean()
    )
    if reached > min(_MOST_REACHED, max(_LEAST_REACHED, work / _WORK_EACH)):
        return None
    owners, members = [], []
    for first in range(0, len(points), _CHUNK):
        chunk = points[first : first + _CHUNK]
        near = KDTree(chunk).sparse_distance_matrix(tree, radius, p=norm, output_type="ndarray")
        doubtful = np.flatnonzero(near["v"] > radius * (1 - 1e-6))
        near = np.delete(
            near, doubtful[distances(metric, chunk[near["i"][doubtful]], clients[near["j"][doubtful]]) > reach]
        )
        order = np.argsort(near["i"].astype(np.int16), kind="stable")
        owners.append(np.bincount(near["i"], minlength=len(chunk)))
        members.append(near["j"][order].astype(np.int32))
    kept = undominated(np.cumsum(np.concatenate([[0], *owners])), np.concatenate(members), len(clients))
    return points[kept] if kept.any() else points[:1]


def undominated(start: Array, member: Array, clients: int) -> Array:
    """Marks the sets `member[start[s]:start[s + 1]]` that are not empty and lie in no other; of equals, the first."""
    holders, kept = np.bincount(member, minlength=clients), np.zeros(len(start) - 1, dtype=np.bool_)
    scratch = np.zeros(clients, np.int64), np.zeros(len(member), np.int32), np.full(clients, -1)
    _keep_maximal(
        np.argsort(-np.diff(start), kind="stable"), start, member, np.cumsum(holders) - holders, *scratch, kept
    )
    return kept


@kernel
def _keep_maximal(
    order: Array, start: Array, member: Array, first: Array, held: Array, holder: Array, mark: Array, kept: Array
) -> None:
    """Largest first. `holder[first[c]:][:held[c]]` are the sets kept so far that have the client `c`."""
    for point in order:
        own = member[start[point] : start[point + 1]]
        if len(own) == 0:
            return
        rarest = own[0]
        for client in own:
            mark[client] = point
            if held[client] < held[rarest]:
                rarest = client
        kept[point] = True
        for rival in holder[first[rarest] : first[rarest] + held[rarest]]:
            shared = 0
            for client in member[start[rival] : start[rival + 1]]:
                shared += mark[client] == point
            if shared == len(own):
                kept[point] = False
                break
        if kept[point]:
            for client in own:
                holder[first[client] + held[client]] = point
                held[client] += 1
