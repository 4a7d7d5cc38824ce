"""What a map of a solution shows, for the picture and the page alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from siting.model.customers import Customers
from siting.model.globe import EARTH_RADIUS_KM, embed, unembed
from siting.model.land import polygons_in
from siting.model.problem import Problem
from siting.model.spaces import Network, Sites
from siting.model.values import Array
from siting.report.basemap import rings_of
from siting.report.catchments import MOST_LINES, Catchments, Routes, catchments, plan_routes
from siting.report.comparison import Closing, Comparison, Entry
from siting.report.figures import Figures

INK, SOFT, FAINT, ALARM = "#1d2733", "#5b6673", "#c3cad3", "#d40f22"
PALETTE = (
    *("#2f6fb7", "#e8862a", "#2e9d62", "#9c3d74", "#8a63c2", "#1fa6b5"),
    *("#c2a21c", "#d667ab", "#8c5a3c", "#6c9a24", "#4b4fa8", "#0f6b62"),
)
_NEIGHBOURS = 9  # facilities, the nearest of which never share a colour
_RING_POINTS = 64


@dataclass(frozen=True)
class Scene:
    """Longitudes are unwrapped, so that a map across the date line stays in one piece. A place not known is NaN."""

    customers: Array
    facilities: Array
    guessed: bool  # the sites have no coordinates, so each facility is shown amid its customers
    colours: Array  # of each facility, in the palette
    stays: Array | None  # marks those that are open today
    closing: Closing
    unused: Array  # rows of the sites
    sites: Array
    suppliers: Array
    lanes: Array  # rows of a supplier and a facility
    lane_amounts: Array
    zones: list[Array]  # rings
    roads: Array
    rings: Array  # each facility's reach; none by road, where it has no simple shape
    geographic: bool
    routes: Routes | None  # by road
    catchments: Catchments | None  # for each of the roads

    @property
    def places(self) -> Array:
        """What a first view must hold."""
        shown = np.vstack([self.customers, self.facilities, self.closing.points, self.suppliers])
        shown = shown if np.isfinite(self.customers).any() else np.vstack([shown, self.sites])
        return shown[np.isfinite(shown).all(axis=1)]


def mappable(figures: Figures) -> bool:
    """Customers and facilities both have places, of one kind."""
    customers, space = figures.problem.customers, figures.problem.space
    return customers.points is not None and (not isinstance(space, Sites) or _alike(space, customers))


def _alike(part: Any, other: Any) -> bool:
    return part.points is not None and (part.geographic, part.on_line) == (other.geographic, other.on_line)


def placed_part(problem: Problem) -> Customers | Sites | None:
    """The one whose coordinates a map goes by."""
    parts = (part for part in (problem.customers, problem.space) if isinstance(part, Customers | Sites))
    return next((part for part in parts if part.points is not None), None)


def has_map(problem: Problem) -> bool:
    return (part := placed_part(problem)) is not None and not part.on_line


def _shades(comparison: Comparison) -> dict[int, int]:
    """By key. A site keeps its colour from one comparison to the next, unless another has taken that."""
    shades: dict[int, int] = {}
    free = set(range(len(PALETTE)))
    for entry in comparison.shown:
        for key, site in zip(comparison.keys(entry).tolist(), entry.figures.solution.facilities.site, strict=True):
            if key not in shades:
                wanted = int(site if site >= 0 else key) % len(PALETTE)
                shades[key] = min(free, key=lambda shade: (shade - wanted) % len(PALETTE), default=wanted)
                free.discard(shades[key])
    return shades


def colours(comparison: Comparison, entry: Entry) -> Array:
    """By product if a facility makes one of several; otherwise so that neighbours differ, and alike in all plans."""
    figures, keys = entry.figures, comparison.keys(entry)
    if len(names := entry.problem.customers.needs.names) > 1 and not entry.problem.mixed_products:
        return np.array([names.index(name) for name in figures.solution.facilities["product"]], np.int64) % len(PALETTE)
    shades = _shades(comparison)
    colour, points = np.array([shades.get(key, key % len(PALETTE)) for key in keys.tolist()], np.int64), figures.points
    if len(np.unique(colour)) < len(colour) and not np.isnan(points).any():
        from scipy.spatial import KDTree

        around = KDTree(points).query(points, min(len(points), _NEIGHBOURS))[1]
        for row in np.argsort(-keys):
            taken = set(colour[around[row][around[row] != row]].tolist())
            colour[row] = next(shade for shade in np.roll(np.arange(len(PALETTE)), -colour[row]) if shade not in taken)
    return colour


def scene_of(comparison: Comparison, entry: Entry) -> Scene:
    problem, figures, placed = entry.problem, entry.figures, placed_part(entry.problem)
    anchor = placed_part(comparison.lead.problem)
    assert placed is not None and anchor is not None and anchor.points is not None
    geographic, sites, site = placed.geographic, problem._sites, figures.solution.facilities.site
    middle = unembed(embed(anchor.points, geographic).mean(axis=0), geographic)[0]

    def unwrapped(points: Array) -> Array:
        lon = points[..., 0] - 360 * np.round((points[..., 0] - middle) / 360)
        return np.stack([lon, points[..., 1]], axis=-1) if geographic else points

    def where(part: Any) -> Array:
        return unwrapped(part.points) if part and _alike(part, placed) else np.full((len(part or ()), 2), np.nan)

    customers, guessed = where(problem.customers), sites is problem.space and not _alike(sites, placed)
    facilities, closing = _amid(figures, customers) if guessed else unwrapped(figures.points), comparison.closing(entry)
    roads, routes, areas = np.zeros((0, 2, 2)), None, None
    if (network := problem._road_network) is not None:
        drawn = _drawn_roads(problem, network)
        roads = network.segments[drawn]
        if problem.metric == "road" and len(facilities):
            routes, areas = plan_routes(figures), catchments(figures, drawn)
            routes = routes._replace(lines=unwrapped(routes.lines))
    supplies = figures.solution.supplies
    lanes, lane = np.unique(np.column_stack([supplies.supplier, supplies.facility]), axis=0, return_inverse=True)
    return Scene(
        customers=customers,
        facilities=facilities,
        guessed=guessed,
        colours=colours(comparison, entry),
        stays=comparison.stays(entry),
        closing=closing._replace(points=closing.points * np.nan if guessed else unwrapped(closing.points)),
        unused=np.setdiff1d(np.arange(len(sites or ())), site),
        sites=where(sites),
        suppliers=where(problem.suppliers),
        lanes=lanes,
        lane_amounts=np.bincount(lane.ravel(), supplies.amount),
        zones=_zone_rings(problem, middle),
        roads=unwrapped(roads),
        rings=_rings(figures, facilities),
        geographic=geographic,
        routes=routes,
        catchments=areas,
    )


def _amid(figures: Figures, customers: Array) -> Array:
    flows, count = figures.solution.assignments, len(figures.names)
    weight = figures.weights + 1e-9 * (figures.weights.sum() or 1.0)
    sums = np.column_stack([np.bincount(flows.facility, weight * axis, count) for axis in customers[flows.customer].T])
    total = np.bincount(flows.facility, weight, count)
    return sums / np.where(total > 0, total, np.nan)[:, None]


def _zone_rings(problem: Problem, middle: float) -> list[Array]:
    if (zones := problem.zones) is None or zones._is_land:
        return []
    import shapely

    size = np.ptp(shapely.total_bounds(zones.shapes).reshape(2, 2), axis=0).max()
    rings = rings_of(polygons_in(shapely.simplify(zones.shapes, size / 3000)))
    return [ring - (360 * zones.geographic * np.round((ring[0, 0] - middle) / 360), 0) for ring in rings]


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
