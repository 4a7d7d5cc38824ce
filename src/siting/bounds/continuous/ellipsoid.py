"""A certificate for the Weber problem, by the ellipsoid method: no point serves a given cluster for less.

The cost is convex, and each cut keeps the best point inside the ellipse. So the tangent plane at its centre, at its
lowest over the ellipse, is a bound.
"""

import numpy as np

from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.geometry.metrics import CHEBYSHEV, MANHATTAN, SPHERE, distances
from siting.model.globe import EARTH_RADIUS_KM, onto_surface
from siting.model.values import Array

_CUTS = 220  # each shrinks an ellipse's area to 0.77
_PRECISION = 1e-9
_WIDEST_ANGLE = 0.5  # from the clients' middle; the first ellipse then holds only points where all distances are convex
_CHART_STRETCH = 3.0  # covers how the gnomonic chart, and the globe's curve, can understate a fall in cost


def convex(instance: Instance) -> bool:
    """Whether the clients, and the network, lie close enough on the globe for a cluster's cost to be convex."""
    if instance.metric != SPHERE:
        return True
    points = instance.clients["point"]
    middle = onto_surface(points.mean(axis=0), True)
    points = points if instance.network is None else np.vstack([points, *instance.network.segments])
    return bool(distances(SPHERE, middle, points).max() <= _WIDEST_ANGLE * EARTH_RADIUS_KM)


def least_transport(instance: Instance, member: Array) -> tuple[Array, Array]:
    """For each cluster a lower bound on its transport cost, and a point near its best, by the ellipsoid method.

    An ellipse always holds the cluster's best point, so the tangent at its centre bounds the cost there.
    """
    chart, reach = _Chart(instance), instance.reach * (1 + SLACK)
    weight = member * instance.clients["weight"]
    centre, axes = np.zeros((len(member), 2)), np.tile(np.eye(2) * chart.radius, (len(member), 1, 1))
    lower, best, live = np.zeros(len(member)), centre.copy(), np.flatnonzero(member.any(axis=1))
    for _ in range(_CUTS):
        length, slope = chart.distances(centre[live])
        worst = np.where(member[live], length, -1).argmax(axis=1)
        excess, rim_slope = length[np.arange(len(live)), worst] - reach, slope[np.arange(len(live)), worst]
        cost, cost_slope = np.sum(weight[live] * length, axis=1), np.einsum("cn,cnk->ck", weight[live], slope)
        across_cost, across_rim = (np.einsum("cki,ck->ci", axes[live], way) for way in (cost_slope, rim_slope))
        lower[live] = np.maximum(lower[live], cost - chart.stretch * np.hypot(*across_cost.T))
        lower[live[excess > chart.stretch * np.hypot(*across_rim.T) + 1e-12 * chart.radius]] = np.inf
        best[live] = centre[live]
        across = np.where(excess[:, None] > 0, across_rim, across_cost)
        going = (lower[live] < np.where(excess > 0, np.inf, cost * (1 - _PRECISION))) & (np.hypot(*across.T) > 0)
        live, across = live[going], across[going] / np.hypot(*across[going].T)[:, None]
        if len(live) == 0:
            break
        shift = np.einsum("cki,ci->ck", axes[live], across)
        centre[live] -= shift / 3
        axes[live] = (4 / 3) ** 0.5 * 1.001 * (axes[live] - (1 - 3**-0.5) * shift[:, :, None] * across[:, None, :])
    return lower, chart.points(best)


class _Chart:
    """Flat coordinates around the clients' middle. On the globe they are gnomonic: great circles are straight."""

    def __init__(self, instance: Instance) -> None:
        points, self._metric = instance.clients["point"], instance.metric
        self._origin, self._basis = onto_surface(points.mean(axis=0), instance.geographic), np.eye(3)[:2]
        self._clients, self.stretch = points - self._origin, 1.0
        self.radius = 1.5 * float(np.linalg.norm(self._clients, axis=1).max())  # holds their bounding box
        if self._metric == SPHERE:
            self._basis, self.stretch = np.linalg.svd(self._origin[None])[2][1:], _CHART_STRETCH

    def points(self, flat: Array) -> Array:
        return onto_surface(self._origin + flat @ self._basis, self._metric == SPHERE)

    def distances(self, flat: Array) -> tuple[Array, Array]:
        """From each point to each client, and a subgradient of that."""
        here = self.points(flat) - self._origin if self._metric == SPHERE else flat @ self._basis
        offset, length = here[:, None] - self._clients, distances(self._metric, here[:, None], self._clients)
        if self._metric == MANHATTAN:
            return length, np.sign(offset[..., :2])
        if self._metric == CHEBYSHEV:
            return length, np.sign(offset[..., :2]) * (np.abs(offset).argmax(axis=-1)[..., None] == np.arange(2))
        if self._metric == SPHERE:  # along the surface, then as the chart sees it
            up = (here + self._origin)[:, None] / EARTH_RADIUS_KM
            offset -= up * np.sum(offset * up, axis=-1, keepdims=True)
        size = np.linalg.norm(offset, axis=-1, keepdims=True)
        return length, offset @ self._basis.T / np.where(size > 0, size, 1.0)
