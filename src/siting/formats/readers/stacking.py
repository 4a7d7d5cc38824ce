"""Several tables of sites, types or suppliers as one. Each is read by its own headings first."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers.fields import read_fields
from siting.formats.readers.roles import NAMES, present
from siting.formats.readers.table import Table, distinct_headings
from siting.model.errors import Doubt, InputError

_DEFAULTS = {
    "fixed_cost": 0.0,
    "capacity": np.inf,
    "min_load": 0.0,
    "unit_cost": 0.0,
    "required": False,
    "available": np.inf,
    "closing_cost": 0.0,
    "group": "",
}


def stacked(tables: list[Table], owner: str, named: Mapping[str, str]) -> Table:
    """Its columns have their roles' own names."""
    if len(tables) == 1:
        return tables[0]
    for role, name in named.items():
        if not any(role in present(table, named) for table in tables):
            raise InputError(f"none of the {owner} tables has a column {name!r} for the {role}")
    columns = [
        name for name in (*_DEFAULTS, "products") if name in NAMES[owner] and (name in _DEFAULTS or owner == "supplier")
    ]
    blank = dict.fromkeys([*columns, "ids", *(("names", "position", "geographic") if owner != "type" else ())])
    parts = [read_fields(owner, table, present(table, named), blank) for table in tables]
    products = {
        name for part in parts for name in (part["fixed_cost"] if owner != "supplier" else ()) if name is not None
    }
    frames = [_frame(part, columns, sorted(products)) for part in parts]
    result = Table(" and ".join(table.name for table in tables), pd.concat(frames, ignore_index=True), restated=True)
    result.notes = [note for part in parts for note in part["notes"]]
    result.doubts = [doubt for part in parts for doubt in part["doubts"]]
    for role in ("lon", "x", "position", "id"):
        if (
            0
            < len(lacking := [table.name for table, frame in zip(tables, frames, strict=True) if role not in frame])
            < len(tables)
        ):
            what = "ids" if role == "id" else "places of the same kind"
            raise InputError(f"{lacking[0]} has no {what} as the other {owner} table has, so they cannot be stacked")
    for role in ("fixed_cost", "capacity", "unit_cost"):
        lacking = [table.name for table, part in zip(tables, parts, strict=True) if role in part["absent"]]
        if 0 < len(lacking) < len(tables):
            text = (
                f"{lacking[0]} has no {role}, as the other {owner} table has, so its rows get {_DEFAULTS[role]:g}. "
                "Add the column"
            )
            result.doubts.append(Doubt(text, role))
    if "id" in result.frame and (repeated := result.frame["id"][result.frame["id"].duplicated()]).size:
        holders = [
            table.name for table, frame in zip(tables, frames, strict=True) if (frame["id"] == repeated.iloc[0]).any()
        ]
        raise InputError(
            f"the {owner} id {repeated.iloc[0][:40]!r} is in both {holders[0]} and {holders[1]}; ids must differ"
        )
    result.settled = {
        role: role if role in result.frame else "" for role in (*columns, "name") if role != "name" or owner != "type"
    }
    result.settled |= {axis: axis for axis in ("lon", "lat", "x", "y", "position") if axis in result.frame}
    return result


def _frame(part: dict[str, Any], columns: list[str], products: list[str]) -> pd.DataFrame:
    theirs, ours = part["table"], dict[str, Any]()
    ours |= {
        role: part[field]
        for role, field in (("id", "ids"), ("name", "names"), ("position", "position"))
        if part.get(field) is not None
    }
    if part["data"] is not None:
        ours |= dict(zip(("lon", "lat") if part["geographic"] else ("x", "y"), part["data"].T, strict=True))
    ours |= {name: _DEFAULTS.get(name, "") if part[name] is None else part[name] for name in columns}
    if isinstance(part["fixed_cost"], dict):
        ours["fixed_cost"] = common = part["fixed_cost"].get(None, np.nan)
        ours |= {f"fixed_cost:{name}": part["fixed_cost"].get(name, common) for name in products}
    theirs = theirs[[column for column in theirs.columns if column not in part["taken"]]]
    frame = pd.concat([pd.DataFrame(ours, index=theirs.index), theirs], axis=1)
    return frame.set_axis(distinct_headings(list(frame.columns)), axis=1)
