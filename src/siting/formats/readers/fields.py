"""From a table's columns to the arguments of `Customers`, `Sites`, `Types` and `Network`."""

import dataclasses
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers.doubts import about_columns, about_prices
from siting.formats.readers.headings import AMOUNTS
from siting.formats.readers.networks import read_network
from siting.formats.readers.places import Places, has_places, read_areas, read_places
from siting.formats.readers.roles import Roles, product_columns
from siting.formats.readers.sources import open_table
from siting.formats.readers.table import Table, as_text
from siting.model.errors import Doubt, InputError
from siting.model.values import Array, floats

_ROLE_OF = {"ids": "id", "names": "name"}  # where an argument's name is not its role's
_CURES = {
    "customer": ". Choose rows with --where COLUMN=VALUE, or add them up with --sum",
    "site": ". Choose rows with --where site.COLUMN=VALUE",
    "supplier": ". List a supplier's products in one cell, as a;b. If their figures differ, give each row an id",
}


def from_table(
    owner: str, source: Any, columns: Mapping[str, str], sheet: str | None, given: dict[str, Any]
) -> dict[str, Any]:
    """`given` with its gaps filled from the table. An argument that is text names a column."""
    named = {**columns, **{_ROLE_OF.get(name, name): value for name, value in given.items() if isinstance(value, str)}}
    given = {name: None if isinstance(value, str) else value for name, value in given.items()}
    return read_fields(owner, open_table(source, owner, named, sheet), named, given)


def read_fields(owner: str, table: Table, named: Mapping[str, str], given: dict[str, Any]) -> dict[str, Any]:
    roles, fields, geographic = Roles(table, owner, named), {"data": None, **given}, False
    with table.gathering():
        if owner == "segment":
            geographic = read_network(table, roles, fields)
        elif owner == "zone":
            fields["data"], geographic = read_areas(table, roles)
            if fields["fixed_cost"] is None and (column := roles.find("fixed_cost")):
                fields["fixed_cost"] = table.numbers(column, blank=0.0)
        else:
            geographic = owner != "type" and given["position"] is None and _place(table, roles, fields)
            {"customer": _needs, "supplier": _offers}.get(owner, _terms)(table, roles, fields)
            _identities(table, roles, owner, fields)
    table.taken.update(roles.taken)
    if "geographic" in given:
        fields["geographic"] = given["geographic"] or geographic
    absent = [role for role in AMOUNTS if role in given and given[role] is None and role not in roles.taken]
    absent = [role for role in absent if role != "fixed_cost" or not product_columns(table)]
    doubts = table.doubts + ([] if table.restated or table.baseline else about_columns(table, roles, absent))
    if owner in ("supplier", "zone") or table.prefix == "existing":  # which often cost nothing
        doubts = [doubt for doubt in doubts if doubt.about != "no fixed cost"]
    if owner in ("supplier", "zone") and not table.restated:
        doubts += about_prices(table, roles, absent)
    if owner == "supplier":  # whose figures no option overrides
        doubts = [Doubt(doubt.text, "") for doubt in doubts]
    what = "Existing facilitie" if table.prefix == "existing" else owner.capitalize()
    heading = f"{what}s from {table.name}: {roles.note() or 'no named columns'}.{roles.unused()}"
    notes, taken = (*[heading] * (not table.restated), *table.notes), set(roles.taken.values())
    return {
        **fields,
        "table": None if owner in ("segment", "zone") else _kept(table, roles),
        "notes": notes,
        "doubts": tuple(doubts),
        "absent": absent,
        "taken": taken,
    }


def _kept(table: Table, roles: Roles) -> pd.DataFrame:
    """The user's columns for the results: numbers as numbers, unless they are codes with leading zeros."""
    frame, table = table.frame.reset_index(drop=True), dataclasses.replace(table, doubts=[])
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


def _place(table: Table, roles: Roles, fields: dict[str, Any]) -> bool:
    """Fill in `data` or `position`. Returns whether the coordinates are geographic."""
    needed, found = fields.get("needs_places") if table.needs_places is None else table.needs_places, Places()
    if needed or (needed is None and has_places(table, roles)):
        found = read_places(table, roles, by_city=True)
    else:  # they would serve only for a map, or it is not yet known whether they are needed
        trial, taken = table.taking(np.arange(len(table))), dict(roles.taken)
        try:
            found = read_places(trial, roles, by_city=needed is None)
            table.notes, table.doubts = trial.notes, trial.doubts
        except InputError as error:
            fields["unplaced"], roles.taken = str(error), taken
            table.notes.append(f"Its places were not used: {str(error).splitlines()[0]}")
    if found.points is not None:
        fields.update({"position": found.points[:, 0]} if found.on_line else {"data": found.points})
    return found.geographic


def _needs(table: Table, roles: Roles, fields: dict[str, Any]) -> None:
    if fields["demand"] is None and (column := roles.find("demand")):
        fields["demand"] = table.numbers(column)
    if fields["demand"] is None:
        table.notes.append(
            f"No column was taken for demand, so every customer's demand is 1. To name one: {roles.flag('demand')}NAME"
        )
    if fields["products"] is None and (column := roles.find("products")):
        fields["products"] = _product_cells(table, column)
        blank = np.flatnonzero(pd.Series(fields["products"]).str.strip("; ") == "")
        table.flag(blank, column, lambda _: "the cell is empty; list the customer's products, as in a;b")
    if fields["pinned"] is None and (column := roles.find("pinned")):
        fields["pinned"] = _optional_texts(table, column)


def _optional_texts(table: Table, column: str) -> Array:
    table.flag_errors(column)
    return table.texts(column)


def _offers(table: Table, roles: Roles, fields: dict[str, Any]) -> None:
    for role, blank in (("capacity", np.inf), ("unit_cost", None), ("fixed_cost", 0.0)):
        if fields[role] is None and (column := roles.find(role)):
            fields[role] = table.numbers(column, blank=blank, infinite=role == "capacity")
    if fields["products"] is None and (column := roles.find("products")):
        fields["products"] = _product_cells(table, column)


def _product_cells(table: Table, column: str) -> Array:
    cells = table.texts(column)
    if isinstance(table.frame[column].iloc[0], list | tuple | set | np.ndarray):
        return np.array([";".join(map(str, names)) for names in table.frame[column]], dtype=object)
    table.flag_errors(column)
    commas = np.flatnonzero(as_text(table.frame[column]).str.contains(",").to_numpy(bool))
    table.flag(commas, column, lambda row: f"is {cells[row][:40]!r} one product or several? Part them with ; and not ,")
    return cells


def _terms(table: Table, roles: Roles, fields: dict[str, Any]) -> None:
    if fields["fixed_cost"] is None:
        fields["fixed_cost"] = _fixed_costs(table, roles)
    if listing := roles.find("products"):
        fields["fixed_cost"] = _only_listed(fields["fixed_cost"], _product_cells(table, listing))
    for role in ("capacity", "available"):
        if role in fields and fields[role] is None and (column := roles.find(role)):
            fields[role] = table.numbers(column, blank=np.inf, infinite=True)
            if unlimited := np.count_nonzero(np.isinf(fields[role])):
                table.notes.append(f"In {column!r}, {unlimited:,} cells are blank or inf, which means no limit.")
    for role in ("min_load", "unit_cost", "closing_cost"):
        if role in fields and fields[role] is None and (column := roles.find(role)):
            fields[role] = table.numbers(column, blank=None if role == "unit_cost" else 0.0)
    if "group" in fields and fields["group"] is None and (column := roles.find("group")):
        fields["group"] = _optional_texts(table, column)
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


def _identities(table: Table, roles: Roles, owner: str, fields: dict[str, Any]) -> None:
    if fields["ids"] is None:
        fields["ids"] = _ids(table, roles, owner, fields)
    if "names" in fields and fields["names"] is None:
        found = [column for column in roles.candidates("name") if column != roles.taken.get("id")]
        if found and ("name" in roles.named or not as_text(table.frame[found[0]]).str.fullmatch("[-0-9.,]*").all()):
            fields["names"], roles.taken["name"] = table.texts(found[0]), found[0]


def _ids(table: Table, roles: Roles, owner: str, fields: dict[str, Any]) -> Array | None:
    """A column that is meant as the ids must tell the rows apart. Of those that only may be, the first that does."""
    meant = roles.has_ids()
    columns = (
        roles.candidates("id")[:1]
        if meant or "id" in roles.named
        else [each for tier in roles.possible_ids() for each in tier]
    )
    for column in columns:
        ids = as_text(table.frame[column]).reset_index(drop=True)
        by_product = owner == "customer" and "products" in roles.taken
        rows = pd.DataFrame({"id": ids, "products": fields["products"] if by_product else 0})
        blank, repeated = (
            (ids == "").to_numpy(bool),
            rows.duplicated().to_numpy() & (fields.get("products") is None or "products" in roles.taken),
        )
        unused = len(ids) > 2 and "id" not in roles.named and ids.isin(["", "0"]).all()  # as GIS programs leave it
        if not unused and (meant or not (blank | repeated).any()):
            table.flag_errors(column)
            table.flag(np.flatnonzero(blank), column, lambda _: "the id is empty; give one, or remove the row")
            table.flag(np.flatnonzero(repeated & ~blank), column, partial(_repetition, table, ids, owner))
            roles.taken["id"] = column
            return ids.to_numpy(dtype=object)
        if owner == "customer" and fields["data"] is not None and not unused and column == columns[0]:
            _doubt_repeats(table, column, rows[~blank], fields["data"][~blank])
    if columns:
        table.notes.append(
            f"The column {columns[0]!r} does not tell the {owner}s apart, so they go by row number, from 0."
        )
    return None


def _repetition(table: Table, ids: pd.Series, owner: str, row: int) -> str:
    first = table.frame.index[np.argmax((ids == ids[row]).to_numpy(bool))]
    return f"the id {ids[row][:40]!r} is repeated from row {first}; ids must differ{_CURES.get(owner, '')}"


def _doubt_repeats(table: Table, column: str, rows: pd.DataFrame, points: Array) -> None:
    """Rows that have one name and one place are likely one customer's, as in several years."""
    again = rows.assign(x=points[:, 0], y=points[:, 1]).duplicated()
    if 2 * again.sum() > rows.duplicated().sum() > 0:
        text = (
            f"{table.name}: {again.sum():,} rows repeat the {column!r} and the place of another, "
            "and each was taken as a customer"
        )
        table.doubts.append(Doubt(f"{text}{_CURES['customer']}; or say --column id=", "id"))


def ids_among(table: Table, named: Mapping[str, str], known: Collection[str]) -> tuple[list[str] | None, bool]:
    """The table's site ids, unless it has places and they are not all `known`; and whether it has places."""
    roles = Roles(table, "site", named)
    placed = has_places(table, roles) or bool(
        roles.candidates("city") and roles.candidates("country") + roles.candidates("state")
    )
    if headed := roles.candidates("id"):
        column = headed[0]
    elif placed:
        return None, True
    else:
        column = table.columns[0]
    ids = list(table.texts(column))
    if table.first_row is not None and (column in known or (not headed and len(table.columns) == 1)):
        ids.insert(0, column)  # a bare list has no heading
    if not ids:
        raise InputError(f"{table.name} has no sites")
    return None if placed and not all(name in known for name in ids) else ids, placed
