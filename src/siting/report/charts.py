"""Small charts: service by distance, the run over time, and the curve of a sweep."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np

from siting.model.solution import Solution, SweepPoint
from siting.report.figures import GOALS, Figures, figure
from siting.report.pictures import FAINT, tidy
from siting.report.scene import PALETTE


def save(draw: Callable[[Any], object], stream: BinaryIO, format: str, size: tuple[float, float]) -> None:
    """Without pyplot, so that no window or global state is involved."""
    from matplotlib.figure import Figure

    picture = Figure(figsize=size, layout="constrained")
    draw(picture.subplots())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in users' names
        picture.savefig(stream, format=format, dpi=150)


def embedded(draw: Callable[[Any], object], size: tuple[float, float], format: str = "svg") -> str:
    """As the source of an image in a page."""
    save(draw, stream := io.BytesIO(), format, size)
    return f"data:image/{format.replace('svg', 'svg+xml')};base64,{base64.b64encode(stream.getvalue()).decode()}"


def by_distance(figures: Figures, ax: Any) -> None:
    amount = figures.amount if figures.total_demand else figures.solution.assignments.share
    made, (name, unit) = figures.trips.measured, figures.measure
    limits = np.linspace(0, made.max(initial=0.0) or 1.0, 400)
    served = np.cumsum(np.bincount(np.searchsorted(limits, made), amount, len(limits)))
    percent = 100 * served / (figures.total_demand or len(figures.missing))
    ax.fill_between(limits, percent, color=PALETTE[0], alpha=0.12, linewidth=0)
    ax.plot(limits, percent, color=PALETTE[0])
    ax.set(
        xlabel=name + f" ({unit.strip()})" * bool(unit),
        ylabel="% of demand served within it",
        ylim=(0, 102),
        xlim=(0, limits[-1]),
    )
    _finish(ax)


def over_time(solution: Solution, ax: Any) -> None:
    seconds, value, bound = np.array(solution.history or [(solution.seconds, solution.objective, solution.bound)]).T
    for series, name, colour in ((value, GOALS[solution.goal].lower(), PALETTE[0]), (bound, "bound", PALETTE[1])):
        ax.plot(
            seconds,
            np.where(np.isfinite(series), series, np.nan),
            drawstyle="steps-post",
            color=colour,
            label=name,
            marker="o",
            markevery=[-1],
            markersize=4,
        )
    low, high = sorted((solution.objective, solution.bound))
    margin = max(2 * (high - low), 0.03 * high) or 1.0  # the first moments would flatten all that follows
    ax.set(xlabel="seconds", ylim=(max(0.0, low - margin), high + margin), xlim=(0, None))
    ax.legend(frameon=False, fontsize=9)
    _finish(ax)


def curve(points: Sequence[SweepPoint], ax: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    solved = [(point.count, point.solution) for point in points if point.solution is not None]
    counts, name = [count for count, _ in solved], GOALS[solved[0][1].goal].lower()
    ax.plot(counts, [solution.objective for _, solution in solved], color=PALETTE[0], marker="o", label=name)
    ax.plot(counts, [solution.bound for _, solution in solved], color=PALETTE[1], linestyle="dashed", label="bound")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="facilities", ylabel=name)
    ax.legend(frameon=False, fontsize=9)
    _finish(ax)


def _finish(ax: Any) -> None:
    tidy(ax)
    ax.yaxis.set_major_formatter(lambda value, _: figure(value))
    ax.grid(axis="y", color=FAINT, linewidth=0.4)
