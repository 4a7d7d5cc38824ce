"""Between the three forms of an instance: moving, standing at given points, and with each option opening once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from siting.core.instance import Instance
from siting.core.pairs import Pairs
from siting.core.plan import Plan
from siting.model.values import Array


def standing(instance: Instance, points: Array, kinds: Array | None = None, matrix: Array | None = None) -> Instance:
    """A moving instance, held to these points. Each point takes every kind, or the one that `kinds` gives it.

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
    return instance.replace(clients=clients, options=options, matrix=matrix, moving=False)


def standing_with(
    instance: Instance, points: Array, plan: Plan | None, measure: Callable[[Array], Array] | None = None
) -> tuple[Instance, Plan | None]:
    """`standing` at the points and the plan's own, and the plan in its terms. `measure` makes the matrix."""
    points, column = np.unique(
        np.concatenate([points[:0] if plan is None else plan.point, points]), axis=0, return_inverse=True
    )
    if plan is not None:
        plan = plan.with_options(column[: len(plan.option)] * len(instance.options) + plan.option)
    return standing(instance, points, matrix=measure and measure(points)), plan


def at_facilities(instance: Instance, plan: Plan) -> Instance:
    """With one option for each of the plan's facilities."""
    if instance.moving:
        return standing(instance, plan.point, plan.option)
    return instance.replace(options=instance.options[plan.option])


def with_openings(instance: Instance, opened: Array) -> Instance:
    """With only these options, all of which must open."""
    options = instance.options[opened]
    options["required"] = True
    return instance.replace(options=options)


def freed(held: Instance, plan: Plan) -> Plan:
    """A plan of a standing instance, for the moving one that it came from."""
    return plan.with_options(held.options["kind"][plan.option])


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
        return cls(instance.replace(options=options, exclusive=True), times, origin)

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
