"""Small charts: the run over time, and the curves of a sweep."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from siting.model.solution import Solution
from siting.report import tabulation
from siting.report.comparison import Comparison
from siting.report.decision import main_figure
from siting.report.figures import GOALS
from siting.report.numbers import rounded
from siting.report.pictures import tidy
from siting.report.scene import FAINT, INK, PALETTE
from siting.report.summary import printable


def save(
    draw: Callable[[Any], object], stream: BinaryIO, format: str, size: tuple[float, float], grid: tuple[int, ...] = ()
) -> None:
    """Without pyplot, so that no window or global state is involved."""
    from matplotlib.figure import Figure

    picture = Figure(figsize=size, layout="constrained")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in users' names
        draw(picture.subplots(*grid))
        picture.savefig(stream, format=format, dpi=150, metadata={"Date": None} if format == "svg" else None)


def embedded(draw: Callable[[Any], object], size: tuple[float, float], format: str = "svg") -> str:
    """As the source of an image in a page."""
    save(draw, stream := io.BytesIO(), format, size)
    return f"data:image/{format.replace('svg', 'svg+xml')};base64,{base64.b64encode(stream.getvalue()).decode()}"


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


def curve(comparison: Comparison, ax: Any) -> None:
    """Of a sweep."""
    counts = [len(entry.figures.names) for entry in comparison.solved]
    values = [main_figure(comparison, entry)[1] for entry in comparison.solved]
    (what, value, words), count = main_figure(comparison, comparison.lead), len(comparison.lead.figures.names)
    ax.plot(counts, values, color=PALETTE[0], marker="o", markersize=4)
    ax.plot(count, value, color=INK, marker="o", markersize=9, fillstyle="none")
    offset = (8, -14) if what == "the demand served" else (8, 8)
    ax.annotate(
        printable(words), (count, value), offset, textcoords="offset points", fontsize=9, color=INK, parse_math=False
    )
    _by_count(comparison, what, ax)


def gains(comparison: Comparison, ax: Any) -> None:
    entries, what = comparison.solved[1:], main_figure(comparison, comparison.lead)[0]
    values = np.array(tabulation.gains(comparison, entries).values) * (100 if what == "the demand served" else 1)
    ax.bar([len(entry.figures.names) for entry in entries], values, color=PALETTE[0], zorder=2)
    ax.axhline(0, color=INK, linewidth=0.8)
    _by_count(
        comparison, what, ax, "more " if what == "the demand served" else "less " if what == "the cost" else "shorter "
    )


def _by_count(comparison: Comparison, what: str, ax: Any, change: str = "") -> None:
    from matplotlib.ticker import MaxNLocator

    unit = {"the cost": comparison.units.problem.currency, "the demand served": "%"}.get(
        what, comparison.units.trip_unit
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("facilities")
    ax.set_ylabel(
        printable(change + what.removeprefix("the ") + (f" ({unit.strip()})" if unit else "")), parse_math=False
    )
    _finish(ax)


def _finish(ax: Any) -> None:
    tidy(ax)
    ax.yaxis.set_major_formatter(lambda value, _: rounded(value, 5, short=True))
    ax.grid(axis="y", color=FAINT, linewidth=0.4)
