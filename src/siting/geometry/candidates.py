"""Points where a moving facility might stand, and the cases in which finitely many are known to hold an optimum."""

import numpy as np

from siting.data.features import CLASSIC, handles
from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.geometry.metrics import CHEBYSHEV, MANHATTAN, NORM_ORDER, SPHERE, chord, distances
from siting.model.globe import EARTH_RADIUS_KM, point_along
from siting.model.values import Array

_SEGMENTS_AROUND = 32  # in which the nearest point by another norm than the Euclidean is first sought
_SEARCHED_IN_FULL = 20_000_000  # pairs of a client that seems out of reach and a segment
_MOST_PAIRS = 2_000_000  # of a client and a segment
_WORK_PER_PAIR = 400
_FARTHEST = 10
_HALVINGS = 60
_BENDS = {MANHATTAN: [(1, 0, 0), (0, 1, 0)], CHEBYSHEV: [(1, 1, 0), (1, -1, 0)]}  # normals of the lines where it bends


def beside(instance: Instance, clients: Array) -> Array:
    """For each client, the nearest point where a facility may stand."""
    points, network = instance.clients["point"][clients], instance.network
    if instance.roads is not None:
        return instance.roads.entry[instance.clients["customer"][clients]]
    if network is None:
        return points
    if instance.metric not in _BENDS:
        segment, along, _ = network.nearest(points)
        return point_along(network.segments[segment], along, network.geographic)
    nearest = _nearest_among(instance, points, network.around(points, _SEGMENTS_AROUND))
    length = distances(instance.metric, points, nearest)
    for row in np.argsort(-length)[
        : min(np.count_nonzero(length > instance.reach), _SEARCHED_IN_FULL // len(network.segments))
    ]:
        nearest[row] = _nearest_on_all(instance, points[row])
    return nearest


def network_distances(instance: Instance) -> Array:
    """From each client to the network: never too long, and exact for the farthest."""
    assert instance.network is not None
    points, network = instance.clients["point"], instance.network
    least = network.nearest(points)[2]
    if instance.metric in _BENDS:
        least *= 0.5**0.5 if instance.metric == CHEBYSHEV else 1.0
        found = distances(instance.metric, points, beside(instance, np.arange(len(points))))
        for row in np.argsort(-found)[:_FARTHEST]:
            least[row] = distances(instance.metric, points[row], _nearest_on_all(instance, points[row]))
    return least


def _nearest_on_all(instance: Instance, point: Array) -> Array:
    assert instance.network is not None
    return _nearest_among(instance, point[None], np.arange(len(instance.network.segments))[None])[0]


def _nearest_among(instance: Instance, points: Array, segments: Array) -> Array:
    assert instance.network is not None
    ends = instance.network.segments[segments]
    tried = point_along(ends, _closest(instance, points[:, None], segments), False)
    return tried[np.arange(len(points)), distances(instance.metric, points[:, None], tried).argmin(axis=1)]


def _bends(instance: Instance, points: Array, segment: Array) -> Array:
    """Where along its segment the distance to each point changes slope, twice; held within 0 and 1."""
    assert instance.network is not None
    ends, normals = instance.network.segments[segment], np.array(_BENDS[instance.metric], dtype=np.float64).T
    ahead, way = (points - ends[..., 0, :]) @ normals, (ends[..., 1, :] - ends[..., 0, :]) @ normals
    return np.clip(ahead / np.where(way == 0, np.inf, way), 0.0, 1.0)


def _closest(instance: Instance, points: Array, segment: Array) -> Array:
    """Where along its segment each point comes nearest."""
    assert instance.network is not None
    if instance.metric not in _BENDS:
        return instance.network.project(points, segment)[0]
    bends = _bends(instance, points, segment)
    tried = point_along(instance.network.segments[segment][..., None, :, :], bends, False)
    nearer = distances(instance.metric, points[..., None, :], tried).argmin(axis=-1)
    return np.take_along_axis(bends, nearer[..., None], axis=-1)[..., 0]


@handles(CLASSIC, otherwise=None)
def exact_points(instance: Instance, most: int, work: float) -> Array | None:
    """Points among which some optimum has all of its facilities; None unless `work` finds `most` or fewer.

    Not for road distance, whose points come with their distances from `paths`.
    """
    clients = np.unique(instance.clients["point"], axis=0)
    if instance.free_service and instance.reach == np.inf:
        return None if instance.capacitated else instance.options["point"][:1]  # packing is better left to the search
    if instance.metric == SPHERE and instance.reach >= EARTH_RADIUS_KM * np.pi / 2:  # such caps are not convex
        return None
    if instance.network is not None and (instance.free_service or instance.metric in _BENDS):
        points = _on_segments(instance, clients, min(_MOST_PAIRS, max(_MOST_PAIRS / 20, work / _WORK_PER_PAIR)))
    else:
        points = _corners(instance, clients, 40 * most) if instance.free_service and instance.network is None else None
    if points is not None and instance.free_service:
        from siting.geometry.dominance import widest_reaching  # compiled

        points = widest_reaching(instance.metric, instance.clients["point"], points, instance.reach * (1 + SLACK), work)
    return points if points is not None and len(points) <= most else None


def _on_segments(instance: Instance, clients: Array, most: float) -> Array | None:
    """A cluster's cost is piecewise linear along a segment, so it is least at an end, a bend, or the edge of reach."""
    assert instance.network is not None
    segments, geographic = instance.network.segments, instance.geographic
    if len(clients) * len(segments) > most:
        radius = instance.reach * (2**0.5 if instance.metric == CHEBYSHEV else 1) * (1 + SLACK)
        if radius == np.inf or instance.network.count_within(clients, radius) > most:
            return None
        client, segment, _ = instance.network.within(clients, radius)
    else:
        client, segment = np.divmod(np.arange(len(clients) * len(segments)), len(segments))

    def length(along: Array) -> Array:
        return distances(instance.metric, clients[client], point_along(segments[segment], along, geographic))

    closest = _closest(instance, clients[client], segment)
    near = length(closest) <= instance.reach * (1 + SLACK)
    client, segment, closest = client[near], segment[near], closest[near]
    alongs = [] if instance.free_service else list(_bends(instance, clients[client], segment).T)
    for end in (0.0, 1.0):
        inside, outside = closest, np.full(len(closest), end)
        for _ in range(_HALVINGS if instance.reach < np.inf else 0):
            middle = (inside + outside) / 2
            reached = length(middle) <= instance.reach
            inside, outside = np.where(reached, middle, inside), np.where(reached, outside, middle)
        alongs.append(np.where(length(np.full(len(closest), end)) <= instance.reach, end, inside))
    points = [
        point_along(segments[segment], along, geographic)[length(along) <= instance.reach * (1 + SLACK)]
        for along in alongs
    ]
    return np.unique(np.concatenate([segments[0, :1], *points]), axis=0)


def _corners(instance: Instance, clients: Array, most: int) -> Array | None:
    """Where clients' balls have a point in common, they share a corner where two of the rims cross, or are all one."""
    from scipy.spatial import KDTree

    tree, span = KDTree(clients), chord(instance.metric, 2 * instance.reach * (1 + SLACK))
    if tree.count_neighbors(tree, span, p=NORM_ORDER[instance.metric]) > 2 * most:
        return None
    first, second = tree.query_pairs(span, p=NORM_ORDER[instance.metric], output_type="ndarray").T
    from siting.geometry.placing import corners  # compiled

    if instance.metric in _BENDS:  # squares need each pair both ways, and their own corners
        each = np.arange(len(clients))
        first, second = np.concatenate([first, second, each]), np.concatenate([second, first, each])
    return np.concatenate([clients, corners(instance.metric, clients[first], clients[second], instance.reach)])
