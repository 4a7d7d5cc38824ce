"""A relaxation of any instance whose facilities stand anywhere, as one with finitely many points.

Cells cover all places that matter. Each corner of a cell is a point, whose distances to clients and to suppliers are
tangent planes, so that some corner serves any cluster as cheaply as any point of the cell could (`cells.py`). A client
counts as within a limit if some point of the cell is, and a cell has the cheapest zone that may touch it. By road a
cell is a chain of stretches, and a facility on it stands at both ends at once. So every plan has one here that costs
no more.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from siting.bounds.continuous.cells import corner_distances, first_cells, halved
from siting.clock import Clock
from siting.data.instance import Form, Instance
from siting.data.side_rows import REQUIRED_ROWS, SLACK
from siting.geometry.areas import NOWHERE
from siting.geometry.metrics import EUCLIDEAN, SPHERE, distances
from siting.geometry.paths import road_matrix
from siting.geometry.road_points import critical_points, junctions
from siting.model.globe import onto_surface
from siting.model.values import Array

_FEW_SEGMENTS = 150  # are cells themselves; more are covered by squares


@dataclass(frozen=True)
class CellModel:
    instance: Instance
    cell: Array  # of each option; -1 for an existing facility's
    points: Array  # one for each cell, at which a real facility might do well


def covering_cells(instance: Instance) -> Array:
    """No facility gains by leaving the box around the clients and the suppliers, unless it must."""
    network, areas = instance.network, instance.areas
    if network is not None and len(network.segments) <= _FEW_SEGMENTS:
        return first_cells(instance)
    ground = None if areas is None else areas.edges().segments
    ground = network.segments if network is not None else ground
    ends = [instance.clients["point"], *([] if instance.supply is None else [instance.supply.points])]
    points = np.vstack(ends) if ground is None else ground.reshape(-1, 3)
    corners = np.zeros(2, instance.clients.dtype)
    corners["point"] = points.min(axis=0), points.max(axis=0)
    return first_cells(instance.replace(clients=corners, network=None))


def extents(instance: Instance, cells: Array) -> tuple[Array, Array]:
    """Centres, and radii in a straight line."""
    centres = onto_surface(cells.mean(axis=1), instance.geographic)
    return centres, distances(SPHERE if instance.geographic else EUCLIDEAN, centres[:, None], cells).max(axis=1)


def usable(instance: Instance, cells: Array) -> tuple[Array, Array]:
    """Those in which a facility may stand, and the `site` of their cheapest options."""
    existing, areas = instance.existing, instance.areas
    (centres, radius), level = extents(instance, cells), np.zeros(len(cells), np.int64)
    if areas is not None and len(cells):
        level = areas.least_level(centres, radius)
    if instance.network is not None and cells.shape[1] == 4 and len(cells):
        level[instance.network.nearest(centres)[2] > radius * (1 + 1e-9)] = NOWHERE
    return cells[level != NOWHERE], existing + level[level != NOWHERE]


def split(instance: Instance, cells: Array, site: Array, chosen: Array) -> tuple[Array, Array]:
    children, own = usable(instance, halved(instance.metric, np.ascontiguousarray(cells[chosen])))
    return np.concatenate([np.delete(cells, chosen, axis=0), children]), np.append(np.delete(site, chosen), own)


def in_the_plane(instance: Instance, cells: Array, site: Array) -> CellModel:
    cells, corners = np.ascontiguousarray(cells), cells.shape[1]
    matrix, inbound = corner_distances(instance, cells), None
    for within in {block.within for block in instance.rows} - {np.inf}:
        near = np.isfinite(corner_distances(instance.replace(reach=within), cells)) & np.isfinite(matrix)
        matrix[near] = np.minimum(matrix[near], within)
    if instance.supply is not None:
        sources = np.zeros(len(instance.supply.points), instance.clients.dtype)
        sources["point"] = instance.supply.points
        inbound = corner_distances(instance.replace(clients=sources, reach=np.inf), cells)
    return _model(
        instance, matrix, inbound, np.repeat(np.arange(len(cells)), corners), site, extents(instance, cells)[0]
    )


def by_road(instance: Instance, most: int, clock: Clock) -> CellModel | None:
    """None if it would take more points than `most`. Raises TimeoutError if the clock runs out."""
    roads, customers, supply = instance.roads, instance.clients["customer"], instance.supply
    assert roads is not None
    points, cells = junctions(roads)
    if len(cells) > most:
        return None
    limits = {instance.reach, *(block.within / (1 + SLACK) for block in instance.rows if block.within < np.inf)}
    more = [critical_points(roads, np.unique(customers), limit, most // 4, clock) for limit in limits]
    if not (roads.timed and supply is not None) and all(each is not None for each in more):  # they hold an optimum
        points = np.unique(np.vstack([points, *more]), axis=0)  # type: ignore[list-item]
        cells = np.column_stack([np.arange(len(points))] * 2)
    matrix = road_matrix(roads, customers, points, clock, instance.reach * (1 + 2 * SLACK))
    inbound = None if supply is None else supply.measured(points)[:, cells].min(axis=2)
    site = np.full(len(cells), instance.existing)
    return _model(
        instance,
        np.minimum(matrix[:, cells[:, 0]], matrix[:, cells[:, 1]]),
        inbound,
        np.arange(len(cells)),
        site,
        points[cells[:, 0]],
    )


def _model(
    instance: Instance, matrix: Array, inbound: Array | None, cell: Array, site: Array, points: Array
) -> CellModel:
    """`cell` is that of each column, and `site` of each cell. The existing facilities get columns of their own."""
    kinds, everyone, supply = instance.options, np.arange(len(instance.clients)), instance.supply
    stays = np.flatnonzero(kinds["site"] < instance.existing)
    levels = np.unique(np.delete(kinds["site"], stays))
    site = np.append(levels, NOWHERE)[np.searchsorted(levels, site)]  # a level that has no options is passed over
    column, kind = np.nonzero(site[cell, None] == kinds["site"])
    options = kinds[np.append(kind, stays)]
    options["kind"], options["site"] = np.append(kind, stays), np.append(column, len(cell) + np.arange(len(stays)))
    options["column"], clients = options["site"], instance.clients.copy()
    own = instance.distance(everyone[:, None], stays[None]) if len(stays) else matrix[:, :0]
    matrix, clients["customer"] = (
        np.hstack([matrix, np.where(own <= instance.reach * (1 + SLACK), own, np.inf)]),
        everyone,
    )
    if supply is not None and inbound is not None:
        supply = dataclasses.replace(supply, distance=np.hstack([inbound, supply.measured(kinds["point"][stays])]))
    rows, required = list(instance.side_rows), instance.side_rows[REQUIRED_ROWS]
    if len(stays):  # the relaxation keeps required sites only where each opens once, so these are dualised
        rows.append(required)
        rows[REQUIRED_ROWS] = required.between(0, np.inf)
    relaxed = instance.replace(
        clients=clients, options=options, matrix=matrix, reach=np.inf, form=Form.POINTS, side_rows=tuple(rows)
    )
    relaxed = relaxed.replace(supply=supply, grounds=None, network=None, roads=None, metric=instance.straight)
    return CellModel(relaxed, np.append(cell[column], np.full(len(stays), -1)), points)
