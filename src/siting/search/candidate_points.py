"""Good points for facilities that stand anywhere, where a search must make do with candidate sites."""

import numpy as np
from scipy.spatial import KDTree

from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.geometry.candidates import beside
from siting.geometry.placing import corners
from siting.model.globe import onto_surface, point_along
from siting.model.values import Array

_MOST_AROUND = 200  # clients, whose middle is a point


def candidate_points(instance: Instance, plan: Plan, count: int, random: np.random.Generator) -> Array:
    """About so many: beside clients, amid groups of them, on the rims of limits, and around the plan's own."""
    points, each = instance.clients["point"], len(instance.clients)
    drawn, wanting = (
        random.permutation(each)[: count // 3 + 1],
        np.flatnonzero((plan.unserved(instance) > 0) & ~instance.optional),
    )
    drawn = np.union1d(drawn, random.permutation(wanting)[: 4 * count if instance.reach < np.inf else 0])
    seeds, most = (
        random.integers(each, size=count // 3 + 1),
        min(each, _MOST_AROUND, 2 + 2 * each // max(1, len(plan.option), instance.least_count)),
    )
    near = KDTree(points).query(points[seeds], range(1, most + 1))[1]
    taken = np.arange(most) < random.integers(1, most + 1, len(seeds))[:, None]
    mass = (instance.demand[near] + 1e-9 * (instance.demand.mean() or 1.0)) * taken
    found = [np.einsum("ij,ijk->ik", mass, points[near]) / mass.sum(axis=1, keepdims=True)]
    partner = points[near[np.arange(len(seeds)), random.integers(most, size=len(seeds))]]
    for radius in {instance.reach, *(block.within * (1 - 1e-9) for block in instance.rows)} - {np.inf}:
        found.append(
            (points[seeds] + partner) / 2
            if instance.roads or instance.on_line
            else corners(instance.metric, points[seeds], partner, radius)
        )
    if len(plan.client):
        flows, here = random.integers(len(plan.client), size=count // 3 + 1), instance.spatial(plan.point)
        there = here[plan.facility[flows]]
        found.append(there + random.random((len(flows), 1)) ** 2 * (points[plan.client[flows]] - there))
        found += [here] * (instance.grounds is not None)
    if instance.supply is not None:
        sources = instance.supply.points[random.integers(len(instance.supply.points), size=len(seeds))]
        found.append(sources + (random.random((len(seeds), 1)) * 1.3 - 0.3).clip(0) * (found[0] - sources))
    free = np.vstack(found)
    free = onto_surface(free[np.isfinite(free).all(axis=1)], instance.geographic)
    return np.vstack(
        [
            grounded(instance, free, random),
            grounded(instance, points[drawn], random)
            if instance.roads is None and instance.network is None
            else beside(instance, drawn),
        ]
    )


def grounded(instance: Instance, points: Array, random: np.random.Generator) -> Array:
    """The nearest points at which facilities may stand; by road, ends of segments near them."""
    if (network := instance.network) is not None:
        segment, along, _ = network.nearest(points)
        if instance.roads is not None:
            return np.column_stack(
                [segment, np.where(random.random(len(along)) < 0.7, along.round(), along), 0 * along]
            )
        return point_along(network.segments[segment], along, instance.geographic)
    if (areas := instance.areas) is None:
        return points
    cheaper = (
        [areas.nearest(points[::2], int(random.choice([0, len(areas.costs) // 2])))] if len(areas.costs) > 1 else []
    )
    return np.vstack([areas.nearest(points), *cheaper])
