"""The tables of a problem: each opened and shaped, and all of them put together."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from siting.model.customers import Customers
from siting.model.errors import InputError
from siting.model.facilities import Types
from siting.model.spaces import Network, Plane, Sites
from siting.model.values import set_fields

if TYPE_CHECKING:  # the modules for tables are imported on use, since pandas is slow to load
    from siting.formats.readers.table import Table

_OWNERS = {"": "customer", "sites": "site", "types": "type", "cost": "costs", "network": "segment"}
_OWNERS |= {owner: owner for owner in ("customer", "site", "type", "costs", "baseline", "join")}
_ROLES = {"product": "products", "longitude": "lon", "latitude": "lat"}


def several(sources: Any) -> list[Any]:
    return [] if sources is None else list(sources) if isinstance(sources, list | tuple) else [sources]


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

    def __post_init__(self) -> None:
        for name in ("sites", "costs", "network", "types", "join"):
            sources = several(getattr(self, name))
            set_fields(self, **{name: sources if len(sources) > 1 else next(iter(sources), None)})

    def named(self, owner: str) -> dict[str, str]:
        """The columns that the user has named in one table, by role."""
        chosen = {}
        for key, column in self.columns.items():
            table, _, role = key.strip().lower().rpartition(".")
            if table not in _OWNERS:
                raise InputError(
                    f"in the column role {key!r}, the table must be site, costs, type, network, join or baseline"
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
        for owner, source in (sources | {"baseline": self.baseline, "join": self.join}).items():
            if (self.named(owner) or self.conditions(owner)) and (
                source is None or isinstance(source, Sites | Network | Types)
            ):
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
        kind = "customer" if owner == "join" else owner
        named = self.named(kind) | self.named(owner)
        for source in several(sources):
            conditions = self.conditions(owner)
            table = shaping.kept(open_table(source, kind, named, sheet, self.decimal, self.encoding), conditions)
            placeless = (
                owner == "site" and needs_places and not has_places(table, Roles(table, owner, present(table, named)))
            )
            for lookup in self.opened("join", self.join) if owner == "customer" or placeless else ():
                table = shaping.kept(
                    shaping.joined(table, owner, named, lookup, self.named("join").get("id")), conditions
                )
            table.needs_places, unmet = (
                needs_places,
                {column: unmet[column] for column in unmet if column in conditions},
            )
            tables.append(table)
        if unmet and tables:
            listing = ", ".join(repr(column[:40]) for column in tables[0].columns[:20])
            raise InputError(f"{tables[0].name} has no column {min(unmet)!r} for --where; it has {listing}")
        return tables

    def read_types(self) -> Types:
        if isinstance(self.types, Types):
            return self.types
        from siting.formats.readers.stacking import stacked

        return Types(stacked(self.opened("type", self.types), "type", self.named("type")), columns=self.named("type"))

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
        return stacked(tables, "site", self.named("site"))

    def _network(self) -> Network:
        if isinstance(self.network, Network):
            return self.network
        parts = [Network(table, columns=self.named("segment")) for table in self.opened("segment", self.network)]
        return parts[0] if len(parts) == 1 else Network._stacked(parts)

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
