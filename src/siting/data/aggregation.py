"""Demand aggregation: a smaller instance, of groups of neighbouring clients at their centroids, or of a sample.

Groups are made top down, by splitting those whose merging errs most. The result is only ever used to find plans and
first multipliers, never as a bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.records import AMOUNTS, CLIENT, scaled
from siting.model.globe import onto_surface
from siting.model.values import Array

_FILL = 0.1  # of a typical capacity: a group that needs more is split, so that groups pack as customers do
_SPREAD = 0.05  # of the reach: a group that is wider is split
_ROUNDS = 60
_MOST_GROWTH = 3  # times the wanted number of groups, for those two reasons


@dataclass(frozen=True, eq=False)
class Aggregation:
    instance: Instance
    _whole: Instance
    _group: Array

    @classmethod
    def of(cls, whole: Instance, wanted: int, growth: float = _MOST_GROWTH) -> "Aggregation":
        group = _grouped(whole, wanted, growth)
        clients = np.zeros(group.max() + 1, CLIENT)
        for name in AMOUNTS:
            clients[name] = np.bincount(group, whole.clients[name])
        clients["id"], clients["portion"] = np.arange(len(clients)), 1.0
        for name in ("product", "tariff_row"):
            clients[name][group] = whole.clients[name]
        rows = tuple(
            block if own.flow is None else replace(block, flow=np.bincount(group, own.flow))
            for block, own in zip(whole.side_rows, whole.rows, strict=True)
        )
        clients["point"] = onto_surface(_means(whole.clients["point"].T, _mass(whole), group).T, whole.geographic)
        if whole.routed:  # a group joins the roads where its most central member does
            order = np.argsort(-np.linalg.norm(whole.clients["point"] - clients["point"][group], axis=1))
            clients["customer"][group[order]] = whole.clients["customer"][order]
        supply = whole.supply
        if supply is not None:
            mix = _means(supply.mix[whole.clients["mix"]].T, whole.demand + 1e-200, group).T
            mix, clients["mix"] = np.unique(mix, axis=0, return_inverse=True)
            supply = replace(supply, mix=mix)
        return cls(whole.replace(clients=clients, side_rows=rows, supply=supply), whole, group)

    def lift(self, plan: Plan) -> Plan:
        """Each customer is served as its group is; it may then be out of reach."""
        first = np.searchsorted(plan.client, np.arange(len(self.instance.clients) + 1))
        sources = np.diff(first)[self._group]
        flow = np.repeat(first[self._group] - (np.cumsum(sources) - sources), sources) + np.arange(sources.sum())
        point = plan.point if self._whole.continuous else self._whole.options["point"][plan.option]
        return Plan(
            plan.option,
            point,
            np.repeat(np.arange(len(sources)), sources),
            plan.facility[flow],
            plan.share[flow],
            plan.suppliers,
        )

    def multipliers(self, multipliers: Array, plan: Plan) -> Array:
        """A group's multiplier, shared out: what pays for transport in the plan by weight, and the rest by demand."""
        group, clients, groups = self._group, self._whole.clients, self.instance.clients
        length = np.bincount(plan.client, plan.share * plan.distances(self.instance), len(groups))
        paid = np.divide(multipliers[: len(groups)], groups["weight"], out=1.0 * length, where=groups["weight"] > 0)
        length = np.clip(paid, 0.0, length)
        portion = clients["demand"] + 1e-9 * (clients["demand"].mean() or 1.0)
        rest = (multipliers[: len(groups)] - groups["weight"] * length) / np.bincount(group, portion)
        return clients["weight"] * length[group] + portion * rest[group]


def sampled(instance: Instance, count: int, random: np.random.Generator) -> tuple[Instance, Array]:
    """About so many clients, drawn by their size, each scaled to stand for those that were not; and which they are."""
    mass = instance.demand if instance.free_service or instance.capacitated else instance.clients["weight"]
    mass = mass + 0.1 * (mass.mean() or 1.0)
    expected = mass * count / mass.sum()
    drawn = np.diff(np.floor(np.cumsum(np.append(random.random(), expected)))) > 0
    clients, chance = instance.clients[drawn], np.minimum(expected[drawn], 1.0)
    chance *= (clients["demand"] / chance).sum() / instance.demand.sum() if clients["demand"].any() else 1.0
    return instance.replace(clients=scaled(clients, 1 / chance)), drawn


def equal_shares(points: Array, demand: Array, count: int) -> Array:
    """The centres of so many compact groups of about equal demand, by cutting each across its longer side."""
    mass, first, size = demand + 1e-6 * demand.mean(), np.zeros(len(points), np.int64), np.full(len(points), count)
    while size.max() > 1:
        group = np.unique(first, return_inverse=True)[1]
        offset = points.T - _means(points.T, mass, group)[:, group]
        along = offset[_means(offset**2, mass, group).argmax(axis=0)[group], np.arange(len(group))]
        order, total, ahead = (
            np.argsort(group + 0.4 * along / (np.abs(along).max() or 1.0)),
            np.bincount(group, mass),
            mass.copy(),
        )
        ahead[order] = np.cumsum(mass[order]) - mass[order] / 2 - (np.cumsum(total) - total)[group[order]]
        beyond = ahead > total[group] * (size // 2) / size
        first, size = first + beyond * (size // 2), np.where(beyond, size - size // 2, np.maximum(1, size // 2))
    return _means(points.T, mass, np.unique(first, return_inverse=True)[1]).T


def _mass(instance: Instance) -> Array:
    weight = instance.clients["weight"]
    return weight + 1e-3 * (weight.mean() or 1.0)


def _means(columns: Array, mass: Array, group: Array) -> Array:
    return np.array([np.bincount(group, mass * column) for column in columns]) / np.bincount(group, mass)


def _grouped(instance: Instance, wanted: int, growth: float) -> Array:
    """Split the groups whose merging errs most, across their longer side, until there are enough."""
    points, mass = np.ascontiguousarray(instance.clients["point"].T[: 3 if instance.geographic else 2]), _mass(instance)
    alike = instance.clients["tariff_row"] * (instance.clients["product"].max() + 1) + instance.clients["product"]
    group, each = np.unique(alike, return_inverse=True)[1], np.arange(points.shape[1])
    fill = _FILL * np.median(instance.capacity) if instance.capacitated else np.inf
    for _ in range(_ROUNDS):
        offset = points - _means(points, mass, group)[:, group]
        variance = _means(offset**2, mass, group)
        spread, count = np.sqrt(variance.sum(axis=0)), len(variance[0])
        several, heavy = np.bincount(group) > 1, np.bincount(group, instance.demand) > fill
        error = np.where(
            several & (spread > 1e-12 * np.abs(points[:, 0]).max()), np.bincount(group, mass) * spread, 0.0
        )
        needed = several & (heavy | (spread > _SPREAD * instance.reach)) & (count < growth * wanted)
        ranked = np.argsort(-error)[: max(0, min(wanted - count, 1 + 2 * count // 3))]
        splitting = needed.copy()
        splitting[ranked[error[ranked] > 0]] = True
        if not splitting.any():
            break
        across = offset[variance.argmax(axis=0)[group], each] > 0
        if (stacked := splitting & (error == 0)).any():  # customers at one point part by their row numbers
            across = np.where(stacked[group], each > (np.bincount(group, each) / np.bincount(group))[group], across)
        group = 2 * group + (splitting[group] & across)
        group = (np.cumsum(np.bincount(group) > 0) - 1)[group]
    return group
