"""Between the three forms of an instance: continuous, discretised at points, and with each option opening once."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from siting.clock import Clock
from siting.data.features import GENERAL, handles
from siting.data.grounds import Grounds
from siting.data.instance import Form, Instance
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.model.values import Array
from siting.tuning import TUNING


def discretised(instance: Instance, points: Array, kinds: Array | None = None, matrix: Array | None = None) -> Instance:
    """A continuous instance, held to these points. Each point takes every kind, or the one that `kinds` gives it.

    `matrix`, clients by points, stands in for the distances.
    """
    column = np.arange(len(points))
    if kinds is None:
        column, kinds = np.divmod(np.arange(len(points) * len(instance.options)), len(instance.options))
    options = instance.options[kinds]
    options["site"], options["column"], options["kind"], options["point"] = column, column, kinds, points[column]
    clients = instance.clients
    if matrix is None and instance.roads is not None:
        from siting.geometry.paths import road_matrix  # compiled

        matrix = road_matrix(instance.roads, clients["customer"], points)
    if matrix is not None:
        clients = clients.copy()
        clients["customer"] = np.arange(len(clients))
    return instance.replace(clients=clients, options=options, matrix=matrix, form=Form.POINTS, grounds=None)


def discretised_with(
    instance: Instance, points: Array, plan: Plan | None, measure: Callable[[Array], Array] | None = None
) -> tuple[Instance, Plan | None]:
    """`discretised` at the points and the plan's own, and the plan in its terms. `measure` makes the matrix."""
    points, column = np.unique(
        np.concatenate([points[:0] if plan is None else plan.point, points]), axis=0, return_inverse=True
    )
    if plan is not None:
        plan = plan.with_options(column[: len(plan.option)] * len(instance.options) + plan.option)
    return discretised(instance, points, matrix=measure and measure(points)), plan


def as_sites(instance: Instance, points: Array, plan: Plan | None) -> tuple[Instance, Plan | None]:
    """A continuous instance on candidate sites: its existing facilities, the plan's own points, and these.

    Also the plan in its terms, without the facilities that stand where they may not.
    """
    kinds, grounds, given = instance.options, instance.grounds or Grounds(0, None), plan or Plan.empty()
    moves, stays = kinds["site"][given.option] >= grounds.existing, np.flatnonzero(instance.required)
    points = np.vstack([given.point[moves], points])
    point, kind = np.nonzero(grounds.site_at(points)[:, None] == kinds["site"])
    options = kinds[np.append(stays, kind)]
    options["kind"], moving = np.append(stays, kind), np.arange(len(options)) >= len(stays)
    options["site"][moving], options["point"][moving] = grounds.existing + point, points[point]
    options["column"], supply = options["site"], instance.supply
    if supply is not None:
        where = np.zeros((grounds.existing + len(points), 3))
        where[options["site"]] = options["point"]
        supply = dataclasses.replace(supply, distance=supply.measured(where))
    sited = instance.replace(options=options, form=Form.SITES, grounds=None, network=None, supply=supply)
    site = np.where(moves, grounds.existing + np.cumsum(moves) - 1, kinds["site"][given.option])
    keys, wanted = (
        options["site"] * len(kinds) + options["kind"],
        site * len(kinds) + grounds.alike(kinds, given.option, given.point),
    )
    option = np.searchsorted(keys, wanted)
    lowered = given.with_options(option).keeping(np.append(keys, -1)[option] == wanted)
    sited = sited.with_required(~moving)
    return tabulated(sited) if sited.routed and len(options) else sited, plan and lowered


def tabulated(instance: Instance, clock: Clock | None = None, radius: Array | None = None) -> Instance:
    """A routed instance with a matrix. With a `radius` for each client, longer trips are barred.

    Raises TimeoutError if the clock runs out.
    """
    from siting.geometry.paths import road_matrix  # compiled
    from siting.geometry.road_lists import trips_within

    assert instance.roads is not None
    clients, options, limit = instance.clients.copy(), instance.options.copy(), instance.reach * (1 + SLACK)
    points, one, options["column"] = np.unique(options["point"], axis=0, return_index=True, return_inverse=True)
    clients["customer"] = np.arange(len(clients))
    if radius is None:
        matrix = road_matrix(instance.roads, instance.clients["customer"], points, clock, limit)
    else:
        matrix, first = np.full((len(clients), len(points)), np.inf), 0
        for counts, client, length in trips_within(instance, np.minimum(radius, limit), one):
            if clock is not None and clock.expired():
                raise TimeoutError
            matrix[client, first + np.repeat(np.arange(len(counts)), counts)] = length
            first += len(counts)
    return instance.replace(clients=clients, options=options, matrix=matrix)


def at_facilities(instance: Instance, plan: Plan) -> Instance:
    """With one option for each of the plan's facilities. By road it has a matrix only if they are few."""
    if instance.continuous and (instance.roads is None or len(plan.option) <= TUNING.road_matrix_facilities):
        return discretised(instance, plan.point, plan.option)
    options = instance.options[plan.option]
    options["point"] = plan.point
    sited = instance.replace(options=options, form=Form.POINTS if instance.continuous else instance.form)
    return tabulated(sited) if sited.routed and len(options) <= TUNING.road_matrix_facilities else sited


def onto_roads(instance: Instance, plan: Plan) -> Plan:
    """A plan whose points are positions, with each facility at the nearest point of the roads."""
    assert instance.roads is not None
    if not instance.continuous:
        return plan.with_points(instance.options["point"][plan.option])
    segment, along, _ = instance.roads.index.nearest(plan.point)
    return plan.with_points(np.column_stack([segment, along, np.zeros(len(along))]))


def with_openings(instance: Instance, opened: Array) -> Instance:
    """With only these options, all of which must open."""
    return instance.replace(options=instance.options[opened]).with_required(np.ones(len(opened), bool))


@handles(GENERAL)
def simplified(instance: Instance) -> tuple[Instance, Array]:
    """A relaxation with no rules but reach, the count and required sites; and the origin of each of its options.

    Of a site's options it has the roomiest, at the least of their fixed costs.
    """
    order = np.lexsort((-instance.capacity, instance.options["site"]))
    first = np.unique(instance.options["site"][order], return_index=True)[1]
    clients, options = instance.clients.copy(), instance.options[order[first]]
    options["fixed"] = np.minimum.reduceat(instance.options["fixed"][order], first)
    clients["product"], options["product"], options["type"] = 0, 0, 0
    options["min_load"], options["capacity"] = 0.0, np.inf
    relaxed = instance.replace(clients=clients, options=options, split=False, tariff=None, supply=None)
    relaxed = relaxed.with_bare_side_rows(1, instance.max_count).with_required(instance.required[order[first]])
    return relaxed.with_count(min(instance.least_count, instance.max_count)), order[first]


def to_continuous(discrete: Instance, plan: Plan) -> Plan:
    """A plan of a discretised instance, for the continuous one that it came from."""
    return plan.with_options(discrete.options["kind"][plan.option])


@dataclass(frozen=True, eq=False)
class Copies:
    """An instance whose options may open many times, written out with a site for each time."""

    instance: Instance
    _times: Array
    _origin: Array

    @classmethod
    def of(cls, instance: Instance, times: Array) -> "Copies":
        origin = np.repeat(np.arange(len(times)), times)
        options = instance.options[origin]
        options["site"] = np.arange(len(origin))
        return cls(instance.replace(options=options, form=Form.SITES), times, origin)

    @property
    def first(self) -> Array:
        """Each option's first copy."""
        return np.cumsum(self._times) - self._times

    def spread(self, values: Array) -> Array:
        return values[self._origin]

    def pairs(self, pairs: Pairs) -> Pairs:
        times = self._times[pairs.option]
        ends = np.concatenate([[0], np.cumsum(times)])
        option = np.repeat(self.first[pairs.option] - ends[:-1], times) + np.arange(ends[-1])
        return Pairs(ends[pairs.start], option.astype(np.int32), np.repeat(pairs.cost, times), pairs.cutoff)

    def lower(self, plan: Plan) -> Plan:
        """The plan on the copies, without the facilities for which there is none."""
        order = np.argsort(plan.option, kind="stable")
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - np.searchsorted(plan.option[order], plan.option[order])
        return plan.with_options(self.first[plan.option] + rank).keeping(rank < self._times[plan.option])

    def lift(self, plan: Plan) -> Plan:
        return plan.with_options(self._origin[plan.option])
