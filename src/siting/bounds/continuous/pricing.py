"""The pricing problem where facilities may stand anywhere: from multipliers found on some points, a bound for all.

The multipliers are lowered until no facility, at any point, earns more than a set level from the clients that fit. A
plan then costs at least their sum plus, for each facility, its fixed cost less that level. The least such total within
the count and the types' limits is the bound.
"""

from dataclasses import dataclass

import numpy as np

from siting.bounds import knapsack
from siting.bounds.continuous import cell_search
from siting.bounds.continuous.cells import first_cells
from siting.clock import Clock
from siting.data.features import CLASSIC, Feature, handles
from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.geometry.metrics import SPHERE, distances
from siting.geometry.reach import MEMBER
from siting.model.globe import EARTH_RADIUS_KM, onto_surface
from siting.model.segments import SegmentIndex
from siting.model.values import Array

_SLICE_WORK = 3_000_000  # after which the clock is read
_STACK = 300  # cells; each level of depth adds three
_LEAST_RADIUS = 1e-6  # of the reach; discs that miss each other by less are taken to meet
_ROUNDING = 1e-12  # the share of the summed multipliers that is given up


@dataclass(frozen=True)
class Pricing:
    """A bound for the whole space, 0 if time ran out; and points that the multipliers had undervalued."""

    bound: float
    multipliers: Array  # as lowered
    points: Array
    work: float


class ContinuousPricer:
    @handles(CLASSIC - {Feature.ROADS})
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._cells = first_cells(instance)
        self._tree, self._segments = np.zeros(0, cell_search.BRANCH), np.zeros((0, 2, 3))
        if instance.network is not None:
            self._tree, self._segments = _tree(instance.metric, instance.network)

    def price(self, multipliers: Array, values: Array, tolerance: float, clock: Clock) -> Pricing:
        """Lower the multipliers until no facility's fixed cost less its earnings is under its kind's `values`.

        Any multipliers and values give a bound. `tolerance` is what may be given up for each facility, to save work.
        """
        instance, state = self._instance, self._state(multipliers, tolerance)
        settings, options = state.settings[0], instance.options
        levels = np.maximum(0.0, options["fixed"] - values)
        for kind, level in enumerate(levels):
            own = np.flatnonzero(instance.clients["product"] == options["product"][kind])
            state.order[: len(own)] = own
            settings["level"], settings["capacity"] = level, instance.capacity[kind]
            settings["height"] = 1 if len(self._tree) else len(self._cells)
            state.stack["listed"], state.stack["branch"] = len(own), 0 if len(self._tree) else -1
            state.corners[: settings["height"]] = self._cells[: settings["height"]]
            while settings["height"] > 0 and not clock.expired():
                cell_search.search_cells(state, settings["work"] + _SLICE_WORK)
            if settings["height"] > 0:
                break
        multipliers = state.clients["multiplier"]
        bound = (
            multipliers.sum()
            - _ROUNDING * np.abs(multipliers).sum()
            + least_total(instance, options["type"], options["fixed"] - levels)
        )
        return Pricing(
            0.0 if settings["height"] else float(bound), multipliers, state.found[: settings["found"]], settings["work"]
        )

    def _state(self, multipliers: Array, tolerance: float) -> cell_search.State:
        instance, count = self._instance, len(self._instance.clients)
        clients = np.zeros(count, cell_search.CLIENT)
        clients["x"], clients["y"], clients["z"] = instance.clients["point"].T
        clients["weight"], clients["demand"] = instance.clients["weight"], instance.demand
        clients["multiplier"] = np.minimum(multipliers, instance.clients["unserved_cost"])
        settings = np.zeros(1, cell_search.SETTINGS)
        settings["metric"], settings["reach"] = instance.metric, instance.reach * (1 + SLACK)
        settings["tolerance"], settings["divisible"] = tolerance + 1e-13 * np.abs(multipliers).max(), instance.split
        settings["least_radius"] = 1e-14 * np.abs(self._cells).max() + 1e-300
        if instance.reach < np.inf:
            settings["least_radius"] += _LEAST_RADIUS * min(
                instance.reach, np.ptp(instance.clients["point"], axis=0).max()
            )
        return cell_search.State(
            settings,
            clients,
            np.zeros(count, np.int64),
            np.zeros(_STACK, cell_search.CELL),
            np.zeros((_STACK, *self._cells.shape[1:])),
            self._tree,
            self._segments,
            np.zeros((4 * count + 100, 3)),
            np.zeros(count + 1, knapsack.ITEM),
            np.zeros(count, MEMBER),
            knapsack.workspace(count),
        )


def least_total(instance: Instance, types: Array, values: Array) -> float:
    """The least that the facilities' values can add up to, within the count and the types' limits."""
    total, count = 0.0, 0
    least = np.full(len(instance.type_limit), np.inf)
    np.minimum.at(least, types, values)
    for type_ in np.argsort(least)[: np.count_nonzero(np.isfinite(least))]:
        taken = min(
            instance.type_limit[type_], (instance.max_count if least[type_] < 0 else instance.least_count) - count
        )
        if taken > 0:
            total, count = total + taken * least[type_], count + taken
    return total


def _tree(metric: int, network: SegmentIndex) -> tuple[Array, Array]:
    """Balls around ever smaller runs of the segments, and the segments in an order that keeps runs compact."""
    from scipy.spatial import KDTree

    segments = np.ascontiguousarray(network.segments[KDTree(network.segments.mean(axis=1), leafsize=1).indices])
    levels, borders = list[Array](), np.array([0, len(segments)])
    while not levels or (levels[-1]["last"] - levels[-1]["first"]).max() > 1:
        level, sizes = np.zeros(len(borders) - 1, cell_search.BRANCH), np.diff(borders)
        level["first"], level["last"] = borders[:-1], borders[1:]
        first = np.minimum(borders[:-1], len(segments) - 1)
        low, high = np.minimum.reduceat(segments.min(axis=1), first), np.maximum.reduceat(segments.max(axis=1), first)
        centres = onto_surface((low + high) / 2, network.geographic)
        radius = distances(metric, np.repeat(centres, sizes, axis=0)[:, None], segments).max(axis=1)
        level["x"], level["y"], level["z"] = centres.T
        level["radius"] = np.maximum.reduceat(radius, first) * (1 + 1e-12)
        if metric == SPHERE:  # a cap beyond a hemisphere does not hold the arcs between its points
            level["radius"][level["radius"] > EARTH_RADIUS_KM] = np.pi * EARTH_RADIUS_KM
        levels.append(level)
        borders = np.append(np.column_stack([borders[:-1], borders[:-1] + sizes // 2]).ravel(), len(segments))
    return np.concatenate(levels), segments
