"""Distances as `check` measures them: from the problem's own data, by formulas that the solvers do not use."""

import numpy as np

from siting.model.problem import EARTH_RADIUS_KM, Problem
from siting.model.solution import Records
from siting.model.values import Array


def served_distances(problem: Problem, facilities: Records, assignments: Records) -> Array:
    """The distance of each assignment."""
    site = facilities.site[assignments.facility]
    if problem.space.costs is not None:
        return problem.space.costs[assignments.customer, site]
    assert problem.customers.points is not None and problem.space.points is not None
    return between(problem, problem.customers.points[assignments.customer], problem.space.points[site])


def between(problem: Problem, here: Array, there: Array) -> Array:
    if problem.customers.geographic:
        lon, lat = np.radians(here - there).T
        haversine = np.sin(lat / 2) ** 2 + np.sin(lon / 2) ** 2 * np.cos(np.radians([here[:, 1], there[:, 1]])).prod(0)
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    dx, dy = np.abs(here - there).T
    if problem.metric == "manhattan":
        return dx + dy
    return np.maximum(dx, dy) if problem.metric == "chebyshev" else np.hypot(dx, dy)
