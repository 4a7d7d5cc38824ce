"""The ways in which a table of costs may lie: long; wide, either way round; or with no ids at all."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from siting.formats.readers.headings import plain
from siting.formats.readers.keys import Keys
from siting.formats.readers.matrix_sides import NamedSites, Side
from siting.formats.readers.roles import DESTINATIONS, ORIGINS, Roles, roles_named_by
from siting.formats.readers.table import ERRORS, Table, as_text
from siting.model.errors import Doubt, InputError
from siting.model.values import Array

Sellers = Side | NamedSites

_LONG_AT_MOST = 12  # columns, unless its headings say that it is long
_SAME_FIT = 0.01
_NO_SITES = ("total", "sum", "demand", "lat", "lon", "latitude", "longitude")


class Block(NamedTuple):
    """The values of one table, and the places of their customers and sites. The three broadcast."""

    table: Table
    customer: Array
    site: Array
    values: Array
    note: str
    site_column: str | None = None  # of a long table
    times: Array | None = None


def read_block(costs: Table, roles: Roles, buyers: Side, sellers: Sellers, rows: str | None) -> Block:
    if (grid := _without_ids(costs, roles, buyers, sellers)) is not None:
        return _bare(grid, buyers, sellers, rows)
    labels = {
        column: Keys.of(costs, column)
        for place, column in enumerate(costs.columns)
        if column in roles.named.values()
        or (place < _LONG_AT_MOST and not costs.measures(column))
        or plain(column) in ORIGINS | DESTINATIONS
    }
    firsts, headings = list(labels.items())[:2], _headings(costs, costs.columns)
    if not buyers.knows(headings)[:1].any():
        headings = _headings(costs, costs.columns[1:])
    across = buyers.match(headings)[0] if len(headings) else 0.0
    if across > 0.5 and not roles.named.keys() & {"value", "time"}:
        usual = _fit(buyers, firsts) + (sellers.match(headings)[0] if isinstance(sellers, Side) else 0.0)
        turned = across + (_fit(sellers, firsts) if isinstance(sellers, Side) else 0.0)
        if rows == "sites" or (rows is None and "customer" not in roles.named and turned > usual + _SAME_FIT):
            return _wide(costs, roles, sellers, buyers, dict(firsts), "site")
        block = _wide(costs, roles, buyers, sellers, dict(firsts), "customer")
        unsaid = (
            rows is None
            and not roles.named
            and not plain(roles.taken.get("customer", "")).startswith(("customer", "client"))
        )
        if unsaid and turned > usual - _SAME_FIT and "customer" in roles.taken:
            names = Keys([name for name in costs.columns if name != roles.taken["customer"]])
            _doubt_direction(
                costs, buyers, block, names.among(buyers.ids)[None] if len(names) == block.site.size else None
            )
        return block
    if _is_long(costs, roles, buyers, sellers, labels):
        return _long(costs, roles, buyers, sellers, labels, rows)
    if rows == "sites":
        return _wide(costs, roles, sellers, buyers, dict(firsts), "site")
    return _wide(costs, roles, buyers, sellers, dict(firsts), "customer")


def _headings(costs: Table, columns: list[str]) -> Keys:
    return Keys([column for column in columns if column], numeric=bool(costs.letters))


def _fit(side: Side, labels: list[tuple[str, Keys]]) -> float:
    return max((side.match(ids)[0] for _, ids in labels), default=0.0)


def _is_long(costs: Table, roles: Roles, buyers: Side, sellers: Sellers, labels: dict[str, Keys]) -> bool:
    if roles.named.keys() - {"customer"} or (roles.candidates("customer") and roles.candidates("site")):
        return len(costs.columns) > 2
    if not 2 < len(costs.columns) <= _LONG_AT_MOST:
        return False
    if isinstance(sellers, Side):
        return sellers.match(_headings(costs, costs.columns))[0] == 0 and len(labels) > 1
    headed = bool(roles.candidates("site") or roles.candidates("value"))
    return headed or any(
        not ids.unique and buyers.match(ids)[0] == _fit(buyers, list(labels.items())) > 0.5 for ids in labels.values()
    )


def _long(
    costs: Table, roles: Roles, buyers: Side, sellers: Sellers, labels: dict[str, Keys], rows: str | None
) -> Block:
    ends = [[column for column in labels if plain(column) in names] for names in (ORIGINS, DESTINATIONS)]
    if (halves := _route_names(costs, buyers, sellers)) is not None and not roles.named.keys() - {"value", "time"}:
        labels, ends = halves, [[name] for name in halves]
    if rows is not None and not all(ends):
        raise InputError(
            f"--costs-rows has no meaning for {costs.name}, which is long and has no origin and destination"
        )
    origins, destinations = ({column: labels[column] for column in end} for end in ends)
    choices = (labels, labels) if rows is None else (origins, destinations)[:: 1 if rows == "customers" else -1]
    customer = _id_column(costs, roles, "customer", buyers, choices[0])
    site = _id_column(
        costs, roles, "site", sellers, {name: ids for name, ids in choices[1].items() if name != customer}
    )
    values, times = costs.numbers(_value_column(costs, roles), blank=np.inf, infinite=True), _times(costs, roles)
    places = buyers.places(costs, labels[customer], customer), sellers.places(costs, labels[site], site)
    block = Block(costs, *places, values, f"Costs from {costs.name}: {roles.note()}.", site, times)
    unsaid = (
        rows is None and not roles.named.keys() - {"value", "time"} and customer in origins and site in destinations
    )
    if unsaid and all(
        side.match(labels[name])[0] > 1 - _SAME_FIT
        for side, name in ((buyers, site), (sellers, customer))
        if isinstance(side, Side)
    ):
        _doubt_direction(costs, buyers, block, labels[site].among(buyers.ids)[labels[site].codes])
    return block


def _route_names(costs: Table, buyers: Side, sellers: Sellers) -> dict[str, Keys] | None:
    """ArcGIS numbers the two ends by their rows in its own layers, but names each line "origin - destination"."""
    column = next((column for column in costs.columns if plain(column) == "name"), None)
    if column is None or not ((texts := as_text(costs.frame[column])).str.count(" - ") == 1).all():
        return None
    halves = {
        name: Keys(half)
        for name, (_, half) in zip(("origin", "destination"), texts.str.split(" - ", expand=True).items(), strict=True)
    }
    known = all(_fit(side, list(halves.items())) > 0.5 for side in (buyers, sellers) if isinstance(side, Side))
    return halves if known else None


def _wide(costs: Table, roles: Roles, down: Sellers, across: Sellers, labels: dict[str, Keys], role: str) -> Block:
    """The rows are those of `down`, whose role it is, and the columns those of `across`."""
    column = (
        None if _rows_unlabelled(costs, roles, down, across, labels) else _id_column(costs, roles, role, down, labels)
    )
    headings = [name for name in costs.columns if name not in (column, "")]
    known = (
        across.knows(_headings(costs, headings)) if isinstance(across, Side) and headings else [False] * len(headings)
    )
    headings = [
        name for name, is_id in zip(headings, known, strict=True) if is_id or not _other(costs, name, down, role)
    ]
    if spoilt := [name for name in headings if name.partition(" (")[0] in ERRORS]:
        raise InputError(f"{costs.name}, header{costs.cell(None, spoilt[0])}: the cell holds the error {spoilt[0]}")
    if column is None:
        row = down.in_order(len(costs))
        assert row is not None
        down.settle() if isinstance(down, Side) else down.add_unnamed(len(costs))
    else:
        ids = Keys.of(costs, column)
        repeated = np.flatnonzero(pd.Index(ids.codes).duplicated())
        costs.flag(repeated, column, lambda _: f"this {role} has a row already; ids must differ")
        row = down.places(costs, ids, column)
    places = row[:, None], across.places(costs, _headings(costs, headings), None)[None]
    rows = roles.note() if column else f"a row for each {role}, in the order of their table"
    note = f"Costs from {costs.name}: {rows}, a column for each {'site' if role == 'customer' else 'customer'}."
    customer, site = places if role == "customer" else places[::-1]
    return Block(costs, customer, site, _values(costs, headings), note)


def _values(costs: Table, columns: list[str]) -> Array:
    values = np.empty((len(costs), len(columns)))
    for place, column in enumerate(columns):
        values[:, place] = costs.numbers(column, blank=np.inf, infinite=True)
    return values


def _rows_unlabelled(costs: Table, roles: Roles, down: Sellers, across: Sellers, labels: dict[str, Keys]) -> bool:
    """Whether the first column is one of values like the others."""
    first = costs.columns[0]
    if roles.named or not first or down.in_order(len(costs)) is None:
        return False
    if isinstance(across, Side):
        return bool(across.knows(_headings(costs, costs.columns))[0])
    numeric = as_text(costs.frame[first]).str.fullmatch(r"[0-9.,eE+]*|inf|n/a").all()
    headed = (
        plain(first) in ORIGINS or plain(first).endswith(("id", "name")) or roles_named_by("customer", {plain(first)})
    )
    return bool(numeric and not headed and isinstance(down, Side) and _fit(down, list(labels.items())) <= 0.5)


def _other(costs: Table, column: str, down: Sellers, role: str) -> bool:
    """Whether a column of a wide table holds no costs: a figure of its rows, a total, or words with no digit."""
    if plain(column) in _NO_SITES or (role == "site" and roles_named_by("site", {plain(column)})):
        return True
    if isinstance(down, Side) and down.owner == role == "customer" and column in down.roles.candidates("demand"):
        return True
    cells = as_text(costs.frame[column])
    return bool(not cells.str.contains("[0-9#]").any() and cells.str.contains(r"[^\W\d]{4}").any())


def _without_ids(costs: Table, roles: Roles, buyers: Side, sellers: Sellers) -> Table | None:
    """The table, if it has no header. What was taken for one is then its first row."""
    if costs.ends is not None:
        return costs
    if (
        costs.first_row is None
        or roles.named
        or not all(name.partition(" (")[0].replace(",", ".").replace(".", "", 1).isdigit() for name in costs.columns)
    ):
        return None
    grid, width = dataclasses.replace(costs, frame=pd.concat([costs.first_row, costs.frame])), len(costs.columns)
    sides = [(buyers, sellers), (sellers, buyers)]
    fits = any(
        down.in_order(len(grid)) is not None and across.in_order(width) is not None
        for down, across in sides
        if isinstance(down, Side)
    )
    if (
        isinstance(sellers, NamedSites)
        and buyers.in_order(width) is not None
        and buyers.in_order(len(costs)) is not None
    ):
        text = (
            f"{costs.name}: its first row was taken for the sites' ids. If it holds costs, give the sites with --sites"
        )
        costs.doubts += [Doubt(text, "sites")] * (not buyers.knows(_headings(costs, costs.columns)).all())
    for down, across in sides:
        ids_fit = not isinstance(across, Side) or across.knows(_headings(costs, costs.columns)).all()
        if down.in_order(len(costs)) is not None and ids_fit:
            return None  # the numbers in the first row are ids
    return grid if fits or (isinstance(sellers, NamedSites) and buyers.in_order(width) is not None) else None


def _bare(costs: Table, buyers: Side, sellers: Sellers, rows: str | None) -> Block:
    """By position. A router's own coordinates, if it gives them, settle which way it lies."""
    values, ends, ways = _values(costs, costs.columns), costs.ends or (None, None), []
    for way, turn in (("customers", 1), ("sites", -1)):
        shape = values.shape[::turn]
        customer, site = buyers.in_order(shape[0]), sellers.in_order(shape[1])
        if rows in (None, way) and customer is not None and site is not None:
            offsets = [
                _offset(side, places, end)
                for side, places, end in zip((buyers, sellers), (customer, site), ends[::turn], strict=True)
            ]
            ways.append((max(offsets), way, customer, site, values if turn == 1 else values.T))
    if not ways:
        sites = f" and {len(sellers.ids):,} sites" if isinstance(sellers, Side) else ""
        raise InputError(
            f"{costs.name} has no ids, and its {values.shape[0]:,} rows and {values.shape[1]:,} columns do not fit "
            f"{len(buyers.ids):,} customers{sites}{' with those in its rows' * bool(rows)}. "
            "Ask the router for the customers as sources and the sites as destinations"
        )
    offset, way, customer, site, values = min(ways, key=lambda each: each[0])
    buyers.settle()
    sellers.settle() if isinstance(sellers, Side) else sellers.add_unnamed(len(site))
    if offset > 0.5:
        text = (
            f"{costs.name} was joined by position, "
            "but its own coordinates are in another order than the tables' rows. Sort them alike"
        )
        costs.doubts.append(Doubt(text, "costs_rows"))
    if len(ways) > 1 and ways[0][0] == ways[1][0] and not np.allclose(values, values.T, rtol=1e-9):
        costs.doubts.append(_both_ways(costs))
    note = f"Costs from {costs.name}: no ids, so a row for each of the {way}, in the order of their table."
    return Block(costs, customer[:, None], site[None], values, note)


def _offset(side: Sellers, places: Array, stated: Array | None) -> float:
    """The share of the router's points that lie much nearer to another row than to their own."""
    if stated is None or not isinstance(side, Side) or (points := side.points()) is None:
        return 0.0
    from scipy.spatial import KDTree

    stated, own = stated[places >= 0], points[places[places >= 0]]
    apart = np.linalg.norm(stated - own, axis=1)
    if np.median(apart) > 10 * np.ptp(points, axis=0).max() + 1:  # in another CRS
        return 0.0
    return float(np.mean(apart > 3 * KDTree(points).query(stated)[0] + 1e-4) + min(0.1, np.median(apart)))


def _doubt_direction(costs: Table, buyers: Side, block: Block, site_as_customer: Array | None) -> None:
    """Where the sites have the customers' ids, and the way back costs otherwise."""
    if site_as_customer is None or (site_as_customer < 0).all():
        return
    square = np.full((len(buyers.ids) + 1,) * 2, np.nan)
    square[block.customer, site_as_customer] = block.values
    there, back = square[:-1, :-1], square[:-1, :-1].T
    if not (np.isclose(there, back, rtol=1e-9) | np.isnan(there) | np.isnan(back)).all():
        costs.doubts.append(_both_ways(costs))


def _both_ways(costs: Table) -> Doubt:
    return Doubt(
        f"{costs.name} fits both ways round, and is not symmetric. Its rows, or origins, "
        "were taken to be the customers. "
        "Say which they are: --costs-rows customers, or --costs-rows sites",
        "costs_rows",
    )


def _id_column(costs: Table, roles: Roles, role: str, side: Sellers, labels: dict[str, Keys]) -> str:
    """The column that the user named; or whose heading says so; or whose ids fit best."""
    if roles.named.get(role):
        return roles.find(role) or ""
    labels = {
        column: ids
        for column, ids in labels.items()
        if column not in roles.candidates("value") + roles.candidates("time")
    }
    if isinstance(side, Side):
        scores = {column: side.match(ids)[0] for column, ids in labels.items()}
    else:  # the one other column of text
        scores = {
            column: float(pd.to_numeric(ids.distinct, errors="coerce").isna().any()) for column, ids in labels.items()
        }
    best = [column for column in scores if scores[column] == max(scores.values())]
    own, other = (ORIGINS, DESTINATIONS)[:: 1 if role == "customer" else -1]
    headed = [column for column in scores if column in roles.candidates(role) or plain(column) in own]
    sure = [column for column in headed if column.casefold().startswith(role) or column in best]
    sure = sure or [column for column in best if plain(column) in other] or ([] if isinstance(side, Side) else headed)
    choices = sure or (best if len(best) == 1 or max(scores.values(), default=0) > 0 else headed or best[:1])
    if len(choices) > 1 and all(np.array_equal(labels[each].codes, labels[choices[0]].codes) for each in choices):
        choices = [next((each for each in choices if "name" in plain(each)), choices[0])]  # a name, and its number
    if len(choices) != 1:
        raise InputError(
            f"{costs.name}: cannot tell which column names the {role}; it has {roles.listing()}. "
            f"Name it with {roles.flag(role)}NAME"
        )
    roles.taken[role] = choices[0]
    return choices[0]


def _times(costs: Table, roles: Roles) -> Array | None:
    """A second measure. Unless it is named, a column that does not hold numbers is passed over."""
    found = [column for column in roles.candidates("time") if column != roles.taken["value"] or "time" in roles.named]
    if len(found) != 1:
        return None
    try:
        source = costs if "time" in roles.named else costs.taking(np.arange(len(costs)))
        times, roles.taken["time"] = source.numbers(found[0], blank=np.inf, infinite=True), found[0]
    except InputError:
        if "time" in roles.named:
            raise
        return None
    return times


def _value_column(costs: Table, roles: Roles) -> str:
    """Of a distance and a time, the distance."""
    if len(both := roles.candidates("value")) == 2 and len(lengths := set(both) - set(roles.candidates("time"))) == 1:
        return roles.taken.setdefault("value", lengths.pop())
    spoken_for = {*roles.taken.values(), roles.named.get("time")}
    others = [column for column in costs.columns if column and column not in spoken_for]
    if (column := roles.find("value")) is None and len(others) != 1:
        raise InputError(
            f"{costs.name}: cannot tell which column holds the distance or time; it has {roles.listing()}. "
            f"Name it with {roles.flag('value')}NAME"
        )
    return roles.taken.setdefault("value", column or others[0])
