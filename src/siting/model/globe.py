"""Points as (x, y, z): on the globe a position in space, in kilometres; otherwise z is 0."""

import numpy as np

from siting.model.values import Array

EARTH_RADIUS_KM = 6371.0088


def embed(points: Array, geographic: bool) -> Array:
    if not geographic:
        return np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)
    lon, lat = np.moveaxis(np.radians(points), -1, 0)
    return EARTH_RADIUS_KM * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def unembed(points: Array, geographic: bool) -> Array:
    if not geographic:
        return points[..., :2]
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))


def onto_surface(points: Array, geographic: bool) -> Array:
    if not geographic:
        return points
    return points * (EARTH_RADIUS_KM / np.maximum(np.linalg.norm(points, axis=-1, keepdims=True), 1e-300))


def point_along(segments: Array, along: Array, geographic: bool) -> Array:
    """`along` runs from 0 to 1 over the straight line between the ends, which on the globe lies under the arc."""
    start, end, share = segments[..., 0, :], segments[..., 1, :], along[..., None]
    return onto_surface(np.where(share == 1, end, start + share * (end - start)), geographic)


def lengths(here: Array, there: Array, geographic: bool) -> Array:
    chord = np.linalg.norm(here - there, axis=-1)
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, chord / (2 * EARTH_RADIUS_KM))) if geographic else chord
