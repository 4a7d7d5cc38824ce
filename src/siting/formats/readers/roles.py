"""Which column holds what."""

import re
import unicodedata
from collections.abc import Mapping

from siting.formats.readers.table import Table
from siting.model.errors import InputError

# For each role, names from the surest to the least sure. Two columns that are equally sure are a question.
Names = dict[str, tuple[str, ...]]

_PLACE: Names = {
    "x": ("x", "xcoord xcoordinate coordx easting pointx"),
    "y": ("y", "ycoord ycoordinate coordy northing pointy"),
    "lon": ("lon lng long longitude", "londeg longitudedeg londd"),
    "lat": ("lat latitude", "latdeg latitudedeg latdd"),
    "position": ("position", "pos milepost chainage"),
}
_TERMS: Names = {
    "fixed_cost": ("fixedcost", "*fixedcost fixed openingcost opencost setupcost fixcost", "cost"),
    "capacity": ("capacity", "cap maxcapacity supply throughput", "*capacity"),
    "min_load": ("minload minimumload",),
    "unit_cost": ("unitcost",),
    "products": ("products product",),
}
NAMES: dict[str, Names] = {
    "customer": {
        "id": ("id", "customerid clientid custid", "customer client code", "name customername city town place label"),
        **_PLACE,
        "demand": ("demand", "*demand volume weight quantity qty population pop orders count"),
        "products": ("products product",),
    },
    "site": {
        "id": (
            "id",
            "siteid facilityid",
            "site facility code depot warehouse store",
            "name sitename city town place label",
        ),
        **_PLACE,
        **_TERMS,
        "required": ("required", "existing mandatory mustopen"),
    },
    "type": {"id": ("id", "typeid type", "name"), **_TERMS, "available": ("available", "availability number count")},
    "segment": {
        f"{axis}{end}": (" ".join(f"{name}{mark} {mark}{name}" for name in names.split() for mark in marks.split()),)
        for axis, names in (("x", "x"), ("y", "y"), ("lon", "lon lng long longitude"), ("lat", "lat latitude"))
        for end, marks in ((1, "1 from start"), (2, "2 to end"))
    },
    "costs": {
        "customer": ("customer customerid client clientid", "origin originid from fromid"),
        "site": ("site siteid facility facilityid depot warehouse store", "destination destinationid to toid"),
        "value": ("value", "cost distance time", "dist duration traveltime minutes seconds km miles length"),
    },
}
PLACES = ("lon", "lat"), ("x", "y"), ("position",)  # the sets of roles that say where a row is

_PRODUCT_COST = re.compile(r"\s*fixed[\s_.-]*costs?\s*:(.+)", re.IGNORECASE)


def plain(heading: object) -> str:
    """Without case, accents, punctuation, or a unit in brackets."""
    text = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKD", str(heading)))
    return "".join(filter(str.isalnum, text.casefold()))


def known_headings(owner: str, named: Mapping[str, str]) -> set[str]:
    """Headings that mark a row as the header."""
    usual = {name for tiers in NAMES[owner].values() for tier in tiers for name in tier.split()}
    return (usual | set(map(plain, named.values()))) - {""}


def product_columns(table: Table) -> dict[str, str]:
    """The columns `fixed_cost:<product>`, by product."""
    return {
        re.sub(r"[(\[].*", "", match[1]).strip(): column
        for column in table.columns
        if (match := _PRODUCT_COST.fullmatch(column))
    }


def _fits(name: str, tier: str) -> bool:
    """A star marks a word that need only be part of the heading, unless that is an id."""
    parts = [word[1:] for word in tier.split() if word[0] == "*"]
    return name in tier.split() or (any(part in name for part in parts) and not name.endswith(("id", "name")))


class Roles:
    """Looks columns up by role, and remembers what it took for what."""

    def __init__(self, table: Table, owner: str, named: Mapping[str, str]) -> None:
        self._table, self._owner = table, owner
        if unknown := set(named) - set(NAMES[owner]):
            raise InputError(
                f"{min(unknown)!r} is not a role of {owner} columns; choose from {', '.join(NAMES[owner])}"
            )
        self.named = {role: self._named(role, name) for role, name in named.items()}
        self.taken: dict[str, str] = {}

    def flag(self, role: str) -> str:
        """How the command names the column for a role."""
        owner = "baseline" if self._table.baseline else {"segment": "network"}.get(self._owner, self._owner)
        return f"--column {role}=" if owner == "customer" else f"--column {owner}.{role}="

    def _named(self, role: str, name: str) -> str | None:
        columns = self._table.columns
        if name == "" or name in columns:
            return name or None
        alike = [column for column in columns if plain(column) == plain(name)]
        if len(alike) != 1:
            raise InputError(f"{self._table.name} has no column {name!r} for the {role}; it has {self.listing()}")
        return alike[0]

    def listing(self) -> str:
        return _first_of(self._table.columns, 20)

    def candidates(self, role: str) -> list[str]:
        """The columns that fit the role best."""
        if role in self.named:
            return [column for column in [self.named[role]] if column is not None]
        claimed = {*self.named.values(), *product_columns(self._table).values()}
        free = {column: plain(column) for column in self._table.columns if column not in claimed}
        for tier in NAMES[self._owner][role]:
            found = [column for column, name in free.items() if _fits(name, tier)]
            if found:
                return found
        return []

    def find(self, role: str) -> str | None:
        found = self.candidates(role)
        if len(found) > 1:
            raise InputError(
                f"{self._table.name}: the {role} could be {' or '.join(map(repr, found))}. "
                f"Choose one, as in {self.flag(role)}{found[0]}"
            )
        if found:
            self.taken[role] = found[0]
        return found[0] if found else None

    def one_set(self, *sets: tuple[str, ...]) -> tuple[str, ...]:
        """The one set of roles, such as x and y, that the table has or the user named; empty if there is none."""
        named = [roles for roles in sets if any(self.named.get(role) for role in roles)]
        present = named or [roles for roles in sets if any(map(self.candidates, roles))]
        whole = [roles for roles in present if all(map(self.candidates, roles))]
        if len(whole) > 1:
            choices = " or ".join(" and ".join(repr(self.candidates(role)[0]) for role in roles) for roles in whole)
            cure = f"{self.flag(whole[0][0])}{self.candidates(whole[0][0])[0]}"
            raise InputError(f"{self._table.name}: the place could be given by {choices}. Choose, as in {cure}")
        if present and not whole:
            missing = next(role for role in present[0] if not self.candidates(role))
            raise InputError(
                f"{self._table.name} has no column for {missing}; it has {self.listing()}. "
                f"Name it with {self.flag(missing)}NAME"
            )
        return whole[0] if whole else ()

    def unused(self) -> str:
        left = [column for column in self._table.columns if column and column not in self.taken.values()]
        return f" Not used: {_first_of(left, 8)}." if left else ""

    def note(self) -> str:
        return ", ".join(f"{role} = {column!r}" for role, column in self.taken.items())


def _first_of(columns: list[str], most: int) -> str:
    shown = ", ".join(repr(column[:40]) for column in columns[:most])
    return shown if len(columns) <= most else f"{shown}, ..."
