"""The papers' models for facilities that move: positions as variables, and a big M to switch each distance on.

In the plane it is the MISOCP of Sulzbach's thesis; on a network, the model of Kepalas and Žilinskas, "Net-constrained
facility location problem". Euclidean distances are cones, for SCIP; the other norms are rows, for HiGHS.
"""

import numpy as np

from siting.data.features import CLASSIC, Feature, handles
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.exact.mip.highs import Model
from siting.geometry.metrics import CHEBYSHEV, EUCLIDEAN, distances
from siting.model.values import Array

SCOPE = CLASSIC - {Feature.SPLIT, Feature.ROADS}

_SPAN = 100.0  # the model's coordinates run from 0 to this, whatever the problem's


def slots(instance: Instance) -> Array:
    """The kind of each facility that the model could open."""
    clients = np.bincount(instance.clients["product"], minlength=instance.options["product"].max() + 1)
    useful = np.maximum(clients[instance.options["product"]], instance.min_count)
    most = np.minimum(instance.type_limit[instance.options["type"]], instance.max_count)
    return np.repeat(np.arange(len(most)), np.minimum(useful, most))


class Placement:
    @handles(SCOPE)
    def __init__(self, instance: Instance) -> None:
        self._instance, self._kind = instance, slots(instance)
        ends = np.zeros((0, 3)) if instance.network is None else instance.network.segments.reshape(-1, 3)
        extent = np.concatenate([instance.clients["point"], ends])
        self._origin, self._unit = extent.min(axis=0), np.ptp(extent, axis=0).max() / _SPAN or 1.0
        self._corner = np.ptp(extent, axis=0) / self._unit
        self.model, self.cones = Model(), np.zeros((0, 3), np.int64)
        options, model = instance.options[self._kind], self.model
        self._open = model.columns(options["fixed"], integer=True)
        self._place = model.columns(
            np.zeros(2 * len(options)), 0, np.tile(self._corner[:2], len(options)), integer=False
        ).reshape(-1, 2)
        self._client, self._slot = np.nonzero(instance.clients["product"][:, None] == options["product"])
        self._serves = model.columns(np.zeros(len(self._client)), integer=True)
        self._assign(options)
        self._measure()
        self._on_segment = None if instance.network is None else self._keep_on(self._scaled(instance.network.segments))

    def _scaled(self, points: Array) -> Array:
        return ((points - self._origin) / self._unit)[..., :2]

    def _assign(self, options: Array) -> None:
        instance, model, client, slot = self._instance, self.model, self._client, self._slot
        optional, each = np.flatnonzero(instance.optional), np.arange(len(client))
        left_out = model.columns(instance.clients["unserved_cost"][optional], integer=False)
        model.rows(len(instance.clients), 1, 1, (client, self._serves, 1), (optional, left_out, 1))
        model.rows(len(each), -np.inf, 0, (each, self._serves, 1), (each, self._open[slot], -1))
        if instance.capacitated:
            unit, capacity = instance.demand.max(), instance.capacity[self._kind]
            loads = slot, self._serves, instance.demand[client] / unit
            model.rows(len(options), -np.inf, 0, loads, (np.arange(len(options)), self._open, -capacity / unit))
        model.rows(1, instance.min_count, instance.max_count, (0, self._open, 1))
        model.rows(len(instance.type_limit), 0, instance.type_limit, (options["type"], self._open, 1))
        if instance.network is None:  # facilities of one kind open in turn, from west to east
            twin = np.flatnonzero(np.diff(self._kind) == 0)
            row = np.arange(len(twin))
            model.rows(len(twin), 0, np.inf, (row, self._open[twin], 1), (row, self._open[twin + 1], -1))
            model.rows(len(twin), -np.inf, 0, (row, self._place[twin, 0], 1), (row, self._place[twin + 1, 0], -1))

    def _measure(self) -> None:
        instance, model, each = self._instance, self.model, np.arange(len(self._client))
        big = float(distances(instance.metric, self._corner, np.zeros(3)))
        reach = min(big, instance.reach * (1 + SLACK) / self._unit)
        travelled = model.columns(instance.clients["weight"] * self._unit, 0, reach, integer=False)
        apart = model.columns(np.zeros(len(each)), 0, big, integer=False)
        model.rows(
            len(each), -np.inf, big, (each, apart, 1), (each, travelled[self._client], -1), (each, self._serves, big)
        )
        point, place = self._scaled(instance.clients["point"])[self._client], self._place[self._slot]
        if instance.metric == EUCLIDEAN:
            offset = model.columns(np.zeros(point.size), -big, big, integer=False)
            rows = np.arange(point.size)
            model.rows(point.size, point.ravel(), point.ravel(), (rows, place.ravel(), 1), (rows, offset, -1))
            self.cones = np.column_stack([apart, offset.reshape(-1, 2)])
            return
        for side in (
            ((1, 0), (-1, 0), (0, 1), (0, -1)) if instance.metric == CHEBYSHEV else ((1, 1), (1, -1), (-1, 1), (-1, -1))
        ):
            model.rows(len(each), -np.inf, point @ side, (each[:, None], place, side), (each, apart, -1))

    def _keep_on(self, segments: Array) -> tuple[Array, Array]:
        """Each facility picks one segment, and how far along it. Returns those two blocks of columns."""
        model, slot = self.model, np.arange(len(self._kind))[:, None]
        picks, along = (
            model.columns(np.zeros(len(slot) * len(segments)), integer=whole).reshape(len(slot), -1)
            for whole in (True, False)
        )
        each = np.arange(picks.size).reshape(picks.shape)
        model.rows(picks.size, -np.inf, 0, (each, along, 1), (each, picks, -1))
        model.rows(len(slot), 1, 1, (slot, picks, 1))
        for axis, (start, end) in enumerate(segments.transpose(2, 1, 0)):
            model.rows(
                len(slot), 0, 0, (slot, picks, start), (slot, along, end - start), (slot, self._place[:, [axis]], -1)
            )
        return picks, along

    def plan(self, values: Array) -> Plan:
        """It meets the distance limit only to the solver's tolerance."""
        points = self._origin + np.column_stack([values[self._place], np.zeros(len(self._kind))]) * self._unit
        if self._on_segment is not None and self._instance.network is not None:
            picks, along = self._on_segment
            ends = self._instance.network.segments[values[picks].argmax(axis=1)]
            points = ends[:, 0] + values[along].sum(axis=1, keepdims=True).clip(0, 1) * (ends[:, 1] - ends[:, 0])
        used = np.flatnonzero(values[self._serves] > 0.5)
        plan = Plan(self._kind, points, self._client[used], self._slot[used], np.ones(len(used)))
        return plan.keeping(values[self._open] > 0.5)
