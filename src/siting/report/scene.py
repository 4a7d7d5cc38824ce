"""What a map of a solution shows, for the picture and the page alike."""

from dataclasses import dataclass

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM, embed, unembed
from siting.model.problem import Problem
from siting.model.spaces import Network, Sites
from siting.model.values import Array
from siting.report.catchments import MOST_LINES, Catchments, Routes, catchments, plan_routes
from siting.report.figures import Figures

PALETTE = (
    *("#2f6fb7", "#e8862a", "#2e9d62", "#d1454d", "#8a63c2", "#1fa6b5"),
    *("#c2a21c", "#d667ab", "#8c5a3c", "#6c9a24", "#4b4fa8", "#b5563a"),
)
_NEIGHBOURS = 9  # facilities, the nearest of which never share a colour
_RING_POINTS = 64


@dataclass(frozen=True)
class Scene:
    """Longitudes are unwrapped, so that a map across the date line stays in one piece."""

    customers: Array
    facilities: Array
    colours: Array  # of each facility, in the palette
    closed: Array  # candidate sites that stay unused
    roads: Array
    rings: Array  # each facility's reach; none by road, where it has no simple shape
    geographic: bool
    routes: Routes | None  # by road
    catchments: Catchments | None  # for each of the roads


def mappable(figures: Figures) -> bool:
    customers, space = figures.problem.customers, figures.problem.space
    if isinstance(space, Sites) and (
        space.points is None or (space.geographic, space.on_line) != (customers.geographic, customers.on_line)
    ):
        return False
    return customers.points is not None


def colours(figures: Figures) -> Array:
    """By product if there are several; otherwise so that neighbours differ."""
    facilities, points = figures.solution.facilities, figures.points
    if len(names := figures.problem.customers.needs.names) > 1:
        return np.array([names.index(name) for name in facilities["product"]], dtype=np.int64) % len(PALETTE)
    colour = np.arange(len(points)) % len(PALETTE)
    if len(points) > len(PALETTE) and not np.isnan(points).any():
        from scipy.spatial import KDTree

        for row, near in enumerate(KDTree(points).query(points, _NEIGHBOURS)[1]):
            taken = set(colour[near[near != row]].tolist())
            in_turn = np.roll(np.arange(len(PALETTE)), -row).tolist()
            colour[row] = next(shade for shade in in_turn if shade not in taken)
    return colour


def scene_of(figures: Figures) -> Scene:
    problem, space, geographic = figures.problem, figures.problem.space, figures.problem.customers.geographic
    assert problem.customers.points is not None
    middle = unembed(embed(problem.customers.points, geographic).mean(axis=0), geographic)[0]

    def unwrapped(points: Array) -> Array:
        lon = points[..., 0] - 360 * np.round((points[..., 0] - middle) / 360)
        return np.stack([lon, points[..., 1]], axis=-1) if geographic else points

    closed, facilities = np.zeros((0, 2)), unwrapped(figures.points)
    if isinstance(space, Sites) and space.points is not None:
        closed = np.delete(space.points, figures.solution.facilities.site, axis=0)
    roads, routes, areas = np.zeros((0, 2, 2)), None, None
    if (network := problem._road_network) is not None:
        drawn = _drawn_roads(problem, network)
        roads = network.segments[drawn]
        if problem.metric == "road" and len(facilities):
            routes, areas = plan_routes(figures), catchments(figures, drawn)
            routes = routes._replace(lines=unwrapped(routes.lines))
    shown = unwrapped(problem.customers.points), facilities, colours(figures), unwrapped(closed), unwrapped(roads)
    return Scene(*shown, _rings(figures, facilities), geographic, routes, areas)


def _drawn_roads(problem: Problem, network: Network) -> Array:
    """Those that may be used; of too many, the fastest and the longest."""
    if problem.metric != "road":
        usable = np.flatnonzero(network._ways.built)
        return usable[:: 1 + len(usable) // MOST_LINES]
    map = problem.roads.map
    usable = np.flatnonzero(map.open)
    return np.sort(usable[np.lexsort((-map.length[usable], map.leg_pace[usable]))[:MOST_LINES]])


def _rings(figures: Figures, centres: Array) -> Array:
    problem = figures.problem
    if problem.max_distance is None or problem.metric == "road" or getattr(problem.space, "costs", None) is not None:
        return np.zeros((0, _RING_POINTS + 1, 2))
    turn, radius = np.linspace(0, 2 * np.pi, _RING_POINTS + 1), problem.max_distance / problem.distance_scale
    way = np.column_stack([np.sin(turn), np.cos(turn)])
    if not problem.customers.geographic:
        size = np.linalg.norm(way, {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}[problem.metric], axis=1)
        return centres[:, None] + radius * way / size[:, None]
    angle, lat = min(radius / EARTH_RADIUS_KM, np.pi), np.radians(centres[:, 1:])
    height = np.clip(np.sin(lat) * np.cos(angle) + np.cos(lat) * np.sin(angle) * way[:, 1], -1, 1)
    east = np.arctan2(way[:, 0] * np.sin(angle) * np.cos(lat), np.cos(angle) - np.sin(lat) * height)
    return np.stack([centres[:, :1] + np.degrees(east), np.degrees(np.arcsin(height))], axis=-1)
