"""Pictures of a solution: a map, a strip for a line, or the loads where there are no coordinates."""

from typing import Any

import numpy as np

from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.spaces import Sites
from siting.report.figures import GOALS, Figures, count_of, figure
from siting.report.scene import PALETTE, colours, mappable, scene_of
from siting.report.summary import printable

INK, FAINT = "#1d2733", "#c3cad3"
_LABELLED = 30  # facilities, at most
_MOST_LINES = 20_000  # beyond this they only blur the customers
_BARS = 40


def plot(problem: Problem, solution: Solution, ax: Any = None) -> Any:
    """Draw the plan on Matplotlib axes, or on new ones, and return them."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(9, 6.5), layout="constrained")[1]
    figures = Figures(problem, solution)
    draw(figures, ax)
    value = figure(float(f"{solution.objective:.6g}")) + figures.measure[1] * (problem.objective == "worst-distance")
    proof = "optimal" if solution.status == "optimal" else f"gap {solution.gap:.2%}"
    goal = "" if problem.objective == "fewest" else f", {GOALS[problem.objective].lower()} {value}"
    ax.set_title(f"{count_of(solution)}{goal} ({proof})", loc="left", color=INK)
    return ax


def draw(figures: Figures, ax: Any) -> None:
    (_loads if not mappable(figures) else _strip if figures.problem.customers.on_line else _map)(figures, ax)
    tidy(ax)
    names = figures.problem.customers.needs.names
    if 1 < len(names) <= len(PALETTE):
        for colour, name in zip(PALETTE, names, strict=False):
            ax.scatter([], [], color=colour, marker="s", label=f"product {printable(str(name))[:30]}")
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9).get_texts():
            text.set_parse_math(False)


def tidy(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    ax.tick_params(color=FAINT, labelcolor="#5b6673", labelsize=9)


def _sizes(demand: np.ndarray, count: int) -> np.ndarray:
    """Marker areas that follow demand, and shrink as the picture fills."""
    return np.clip(9000 / count, 0.5, 26) * np.clip(demand / (demand.mean() or 1.0), 0.25, 12) ** 0.8


def _name(figures: Figures, ax: Any, points: np.ndarray, **style: Any) -> None:
    from matplotlib.patheffects import withStroke

    for name, point in zip(figures.names if len(points) <= _LABELLED else (), points, strict=False):
        text = printable(name).removeprefix("facility ")[:32]
        halo = [withStroke(linewidth=2.5, foreground="white")]
        ax.annotate(
            text,
            point,
            textcoords="offset points",
            fontsize=8,
            color=INK,
            parse_math=False,
            path_effects=halo,
            zorder=6,
            **style,
        )


def _map(figures: Figures, ax: Any) -> None:
    from matplotlib.collections import LineCollection

    scene, flows, customers = scene_of(figures), figures.solution.assignments, figures.problem.customers
    shade, many = np.array(PALETTE)[scene.colours], len(flows) > _MOST_LINES
    ax.add_collection(
        LineCollection(
            list(scene.roads),
            colors=FAINT,
            linewidths=1.2 if len(scene.roads) < 1000 else 0.3,
            zorder=0,
            rasterized=len(scene.roads) > 5000,
        )
    )
    ax.add_collection(
        LineCollection(
            list(scene.rings), colors=shade.tolist(), linewidths=0.7, linestyles="dashed", alpha=0.35, zorder=1
        ),
        autolim=False,
    )
    if scene.routes is not None:
        width = 0.4 + 1.8 * np.sqrt(scene.routes.demand / scene.routes.demand.max(initial=1e-300))
        style = {"colors": shade[scene.routes.facility].tolist(), "linewidths": width, "capstyle": "round"}
        ax.add_collection(LineCollection(list(scene.routes.lines), **style, zorder=2, rasterized=len(width) > 5000))
    elif not many:
        lines = np.stack([scene.customers[flows.customer], scene.facilities[flows.facility]], axis=1)
        ax.add_collection(
            LineCollection(
                list(lines),
                colors=shade[flows.facility].tolist(),
                linewidths=0.6,
                alpha=0.45 if len(flows) < 2000 else 0.2,
                zorder=2,
            )
        )
    if len(scene.closed):
        ax.scatter(
            *scene.closed.T,
            s=16 if len(scene.closed) < 300 else 5,
            marker="s",
            facecolors="none",
            edgecolors="#9aa3ad",
            linewidths=0.7,
            label="unused site",
            zorder=2,
        )
    sizes = _sizes(customers.demand, len(customers))
    for number, colour in enumerate(PALETTE):
        own = flows.customer[scene.colours[flows.facility] == number]
        ax.scatter(
            *scene.customers[own].T, s=sizes[own], color=colour, linewidths=0, alpha=0.85, zorder=3, rasterized=many
        )
    if len(left_out := customers.needs.customer[figures.missing > 0]):
        ax.scatter(
            *scene.customers[left_out].T,
            s=sizes[left_out] + 8,
            marker="x",
            color="#5b6673",
            linewidths=0.8,
            label="left out",
            zorder=4,
        )
    ax.scatter(
        *scene.facilities.T,
        s=np.clip(4000 / max(1, len(shade)), 6, 75),
        marker="s",
        c=shade.tolist(),
        edgecolors=INK,
        linewidths=0.9,
        zorder=5,
    )
    _name(figures, ax, scene.facilities, xytext=(7, 5))
    ax.set_aspect(
        1 / max(0.1, np.cos(np.radians(scene.customers[:, 1].mean()))) if scene.geographic else 1, adjustable="datalim"
    )
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.set(**dict(zip(("xlabel", "ylabel"), ("longitude", "latitude") if scene.geographic else "xy", strict=True)))


def _strip(figures: Figures, ax: Any) -> None:
    """Demand stands on the line; below it, each facility spans the stretch that it serves."""
    scene, flows, problem = scene_of(figures), figures.solution.assignments, figures.problem
    shade, where = np.array(PALETTE)[scene.colours], scene.customers[flows.customer, 0]
    top = problem.customers.demand.max() or 1.0
    order = np.argsort(flows.customer, kind="stable")
    stacked = np.cumsum(figures.amount[order]) - figures.amount[order]
    base = (stacked - stacked[np.searchsorted(flows.customer[order], flows.customer[order])])[np.argsort(order)]
    width = float(np.clip(400 / len(problem.customers), 0.4, 5))
    if len(left_out := problem.customers.needs.customer[figures.missing > 0]):
        ax.vlines(
            scene.customers[left_out, 0],
            0,
            problem.customers.demand[left_out],
            colors=FAINT,
            linewidths=width,
            label="left out",
        )
    ax.vlines(where, base, base + figures.amount, colors=shade[flows.facility].tolist(), linewidths=width)
    position = scene.facilities[:, 0]
    first, last, depth = position.copy(), position.copy(), -top * (0.12 + 0.11 * (np.argsort(np.argsort(position)) % 3))
    np.minimum.at(first, flows.facility, where)
    np.maximum.at(last, flows.facility, where)
    ax.hlines(depth, first, last, colors=shade.tolist(), linewidths=2, alpha=0.6)
    ax.vlines(position, depth, 0, colors=shade.tolist(), linewidths=0.6, linestyles="dotted")
    ax.scatter(
        position,
        depth,
        s=np.clip(3000 / max(1, len(shade)), 8, 60),
        marker="s",
        c=shade.tolist(),
        edgecolors=INK,
        zorder=5,
    )
    if isinstance(problem.space, Sites) and len(scene.closed):
        ax.scatter(
            scene.closed[:, 0],
            0 * scene.closed[:, 0],
            s=18,
            marker="s",
            facecolors="white",
            edgecolors="#9aa3ad",
            label="unused site",
            zorder=4,
        )
    _name(figures, ax, np.column_stack([position, depth]), xytext=(0, -14), ha="center")
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set(xlabel="position", ylabel="demand", ylim=(-0.47 * top, None))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= ax.get_ylim()[1]])


def _loads(figures: Figures, ax: Any) -> None:
    table = figures.facilities
    shown = np.argsort(-table["load"], kind="stable")[:_BARS]
    rows = np.arange(len(shown))
    if "capacity" in table:
        ax.barh(rows, np.nan_to_num(table["capacity"][shown]), color="#e6eaef", label="capacity")
    ax.barh(rows, table["load"][shown], color=np.array(PALETTE)[colours(figures)[shown]].tolist() or None, height=0.6)
    ax.set_yticks(rows, [printable(name)[:30] for name in figures.names[shown]], parse_math=False)
    ax.invert_yaxis()
    ax.set_xlabel("load" + f" (the {_BARS} largest)" * (len(table["load"]) > _BARS))
