"""Pictures of a solution: a map, a strip for a line, or the loads where there are no coordinates."""

from typing import Any

import numpy as np

from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.report.comparison import Comparison, Entry, of_one_plan
from siting.report.decision import main_figure
from siting.report.figures import Figures, count_of
from siting.report.map_picture import draw_map, write_label
from siting.report.numbers import percent
from siting.report.scene import FAINT, INK, PALETTE, Scene, colours, has_map, mappable, scene_of
from siting.report.summary import printable

_LABELLED = 30  # facilities, at most
_MOST_PANELS = 9
_BARS = 40


def plot(problem: Problem, solution: Solution, ax: Any = None) -> Any:
    """Draw the plan on Matplotlib axes, or on new ones, and return them."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(9, 6.5), layout="constrained")[1]
    draw_titled(of_one_plan(problem, solution), ax)
    return ax


def layout(comparison: Comparison) -> tuple[tuple[float, float], tuple[int, ...]]:
    """The size in inches, and the rows and columns, of a picture with a panel for each plan."""
    count, flat = min(_MOST_PANELS, len(comparison.solved)), not has_map(comparison.lead.problem)
    columns = count if count <= 3 and not flat else 1 if flat else 2 if count == 4 else 3
    rows = -(-count // columns)
    return (
        ((10, 4.5 if flat else 7), ())
        if count == 1
        else ((10 if flat else 5.6 * columns, (3.5 if flat else 5.2) * rows + 0.4), (rows, columns))
    )


def draw_titled(comparison: Comparison, axes: Any) -> None:
    panels = np.ravel(axes)
    for ax in panels[len(comparison.solved) :]:
        ax.set_visible(False)
    for entry, ax in zip(comparison.solved, panels, strict=False):
        solution, (what, _, words) = entry.figures.solution, main_figure(comparison, entry)
        proof = "optimal" if solution.status == "optimal" else f"gap {percent(solution.gap)}"
        goal = "" if entry.problem.objective == "fewest" else f", {what.removeprefix('the ')} {words}"
        name = f"{entry.name[:60]}\n" if comparison.kind == "study" else ""
        title = "\n".join(map(printable, f"{name}{count_of(solution)}{goal} ({proof})".rsplit("\n", 1)))
        ax.set_title(title, loc="left", color=INK, fontsize=11, parse_math=False)
        draw(comparison, entry, ax)
    if comparison.title:
        panels[0].figure.suptitle(
            printable(comparison.title), color=INK, fontsize=14, weight="bold", x=0.005, ha="left", parse_math=False
        )


def draw(comparison: Comparison, entry: Entry, ax: Any) -> None:
    figures, names = entry.figures, entry.problem.customers.needs.names
    if has_map(entry.problem):
        draw_map(figures, scene_of(comparison, entry), ax)
    elif mappable(figures):
        _strip(figures, scene_of(comparison, entry), ax)
    else:
        _loads(figures, colours(comparison, entry), ax)
    if 1 < len(names) <= len(PALETTE) and not entry.problem.mixed_products:
        for colour, name in zip(PALETTE, names, strict=False):
            ax.scatter([], [], color=colour, marker="s", label=f"product {printable(str(name))[:30]}")
    if count := len(ax.get_legend_handles_labels()[0]):
        below = (0, 0 if has_map(entry.problem) else -0.12)
        columns = min(count, max(2, int(ax.get_position().width * ax.figure.get_figwidth() / 0.85)))
        legend = ax.legend(
            loc="upper left",
            bbox_to_anchor=below,
            frameon=False,
            fontsize=8,
            ncols=columns,
            handletextpad=0.2,
            columnspacing=1,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def tidy(ax: Any) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(FAINT)
    ax.tick_params(color=FAINT, labelcolor="#5b6673", labelsize=9)


def _strip(figures: Figures, scene: Scene, ax: Any) -> None:
    """Demand stands on the line; below it, each facility spans the stretch that it serves."""
    flows, problem = figures.solution.assignments, figures.problem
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
    if len(scene.unused):
        ax.scatter(
            scene.sites[scene.unused, 0],
            0 * scene.unused,
            s=18,
            marker="s",
            facecolors="white",
            edgecolors="#9aa3ad",
            label="unused site",
            zorder=4,
        )
    for name, point in zip(
        figures.labels[: _LABELLED * (len(position) <= _LABELLED)], zip(position, depth, strict=True), strict=False
    ):
        write_label(ax, name, point, xytext=(0, -14), ha="center")
    tidy(ax)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set(xlabel="position", ylabel="demand", ylim=(-0.47 * top, None))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= ax.get_ylim()[1]])


def _loads(figures: Figures, shades: np.ndarray, ax: Any) -> None:
    table = figures.facilities
    shown = np.argsort(-table["load"], kind="stable")[:_BARS]
    rows = np.arange(len(shown))
    if "capacity" in table:
        ax.barh(rows, np.nan_to_num(table["capacity"][shown]), color="#e6eaef", label="capacity")
    ax.barh(rows, table["load"][shown], color=np.array(PALETTE)[shades[shown]].tolist() or None, height=0.6)
    ax.set_yticks(rows, [printable(name)[:30] for name in figures.names[shown]], parse_math=False)
    ax.invert_yaxis()
    tidy(ax)
    ax.set_xlabel("load" + f" (the {_BARS} largest)" * (len(table["load"]) > _BARS))
