"""Location and allocation in turn (Cooper, "Location-allocation problems"), in any space and under capacities."""

import numpy as np

from siting.clock import Clock
from siting.data.instance import Instance
from siting.data.nearest import options_around
from siting.data.plan import Plan
from siting.geometry.placing import Clusters
from siting.model.values import Array
from siting.search.assignment import assigned
from siting.search.polish import relocated

_MOVES = 40  # rounds
_MOVE_WORK, _GAIN = 400, 1e-6  # for each client; and the share of the cost that a round must gain
_AROUND, _SEGMENTS_AROUND = 16, 100  # sites that a facility tries in one move; by road, half as many of so many


def alternated(instance: Instance, plan: Plan, clock: Clock, work: float, power: float) -> Plan:
    """Move the facilities and assign the clients in turn, while that pays. `power` is as for `assigned`."""
    rounds = 0 if instance.free_service and power == 1 else min(_MOVES, int(work / _MOVE_WORK / len(instance.clients)))
    rounds *= instance.continuous or not instance.routed  # where each site that is tried would take a search
    best = _worth(instance, plan, power) if rounds else np.inf
    for _ in range(rounds):
        if clock.expired() or best == np.inf:
            break
        moved = _moved(instance, plan, power)
        if np.array_equal(moved.point, plan.point) and np.array_equal(moved.option, plan.option):
            break
        tried = [plan, moved, assigned(instance, moved, clock, work, power).completed(instance)]
        worths = [best, *(_worth(instance, each, power) for each in tried[1:])]
        plan, best = tried[int(np.argmin(worths))], min(worths)
        if best > worths[0] * (1 - _GAIN):
            break
    return plan


def _worth(instance: Instance, plan: Plan, power: float) -> float:
    """The cost; or with a `power`, a norm that is near the longest trip but also falls with the next longest."""
    if (cost := plan.cost(instance)) == np.inf or power == 1:
        return cost
    length = plan.distances(instance)
    longest = length.max(initial=0.0) or 1.0
    return float(longest * np.linalg.norm(length / longest, 4 * power))


def _moved(instance: Instance, plan: Plan, power: float) -> Plan:
    if not instance.continuous:
        return _resited(instance, plan, power)
    if instance.roads is not None:
        return _along_roads(instance, plan, power)
    if power == 1:
        return relocated(instance, plan)
    clusters = Clusters(instance.clients["point"][plan.client], plan.share, plan.facility, len(plan.option))
    return plan.with_points(clusters.middles(instance.metric, plan.point)) if instance.network is None else plan


def _resited(instance: Instance, plan: Plan, power: float) -> Plan:
    """Each facility takes the best of the vacant sites around it, for the clients that it has."""
    options = instance.options
    near = np.column_stack([plan.option, options_around(instance, plan.option, min(_AROUND, len(options)))])
    lengths = (instance.distance(plan.client, each[plan.facility]) for each in near.T)
    cost = options["fixed"][near] * (power == 1) + np.column_stack(
        [_burden(instance, plan, each, power) for each in lengths]
    )
    barred = instance.exclusive & np.isin(options["site"][near], options["site"][plan.option])
    barred |= (options["type"][near] != options["type"][near[:, :1]]) | instance.required[near[:, :1]]
    barred |= (instance.capacity[near] < plan.loads(instance)[:, None]) | (
        options["product"][near] != options["product"][near[:, :1]]
    )
    cost[:, 1:][barred[:, 1:]] = np.inf
    best, option = near[np.arange(len(near)), cost.argmin(axis=1)], plan.option.copy()
    first = np.unique(options["site"][best], return_index=True)[1]  # of those that want one site
    option[first] = best[first]
    return plan.with_options(option).with_points(options["point"][option])


def _along_roads(instance: Instance, plan: Plan, power: float) -> Plan:
    """Each facility takes the best of the ends of some segments around it, near and far."""
    assert instance.roads is not None
    around = instance.roads.index.around(instance.spatial(plan.point), _SEGMENTS_AROUND)
    random = np.random.default_rng(around[:, 0].sum())
    ranks = np.geomspace(1, around.shape[1], _AROUND // 2 + 1)
    segments = around[:, random.uniform(ranks[:-1], ranks[1:]).astype(np.int64) - 1].T
    tried = [
        plan.point,
        *(np.column_stack([each, random.integers(2, size=len(each)), 0.0 * each]) for each in segments),
    ]
    cost = [_burden(instance, plan, plan.with_points(points).distances(instance), power) for points in tried]
    return plan.with_points(np.array(tried)[np.argmin(cost, axis=0), np.arange(len(plan.option))])


def _burden(instance: Instance, plan: Plan, length: Array, power: float) -> Array:
    """For each facility its transport cost, if its flows had these lengths; with a `power`, its longest trip."""
    cost, longest = instance.cost_at(plan.client, plan.option[plan.facility], length), np.zeros(len(plan.option))
    if power == 1:
        return np.bincount(plan.facility, plan.share * cost, len(longest))
    np.maximum.at(longest, plan.facility, np.where(cost < np.inf, length, np.inf))
    return longest
