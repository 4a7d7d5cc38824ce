"""Tables of distances or times, long or wide, joined to customers and sites by id."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from siting.formats.readers.roles import Roles, plain
from siting.formats.readers.table import Table, as_text
from siting.model.errors import InputError
from siting.model.values import MOST_MATRIX_CELLS, Array

_MOST_COLUMNS_TRIED = 50  # of a table, in search of the one that holds the ids
_UNUSUAL = 0.999  # times the fit of a column that is not headed as ids, so that it loses a tie
_LONG_AT_MOST = 12  # columns


@dataclass(frozen=True)
class Joined:
    """A cost matrix in the order of the two tables' rows, and the column of each that holds the ids."""

    matrix: Array
    customer_column: str
    site_column: str | None
    site_ids: Array
    notes: tuple[str, ...]


class _Side:
    """The customers or the sites, with the columns that might hold their ids, the likeliest first."""

    def __init__(self, owner: str, table: Table, named: Mapping[str, str]) -> None:
        self.owner, self.table, self._roles = owner, table, Roles(table, owner, named)
        usual = self._usual = self._roles.candidates("id")
        others = (
            []
            if "id" in named
            else [name for name in table.columns if name and name not in usual and not table.measures(name)]
        )
        texts = {column: pd.Index(table.texts(column)) for column in [*usual, *others][:_MOST_COLUMNS_TRIED]}
        repeats = owner == "customer" and bool(self._roles.candidates("products"))
        self.keys = {column: ids for column, ids in texts.items() if column in usual or repeats or ids.is_unique}
        self.taken = {*self._roles.candidates("demand")} if owner == "customer" else set()
        if not usual and "id" not in named:
            self.keys[""] = pd.Index(np.arange(len(table)).astype(str), dtype=object)  # the row numbers
        if not self.keys:
            raise InputError(
                f"{table.name} needs a column of ids to join the costs by; name it with {self._roles.flag('id')}NAME"
            )

    def match(self, labels: pd.Index) -> tuple[float, str]:
        """How alike these distinct labels are to the column that fits them best, from 0 to 1, and that column."""
        shared = {column: labels.isin(ids).sum() / max(len(labels), ids.nunique()) for column, ids in self.keys.items()}
        column = max(shared, key=shared.__getitem__)
        return shared[column] * (1.0 if column in self._usual else _UNUSUAL), column

    def rows(self, costs: Table, labels: Array, column: str | None) -> tuple[str, Array, Array]:
        """The id column; each label's place among the distinct ids; and each of the table's rows' place among them."""
        key = self.match(pd.Index(pd.unique(labels)))[1]
        own, distinct = self.keys[key].factorize()
        place = distinct.get_indexer(pd.Index(labels))
        if (strangers := np.flatnonzero(place < 0)).size:
            source = f"column {key!r}" if key else "the row numbers"
            message = (
                f"the id {labels[strangers[0]][:40]!r} matches no {self.owner} in {source} of {self.table.name}, "
                f"whose first is {distinct[0][:40]!r}. Correct it, or name the ids with {self._roles.flag('id')}NAME"
            )
            raise (
                InputError(f"{costs.name}, header: {message}")
                if column is None
                else costs.error(strangers[0], column, message)
            )
        return key, place, own


def join(costs: Table, customers: Table, sites: Table | None, named: Mapping[str, Mapping[str, str]]) -> Joined:
    """Without a table of sites, the sites are those that the costs name."""
    roles, buyers = Roles(costs, "costs", named["costs"]), _Side("customer", customers, named["customer"])
    sellers = None if sites is None else _Side("site", sites, named["site"])
    customer, site, site_labels = _layout(costs, roles, buyers, sellers)
    customer_key, row, customer_rows = buyers.rows(costs, costs.texts(customer), customer)
    if sellers is None:
        site_key, (column, site_ids) = None, pd.factorize(site_labels)
        site_rows = np.arange(len(site_ids))
    else:
        site_key, column, site_rows = sellers.rows(costs, site_labels, site)
        site_ids = sellers.keys[site_key].to_numpy()
    shape = customer_rows.max() + 1, site_rows.max(initial=-1) + 1
    if not 0 < shape[0] * shape[1] <= MOST_MATRIX_CELLS:
        raise InputError(
            f"{costs.name} has {shape[0]:,} by {shape[1]:,} pairs; there must be 1 to {MOST_MATRIX_CELLS:,}"
        )
    matrix = np.full(shape, np.inf)
    if site is None:
        _fill_wide(matrix, row, column, costs, customer, site_labels)
        notes = [f"Costs from {costs.name}: {roles.note()}, a column for each site."]
    else:
        _fill_long(matrix, row, column, costs, site, _value_column(costs, roles))
        notes = [f"Costs from {costs.name}: {roles.note()}."]
    for side, key, listed, rows in ((buyers, customer_key, row, customer_rows), (sellers, site_key, column, site_rows)):
        if side is not None and key is not None and (absent := np.flatnonzero(~np.isin(rows, listed))).size:
            if site is None:
                raise side.table.error(
                    absent[0], key, f"the id {side.keys[key][absent[0]][:40]!r} is not in {costs.name}"
                )
            notes.append(f"{len(absent):,} {side.owner}s, such as {side.keys[key][absent[0]]!r}, have no costs at all.")
    return Joined(
        matrix[np.ix_(customer_rows, site_rows)], customer_key, site_key, np.asarray(site_ids), (*notes, *costs.notes)
    )


def _layout(costs: Table, roles: Roles, buyers: _Side, sellers: _Side | None) -> tuple[str, str | None, Array]:
    """The customers' column; the sites' column, or None if the table is wide; and the site of each row or column."""
    labels = {
        column: pd.Index(pd.unique(costs.texts(column)))
        for column in costs.columns[:_LONG_AT_MOST]
        if column in roles.named.values() or not costs.measures(column)
    }
    by_heading = sellers is not None and sellers.match(pd.Index(costs.columns))[0] > 0
    named_long = bool(roles.named.keys() - {"customer"})
    is_long = named_long or (not by_heading and len(costs.columns) <= _LONG_AT_MOST)
    customer = _id_column(costs, roles, "customer", buyers, labels if is_long else dict(list(labels.items())[:2]))
    if is_long and sellers is None and not named_long:
        is_long = len(labels[customer]) < len(costs) or bool(roles.candidates("site") or roles.candidates("value"))
    if is_long and len(costs.columns) > 2:
        del labels[customer]
        site = _id_column(costs, roles, "site", sellers, labels)
        return customer, site, costs.texts(site)
    known = set() if sellers is None else {name for ids in sellers.keys.values() for name in ids}
    headings = [column for column in costs.columns if column not in (customer, "")]
    headings = [column for column in headings if column in known or not _other(costs, column, buyers)]
    return customer, None, np.array(headings, dtype=object)


def _fill_wide(matrix: Array, row: Array, column: Array, costs: Table, customer: str, headings: Array) -> None:
    if (repeated := np.flatnonzero(pd.Index(row).duplicated())).size:
        raise costs.error(repeated[0], customer, "this customer has a row already; ids must differ")
    for heading, place in zip(headings, column, strict=True):
        matrix[row, place] = costs.numbers(heading, blank=np.inf, infinite=True)


def _fill_long(matrix: Array, row: Array, column: Array, costs: Table, site: str, value: str) -> None:
    matrix[row, column] = values = costs.numbers(value, blank=np.inf, infinite=True)
    if (differing := np.flatnonzero(matrix[row, column] != values)).size:
        raise costs.error(differing[0], site, "this pair has another value further down; give each pair once")


def _other(costs: Table, column: str, buyers: _Side) -> bool:
    """Whether a column of a wide table is no site: a role of the customers', a total, or words without a digit."""
    if plain(column) in ("total", "sum", "demand", "lat", "lon", "latitude", "longitude") or column in buyers.taken:
        return True
    cells = as_text(costs.frame[column])
    return bool(not cells.str.contains("[0-9]").any() and cells.str.contains(r"[^\W\d]{4}").any())


def _id_column(costs: Table, roles: Roles, role: str, side: _Side | None, labels: dict[str, pd.Index]) -> str:
    """The column that the user named; or whose heading says so; or whose ids fit best."""
    if roles.named.get(role):
        return roles.find(role) or ""
    labels = {column: ids for column, ids in labels.items() if column not in roles.candidates("value")}
    if side is None:  # the one other column of text
        scores = {column: float(pd.to_numeric(ids, errors="coerce").isna().any()) for column, ids in labels.items()}
    else:
        scores = {column: side.match(ids)[0] for column, ids in labels.items()}
    headed = [column for column in roles.candidates(role) if column in scores]
    best = [column for column in scores if scores[column] == max(scores.values())]
    sure = [column for column in headed if column.casefold().startswith(role) or side is None or column in best]
    choices = sure or (best if len(best) == 1 or max(scores.values(), default=0) > 0 else headed or best[:1])
    if len(choices) != 1:
        raise InputError(
            f"{costs.name}: cannot tell which column names the {role}; it has {roles.listing()}. "
            f"Name it with {roles.flag(role)}NAME"
        )
    roles.taken[role] = choices[0]
    return choices[0]


def _value_column(costs: Table, roles: Roles) -> str:
    others = [column for column in costs.columns if column and column not in roles.taken.values()]
    if (column := roles.find("value")) is None and len(others) != 1:
        raise InputError(
            f"{costs.name}: cannot tell which column holds the distance or time; it has {roles.listing()}. "
            f"Name it with {roles.flag('value')}NAME"
        )
    return roles.taken.setdefault("value", column or others[0])
