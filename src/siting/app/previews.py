"""A table's first rows, and which column was taken for what."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from siting.app.form import ROLES, Role
from siting.formats.readers.problems import Inputs, named_columns
from siting.formats.readers.roles import NAMES, PLACES, Roles, present
from siting.formats.readers.table import Table, as_text
from siting.model.errors import InputError

_ROWS, _COLUMNS, _LETTERS = 5, 60, 40
_KINDS = {"baseline": "site", "existing": "site", "inbound": "costs"}
_PREFIXES = {"customer": "", "segment": "network."}
_LABELS = {"id": "Id", "lon": "Longitude", "lat": "Latitude", "x": "x", "y": "y", "min_load": "Least load"}
_LABELS |= {
    "pinned": "Must be served from",
    "required": "Must be open",
    "value": "Distance or cost",
    "oneway": "One way",
}
_HIDDEN = {"wkt", "lonlat"}
_PLACE_ROLES = {"lon", "lat", "x", "y", "position", "city", "state", "country"}
_USUAL = {
    "customer": {"id", "demand"},
    "site": {"id", "fixed_cost", "capacity"},
    "costs": {"customer", "site", "value"},
}


def previews(inputs: Inputs) -> dict[str, Any]:
    """By role, of the tables that can be opened. Reading may have stopped before it came to some."""
    found = {}
    for role in ROLES:
        if (source := getattr(inputs, role.key)) is not None and source != "land":
            with suppress(InputError):
                table = inputs.seen.get(role.owner) or _opened(inputs, role, source)
                if table.osm is None and (role.key != "input" or len(table.columns) > 1 or table.geometry is not None):
                    found[role.key] = _preview(table, role, inputs.named(role.owner))
    return found


def _opened(inputs: Inputs, role: Role, source: Any) -> Table:
    """A column that was named wrongly must not hide the table from which to name it rightly."""
    bare = Inputs(inputs.input, sheet=inputs.sheet, decimal=inputs.decimal, encoding=inputs.encoding)
    return bare.opened(role.owner, source)[0]


def _preview(table: Table, role: Role, named: Mapping[str, str]) -> dict[str, Any]:
    columns, kind = table.columns[:_COLUMNS], _KINDS.get(role.owner, role.owner)
    cells = [
        as_text(table.frame[column].iloc[:_ROWS].astype(object)).str.slice(0, _LETTERS).tolist() for column in columns
    ]
    names = [
        name
        for name in NAMES.get(kind, {"id": ()})
        if name not in _HIDDEN and (role.owner != "baseline" or name in {"id", *_PLACE_ROLES})
    ]
    taken = table.taken or _likely(table, kind, named, names)
    placed = kind != "costs" and (
        table.geometry is not None or bool(_PLACE_ROLES & taken.keys()) or not table.needs_places
    )
    usual = _USUAL.get(kind, set()) | taken.keys() | named.keys() | (set() if placed else {"lon", "lat", "x", "y"})
    choices = [
        {
            "role": _PREFIXES.get(role.owner, f"{role.owner}.") + name,
            "label": _LABELS.get(name, name.replace("_", " ").capitalize()),
            "taken": taken.get(name, ""),
            "usual": name in usual,
        }
        for name in names
    ]
    return {"rows": len(table), "columns": columns, "cells": list(zip(*cells, strict=True)), "choices": choices}


def _likely(table: Table, kind: str, named: Mapping[str, str], names: list[str]) -> dict[str, str]:
    """For a table that has not been read to its end."""
    if kind not in NAMES:
        return dict(named)
    roles = Roles(table, kind, present(table, {role: name for role, name in named.items() if role in NAMES[kind]}))
    return {name: found[0] for name in names if len(found := roles.candidates(name)) == 1}


def with_column(columns: list[str], role: str, name: str) -> list[str]:
    """Naming a column of one kind of place forgets the names of the other kinds."""
    prefix, _, own = role.rpartition(".")
    rivals = (
        [each for kind in PLACES if own not in kind for each in kind]
        if name and any(own in kind for kind in PLACES)
        else []
    )
    dropped = {f"{prefix}.{each}".lstrip(".") for each in (own, *rivals)}
    return [f"{key}={value}" for key, value in named_columns(columns).items() if key not in dropped] + [
        f"{role}={name}"
    ]


def without_columns(columns: list[str], key: str) -> list[str]:
    """For a role that gets another table."""
    owner = next(role.owner for role in ROLES if role.key == key)
    prefix = _PREFIXES.get(owner, f"{owner}.").rstrip(".")
    return [text for text in columns if text.partition("=")[0].rpartition(".")[0] != prefix]
