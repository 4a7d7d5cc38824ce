"""Moves each facility to a better point for its own flows, under zones, service levels and inbound freight.

A facility's *members* are its clients and its suppliers, each with a weight, and a limit within which it must stay. The
usual best points are tried first. A pattern search then goes on where limits or zones have kept it from those.
"""

import numpy as np

from siting.clock import Clock
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.side_rows import OTHER_ROWS, SLACK
from siting.geometry.metrics import distances
from siting.geometry.placing import Clusters
from siting.model.globe import onto_surface, point_along
from siting.model.values import Array

_SEGMENTS_TRIED = 24
_DIRECTIONS, _ROUNDS, _SHRINKAGE = 6, 60, 0.7  # of the pattern search
_WORK_PER_MEMBER = 3


def moved(instance: Instance, plan: Plan, clock: Clock, work: float) -> Plan:
    if instance.roads is not None or len(plan.client) == 0:
        return plan
    members = _Members(instance, plan)
    for tried in _usual_points(instance, plan, members):
        members.offer(tried)
    goal, random = (
        members.clusters.centres(instance.metric, np.inf, plan.point),
        np.random.default_rng(len(plan.client)),
    )
    step = np.nan_to_num(distances(instance.metric, members.points, goal))
    rounds = (
        0 if instance.free_service else min(_ROUNDS, int(work / (_WORK_PER_MEMBER * _DIRECTIONS * len(members.weight))))
    )
    for _ in range(rounds):
        if clock.expired() or not (step[members.moves] > 1e-8 * members.spread[members.moves]).any():
            break
        here, gained = members.points.copy(), np.zeros(len(step), bool)
        ways = random.normal(size=(_DIRECTIONS, *here.shape)) * (1, 1 - instance.on_line, instance.geographic)
        ways[0] = np.nan_to_num(goal - here)
        for way in ways / np.maximum(np.linalg.norm(ways, axis=2, keepdims=True), 1e-300):
            gained |= members.offer(_on_ground(instance, onto_surface(here + step[:, None] * way, instance.geographic)))
        step *= np.where(gained, 1.0, _SHRINKAGE)
    option = (
        plan.option
        if instance.grounds is None
        else instance.grounds.alike(instance.options, plan.option, members.points)
    )
    return plan.with_options(option).with_points(members.points)


def _on_ground(instance: Instance, points: Array) -> Array:
    if instance.network is None:
        return points
    segment, along, _ = instance.network.nearest(points)
    return point_along(instance.network.segments[segment], along, instance.geographic)


def _usual_points(instance: Instance, plan: Plan, members: "_Members") -> list[Array]:
    clients, metric, areas = instance.clients[plan.client], instance.metric, instance.areas
    own = Clusters(clients["point"], clients["weight"] * plan.share, plan.facility, len(plan.option))
    found, nowhere = [], np.full(plan.point.shape, np.nan)
    for clusters, reach in ((members.clusters, np.inf), *[(own, instance.reach)] * bool(instance.reach < np.inf)):
        free = clusters.centres(metric, reach, plan.point)
        free = np.where(np.isnan(free), plan.point, free)
        found += [free] * (instance.network is None)
        indexes = [] if instance.network is None else [instance.network]
        indexes += (
            [] if areas is None else [areas.edges(most) for most in {0, len(areas.costs) // 2, len(areas.costs) - 1}]
        )
        for index in indexes:
            near = np.hstack([index.around(points, _SEGMENTS_TRIED) for points in (free, plan.point)])
            best = clusters.on_network(metric, reach, index, near, nowhere)
            best = np.where(np.isnan(best), plan.point, best)
            found.append(best if areas is None else areas.inside(best))
    return found


class _Members:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        clients, length, self._instance, self._option = (
            instance.clients[plan.client],
            plan.distances(instance),
            instance,
            plan.option,
        )
        self._point, self.weight, self._facility = clients["point"], clients["weight"] * plan.share, plan.facility
        self._limit = np.full(len(length), instance.reach * (1 + SLACK))
        for block in instance.rows:
            self._limit[length <= block.within] = np.minimum(self._limit[length <= block.within], block.within)
        if (supply := instance.supply) is not None:
            sent = plan.shipments(instance)
            self._point, self.weight = (
                np.vstack([self._point, supply.points[sent.supplier]]),
                np.append(self.weight, supply.rate * sent.amount),
            )
            self._facility, self._limit = (
                np.append(self._facility, sent.facility),
                np.append(self._limit, np.full(len(sent.amount), np.inf)),
            )
        self.clusters = Clusters(self._point, self.weight, self._facility, len(plan.option))
        self.moves = instance.options["site"][plan.option] >= instance.existing
        self.spread = np.zeros(len(plan.option))
        np.maximum.at(self.spread, plan.facility, length)
        self.points, self._costs = plan.point.copy(), self._cost(plan.point)

    def _cost(self, points: Array) -> Array:
        instance, length = self._instance, distances(self._instance.metric, self._point, points[self._facility])
        cost = np.bincount(self._facility, np.where(length <= self._limit, self.weight * length, np.inf), len(points))
        if (grounds := instance.grounds) is None or grounds.areas is None:
            return cost
        option, site = grounds.alike(instance.options, self._option, points), instance.options["site"]
        dearer = (site[option] > site[self._option]) & any(block.flow is None for block in instance.rows[OTHER_ROWS:])
        return np.where(
            (site[option] == grounds.site_at(points)) & ~dearer, cost + instance.options["fixed"][option], np.inf
        )

    def offer(self, points: Array) -> Array:
        """Marks the facilities that take their new point."""
        cost = self._cost(points)
        better = self.moves & (cost < self._costs * (1 - 1e-13))
        self.points[better], self._costs[better] = points[better], cost[better]
        return better
