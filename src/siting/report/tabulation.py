"""The tables of a comparison, as values with their kinds. The page, the workbook and the terminal each word them."""

import math
from collections import Counter
from typing import Any, Literal, NamedTuple

import numpy as np

from siting.report.comparison import Changes, Comparison, Entry
from siting.report.decision import main_figure
from siting.report.numbers import Units, percent, rounded, signed, unit_of

Kind = Literal["text", "count", "amount", "money", "trip", "share", "points"]

COST_NAMES = {
    "fixed": "Facilities, fixed",
    "closing": "Closing sites",
    "transport": "Transport to customers",
    "handling": "Handling",
    "inbound": "Transport from suppliers",
    "suppliers": "Suppliers",
    "unserved": "Demand left out",
}
_BLANK = "\N{EN DASH}"


class Column(NamedTuple):
    heading: str
    kind: Kind
    values: list[Any]  # None or NaN where there is none
    change: bool = False  # it is shown with its sign

    def texts(self, units: Units) -> list[str]:
        return [self._text(units, value) for value in self.values]

    def _text(self, units: Units, value: Any) -> str:
        if self.kind == "text" or isinstance(value, str):
            return value or ""
        if value is None or not math.isfinite(value):
            return _BLANK
        words = {
            "count": lambda: f"{value:,.0f}",
            "amount": lambda: rounded(value, 4, short=True),
            "money": lambda: units.money(float(f"{value:.3g}") if self.change else value, short=True),
            "trip": lambda: units.trip(value),
            "share": lambda: percent(value),
            "points": lambda: f"{percent(value).removesuffix('%')} points",
        }[self.kind]()
        return signed(words) if self.change else words


Table = list[Column]


def _each(entries: list[Entry], of: Any) -> list[Any]:
    return [None if entry.solution is None else of(entry.figures) for entry in entries]


def plans(comparison: Comparison) -> Table:
    """A row for today, and for each scenario or count."""
    entries, sweep = (
        [*comparison.shown[: len(comparison.shown) - len(comparison.solved)], *comparison.entries],
        comparison.kind == "sweep",
    )
    table = [
        Column(
            {"sweep": "Count", "study": "Scenario"}.get(comparison.kind, "Plan"),
            "text",
            [entry.name for entry in entries],
        )
    ]
    table += [Column("Facilities", "count", _each(entries, lambda own: len(own.names)))] * (not sweep)
    table += [Column("Cost", "money", _each(entries, lambda own: own.verdict.cost))] * comparison.in_money
    if any(entry.figures.missing.any() or entry.problem.objective == "coverage" for entry in comparison.shown):
        table.append(Column("Demand served", "share", _each(entries, lambda own: own.served)))
    table.append(Column("Average trip", "trip", _each(entries, lambda own: own.mean_trip)))
    table.append(Column("Longest trip", "trip", _each(entries, lambda own: own.longest_trip)))
    for within in sorted({level.within for entry in entries for level in entry.problem.service}):
        shares = _each(entries, lambda own, within=within: own.within(within))
        table.append(Column(f"Within {comparison.units.trip(within)}", "share", shares))
    if comparison.solved:
        table += [gains(comparison, entries)] if sweep else _differences(comparison, entries)
    gaps = [entry.figures.solution.gap if entry in comparison.solved else None for entry in entries]
    return [*table, Column("Gap", "share", [0.0 if gap is not None and gap <= 1e-6 else gap for gap in gaps])]


def _main_kind(comparison: Comparison) -> tuple[str, Kind, float]:
    """What a difference in the main figure is of, its kind, and the factor on it."""
    what = main_figure(comparison, comparison.lead)[0].removeprefix("the ")
    kinds: dict[str, Kind] = {"cost": "money", "demand served": "points", "number of facilities": "count"}
    return what, kinds.get(what, "trip"), 0.01 if what == "demand served" else 1.0


def gains(comparison: Comparison, entries: list[Entry]) -> Column:
    """From the last count before that has a plan, for each facility more."""
    (_, kind, factor), found = _main_kind(comparison), dict[Entry, float]()
    for old, new in zip(comparison.solved, comparison.solved[1:], strict=False):
        gain = (main_figure(comparison, old)[1] - main_figure(comparison, new)[1]) * (-1 if kind == "points" else 1)
        found[new] = factor * gain / max(1, len(new.figures.names) - len(old.figures.names))
    return Column("Gain from one more", kind, [found.get(entry) for entry in entries])


def _today_under_each(comparison: Comparison, entries: list[Entry]) -> Table:
    """Only if the scenarios change what today's sites would come to, which their one row then does not show."""
    what, kind, factor = _main_kind(comparison)
    own = {entry: main_figure(comparison, entry.today) for entry in comparison.solved if entry.today is not None}
    if len({words for _, _, words in own.values()}) < 2:
        return []
    values = [factor * own[entry][1] if entry in own else None for entry in entries]
    return [Column(f"{what.capitalize()} with today's sites", "share" if kind == "points" else kind, values)]


def _differences(comparison: Comparison, entries: list[Entry]) -> Table:
    (what, kind, factor), table = _main_kind(comparison), []
    others = {"today": {entry: entry.today for entry in comparison.solved}}
    others[comparison.lead.name] = others.get(comparison.lead.name) or dict.fromkeys(
        comparison.solved[1:], comparison.lead
    )
    for name, other in others.items():
        values = {
            new: factor * (main_figure(comparison, new)[1] - main_figure(comparison, old)[1])
            for new, old in other.items()
            if old is not None
        }
        if name == "today" and values:
            table += _today_under_each(comparison, entries)
        if values:
            noise = 1e-9 * abs(main_figure(comparison, comparison.lead)[1])
            column = [
                None if entry not in values else values[entry] * (abs(values[entry]) > noise) for entry in entries
            ]
            table.append(Column(f"{what.capitalize()} against {name}", kind, column, change=True))
    return table


def costs(comparison: Comparison) -> Table:
    entries = comparison.shown
    kinds = [kind for kind in COST_NAMES if any(entry.figures.costs.get(kind) for entry in entries)]
    table = [Column("Plan", "text", [entry.name for entry in entries])]
    table += [
        Column(COST_NAMES[kind], "money", [entry.figures.costs.get(kind, 0.0) for entry in entries]) for kind in kinds
    ]
    return [*table, Column("Total", "money", [entry.figures.verdict.cost for entry in entries])]


def service(comparison: Comparison) -> Table:
    """The share of all demand in each band of trips."""
    units, limits, entries = comparison.units, comparison.bands, comparison.shown
    names = [
        f"{rounded(low)} to {units.trip(high)}" if low else f"Up to {units.trip(high)}"
        for low, high in zip([0, *limits], limits, strict=False)
    ]
    names += [f"Over {units.trip(limits[-1])}" if limits else "Served", "Left out"]
    shares = np.array([comparison.shares(entry) for entry in entries]).T
    columns = [Column(name, "share", own.tolist()) for name, own in zip(names, shares, strict=True)]
    kept = [column for rank, column in enumerate(columns) if rank < len(limits) or max(column.values) > 1e-9]
    return [Column("Plan", "text", [entry.name for entry in entries]), *kept]


def sites(comparison: Comparison) -> Table:
    """Which plans have each facility, the most often chosen first."""
    held = {entry: set(comparison.keys(entry).tolist()) for entry in comparison.shown}
    times = Counter(key for entry in comparison.solved for key in held[entry])
    keys = sorted(set().union(*held.values()), key=lambda key: (-times[key], key))
    table = [Column("Facility", "text", [comparison.facility_names[key] for key in keys])]
    table.append(
        Column(
            "Chosen in",
            "text",
            [
                "all" if times[key] == len(comparison.solved) else f"{times[key]} of {len(comparison.solved)}"
                for key in keys
            ],
        )
    )
    return table + [Column(entry.name, "text", ["open" * (key in own) for key in keys]) for entry, own in held.items()]


def standing(comparison: Comparison, entry: Entry) -> list[str]:
    """For each facility; nothing if it is not known what is open today."""
    if (stays := comparison.stays(entry)) is None:
        return []
    shifts = (
        f"moves {rounded(far, 2)}{unit_of(entry.problem)}" if far else "stays" for far in comparison.shifts(entry)
    )
    return [words if each else "opens" for each, words in zip(stays, shifts, strict=True)]


def facilities(comparison: Comparison, entry: Entry) -> Table:
    figures, own, stays = entry.figures, entry.figures.facilities, comparison.stays(entry)
    table = [Column("Facility", "text", figures.labels.tolist())]
    if stays is not None:
        table.append(Column("Change", "text", standing(comparison, entry)))
    table += [
        Column(name.capitalize(), "text", list(map(str, own[name]))) for name in ("type", "product") if name in own
    ]
    table += [Column("Customers", "count", own["customers"].tolist()), Column("Demand", "amount", own["load"].tolist())]
    table += [Column("Capacity used", "share", own["utilisation"].tolist())] if "utilisation" in own else []
    for heading, name in (("Average trip", "mean"), ("Longest trip", "worst")):
        table.append(
            Column(
                heading, "trip", np.where(own["customers"] > 0, own[f"{name}_{figures.measure[0]}"], np.nan).tolist()
            )
        )
    if comparison.in_money:
        table.append(
            Column("Cost", "money", np.sum([own[name] for name in own if name.endswith("_cost")], axis=0).tolist())
        )
    return table + doing_without(comparison, entry)


def doing_without(comparison: Comparison, entry: Entry) -> Table:
    """What the best plan found without each facility would lose."""
    if not any(entry.alternatives):
        return []
    goal, figures = entry.problem.objective, entry.figures
    weight = figures.weights.sum() or 1.0
    choices: dict[str, tuple[str, Kind, float]] = {
        "cost": ("Cost", "money", 1.0) if comparison.in_money else ("Average trip", "trip", 1 / weight),
        "fewest": ("Facilities", "count", 1.0),
        "coverage": ("Demand served", "points", -1 / (figures.total_demand or 1.0)),
        "worst-distance": ("Longest trip", "trip", 1.0),
    }
    (what, kind, factor), words = choices[goal], {"infeasible": "cannot be done", "no plan": "no plan found"}
    losses = [each and words.get(each.status, factor * each.loss) for each in entry.alternatives]
    instead = [
        ", ".join(each.instead[:3]) + ", ..." * (len(each.instead) > 3) if each else "" for each in entry.alternatives
    ]
    return [Column(f"{what} without it", kind, losses, change=True)] + [Column("Opens instead", "text", instead)] * any(
        instead
    )


def supplies(entry: Entry) -> Table:
    """A row for each supplier that ships."""
    if not (sent := entry.figures.supplies) or (suppliers := entry.problem.suppliers) is None:
        return []
    rows, first, owner = np.unique(sent["supplier"], return_index=True, return_inverse=True)
    amount, freight, bought = (np.bincount(owner, sent[name]) for name in ("amount", "inbound_cost", "purchase_cost"))
    table = [
        Column("Supplier", "text", sent["supplier_name"][first].tolist()),
        Column("Ships", "amount", amount.tolist()),
    ]
    if np.isfinite(capacity := suppliers.capacity[rows]).any():
        table.append(
            Column("Capacity used", "share", np.where(np.isfinite(capacity), amount / capacity, np.nan).tolist())
        )
    reached = [
        ", ".join(dict.fromkeys(entry.figures.labels[sent["facility"][owner == each]][:40]))
        for each in range(len(rows))
    ]
    table += [
        Column("Its cost", "money", (bought + suppliers.fixed_cost[rows]).tolist()),
        Column("Freight", "money", freight.tolist()),
    ]
    return [*table, Column("To", "text", reached)]


def worst_hit(changes: Changes) -> Table:
    hits = changes.worst_hit
    return [
        Column("Worst hit", "text", [hit.customer for hit in hits]),
        Column("Was served from", "text", [hit.old_facility for hit in hits]),
        Column("Now from", "text", [hit.new_facility or "left out" for hit in hits]),
        Column("Trip was", "trip", [hit.old_trip for hit in hits]),
        Column("Trip now", "trip", [hit.new_trip for hit in hits]),
    ]


def references(comparison: Comparison, entry: Entry) -> list[Entry]:
    """The plans against which this one's changes are told."""
    if entry not in comparison.solved:
        return []
    place = comparison.solved.index(entry)
    other = [comparison.solved[place - 1 if comparison.kind == "sweep" else 0]] * (place > 0)
    return other if entry.today is None else [entry.today, *other]
