"""A table of roads: its segments, and their speeds, directions and names."""

from typing import Any

import numpy as np

from siting.formats.readers import headings
from siting.formats.readers.places import read_segments
from siting.formats.readers.roles import Roles
from siting.formats.readers.table import Table, as_text
from siting.model.errors import InputError
from siting.model.values import Array

_ONEWAY = {
    1: "yes true 1 1.0 y t x ft forward ja wahr oui vrai",
    -1: "-1 -1.0 tf reverse backward",
    0: "no false 0 0.0 n f b both nein falsch non faux none nan",
}
_FROM_TO = {"f": 1, "t": -1}  # where B stands for both, as in Geofabrik's layers
_KM_IN_MILE = 1.609344


def read_network(table: Table, roles: Roles, fields: dict[str, Any]) -> bool:
    """Fill in the arguments of `Network`. Returns whether it is geographic."""
    if table.osm is not None:
        if fields["speed"] is not None or fields["oneway"] is not None or roles.named:
            raise InputError(f"{table.name} has its speeds and directions in its tags, and no columns to name")
        fields["data"], fields["ways"] = table.osm.segments(table)
        roles.taken |= {"kind": "highway", "name": "name"}
        return True
    fields["data"], geographic, row = read_segments(table, roles)
    if found := roles.candidates("name"):
        fields["street"], roles.taken["name"] = table.texts(found[0])[row], found[0]
    for role, read in (("speed", _speeds), ("oneway", _directions)):
        trial = table.taking(np.arange(len(table)))
        try:
            if fields[role] is None and (column := roles.find(role)):
                fields[role] = read(trial, roles, column, geographic)[row]
        except InputError as error:  # which matters only if travel times are asked for
            fields["fault"] = str(error)
    return geographic


def _speeds(table: Table, roles: Roles, column: str, geographic: bool) -> Array:
    said, cells = set(headings.words(column)), table.frame[column]
    miles = np.full(len(table), "mph" in said)
    if cells.dtype.kind == "O":
        words = as_text(cells).str.lower()
        miles |= words.str.endswith("mph").to_numpy(bool)
        table.frame[column] = words.str.replace(r"\s*(km/?h|kph|mph)$", "", regex=True)
    speed = table.numbers(column, blank=np.nan, small=True)
    if "maxspeed" in headings.plain(column):  # 0 stands for none that is known
        speed[speed == 0] = np.nan
    cure = "give a speed, or leave it blank for the usual one; remove a road that is closed"
    table.flag(np.flatnonzero(speed == 0), column, lambda _: f"the speed is 0; {cure}")
    return speed * np.where(miles & geographic, _KM_IN_MILE, 1.0)


def _directions(table: Table, roles: Roles, column: str, geographic: bool) -> Array:
    words = as_text(table.frame[column]).str.lower()
    meaning = {"": 0} | {word: way for way, text in _ONEWAY.items() for word in text.split()}
    ways = words.map(meaning | (_FROM_TO if (words == "b").any() else {})).to_numpy(np.float64, na_value=np.nan)
    table.flag(
        np.flatnonzero(np.isnan(ways)),
        column,
        lambda row: f"the value is {words.iloc[row][:40]!r}; write yes, no, or -1 for from the last point to the first",
    )
    return ways
