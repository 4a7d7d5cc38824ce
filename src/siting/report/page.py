"""The HTML report: one file, which needs no network. It is the same page for a plan, a sweep and a study."""

from functools import cache, partial
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from xstatic.pkg import leaflet

from siting.model.values import so_many
from siting.report import charts, pictures, tabulation
from siting.report.comparison import Comparison, Entry
from siting.report.decision import decision, overview, some
from siting.report.figures import count_of, headcount, reading_notes
from siting.report.map_data import map_data, sampling_step
from siting.report.numbers import Units, listed, percent, signed
from siting.report.question import question
from siting.report.scene import PALETTE, colours, has_map
from siting.report.tabulation import Table

_MOST_PLANS = 40  # that can be chosen; of more, evenly spaced ones
_MOST_ROWS, _MOST_SITES = 500, 60  # in a table of facilities; and in that of the sites which each plan has
_MOST_COLUMNS = 16  # plans, in that table
_TIME_UNITS = {"s", "sec", "seconds", "min", "mins", "minutes", "h", "hours"}  # as a label for a table of costs
_CHART = (4.6, 2.6)  # inches


def report(comparison: Comparison, tiles: str | None = None) -> str:
    scripts = [
        *[leaflet_file("leaflet.js")] * has_map(comparison.entries[0].problem),
        asset("map.js"),
        asset("report.js"),
    ]
    values = {
        "title": title_of(comparison),
        "body": body(comparison),
        "data": Markup(data(comparison)),
        "tiles": tiles or "",
    }
    return render("report.html", styles=[leaflet_file("leaflet.css"), asset("report.css")], scripts=scripts, **values)


def title_of(comparison: Comparison) -> str:
    customers = so_many(headcount(comparison.entries[0].problem.customers), "customer")
    if comparison.kind == "plan":
        return comparison.title or f"{count_of(comparison.lead.figures.solution)} for {customers}"
    what = "How many facilities" if comparison.kind == "sweep" else so_many(len(comparison.entries), "scenario")
    return comparison.title or f"{what} for {customers}{'?' * (comparison.kind == 'sweep')}"


def data(comparison: Comparison) -> str:
    return map_data(comparison, _choices(comparison)) if comparison.solved else "null"


def _choices(comparison: Comparison) -> list[Entry]:
    spaced = comparison.shown[:: 1 + (len(comparison.shown) - 1) // _MOST_PLANS]
    return [entry for entry in comparison.shown if entry in spaced or entry is comparison.lead]


def body(comparison: Comparison, live: bool = False) -> Markup:
    """All but the title, which the app shows too; while it is `live`, without the chart that is slow to draw."""
    entries, units = comparison.entries, comparison.units
    values: dict[str, Any] = {
        "kind": comparison.kind,
        "warnings": list(dict.fromkeys(text for entry in entries for text in entry.problem.warnings)),
        "failed": [entry for entry in entries if entry.solution is None],
        "reading": list(dict.fromkeys(note for entry in entries for note in reading_notes(entry.problem))),
        "panels": [],
    }
    values["credits"] = [note for note in values["reading"] if "\N{COPYRIGHT SIGN} OpenStreetMap" in note]
    if comparison.solved:
        choices, several = _choices(comparison), len(comparison.shown) > 1
        chosen = tabulation.sites(comparison) if len(comparison.solved) > 1 else []
        values |= {
            "overview": overview(comparison),
            "panels": [_panel(comparison, entry) for entry in choices],
            "first": choices.index(comparison.lead),
            "mapped": has_map(comparison.lead.problem),
            "plans": _worded(tabulation.plans(comparison), units) if several else None,
            "choices": {entry.name: number for number, entry in enumerate(choices)},
            "costs": _bars(tabulation.costs(comparison), units, total=True) if comparison.in_money else None,
            "service": _bars(tabulation.service(comparison), units, total=False),
            "measure": "time" if units.trip_unit.strip() in _TIME_UNITS else comparison.lead.figures.measure[0],
            "sites": _worded(chosen, units, _MOST_SITES) if 0 < len(chosen) <= 2 + _MOST_COLUMNS else None,
            "curves": _curves(comparison) if comparison.kind == "sweep" and len(comparison.solved) > 1 else [],
            "history": None
            if live
            else charts.embedded(partial(charts.over_time, comparison.lead.figures.solution), _CHART),
            "lead": comparison.lead.name,
            "step": sampling_step(choices),
        }
    return Markup(render("body.html", **values))


def _curves(comparison: Comparison) -> list[tuple[str, str]]:
    drawn = (("With each count", charts.curve), ("The gain from one more", charts.gains))
    return [(heading, charts.embedded(partial(draw, comparison), _CHART)) for heading, draw in drawn]


def _panel(comparison: Comparison, entry: Entry) -> dict[str, Any]:
    figures, units, is_today = entry.figures, Units(entry.problem), entry not in comparison.solved
    facilities, asked = tabulation.facilities(comparison, entry), question(entry.problem)
    picture = None
    if not has_map(comparison.lead.problem):
        format = "svg" if len(entry.problem.customers) < 1000 and len(comparison.shown) < 4 else "png"
        picture = charts.embedded(partial(pictures.draw, comparison, entry), (8, 4), format)
    return {
        "name": entry.name,
        "decision": [] if is_today else decision(comparison, entry),
        "question": "" if is_today else asked[0].upper() + asked[1:] + ".",
        "cards": _cards(comparison, entry),
        "picture": picture,
        "facilities": _worded(facilities, units, _MOST_ROWS),
        "shades": [PALETTE[number] for number in colours(comparison, entry)[:_MOST_ROWS]],
        "closing": listed(comparison.closing(entry).names, 30),
        "without": _about_alternatives(entry),
        "supplies": _worded(sent, units, _MOST_ROWS) if (sent := tabulation.supplies(entry)) else None,
        "changes": [_changes(comparison, old, entry) for old in tabulation.references(comparison, entry)],
        "left_out": bool(figures.missing.any()),
        "solution": figures.solution,
        "exact": figures.headline(),
    }


def _about_alternatives(entry: Entry) -> str:
    if not (found := [each for each in entry.alternatives if each is not None]):
        return ""
    text = "\N{LEFT DOUBLE QUOTATION MARK}Without it\N{RIGHT DOUBLE QUOTATION MARK} compares the best plan "
    text += (
        "that lacks the site, under the same rules."
        if entry.problem.space is entry.problem._sites
        else "in which the others stay where they are, and take its customers."
    )
    text += " These were brief searches, so the true loss may be a little smaller." * any(
        each.status == "feasible" for each in found
    )
    return text + f" There was time for the {len(found):,} largest." * (len(found) < len(entry.alternatives))


def _cards(comparison: Comparison, entry: Entry) -> list[tuple[str, str, str]]:
    """A name, a figure, and a line under it."""
    now, was, units = entry.figures, entry.today and entry.today.figures, Units(entry.problem)

    then = entry.today.name.lower() if entry.today else ""

    def card(name: str, of: Any, words: Any, otherwise: str = "") -> tuple[str, str, str]:
        if not was:
            return name, words(of(now)), otherwise
        if words(of(was)) == words(of(now)):
            return name, words(of(now)), f"as {then}"
        relative = words is not percent and name != "Facilities" and of(was) > 0
        change = f"{signed(percent(of(now) / of(was) - 1))}, " if relative else ""
        return name, words(of(now)), f"{change}from {words(of(was))} {then}"

    cards = [
        card(
            "Facilities",
            lambda own: len(own.names),
            "{:,}".format,
            f"for {so_many(headcount(entry.problem.customers), 'customer')}",
        )
    ]
    budget = (
        ""
        if entry.problem.budget is None
        else f"{units.money(now.verdict.fixed_cost)} of the budget of {units.money(entry.problem.budget)}"
    )
    cards += [card("Cost", lambda own: own.verdict.cost, units.money, budget)] * comparison.in_money
    if now.missing.any() or entry.problem.objective == "coverage":
        cards.append(card("Demand served", lambda own: own.served, percent))
    for level in entry.problem.service[:2]:
        within = partial(type(now).within, limit=level.within)
        cards.append(
            card(f"Demand within {units.trip(level.within)}", within, percent, f"{level.percent:g}% is asked for")
        )
    if len(now.amount):
        cards.append(card("Average trip", lambda own: own.mean_trip, units.trip, "weighted by demand"))
        cards.append(card("Longest trip", lambda own: own.longest_trip, units.trip))
    return cards


def _changes(comparison: Comparison, old: Entry, new: Entry) -> dict[str, Any]:
    changes, keys, others = comparison.changes(old, new), comparison.keys(new), comparison.keys(old)
    return {
        "name": old.called if old is new.today else old.name,
        "opens": _named(new.figures.labels[~np.isin(keys, others)]),
        "closes": _named(old.figures.labels[~np.isin(others, keys)]),
        "counts": changes,
        "worst": _worded(tabulation.worst_hit(changes), Units(new.problem)) if changes and changes.worst_hit else None,
    }


def _named(labels: Any) -> str:
    return some(labels.tolist(), most=15) if len(labels) else ""


def _worded(table: Table, units: Units, most: int | None = None) -> dict[str, Any]:
    """Each cell is its text, and its value if it is a number."""
    columns = [column._replace(values=column.values[:most]) for column in table]
    cells = [
        [
            (text, value if isinstance(value, int | float) else None)
            for text, value in zip(column.texts(units), column.values, strict=True)
        ]
        for column in columns
    ]
    return {"columns": columns, "rows": list(zip(*cells, strict=True)), "more": len(table[0].values) - len(cells[0])}


def _bars(table: Table, units: Units, total: bool) -> dict[str, Any]:
    """With the widths, in percent, of a stacked bar for each row."""
    parts = (
        np.array([column.values for column in table[1 : len(table) - total]], float).reshape(-1, len(table[0].values)).T
    )
    return _worded(table, units) | {"widths": (100 * parts / (parts.sum(axis=1).max() or 1.0)).round(2).tolist()}


@cache
def _environment() -> Environment:
    loader = PackageLoader("siting.report", "assets")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=StrictUndefined)
    environment.globals |= {"so_many": so_many, "percent": percent}
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def asset(name: str) -> Markup:
    return Markup((resources.files("siting.report") / "assets" / name).read_text("utf-8"))


def leaflet_file(name: str) -> Markup:
    return Markup((Path(leaflet.BASE_DIR) / name).read_text("utf-8").partition("//# sourceMappingURL")[0])
