"""Which column holds what."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from siting.formats.readers import headings
from siting.formats.readers.headings import Objection, plain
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
    "city": ("city", "cityname town municipality"),
    "state": ("state", "statecode statename province"),
    "country": ("country", "countrycode countryname iso2 iso3"),
}
_SHAPES: Names = {"wkt": (), "lonlat": ()}  # geometry, flat or in degrees. It is found by its contents, unless named
_NOUNS = "customer client cust store shop outlet branch account shipto location site facility depot warehouse school"
_NAME = "name " + " ".join(f"{noun}name" for noun in _NOUNS.split()), "label title", "city town place"
ORIGINS = set(
    "origin originid originoid originname from fromid fromname inputid infid inputfid source sourceid".split()
)
DESTINATIONS = set(
    "destination destinationid destinationoid destinationname to toid toname targetid nearfid target".split()
)
_TERMS: Names = {
    "fixed_cost": ("fixedcost", "*fixedcost fixed openingcost opencost setupcost fixcost", "cost"),
    "capacity": (
        "capacity",
        "cap maxcapacity supply throughput",
        "*capacity",
        " ".join(most + load for most in ("max", "maximum") for load in ("load", "throughput", "supply", "volume")),
    ),
    "min_load": ("minload minimumload minloads minimumloads",),
    "unit_cost": ("unitcost unitcosts",),
    "products": ("products product",),
}
NAMES: dict[str, Names] = {
    "customer": {
        "id": ("id", "customerid clientid custid", "customer client code"),
        "name": (*_NAME, "customer client"),
        **_PLACE,
        **_SHAPES,
        "demand": ("demand", "*demand volume weight quantity qty population pop orders count"),
        "products": ("products product",),
        "pinned": ("pinned", "pinnedto pinnedsite pinneddepot pinnedfacility pinnedwarehouse mustbeservedby"),
    },
    "supplier": {
        "id": ("id", "supplierid plantid vendorid", "supplier plant vendor factory source code"),
        "name": ("name suppliername plantname vendorname", *_NAME[1:], "supplier plant vendor factory"),
        **_PLACE,
        **_SHAPES,
        **{role: _TERMS[role] for role in ("capacity", "products")},
        "fixed_cost": _TERMS["fixed_cost"][:2],
        "unit_cost": ("unitcost unitcosts", "unitprice price"),
    },
    "zone": {**_SHAPES, "fixed_cost": _TERMS["fixed_cost"]},
    "site": {
        "id": ("id", "siteid facilityid", "site facility code depot warehouse store"),
        "name": (*_NAME, "site facility depot warehouse store"),
        **_PLACE,
        **_SHAPES,
        **_TERMS,
        "required": ("required", "existing mandatory mustopen", "keepopen muststayopen"),
        "closing_cost": (
            "closingcost closingcosts",
            "closurecost closurecosts closecost costtoclose exitcost shutdowncost",
        ),
        "group": ("group",),
    },
    "type": {"id": ("id", "typeid type"), **_TERMS, "available": ("available", "availability number count")},
    "segment": {
        f"{axis}{end}": (" ".join(f"{name}{mark} {mark}{name}" for name in names.split() for mark in marks.split()),)
        for axis, names in (("x", "x"), ("y", "y"), ("lon", "lon lng long longitude"), ("lat", "lat latitude"))
        for end, marks in ((1, "1 from start"), (2, "2 to end"))
    }
    | _SHAPES
    | {
        "speed": ("speed", "speedkmh speedkph speedmph kmh kph mph", "maxspeed speedlimit"),
        "oneway": ("oneway",),
        "name": ("name street streetname roadname",),
    },
    "costs": {
        "customer": ("customer customerid client clientid supplier supplierid", " ".join(sorted(ORIGINS))),
        "site": ("site siteid facility facilityid depot warehouse store", " ".join(sorted(DESTINATIONS))),
        "time": (
            "time",
            "duration traveltime minutes hours seconds durationh *traveltime totaltime totalminutes totalwalktime",
        ),
        "value": (
            "value totalcost",
            "cost distance time",
            "dist duration traveltime minutes seconds km miles length neardist durationh distkm *traveltime "
            + " ".join(
                f"total{name}" for name in "time minutes walktime distance length miles kilometers meters".split()
            ),
        ),
    },
}
# Headings that may hold ids, if their cells tell the rows apart; before and after any that end in "id".
_PERHAPS_IDS = (
    " ".join(f"{noun}{mark}" for noun in _NOUNS.split() for mark in ("id", "code", "no", "number")),
    "name customername sitename storename city town place label",
    "store shop outlet branch account location",
    "fid objectid oid",
)
PLACES = ("lon", "lat"), ("x", "y"), ("position",)  # the sets of roles that say where a row is

_PRODUCT_COST = re.compile(r"\s*fixed[\s_.-]*costs?\s*:(.+)", re.IGNORECASE)


def known_headings(owner: str, named: Mapping[str, str]) -> set[str]:
    """Headings that mark a row as the header."""
    usual = {name for tiers in NAMES[owner].values() for tier in tiers for name in tier.split()}
    return (usual | set(map(plain, named.values()))) - {""}


def roles_named_by(owner: str, plain_headings: Collection[str]) -> set[str]:
    tiers = NAMES[owner].items()
    return {role for role, names in tiers if any(_fits(heading, tier) for tier in names for heading in plain_headings)}


def present(table: Table, named: Mapping[str, str]) -> dict[str, str]:
    """Those of the named columns that this table has, where several tables share the names."""
    own = {"", *map(plain, table.columns)}
    return {role: name for role, name in named.items() if plain(name) in own}


def choose_part(path: Path, what: str, names: list[str], wanted: str | None, owner: str) -> str:
    """Among a file's sheets or layers: the one asked for, the one named after the owner, or the only one."""
    if wanted is not None:
        alike = [name for name in names if name == wanted] or [name for name in names if plain(name) == plain(wanted)]
        if len(alike) != 1:
            raise InputError(f"{path} has no {what} {wanted!r}; it has {', '.join(map(repr, names))}")
        return alike[0]
    fitting = [name for name in names if plain(name).rstrip("s") == owner.rstrip("s")] or names
    if len(fitting) != 1:
        raise InputError(
            f"{path} has the {what}s {', '.join(map(repr, names))}. Choose one, as in '{path}#{names[0]}'"
            if names
            else f"{path} is empty"
        )
    return fitting[0]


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
        self.roles, named = NAMES[owner], {**({} if table.restated else named), **table.settled}
        self.named = {role: self._named(role, name) for role, name in named.items()}
        self.taken: dict[str, str] = {}

    def flag(self, role: str) -> str:
        """How the command names the column for a role."""
        owner = "baseline" if self._table.baseline else {"segment": "network"}.get(self._owner, self._owner)
        owner, role = (
            self._table.prefix or owner,
            "supplier" if (self._table.prefix, role) == ("inbound", "customer") else role,
        )
        return f"--column {role}=" if owner == "customer" else f"--column {owner}.{role}="

    def _named(self, role: str, name: str) -> str | None:
        columns = self._table.columns
        if name == "" or name in columns or (role in _SHAPES and self._table.geometry is not None):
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
        if role in ("city", "name"):  # the column of ids may hold these too
            free |= {column: plain(column) for column in [self.named.get("id")] if column}
        for tier in self.roles[role]:
            if found := [
                column for column, name in free.items() if _fits(name, tier) and not self._refused(role, column)
            ]:
                return found
        return next(iter(self.possible_ids()), []) if role == "id" else []

    def has_ids(self) -> bool:
        """Whether a column is meant as the ids, and does not merely look as if it might do."""
        headed = any(_fits(plain(column), tier) for column in self._table.columns for tier in self.roles["id"])
        return bool(self.named["id"]) if "id" in self.named else headed

    def possible_ids(self) -> list[list[str]]:
        """Columns that will do as ids if they tell the rows apart, the likeliest first."""
        columns = [
            column
            for column in self._table.columns
            if column not in self.named.values() or column == self.named.get("name")
        ]
        tiers = [[column for column in columns if plain(column) in tier.split()] for tier in _PERHAPS_IDS]
        other = [column for column in columns if headings.labels(column) or headings.words(column)[1:][-1:] == ["id"]]
        tiers.insert(1, [column for column in other if not any(column in tier for tier in tiers)])
        return [tier for tier in tiers if tier]

    def objection(self, role: str, column: str) -> Objection | None:
        """Why a column whose heading has the role's name is not taken for it."""
        if role not in headings.AMOUNTS or not any(_fits(plain(column), tier) for tier in self.roles[role]):
            return None
        if role in ("capacity", "min_load") and 1 < headings.scale(column) != (
            self._table.demand_scale or headings.scale(column)
        ):
            return Objection(f"{headings.scale(column):,.0f}s, unlike the demand")
        return headings.objection(role, column)

    def _refused(self, role: str, column: str) -> bool:
        return self.objection(role, column) is not None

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
        spoken = {"customer": "supplier"} if self._table.prefix == "inbound" else {}
        return ", ".join(f"{spoken.get(role, role)} = {column!r}" for role, column in self.taken.items())


def _first_of(columns: list[str], most: int) -> str:
    shown = ", ".join(repr(column[:40]) for column in columns[:most])
    return shown if len(columns) <= most else f"{shown}, ..."
