"""From a table's columns to the arguments of `Customers`, `Sites`, `Types` and `Network`."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers import layers
from siting.formats.readers.roles import NAMES, PLACES, Roles, plain, product_columns
from siting.formats.readers.sources import open_table
from siting.formats.readers.table import Table, as_text
from siting.model.errors import InputError
from siting.model.values import Array, floats

_ROLE_OF = {"ids": "id"}  # where an argument's name is not its role's


def from_table(
    owner: str, source: Any, columns: Mapping[str, str], sheet: str | None, given: dict[str, Any]
) -> dict[str, Any]:
    """`given` with its gaps filled from the table. An argument that is text names a column."""
    named = {_ROLE_OF.get(name, name): value for name, value in given.items() if isinstance(value, str)}
    given = {name: None if isinstance(value, str) else value for name, value in given.items()}
    table = open_table(source, owner, {**columns, **named}, sheet)
    roles, fields, notes = Roles(table, owner, {**columns, **named}), {"data": None, **given}, list(table.notes)
    if owner == "segment":
        fields["data"], geographic = _segments(table, roles, notes)
    else:
        geographic = owner != "type" and given["position"] is None and _place(table, roles, fields, notes)
        (_needs if owner == "customer" else _terms)(table, roles, fields, notes)
        if fields["ids"] is None:
            fields["ids"] = _ids(table, roles, owner, fields.get("products"), notes)
    if "geographic" in given:
        fields["geographic"] = given["geographic"] or geographic
    heading = [f"{owner.capitalize()}s from {table.name}: {roles.note() or 'no named columns'}.{roles.unused()}"]
    return {**fields, "table": _kept(table, roles), "notes": (*heading, *notes)}


def _kept(table: Table, roles: Roles) -> pd.DataFrame:
    """The user's columns for the results: numbers as numbers, unless they are codes with leading zeros."""
    frame = table.frame.reset_index(drop=True)
    for column in table.columns:
        if frame[column].dtype.kind != "O" or column == roles.taken.get("id"):
            continue
        sample = as_text(frame[column].iloc[:1000])
        if (
            sample.str.fullmatch(r"(-?(0|[1-9][0-9]{0,2}([.,]?[0-9]{3}){0,4})([.,][0-9]+)?)?").all()
            and (sample != "").any()
        ):
            with suppress(InputError):
                if not as_text(frame[column]).str.match("0[0-9]").any():
                    frame[column] = table.numbers(
                        column,
                        blank=np.nan,
                        signed=True,
                        small=column in (roles.taken.get("lat"), roles.taken.get("lon")),
                    )
    return frame


def _place(table: Table, roles: Roles, fields: dict[str, Any], notes: list[str]) -> bool:
    """Fill in `data` or `position`. Returns whether the coordinates are geographic."""
    if table.geometry is not None and not any(roles.named.get(role) for axes in PLACES for role in axes):
        fields["data"], geographic = layers.points(table, notes)
        roles.taken["place"] = "geometry"
        return geographic
    axes = roles.one_set(*PLACES)
    if axes:
        points = _coordinates(table, roles, axes)
        fields.update({"position": points[:, 0]} if axes == ("position",) else {"data": points})
    return axes == ("lon", "lat")


def _coordinates(table: Table, roles: Roles, axes: tuple[str, ...]) -> Array:
    columns = []
    for axis in axes:
        name, limit = {"lon": ("longitude", 360), "lat": ("latitude", 90)}.get(axis[:3], (axis, np.inf))
        column = roles.find(axis) or ""
        columns.append(table.numbers(column, signed=True, small=limit < np.inf))
        if (outside := np.flatnonzero(np.abs(columns[-1]) > limit)).size:
            raise table.error(
                outside[0],
                column,
                f"the {name} is {columns[-1][outside[0]]:g}, beyond ±{limit}. Are longitude and latitude swapped, or "
                "are these projected coordinates, whose columns should be called x and y?",
            )
    return np.column_stack(columns)


def _segments(table: Table, roles: Roles, notes: list[str]) -> tuple[Array, bool]:
    if table.geometry is not None and not roles.named:
        roles.taken["lines"] = "geometry"
        return layers.segments(table, notes)
    axes = roles.one_set(("x1", "y1", "x2", "y2"), ("lon1", "lat1", "lon2", "lat2"))
    if not axes:
        raise InputError(
            f"{table.name} needs the columns x1, y1, x2, y2 or lon1, lat1, lon2, lat2; it has {roles.listing()}"
        )
    return _coordinates(table, roles, axes), axes[0] == "lon1"


def _needs(table: Table, roles: Roles, fields: dict[str, Any], notes: list[str]) -> None:
    if fields["demand"] is None and (column := roles.find("demand")):
        fields["demand"] = table.numbers(column)
    if fields["demand"] is None:
        notes.append(
            f"No column was taken for demand, so every customer's demand is 1. To name one: {roles.flag('demand')}NAME"
        )
    if fields["products"] is None and (column := roles.find("products")):
        fields["products"] = _product_cells(table, column)
        if (blank := np.flatnonzero(pd.Series(fields["products"]).str.strip("; ") == "")).size:
            raise table.error(blank[0], column, "the cell is empty; list the customer's products, as in a;b")


def _product_cells(table: Table, column: str) -> Array:
    cells = table.texts(column)
    if isinstance(table.frame[column].iloc[0], list | tuple | set | np.ndarray):
        return np.array([";".join(map(str, names)) for names in table.frame[column]], dtype=object)
    if (commas := np.flatnonzero(pd.Series(cells).str.contains(","))).size:
        raise table.error(
            commas[0], column, f"is {cells[commas[0]][:40]!r} one product or several? Part them with ; and not ,"
        )
    return cells


def _terms(table: Table, roles: Roles, fields: dict[str, Any], notes: list[str]) -> None:
    if fields["fixed_cost"] is None:
        fields["fixed_cost"] = _fixed_costs(table, roles)
    if listing := roles.find("products"):
        fields["fixed_cost"] = _only_listed(fields["fixed_cost"], _product_cells(table, listing))
    for role in ("capacity", "available"):
        if role in fields and fields[role] is None and (column := roles.find(role)):
            fields[role] = table.numbers(column, blank=np.inf, infinite=True)
            if unlimited := np.count_nonzero(np.isinf(fields[role])):
                notes.append(f"In {column!r}, {unlimited:,} cells are blank or inf, which means no limit.")
    for role in ("min_load", "unit_cost"):
        if fields[role] is None and (column := roles.find(role)):
            fields[role] = table.numbers(column, blank=0.0 if role == "min_load" else None)
    if "required" in fields and fields["required"] is None and (column := roles.find("required")):
        fields["required"] = table.flags(column)


def _fixed_costs(table: Table, roles: Roles) -> Any:
    own, column = product_columns(table), roles.find("fixed_cost")
    costs: dict[str | None, Any] = {name: table.numbers(own[name], blank=np.nan, infinite=True) for name in own}
    roles.taken |= {f"cost of {name}": heading for name, heading in own.items()}
    if column or not own:
        costs[None] = table.numbers(column, blank=np.nan if own else None) if column else 0.0
    return costs


def _only_listed(fixed_cost: Any, cells: Array) -> dict[str | None, Any]:
    """A row that lists products can make only those."""
    given: Mapping[Any, Any] = fixed_cost if isinstance(fixed_cost, Mapping) else {None: fixed_cost}
    lists = [{name.strip() for name in cell.split(";")} - {""} for cell in cells]
    costs = {}
    for name in set(given).union([None], *lists):
        cost = floats(given[name] if name in given else given.get(None, np.nan), "fixed_cost")
        if cost.shape not in ((), (len(lists),)):
            raise InputError(f"fixed_cost has {cost.size} values for {len(lists)} rows")
        costs[name] = np.where([not names or name in names for names in lists], cost, np.nan)
    return costs


def _ids(table: Table, roles: Roles, owner: str, products: Any, notes: list[str]) -> Array | None:
    """A column that is only a name need not tell the rows apart; one that is meant as an id must."""
    found = roles.candidates("id")
    if not found:
        return None
    column, ids = found[0], pd.Series(table.texts(found[0]))
    meant = "id" in roles.named or plain(column) not in NAMES[owner]["id"][-1].split()
    rows = pd.DataFrame({"id": ids, "products": products if roles.taken.get("products") and owner == "customer" else 0})
    blank = np.flatnonzero(ids == "")
    repeated = np.flatnonzero(rows.duplicated() & (products is None or "products" in roles.taken))
    unused = len(ids) > 2 and "id" not in roles.named and ids.isin(["", "0"]).all()  # as GIS programs leave it
    if unused or (not meant and (len(blank) or len(repeated))):
        notes.append(f"The column {column!r} does not tell the {owner}s apart, so they go by row number, from 0.")
        return None
    if len(blank):
        raise table.error(blank[0], column, "the id is empty; give one, or remove the row")
    if len(repeated):
        first = table.frame.index[np.argmax(ids == ids[repeated[0]])]
        raise table.error(
            repeated[0], column, f"the id {ids[repeated[0]][:40]!r} is repeated from row {first}; ids must differ"
        )
    roles.taken["id"] = column
    return ids.to_numpy(dtype=object)


def ids_among(table: Table, named: Mapping[str, str], known: Collection[str]) -> tuple[list[str] | None, bool]:
    """The table's site ids, unless it has places and they are not all `known`; and whether it has places."""
    roles = Roles(table, "site", named)
    placed = table.geometry is not None or bool(roles.one_set(*PLACES))
    if headed := roles.candidates("id"):
        column = headed[0]
    elif placed:
        return None, True
    else:
        column = table.columns[0]
    ids = list(table.texts(column))
    if table.typed and (column in known or (not headed and len(table.columns) == 1)):
        ids.insert(0, column)  # a bare list has no heading
    if not ids:
        raise InputError(f"{table.name} has no sites")
    return None if placed and not all(name in known for name in ids) else ids, placed
