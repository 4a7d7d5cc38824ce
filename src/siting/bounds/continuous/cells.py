"""Cells that cover every place where a moving facility may stand, and distances that hold throughout a cell.

A cell is a quadrilateral, or a piece of a segment with two corners. The distance to a client is convex, so it lies
above its tangent plane at the cell's centre; and a sum of planes is least at a corner. A corner, with the planes'
values there as its distances, therefore stands for the whole cell, with an error quadratic in the cell's size.
"""

import itertools
import math

import numpy as np

from siting.compiler.jit import inline, inner, kernel
from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.geometry.distance import Point, distance, dot, gradient, minus, moved, on_surface
from siting.geometry.metrics import SPHERE
from siting.model.globe import EARTH_RADIUS_KM, onto_surface
from siting.model.values import Array

_STEEP = 2.0 * EARTH_RADIUS_KM  # beyond this the globe's tangent planes grow steep, and say less than a constant
_ROUNDING = 4e-16  # of the coordinates; a cell's radius grows by it, so that halves leave no crack between them


def first_cells(instance: Instance) -> Array:
    """Cell, corner, coordinate. No facility gains by leaving the customers' bounding box."""
    if instance.network is not None:
        return np.ascontiguousarray(instance.network.segments)
    around = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], dtype=np.float64)
    if instance.metric == SPHERE:  # the faces of a cube
        faces = [np.insert(around, axis, side, axis=1) for axis, side in itertools.product(range(3), (-1, 1))]
        return onto_surface(np.array(faces), True)
    low, high = instance.clients["point"].min(axis=0), instance.clients["point"].max(axis=0)
    return (low + np.insert((around + 1) / 2, 2, 0, axis=1) * (high - low).max())[None]


def halved(metric: int, cells: Array) -> Array:
    """The children of each cell, one for each of its corners."""
    corners = cells.shape[1]
    children = np.zeros((len(cells) * corners, corners, 3))
    _halve_all(metric, cells, children)
    return children


def corner_distances(instance: Instance, cells: Array) -> Array:
    """Clients by corners, cell after cell: never negative, and infinite where the whole cell is out of reach."""
    matrix = np.zeros((len(instance.clients), cells.shape[0] * cells.shape[1]))
    points = np.ascontiguousarray(instance.clients["point"])
    _fill(instance.metric, points, cells, instance.reach * (1 + SLACK), matrix)
    return matrix


@inline
def corner(cell: Array, index: int) -> Point:
    return cell[index, 0], cell[index, 1], cell[index, 2]


@inner
def extent(metric: int, cell: Array) -> tuple[Point, float]:
    """The centre, and how far the cell reaches from it."""
    origin, radius = corner(cell, 0), 0.0
    centre = origin
    for index in range(1, len(cell)):
        centre = moved(centre, 1 / len(cell), minus(corner(cell, index), origin))
    centre = on_surface(metric, centre)
    for index in range(len(cell)):
        radius = max(radius, distance(metric, centre, corner(cell, index)))
    return centre, radius + _ROUNDING * (abs(centre[0]) + abs(centre[1]) + abs(centre[2]))


@inner
def halve(metric: int, cell: Array, index: int, child: Array) -> None:
    """The part of the cell that lies at one corner."""
    own = corner(cell, index)
    for other in range(len(cell)):
        point = own
        if len(cell) == 4 and other == (index + 2) % 4:
            point = extent(metric, cell)[0]
        elif other != index:
            point = on_surface(metric, moved(own, 0.5, minus(corner(cell, other), own)))
        child[other, 0], child[other, 1], child[other, 2] = point


@inline
def tangent(metric: int, client: Point, length: float, centre: Point, radius: float) -> tuple[float, Point]:
    """A plane under the client's distance throughout the cell: its value at the centre, and its slope."""
    if length < radius / 2 or (metric == SPHERE and length > _STEEP):
        return max(0.0, length - radius), (0.0, 0.0, 0.0)
    slope = gradient(metric, centre, client)
    if metric == SPHERE:  # the cell bulges above the flat between its corners
        length -= math.sqrt(dot(slope, slope)) * radius * radius / (2 * EARTH_RADIUS_KM)
    return length, slope


@kernel
def _halve_all(metric: int, cells: Array, children: Array) -> None:
    for child in range(len(children)):
        halve(metric, cells[child // cells.shape[1]], child % cells.shape[1], children[child])


@kernel
def _fill(metric: int, clients: Array, cells: Array, reach: float, matrix: Array) -> None:
    corners = cells.shape[1]
    for cell in range(len(cells)):
        centre, radius = extent(metric, cells[cell])
        for client in range(len(clients)):
            length = distance(metric, centre, corner(clients, client))
            level, slope = tangent(metric, corner(clients, client), length, centre, radius)
            row, least = matrix[client, cell * corners : (cell + 1) * corners], np.inf
            for index in range(corners):
                row[index] = level + dot(slope, minus(corner(cells[cell], index), centre))
                least = min(least, row[index])
            for index in range(corners):
                if max(least, length - radius) > reach:
                    row[index] = np.inf
                elif least < 0:
                    row[index] = max(0.0, length - radius)
