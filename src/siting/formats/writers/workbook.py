"""Plans as a workbook. Numbers are numbers, each with its format; users' text is never written as a formula."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter

from siting.formats.writers.sheets import plain_columns
from siting.report import tabulation
from siting.report.comparison import Comparison, Entry
from siting.report.decision import decision, outcome, overview, solver_notes
from siting.report.figures import headcount, reading_notes
from siting.report.frames import named_by_plan, tables_of
from siting.report.numbers import Units
from siting.report.question import question
from siting.report.tabulation import COST_NAMES, Column, Table

_SHEET_ROWS = 1_048_575  # under the heading; more go on a further sheet
_WIDEST, _PROSE = 50, 110  # letters
_MOST_IN_ALL = 2_000_000  # rows of assignments; a sweep with more has those of one count
_FORMATS = {
    "share": "0.0%",
    "utilisation": "0.0%",
    "served": "0.0%",
    "gap": "0.00%",
    "lon": "0.00000",
    "lat": "0.00000",
}
_AMOUNTS = re.compile(r"load|min_load|capacity|demand|amount|objective|bound|gain|(mean_|worst_)?(distance|time)")


class Field(NamedTuple):
    heading: str
    values: Sequence[Any]
    formats: str | Sequence[str] = ""  # one for all, or one for each


def write_workbook(comparison: Comparison, path: Path, runs: pd.DataFrame | None = None) -> None:
    """`runs` is a sweep's own table, which comes first."""
    units, sheets = comparison.units, dict[str, list[Field]]()
    if runs is not None:
        sheets["Sweep"] = _fields(runs, units)
    sheets["Summary"] = _summary(comparison)
    if comparison.kind == "study":
        sheets["Scenarios"] = _typed(tabulation.plans(comparison), units) if comparison.solved else []
    if comparison.solved:
        sheets |= _details(comparison)
        sheets["Costs"], sheets["Service"] = (
            _typed(of(comparison), units) for of in (tabulation.costs, tabulation.service)
        )
        sheets["Sites"] = _typed(tabulation.sites(comparison), units) if len(comparison.shown) > 1 else []
        sheets["Changes"] = _changes(comparison)
    with path.open("wb") as stream, xlsxwriter.Workbook(stream, {"constant_memory": True}) as book:
        writer = _Writer(book)
        for name, fields in sheets.items():
            for first in range(0, max(1, len(fields[0].values)) if fields else 0, _SHEET_ROWS):
                writer.add(f"{name} {first // _SHEET_ROWS + 1}" if first else name, fields, first)


def _summary(comparison: Comparison) -> list[Field]:
    problems = [entry.problem for entry in comparison.entries]
    rows: list[tuple[str, Any, str]] = [("Title", comparison.title, "")] * bool(comparison.title)
    rows += [("Warning", text, "") for text in dict.fromkeys(text for each in problems for text in each.warnings)]
    if comparison.kind == "plan":
        rows += _figures(comparison, comparison.lead)
    else:
        rows += [("Overview", text, "") for text in [overview(comparison)] if text]
        rows += [(entry.name, outcome(comparison, entry), "") for entry in comparison.entries]
        rows += [
            (f"Question, {entry.name}", question(entry.problem), "")
            for entry in comparison.entries[: 1 if comparison.kind == "sweep" else None]
        ]
    read = dict.fromkeys(note for each in problems for note in reading_notes(each))
    rows += [("Note", note, "") for note in (*solver_notes(comparison), *read)]
    items, results, formats = zip(*rows, strict=True)
    return [Field("Item", items), Field("Result", results, formats)]


def _figures(comparison: Comparison, entry: Entry) -> list[tuple[str, Any, str]]:
    figures, solution, units = entry.figures, entry.figures.solution, comparison.units
    goal: tabulation.Kind = (
        "money" if solution.goal == "cost" else "trip" if solution.goal == "worst-distance" else "amount"
    )
    rows: list[tuple[str, Any, tabulation.Kind]] = [
        ("Decision", " ".join(decision(comparison, entry)), "text"),
        ("Question", question(entry.problem), "text"),
        ("Status", figures.headline()["Status"], "text"),
        ("Facilities", len(figures.names), "count"),
        ("Customers", headcount(entry.problem.customers), "count"),
        ("Cost", figures.verdict.cost, "money"),
        *((f"  {COST_NAMES[kind]}", cost, "money") for kind, cost in figures.costs.items()),
        ("Demand served", figures.served, "share"),
        *(
            (f"Demand within {units.trip(level.within)}", figures.within(level.within), "share")
            for level in entry.problem.service
        ),
        ("Average trip, weighted by demand", figures.mean_trip, "trip"),
        ("Longest trip", figures.longest_trip, "trip"),
        ("Bound", solution.bound, goal),
        ("Gap", solution.gap, "share"),
        ("Seconds", solution.seconds, "amount"),
    ]
    if solution.baseline is not None:
        gain = (solution.baseline - solution.objective) * (-1 if solution.goal == "coverage" else 1)
        rows += [("Baseline", solution.baseline, goal), ("Saving" if solution.goal == "cost" else "Gain", gain, goal)]
    return [
        (name, value, _format(kind, [value], units) if name != "Gap" else _FORMATS["gap"]) for name, value, kind in rows
    ]


def _details(comparison: Comparison) -> dict[str, list[Field]]:
    """The tables of every plan, one under the other."""
    frames: dict[str, list[pd.DataFrame]] = {"Facilities": [], "Assignments": [], "Supplies": []}
    all_fit = (
        comparison.kind != "sweep" or sum(len(entry.figures.amount) for entry in comparison.solved) <= _MOST_IN_ALL / 10
    )
    for entry in comparison.solved:
        tables = tables_of(entry.figures, repeats=False)
        facilities, stays = tables.facilities, comparison.stays(entry)
        ours: dict[str, Any] = {} if stays is None else {"change": tabulation.standing(comparison, entry)}
        for column in tabulation.doing_without(comparison, entry):
            name = column.heading.lower().replace(" ", "_")
            ours[name] = [
                np.nan if isinstance(value, str) and column.kind != "text" else value for value in column.values
            ]
        if any(each is not None and each.status in ("infeasible", "no plan") for each in entry.alternatives):
            ours["without_it"] = [each and each.status for each in entry.alternatives]
        own = {
            "Facilities": facilities.rename(columns={name: f"input_{name}" for name in ours}).assign(**ours),
            "Supplies": tables.supplies,
        }
        for name, frame in (
            own | ({"Assignments": tables.assignments} if all_fit or entry is comparison.lead else {})
        ).items():
            frames[name] += [named_by_plan(comparison, entry, frame)] * bool(len(frame.columns))
    return {name: _fields(pd.concat(own, ignore_index=True), comparison.units) for name, own in frames.items() if own}


def _changes(comparison: Comparison) -> list[Field]:
    pairs = [(old, new) for new in comparison.solved for old in tabulation.references(comparison, new)]
    found = [(old, new, changes) for old, new in pairs if (changes := comparison.changes(old, new)) is not None]
    table = [
        Column("Plan", "text", [new.name for _, new, _ in found]),
        Column("Against", "text", [old.name for old, _, _ in found]),
    ]
    for heading, name in (
        ("Customers", "customers"),
        ("Change facility", "moved"),
        ("Better off", "better"),
        ("Worse off", "worse"),
    ):
        table.append(Column(heading, "count", [getattr(changes, name) for _, _, changes in found]))
    hits = [changes.worst_hit[0] if changes.worst_hit else None for _, _, changes in found]
    table.append(Column("Worst hit", "text", [hit and hit.customer for hit in hits]))
    table += [
        Column("Its trip was", "trip", [hit and hit.old_trip for hit in hits]),
        Column("Its trip now", "trip", [hit and hit.new_trip for hit in hits]),
    ]
    return _typed(table, comparison.units) if found else []


def _typed(table: Table, units: Units) -> list[Field]:
    return [Field(column.heading, column.values, _format(column.kind, column.values, units)) for column in table]


def _fields(frame: pd.DataFrame, units: Units) -> list[Field]:
    fields = []
    for name, column in plain_columns(frame).items():
        values = column.astype(object).where(column.notna(), None).tolist()
        fields.append(Field(name, values, _format_of(name, values[:2000], units) if column.dtype.kind in "iuf" else ""))
    return fields


def _format_of(heading: str, values: list[Any], units: Units) -> str:
    """A column of the user's own may hold years or codes, and gets none."""
    if heading.endswith("_cost") or heading in ("cost", "cost_without_it"):
        return _format("money", values, units)
    if _AMOUNTS.fullmatch(heading) or heading.endswith("trip_without_it"):
        return _format("amount", values, units)
    return _FORMATS.get(heading.removeprefix("demand_").removesuffix("_without_it"), "")


def _format(kind: tabulation.Kind, values: Iterable[Any], units: Units) -> str:
    """With decimals enough for three digits of a usual value."""
    if kind in ("text", "share", "points"):
        return "" if kind == "text" else "0.0%"
    sizes = [abs(value) for value in values if isinstance(value, int | float) and math.isfinite(value) and value]
    decimals = (
        0 if all(size == int(size) for size in sizes) else int(np.clip(2 - np.floor(np.log10(np.median(sizes))), 0, 12))
    )
    unit = re.sub(
        r'["\\;\x00-\x1f]', "", {"money": units.problem.currency or "", "trip": units.trip_unit}.get(kind, "")
    )
    number = "#,##0" + f".{'0' * decimals}" * (decimals > 0)
    return (
        number
        if not unit
        else f'"{unit}{" " * unit[-1].isalpha()}"{number}'
        if kind == "money"
        else f'{number}"{unit}"'
    )


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book, self._formats = book, dict[tuple[str, bool], Any]()
        self._heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#e8f0fa"})

    def _style(self, format: str, prose: bool) -> Any:
        if (format, prose) not in self._formats:
            layout = {"text_wrap": True, "align": "left", "valign": "top"} if prose else {}
            self._formats[format, prose] = self._book.add_format({"num_format": format or "General", **layout})
        return self._formats[format, prose]

    def add(self, name: str, fields: list[Field], first: int) -> None:
        sheet, prose = self._book.add_worksheet(name), name == "Summary"
        columns = [field.values[first : first + _SHEET_ROWS] for field in fields]
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(columns[0]), len(fields) - 1)
        for number, (field, values) in enumerate(zip(fields, columns, strict=True)):
            longest = max(
                (len(value) if isinstance(value, str) else len(f"{value or 0:,.0f}") + 7 for value in values[:200]),
                default=0,
            )
            sheet.set_column(
                number, number, max(min(_PROSE if prose else _WIDEST, longest), len(field.heading) + 2) + 2
            )
            sheet.write_string(0, number, field.heading, self._heading)
        styles = [self._style(field.formats, prose) if isinstance(field.formats, str) else None for field in fields]
        for row, cells in enumerate(zip(*columns, strict=True)):
            for number, value in enumerate(cells):
                style = styles[number] or self._style(fields[number].formats[row], prose)
                if isinstance(value, str):
                    sheet.write_string(row + 1, number, value, style)
                elif value is not None and math.isfinite(value):
                    sheet.write_number(row + 1, number, value, style)
