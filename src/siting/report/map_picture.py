"""A plan's map, on Matplotlib axes. The page's script draws the same signs."""

from typing import Any

import numpy as np

from siting.model.globe import EARTH_RADIUS_KM
from siting.model.values import Array, figure
from siting.report.basemap import Basemap, basemap
from siting.report.figures import NEAR, Figures, display_names
from siting.report.numbers import round_step, unit_of
from siting.report.scene import ALARM, FAINT, INK, PALETTE, SOFT, Scene
from siting.report.summary import printable

_SEA, _LAND, _BORDER, _ZONE = "#dfeaf3", "#fbfaf6", "#b9b4a8", "#7fb77e"
_LABELLED, _CITIES = 60, 14  # at most
_MOST_LINES = 20_000  # beyond this they only blur the customers
_MARGIN = 0.06
_LETTER, _LINE = 4.9, 10.0  # points that a label takes
_SPOTS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1))


def write_label(ax: Any, text: str, point: Any, **style: Any) -> None:
    from matplotlib.patheffects import withStroke

    usual = {"fontsize": 8, "color": INK, "zorder": 7, "path_effects": [withStroke(linewidth=2.5, foreground="white")]}
    ax.annotate(
        printable(text)[:32], point, textcoords="offset points", parse_math=False, **usual | style
    ).set_in_layout(False)


def draw_map(figures: Figures, scene: Scene, ax: Any) -> None:
    low, high, scale = _frame(scene, ax)
    base = basemap(scene.places) if scene.geographic else None
    if base is not None:
        _background(base, ax)
        _scale_bar(figures, low, high, ax)
    _lines(figures, scene, ax)
    _customers(figures, scene, ax)
    _facilities(figures, scene, ax)
    labels = _Labels(ax, low, high, scale, np.vstack([scene.facilities, scene.closing.points, scene.suppliers]))
    names = [name.removeprefix(NEAR) for name in figures.labels]
    if len(names) <= _LABELLED:
        labels.write(names, scene.facilities, weight="bold")
        labels.write(scene.closing.names, scene.closing.points)
    if (suppliers := figures.problem.suppliers) is not None:
        labels.write(
            display_names(suppliers, np.arange(len(suppliers)), "supplier ").tolist()[:_LABELLED], scene.suppliers
        )
    if base is not None:
        labels.write(base.city_names, base.cities, _CITIES, color=SOFT, fontsize=7, style="italic")


def _frame(scene: Scene, ax: Any) -> tuple[Array, Array, Array]:
    """The corners of a view that fills the axes, and the points for a unit each way."""
    places = scene.places
    middle, size = (places.min(axis=0) + places.max(axis=0)) / 2, np.ptp(places, axis=0)
    stretch = np.array([max(0.1, np.cos(np.radians(middle[1]))) if scene.geographic else 1.0, 1.0])
    grid = ax.get_subplotspec().get_gridspec() if ax.get_subplotspec() else None
    cell = (
        (ax.figure.get_size_inches() - (0, 0.4)) / (grid.ncols, grid.nrows) - (0.15, 1.0)
        if grid
        else ax.get_position().size * ax.figure.get_size_inches()
    )
    box = 72 * np.maximum(cell, 1.0)
    scale = stretch / (((size * stretch / box).max() or 0.01 / box.min()) * (1 + 2 * _MARGIN))
    low, high = middle - box / scale / 2, middle + box / scale / 2
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1 / stretch[0], autoscale_on=False)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.tick_params(bottom=False, left=False, labelbottom=False, labelleft=False)
    ax.spines[:].set_color(FAINT)
    return low, high, scale


def _collection(ax: Any, lines: Any, **style: Any) -> None:
    from matplotlib.collections import LineCollection

    ax.add_collection(LineCollection(list(lines), rasterized=len(lines) > 5000, **style), autolim=False)


def _filled(ax: Any, rings: list[Array], **style: Any) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if rings:
        ax.add_artist(
            PathPatch(Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)), **style)
        ).set_in_layout(False)


def _background(base: Basemap, ax: Any) -> None:
    ax.set_facecolor(_SEA)
    _filled(ax, base.land, facecolor=_LAND, edgecolor="#b7c6d4", linewidth=0.5, zorder=0)
    _collection(ax, base.states, colors=_BORDER, linewidths=0.3, zorder=0.1)
    _collection(ax, base.borders, colors=_BORDER, linewidths=0.7, zorder=0.1)


def _scale_bar(figures: Figures, low: Array, high: Array, ax: Any) -> None:
    unit = unit_of(figures.problem).strip() if not figures.problem._by_matrix else "km"
    each = np.radians(EARTH_RADIUS_KM) * max(0.1, np.cos(np.radians(low[1] + high[1]) / 2))
    each *= 1.0 if figures.problem._by_matrix else figures.problem.distance_scale / figures.problem.circuity
    length, start = round_step((high[0] - low[0]) * each / 6, above=False), low + 0.03 * (high - low)
    ax.plot([start[0], start[0] + length / each], [start[1]] * 2, color=INK, linewidth=1.5, zorder=7)
    write_label(ax, f"{figure(length)} {unit}", start, xytext=(0, 4), fontsize=7)


def _lines(figures: Figures, scene: Scene, ax: Any) -> None:
    flows, shade = figures.solution.assignments, np.array(PALETTE)[scene.colours]
    _filled(ax, scene.zones, facecolor=f"{_ZONE}30", edgecolor=_ZONE, linewidth=0.7, zorder=0.2)
    if scene.zones:
        ax.scatter([], [], marker="s", s=50, color=f"{_ZONE}30", edgecolors=_ZONE, label="zone")
    _collection(ax, scene.roads, colors=FAINT, linewidths=1.2 if len(scene.roads) < 1000 else 0.3, zorder=0.3)
    _collection(ax, scene.rings, colors=shade.tolist(), linewidths=0.6, linestyles="dashed", alpha=0.3, zorder=1)
    if scene.routes is not None:
        width = 0.4 + 1.8 * np.sqrt(scene.routes.demand / scene.routes.demand.max(initial=1e-300))
        _collection(
            ax,
            scene.routes.lines,
            colors=shade[scene.routes.facility].tolist(),
            linewidths=width,
            capstyle="round",
            zorder=2,
        )
    elif len(flows) <= _MOST_LINES:
        lines = np.stack([scene.customers[flows.customer], scene.facilities[flows.facility]], axis=1)
        _collection(
            ax,
            lines,
            colors=shade[flows.facility].tolist(),
            linewidths=0.6,
            alpha=0.45 if len(flows) < 2000 else 0.2,
            zorder=2,
        )
    if len(scene.lanes) and np.isfinite(scene.suppliers).all():
        lanes, amount = scene.lanes, scene.lane_amounts
        lines = np.stack([scene.suppliers[lanes[:, 0]], scene.facilities[lanes[:, 1]]], axis=1)
        _collection(
            ax,
            lines,
            colors=INK,
            linewidths=0.5 + 2 * np.sqrt(amount / amount.max()),
            linestyles=(0, (3, 2)),
            alpha=0.65,
            zorder=4,
        )
        ax.plot([], [], color=INK, linestyle=(0, (3, 2)), label="inbound")


def _customers(figures: Figures, scene: Scene, ax: Any) -> None:
    customers, flows = figures.problem.customers, figures.solution.assignments
    if np.isnan(scene.customers).all():
        return
    sizes = (
        np.clip(9000 / len(customers), 0.5, 26)
        * np.clip(customers.demand / (customers.demand.mean() or 1.0), 0.25, 12) ** 0.8
    )
    for number, colour in enumerate(PALETTE):
        own = flows.customer[scene.colours[flows.facility] == number]
        ax.scatter(
            *scene.customers[own].T,
            s=sizes[own],
            color=colour,
            linewidths=0,
            alpha=0.8,
            zorder=3,
            rasterized=len(flows) > _MOST_LINES,
        )
    ax.scatter([], [], s=20, color=SOFT, linewidths=0, label="customer")
    if len(left_out := customers.needs.customer[figures.missing > 0]):
        ax.scatter(
            *scene.customers[left_out].T,
            s=sizes[left_out].clip(0, 60) + 9,
            marker="x",
            color=ALARM,
            linewidths=1.1,
            zorder=4,
        )
        ax.scatter([], [], s=24, marker="x", color=ALARM, linewidths=1.1, label="left out")


def _facilities(figures: Figures, scene: Scene, ax: Any) -> None:
    shade, size = np.array(PALETTE)[scene.colours], np.clip(4000 / max(1, len(scene.colours)), 6, 70)
    stays = np.ones(len(shade), bool) if scene.stays is None else scene.stays
    first = "facility, amid its customers" if scene.guessed else "facility" if scene.stays is None else "stays"
    for marks, marker, label in ((stays, "s", first), (~stays, "D", "opens")):
        if marks.any():
            style = {"marker": marker, "edgecolors": INK, "linewidths": 1.0}
            ax.scatter(*scene.facilities[marks].T, s=size, c=shade[marks].tolist(), zorder=6, **style)
            ax.scatter([], [], s=36, color=FAINT, label=label, **style)
    signs = (
        (
            scene.closing.points,
            "closes",
            {"marker": "X", "s": 70, "facecolors": "white", "edgecolors": INK, "zorder": 5},
        ),
        (scene.suppliers, "supplier", {"marker": "^", "s": 70, "facecolors": INK, "edgecolors": "white", "zorder": 5}),
        (
            scene.sites[scene.unused],
            "unused site",
            {
                "marker": "s",
                "s": 14 if len(scene.unused) < 300 else 4,
                "facecolors": "none",
                "edgecolors": "#8d96a1",
                "zorder": 2,
            },
        ),
    )
    for points, label, sign in signs:
        if np.isfinite(points).any():
            ax.scatter(*points.T, label=label, linewidths=0.8, **sign)


class _Labels:
    """Each takes the first spot around its point that is free, or is left out."""

    def __init__(self, ax: Any, low: Array, high: Array, scale: Array, signs: Array) -> None:
        self._ax, self._low, self._scale, self._size, self._said = ax, low, scale, (high - low) * scale, set[str]()
        self._boxes = np.hstack([(signs - low) * scale - 5, (signs - low) * scale + 5])

    def write(self, names: list[str], points: Array, cities: int | None = None, **style: Any) -> None:
        """With `cities`, at most so many, each with a dot and with room around it."""
        room, written = 14 * (cities is not None), 0
        for name, point in zip(names, points, strict=False):
            if written == cities or (cities and name in self._said):
                continue
            half, here = np.array([_LETTER * len(name[:32]), _LINE]) / 2, (point - self._low) * self._scale
            for spot in np.array(_SPOTS[: 2 if cities else None]):
                middle = here + spot * (half + (3 if cities else 7))
                low, high = middle - half, middle + half
                clear = not ((self._boxes[:, :2] < high + room) & (self._boxes[:, 2:] > low - room)).all(axis=1).any()
                if clear and (low >= 0).all() and (high <= self._size).all():
                    write_label(
                        self._ax,
                        name,
                        point,
                        xytext=spot * (3 if cities else 7),
                        ha=("center", "left", "right")[spot[0]],
                        va=("center", "bottom", "top")[spot[1]],
                        **style,
                    )
                    self._ax.plot(*point, marker=".", markersize=3 * bool(cities), color=SOFT, zorder=1)
                    self._boxes, written = np.vstack([self._boxes, [*low, *high]]), written + 1
                    self._said.add(name)
                    break
