"""Reshapes a table before it is read: keeps some rows, adds up those of one customer, or takes columns from another."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from siting.formats.readers.doubts import about_columns
from siting.formats.readers.headings import AMOUNTS, plain
from siting.formats.readers.keys import Keys
from siting.formats.readers.places import has_places
from siting.formats.readers.roles import PLACES, Roles, present
from siting.formats.readers.table import Table, as_text
from siting.model.errors import Doubt, InputError
from siting.model.values import Array

_AXES = [axis for axes in PLACES for axis in axes]
_SAMPLE, _KEYS_TRIED = 2000, 30  # ids on which a pair of key columns is tried; and columns


def kept(table: Table, conditions: dict[str, list[str]]) -> Table:
    """The rows that meet the conditions on columns that it has. Those conditions are taken out."""
    for name in list(conditions):
        columns = [name] if name in table.columns else [each for each in table.columns if plain(each) == plain(name)]
        if len(columns) == 1:
            table = _kept_where(table, columns[0], conditions.pop(name))
    return table


def _kept_where(table: Table, column: str, values: Sequence[str]) -> Table:
    """The rows whose cell is one of the values, whatever its case and spaces."""
    keys, typed = Keys.of(table, column), pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(np.float64)
    folded = Keys(keys.distinct.str.lower(), keys.numeric)
    hit = np.zeros(len(keys), bool)
    numbers = pd.to_numeric(keys.distinct.to_series(), errors="coerce").to_numpy(np.float64, na_value=np.nan)
    for value, number in zip(values, typed, strict=True):
        own = (folded.among(Keys([value.lower()])) >= 0)[folded.codes]
        if not (own := own if own.any() else numbers == number).any():
            listing = ", ".join(repr(text[:40]) for text in keys.distinct[:10]) + ", ..." * (len(keys) > 10)
            raise InputError(f"{table.name}: no row that is left has {value!r} in {column!r}; they have {listing}")
        hit |= own
    rest = table.taking(np.flatnonzero(hit[keys.codes]))
    rest.whole, rest.spent = table.whole or table, table.spent | {column}
    rest.notes.append(f"{len(rest):,} of {len(table):,} rows have {column} = {' or '.join(values)}, and were kept.")
    return rest


def summed(table: Table, named: Mapping[str, str]) -> Table:
    """One row for each id and product. Of the other columns, those are kept on which each customer's rows agree."""
    roles = Roles(table, "customer", named)
    if len(found := roles.candidates("id")) != 1:
        raise InputError(
            f"{table.name}: --sum needs the one column that tells customers apart; it has {roles.listing()}. "
            f"Name it with {roles.flag('id')}NAME"
        )
    ids, demand, products = Keys.of(table, found[0]), roles.find("demand"), roles.find("products")
    group = ids.codes if products is None else pd.factorize(Keys.of(table, products).codes * len(ids) + ids.codes)[0]
    first = _firsts(group)
    result, places = table.taking(first), {column for role in _AXES for column in roles.candidates(role)}
    with table.gathering():
        table.flag(
            np.flatnonzero((ids.distinct == "")[ids.codes]),
            found[0],
            lambda _: "the id is empty; give one, or remove the row",
        )
        totals = np.bincount(group, None if demand is None else table.numbers(demand)).astype(np.float64)
        for column in (column for column in table.columns if column not in (found[0], demand, products)):
            source, differing = _agreed(table, column, ids.codes if column in places else group, column in places)
            if column in places:
                table.flag(
                    differing,
                    column,
                    lambda row: f"{ids.text(row)!r} has another place further up, so --sum cannot add them",
                )
            if len(differing) == 0:
                result.frame[column] = table.frame[column].iloc[source[first]].set_axis(result.frame.index)
            elif column not in places:
                del result.frame[column]
        if table.geometry is not None:
            shapes = Keys(table.geometry.to_wkt().to_numpy()).codes
            table.flag(
                np.flatnonzero(shapes != shapes[first][group]),
                "geometry",
                lambda row: f"{ids.text(row)!r} has another place further up, so --sum cannot add them",
            )
    if demand is None:
        result.doubts += _uncounted(table, roles)
    result.frame[demand or "demand"], result.settled = totals, {"id": found[0], "demand": demand or "demand"}
    what = "counted" if demand is None else "added up"
    result.notes.append(
        f"{len(table):,} rows were {what} by {found[0]!r}{' and product' * bool(products)}, into {len(result):,}."
    )
    return result


def _uncounted(table: Table, roles: Roles) -> list[Doubt]:
    roles.taken["id"] = roles.candidates("id")[0]
    return about_columns(table, roles, ["demand"])


def _firsts(codes: Array) -> Array:
    """The first row of each code, where codes count up as they first appear."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _agreed(table: Table, column: str, group: Array, numeric: bool) -> tuple[Array, Array]:
    """For each row the first of its group whose cell is not blank; and rows that say otherwise, if any do."""
    source, cells = _firsts(group), table.frame[column]
    if cells.dtype != object and cells.equals(cells.take(source[group]).set_axis(cells.index)):
        return source[group], source[:0]
    sampled = not numeric and len(few := np.flatnonzero(group < _SAMPLE)) < len(group)
    if sampled and len(differing := _agreed(table.taking(few), column, group[few], False)[1]):
        return source[group], few[differing]
    keys = Keys.of(table, column)
    filled = np.flatnonzero((keys.distinct != "")[keys.codes])[::-1]
    source[group[filled]] = filled
    differing = filled[keys.codes[filled] != keys.codes[source[group[filled]]]][::-1]
    if numeric and len(differing):  # 1.5 is 1.50
        values = table.numbers(column, blank=np.nan, signed=True, small=True)
        differing = differing[values[differing] != values[source[group[differing]]]]
    return source[group], differing


def joined(table: Table, owner: str, named: Mapping[str, str], lookup: Table, key: str | None) -> Table:
    """With the lookup's columns that the table lacks, and its values in the table's blank coordinates."""
    roles, theirs = Roles(table, owner, present(table, named)), Roles(lookup, owner, present(lookup, named))
    own, other, rows = _key(table, roles, lookup, theirs, key)
    with table.gathering():
        table.flag(
            np.flatnonzero(rows < 0),
            own[0],
            lambda row: (
                f"{Keys.of(table.taking(np.array([row])), own[0]).text(0)!r} is not in {other[0]!r} of {lookup.name}"
            ),
        )
    rows, used = pd.factorize(rows, sort=True)
    lookup, result = lookup.taking(used), table.taking(np.arange(len(table)))
    role_of = {column: role for role in theirs.roles for column in theirs.candidates(role)}
    headings, added = {plain(column): column for column in table.columns}, []
    with lookup.gathering():
        for column in (column for column in lookup.columns if column not in other):
            role, cells = role_of.get(column, ""), lookup.frame[column]
            rival = headings.get(plain(column)) or next(
                iter(roles.candidates(role) if role in (*_AXES, *AMOUNTS) else ()), None
            )
            if role == "id" and role_of.get(other[0]) != "id" and plain(column) == "id":
                continue  # the lookup's own row numbers
            if role in _AXES or (role in AMOUNTS and rival is None):
                needed = role in (*_AXES, "demand") and rival is None
                rules = {"signed": role in _AXES, "infinite": role == "capacity", "small": role in ("lon", "lat")}
                cells = pd.Series(lookup.numbers(column, blank=None if needed else np.nan, **rules))
            values = cells.iloc[rows].set_axis(result.frame.index)
            if rival is None:
                result.frame[column] = values
                added.append(column)
            elif role in _AXES and (blank := (as_text(table.frame[rival]) == "").to_numpy(bool)).any():
                given = table.numbers(rival, blank=np.nan, signed=True, small=role in ("lon", "lat"))
                result.frame[rival] = np.where(blank, values, given)
                added.append(column)
    if lookup.geometry is not None and not has_places(table, roles):
        result.geometry = lookup.geometry.iloc[rows]
        added.append("geometry")
    if not added:
        raise InputError(f"{lookup.name} has no column that {table.name} lacks, so there is nothing to join")
    result.notes += [
        f"Joined {', '.join(map(repr, added[:8]))} from {lookup.name}, by {' and '.join(map(repr, own))}.",
        *lookup.notes,
    ]
    return dataclasses.replace(result, spent=result.spent | set(own))


def _key(
    table: Table, roles: Roles, lookup: Table, theirs: Roles, key: str | None
) -> tuple[list[str], list[str], Array]:
    """The key's columns in either table, and for each row the lookup's, or -1."""
    headings = {plain(column): column for column in table.columns}
    amounts = {column for role in (*_AXES, *AMOUNTS) if role in roles.roles for column in roles.candidates(role)}
    common = [(headings[plain(each)], each) for each in lookup.columns if plain(each) in headings and each]
    common = [pair for pair in common if pair[0] not in amounts]
    pairs = list(dict.fromkeys([*zip(roles.candidates("id"), theirs.candidates("id"), strict=False), *common]))
    pairs = [pair for pair in pairs if key in (None, pair[1])]
    tried = [([own], [other], _rows(table, [own], lookup, [other])) for own, other in pairs]
    if len(common) > 1 and key is None and not any(rows is not None and (rows >= 0).all() for _, _, rows in tried):
        own, other = map(list, zip(*common, strict=True))
        tried.append((own, other, _rows(table, own, lookup, other)))
    if not any(
        rows is not None and (rows >= 0).any() for _, _, rows in tried
    ):  # by their contents, whatever the headings
        sample, other = (
            table.taking(np.arange(min(_SAMPLE, len(table)))),
            [key or next(iter(theirs.candidates("id")), lookup.columns[0])],
        )
        ids, mine = (
            Keys.of(lookup, other[0]),
            [column for column in table.columns[:_KEYS_TRIED] if column not in amounts],
        )
        fitting = [column for column in mine if (Keys.of(sample, column).among(ids, loosely=True) >= 0).mean() > 0.5]
        tried += [([column], other, _rows(table, [column], lookup, other)) for column in fitting]
    return _best(table, lookup, tried)


def _best(
    table: Table, lookup: Table, tried: list[tuple[list[str], list[str], Array | None]]
) -> tuple[list[str], list[str], Array]:
    usable = [(own, other, rows) for own, other, rows in tried if rows is not None and (rows >= 0).any()]
    if not usable:
        repeated = [other[0] for _, other, rows in tried if rows is None]
        cause = (
            f"{repeated[0]!r} repeats in it with other values; choose rows with --where join.COLUMN=VALUE"
            if repeated
            else "no column of it matches one there"
        )
        raise InputError(
            f"{lookup.name} cannot be joined to {table.name}: {cause}. Name its key with --column join.id=NAME"
        )
    best = max(usable, key=lambda each: np.count_nonzero(each[2] >= 0))
    for own, other, rows in usable:
        if np.count_nonzero(rows >= 0) == np.count_nonzero(best[2] >= 0) and (rows != best[2]).any():
            raise InputError(
                f"{lookup.name} could be joined to {table.name} by {best[0][0]!r} or by {own[0]!r}, with different "
                f"results. Choose one, as in --column join.id={other[0]}"
            )
    return best


def _rows(table: Table, own: list[str], lookup: Table, other: list[str]) -> Array | None:
    """None if a key that is needed stands on several rows of the lookup that differ."""
    mine, theirs = (
        Keys.of(each, columns[0]) if len(columns) == 1 else _compound(each, columns)
        for each, columns in ((table, own), (lookup, other))
    )
    place, first = (
        np.where(mine.distinct == "", -1, mine.among(theirs, loosely=True)),
        np.unique(theirs.codes, return_index=True)[1],
    )
    if not theirs.unique:
        needed = np.isin(theirs.codes, place)
        if len(lookup.frame[needed].astype(str).drop_duplicates()) > len(np.unique(theirs.codes[needed])):
            return None
    return np.append(first, -1)[place][mine.codes]


def _compound(table: Table, columns: list[str]) -> Keys:
    first, *others = (as_text(table.frame[column]) for column in columns)
    return Keys(first.str.cat(others, sep="|"))
