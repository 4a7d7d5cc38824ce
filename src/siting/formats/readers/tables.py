"""The tables of a problem: each opened and shaped, and all of them put together."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from siting.formats.text import locate
from siting.model.customers import Customers
from siting.model.errors import InputError
from siting.model.existing import with_existing
from siting.model.facilities import Types
from siting.model.spaces import Network, Plane, Sites
from siting.model.suppliers import Suppliers
from siting.model.values import set_fields
from siting.model.zones import Zones

if TYPE_CHECKING:  # the modules for tables are imported on use, since pandas is slow to load
    from siting.formats.readers.table import Table

_OWNERS = {"": "customer", "sites": "site", "types": "type", "cost": "costs", "network": "segment"}
_OWNERS |= {owner: owner for owner in ("customer", "site", "type", "costs", "baseline", "join")}
_OWNERS |= {"existing": "existing", "supplier": "supplier", "suppliers": "supplier", "zone": "zone", "zones": "zone"}
_OWNERS |= {"inbound": "inbound", "inbound_costs": "inbound", "inbound-costs": "inbound"}
_KINDS = {"join": "customer", "existing": "site", "inbound": "costs"}  # of tables that have the columns of another
_ROLES = {"product": "products", "longitude": "lon", "latitude": "lat", "supplier": "customer"}


def several(sources: Any) -> list[Any]:
    return [] if sources is None else list(sources) if isinstance(sources, list | tuple) else [sources]


def _is_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "columns")


def _are_tables(sources: Any) -> bool:
    """And not arrays, ids, or objects that are ready."""
    return sources is not None and all(map(_is_table, several(sources)))


@dataclass(frozen=True)
class Tables:
    """The fields are the arguments of `read`."""

    input: Any
    format: str | None = None
    sites: Any = None
    costs: Any = None
    network: Any = None
    types: Any = None
    baseline: Any = None
    columns: Mapping[str, str] = dataclasses.field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    where: Any = None
    sum: bool = False
    join: Any = None
    costs_rows: str | None = None
    existing: Any = None
    suppliers: Any = None
    inbound_costs: Any = None
    zones: Any = None
    networks: dict[str, Network] = dataclasses.field(default_factory=dict)  # those read so far, which others may share
    seen: dict[str, "Table"] = dataclasses.field(default_factory=dict)  # the first table of each owner

    def __post_init__(self) -> None:
        for name in ("sites", "costs", "network", "types", "join", "existing", "suppliers", "inbound_costs", "zones"):
            if len(sources := several(getattr(self, name))) == 1 and np.ndim(sources[0]) and not _is_table(sources[0]):
                continue
            set_fields(self, **{name: sources if len(sources) > 1 else next(iter(sources), None)})

    def named(self, owner: str) -> dict[str, str]:
        """The columns that the user has named in one table, by role."""
        chosen = {}
        for key, column in self.columns.items():
            table, _, role = key.strip().lower().rpartition(".")
            if table not in _OWNERS:
                raise InputError(
                    f"in the column role {key!r}, the table must be site, costs, type, network, join, baseline, "
                    "existing, supplier, inbound or zone"
                )
            if _OWNERS[table] == owner:
                chosen[_ROLES.get(role, role)] = column
        return chosen

    def conditions(self, owner: str) -> dict[str, list[str]]:
        """The values that `where` allows in one table, by column."""
        if isinstance(self.where, Mapping):
            pairs = [
                (key, value)
                for key, values in self.where.items()
                for value in (values if np.ndim(values) else [values])
            ]
        elif wrong := [text for text in several(self.where) if "=" not in str(text)]:
            raise InputError(f"--where is {wrong[0]!r}; write it as COLUMN=VALUE, such as year=2027")
        else:
            pairs = [tuple(text.split("=", 1)) for text in several(self.where)]
        chosen: dict[str, list[str]] = {}
        for key, value in pairs:
            table, _, column = str(key).strip().partition(".")
            table, column = (table.lower(), column) if column and table.lower() in _OWNERS else ("", str(key).strip())
            if _OWNERS[table] == owner:
                chosen.setdefault(column, []).append(str(value).strip())
        return chosen

    def require_tables(self) -> None:
        """Whatever refers to a table must have one."""
        sources = {"site": self.sites, "costs": self.costs, "segment": self.network, "type": self.types}
        sources |= {
            "existing": self.existing,
            "supplier": self.suppliers,
            "inbound": self.inbound_costs,
            "zone": self.zones,
        }
        for owner, source in (sources | {"baseline": self.baseline, "join": self.join}).items():
            if (self.named(owner) or self.conditions(owner)) and not _are_tables(source):
                raise InputError(f"a column of the {owner} table is named, but there is no such table")
        if self.costs_rows not in (None, "customers", "sites") or (self.costs_rows and self.costs is None):
            raise InputError(f"--costs-rows is {self.costs_rows!r}; it goes with --costs, and is customers or sites")
        if self.named("join").keys() - {"id"}:
            raise InputError("of the joined table only join.id is named; name its other columns as the customers' own")

    def opened(self, owner: str, sources: Any, needs_places: bool | None = None) -> list["Table"]:
        """With the rows that `where` keeps, and for customers and sites the columns that `join` brings."""
        from siting.formats.readers import shaping
        from siting.formats.readers.places import has_places
        from siting.formats.readers.roles import Roles, present
        from siting.formats.readers.sources import open_table

        tables, unmet, sheet = [], self.conditions(owner), self.sheet if owner == "customer" else None
        kind = _KINDS.get(owner, owner)
        named = self.named(owner) if owner != "join" else self.named(kind) | self.named(owner)
        for source in several(sources):
            conditions = self.conditions(owner)
            table = open_table(source, kind, named, sheet, self.decimal, self.encoding, owner)
            table.prefix = owner if owner in ("existing", "inbound") else None
            table = shaping.kept(table, conditions)
            placeless = (
                kind in ("site", "supplier")
                and needs_places
                and not has_places(table, Roles(table, kind, present(table, named)))
            )
            for lookup in self.opened("join", self.join) if owner == "customer" or placeless else ():
                table = shaping.kept(
                    shaping.joined(table, kind, named, lookup, self.named("join").get("id")), conditions
                )
            table.needs_places, unmet = (
                needs_places,
                {column: unmet[column] for column in unmet if column in conditions},
            )
            tables.append(table)
            self.seen.setdefault(owner, table)
        if unmet and tables:
            listing = ", ".join(repr(column[:40]) for column in tables[0].columns[:20])
            raise InputError(f"{tables[0].name} has no column {min(unmet)!r} for --where; it has {listing}")
        return tables

    def read_types(self) -> Types:
        if isinstance(self.types, Types):
            return self.types
        from siting.formats.readers.stacking import stacked

        return Types(stacked(self.opened("type", self.types), "type", self.named("type")), columns=self.named("type"))

    def read_others(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Existing facilities, suppliers and zones, for the problem that has these arguments so far."""
        from siting.formats.readers.matrices import join
        from siting.formats.readers.stacking import stacked

        others = {name: getattr(self, name) for name in ("existing", "suppliers", "inbound_costs", "zones")}
        if _are_tables(self.existing) and not self._existing_by_id(arguments["space"]):
            table = stacked(
                self.opened("existing", self.existing, not isinstance(arguments["space"], Sites) or None),
                "site",
                self.named("existing"),
            )
            others["existing"] = _existing(table, self.named("existing"))
        if _are_tables(self.suppliers):
            table = stacked(
                self.opened("supplier", self.suppliers, self.inbound_costs is None), "supplier", self.named("supplier")
            )
            if _are_tables(self.inbound_costs):
                space = arguments["space"]
                if not isinstance(space, Sites):
                    raise InputError(
                        "--inbound-costs need candidate sites; where facilities stand anywhere, trips are measured"
                    )
                whole = with_existing(space, others["existing"]) if isinstance(others["existing"], Sites) else space
                named = {"supplier": self.named("supplier"), "site": {}, "costs": self.named("inbound")}
                joined = join(self.opened("inbound", self.inbound_costs), table, _labels(whole), named, None)
                table.settled |= {} if joined.customer_column is None else {"id": joined.customer_column}
                table.notes, table.doubts = [*table.notes, *joined.notes], [*table.doubts, *joined.doubts]
                others["inbound_costs"] = joined.matrix
            others["suppliers"] = Suppliers(table, columns=self.named("supplier"))
        if [str(each) for each in several(self.zones) if _is_table(each) and not hasattr(each, "columns")] == ["land"]:
            others["zones"] = "land"
        elif _are_tables(self.zones):
            parts = [Zones(table, columns=self.named("zone")) for table in self.opened("zone", self.zones)]
            others["zones"] = parts[0] if len(parts) == 1 else Zones._stacked(parts)
        return {name: value for name, value in others.items() if value is not None}

    def _existing_by_id(self, space: object) -> bool:
        ids = getattr(space, "ids", None)
        return ids is not None and all(isinstance(each, str) and each in ids for each in several(self.existing))

    def read_tables(self) -> dict[str, Any]:
        """The arguments of the problem that the tables give."""
        from siting.formats.readers.shaping import summed

        if self.network is not None and self.costs is not None:
            raise InputError("give a network or costs, not both: either one says how long the trips are")
        if isinstance(self.input, list | tuple):
            raise InputError("the customer table must be a file or a DataFrame, not a list")
        (table,) = self.opened("customer", [self.input], self.costs is None)
        table = summed(table, self.named("customer")) if self.sum else table
        if self.costs is not None:
            return self._with_costs(table)
        customers = _placed(Customers, "customer", table, self.named("customer"))
        if self.sites is None:
            return {
                "customers": customers,
                "space": Plane() if self.network is None else self._network(),
                **table.rules,
            }
        sites = self.sites
        if not isinstance(sites, Sites):
            sites = _placed(Sites, "site", self._site_table(table), self.named("site"))
        roads = {} if self.network is None else {"network": self._network()}
        return {"customers": customers, "space": sites, **roads, **table.rules}

    def _site_table(self, customers: "Table") -> "Table":
        from siting.formats.readers.headings import scale
        from siting.formats.readers.roles import Roles
        from siting.formats.readers.stacking import stacked

        tables = self.opened("site", self.sites, self.costs is None)
        demand = Roles(customers, "customer", self.named("customer")).candidates("demand")
        for table in tables:
            table.demand_scale = scale("".join(demand[:1]))
        if self.costs is not None and _are_tables(self.existing) and not isinstance(self.existing, list):
            tables += self._new_among(tables)
        return stacked(tables, "site", self.named("site"))

    def _new_among(self, sites: list["Table"]) -> list["Table"]:
        """The existing facilities that the tables of sites lack. The table of costs must know them too."""
        from siting.formats.readers.keys import Keys
        from siting.formats.readers.roles import Roles, present

        def ids(table: "Table", named: Mapping[str, str]) -> Keys:
            found = Roles(table, "site", present(table, named)).candidates("id")
            return Keys.of(table, found[0] if found else table.columns[0])

        if isinstance(self.existing, str) and not os.path.exists(locate(self.existing)[0]):
            return []
        (table,) = self.opened("existing", self.existing, False)
        own = ids(table, self.named("existing"))
        new = np.all([own.among(ids(each, self.named("site")))[own.codes] < 0 for each in sites], axis=0)
        table = table.taking(np.flatnonzero(new))
        table.frame = table.frame.rename(columns={name: role for role, name in self.named("existing").items()})
        return [table] * bool(new.any())

    def _network(self) -> Network:
        if isinstance(self.network, Network):
            return self.network
        files = [str(each) if isinstance(each, str | os.PathLike) else id(each) for each in several(self.network)]
        key = repr((files, self.named("segment"), self.conditions("segment"), self.decimal, self.encoding))
        if key not in self.networks:
            parts = [Network(table, columns=self.named("segment")) for table in self.opened("segment", self.network)]
            self.networks[key] = parts[0] if len(parts) == 1 else Network._stacked(parts)
        return self.networks[key]

    def _with_costs(self, buyers: "Table") -> dict[str, Any]:
        from siting.formats.readers.matrices import join

        named = {owner: self.named(owner) for owner in ("customer", "site", "costs")}
        sellers, costs = None if self.sites is None else self._site_table(buyers), self.opened("costs", self.costs)
        joined = join(costs, buyers, sellers, named, self.costs_rows)
        for table, column in ((buyers, joined.customer_column), (sellers, joined.site_column)):
            if table is not None:
                table.settled |= {} if column is None else {"id": column}
                table.spent |= {name for each in costs if each.name == table.name for name in each.columns}
        customers = Customers(buyers, columns=named["customer"])
        if sellers is None:
            sites = Sites(costs=joined.matrix, times=joined.times, ids=joined.site_ids)
        else:
            sites = Sites(sellers, costs=joined.matrix, times=joined.times, columns=named["site"])
        set_fields(sites, notes=sites.notes + joined.notes, _doubts=sites._doubts + joined.doubts)
        return {"customers": customers, "space": sites, **joined.rules}


def _existing(table: "Table", named: Mapping[str, str]) -> Sites:
    """With no places, they can only be candidate sites, which they name."""
    from siting.formats.readers.places import has_places
    from siting.formats.readers.roles import Roles

    roles = Roles(table, "site", named)
    if table.needs_places or has_places(table, roles) or roles.candidates("country") or roles.candidates("state"):
        return _placed(Sites, "site", table, named)
    return Sites(table, costs=np.zeros((1, len(table))), columns=named)


def _labels(sites: Sites) -> "Table":
    """A table of their ids and names, for a table of costs to be joined to."""
    import pandas as pd

    from siting.formats.readers.table import from_frame

    columns = {"id": np.arange(len(sites)) if sites.ids is None else sites.ids, "name": sites.names}
    return from_frame("the sites", pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None}))


def _placed(kind: Any, owner: str, table: "Table", named: Mapping[str, str]) -> Any:
    from siting.formats.readers.places import has_places
    from siting.formats.readers.roles import Roles

    roles = Roles(table, owner, named)
    if not has_places(table, roles) and not roles.candidates("city"):
        raise InputError(
            f"{table.name} needs a header with lat and lon, x and y, position or city; "
            f"its columns are {roles.listing()}. "
            f"Name them, as in {roles.flag('lat')}NAME; take them from another table with --join; "
            "or give distances with --costs"
        )
    return kind(table, columns=named)
