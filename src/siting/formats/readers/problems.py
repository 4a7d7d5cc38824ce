"""From files to a `Problem`."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from siting.formats.readers import benchmark
from siting.formats.text import TABLE_FILES, TSPLIB_START, Piped, first_bytes, locate, read_text
from siting.formats.tokens import Tokens
from siting.model.customers import Customers
from siting.model.errors import InputError
from siting.model.facilities import Types
from siting.model.problem import Problem
from siting.model.spaces import Network, Plane, Sites
from siting.model.values import set_fields

FORMATS = (*benchmark.READERS, "tsplib", "table")

_OWNERS = {"": "customer", "sites": "site", "types": "type", "cost": "costs", "network": "segment"}
_OWNERS |= {owner: owner for owner in ("customer", "site", "type", "costs", "baseline")}


def read(
    path: Any,
    format: str | None = None,
    *,
    sites: Any = None,
    costs: Any = None,
    network: Any = None,
    types: Any = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Problem:
    """Read a problem. Each table is a file, "file#sheet", a DataFrame or a GeoDataFrame.

    Args:
        path: a table of customers, or a whole instance in a benchmark format.
        format: its format. Detected when the file leaves no doubt.
        sites: candidate sites. With no sites, costs or network, facilities may stand anywhere in the plane.
        costs: distances or times, long (customer, site, value) or wide (a row for each customer), joined by id.
        network: segments, a layer of lines, or an .osm.pbf file.
        types: facility types.
        columns: names a column where detection cannot, such as {"demand": "POP2000", "site.id": "NAME"}.
        sheet: the customers' sheet or layer.
        decimal: "point" or "comma", for text in which 1,234 or 1.234 could be read two ways.
        encoding: the code page of text that is not Unicode, such as "cp1251".
        options: any of `Problem`'s keyword arguments. They override the files.
    """
    tables = {"sites": sites, "costs": costs, "network": network, "types": types}
    inputs = Inputs(path, format, **tables, columns=columns or {}, sheet=sheet, decimal=decimal, encoding=encoding)
    return inputs.read(**options)[0]


@dataclass(frozen=True)
class Inputs:
    """The tables of a problem, and how to read them."""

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

    def read(self, **options: Any) -> tuple[Problem, str]:
        """The problem, and the format of its input."""
        if self.format is not None and self.format not in FORMATS:
            raise InputError(f"the format is {self.format!r}; choose from {', '.join(FORMATS)}")
        if unknown := options.keys() - {field.name for field in dataclasses.fields(Problem) if field.kw_only}:
            raise InputError(f"{min(unknown)} is not an option of a problem")
        arguments, format = self._read_input()
        if self.types is not None:
            arguments["types"] = (
                self.types
                if isinstance(self.types, Types)
                else Types(self.table("type", self.types), columns=self.named("type"))
            )
        given = {name: value for name, value in options.items() if value is not None}
        if "max_count" in given or given.get("objective") == "fewest":
            arguments.pop("count", None)
        arguments |= given
        for value in arguments.values():
            if isinstance(value, InputError):  # the file left this argument to the caller, who did not give it
                raise value
        benchmark.require_question(format, arguments)
        return Problem(**arguments), format

    def named(self, owner: str) -> dict[str, str]:
        """The columns that the user has named in one table, by role."""
        chosen = {}
        for key, column in self.columns.items():
            table, _, role = key.strip().lower().rpartition(".")
            if table not in _OWNERS:
                raise InputError(
                    f"in the column role {key!r}, the table must be site, costs, type, network or baseline"
                )
            if _OWNERS[table] == owner:
                chosen[{"product": "products", "longitude": "lon", "latitude": "lat"}.get(role, role)] = column
        return chosen

    def table(self, owner: str, source: Any) -> Any:
        from siting.formats.readers.sources import open_table  # pandas is slow to load

        sheet = self.sheet if owner == "customer" else None
        return open_table(source, owner, self.named(owner), sheet, self.decimal, self.encoding)

    def _read_input(self) -> tuple[dict[str, Any], str]:
        tables = {"site": self.sites, "costs": self.costs, "segment": self.network, "type": self.types}
        for owner, source in (tables | {"baseline": self.baseline}).items():
            if self.named(owner) and (source is None or isinstance(source, Sites | Network | Types)):
                raise InputError(f"a column of the {owner} table is named, but there is no such table")
        is_file = isinstance(self.input, str | os.PathLike)
        if not is_file and self.format not in (None, "table"):
            raise InputError(f"the format {self.format} is for files, not for a {type(self.input).__name__}")
        if self.format == "table" or not is_file:
            return self._read_tables(), "table"
        path = locate(self.input)[0]
        if self.format is None and (path.suffix.lower() in TABLE_FILES or first_bytes(path).startswith(b"PK")):
            return self._read_tables(), "table"
        text = read_text(path, self.encoding)
        again = self if path.is_file() else dataclasses.replace(self, input=Piped(path, text))
        if self.format is None and (named := benchmark.named_in(text)):
            return dataclasses.replace(self, format=named)._read_benchmark(path, text)
        if TSPLIB_START.match(text) and self.format in (None, "tsplib"):
            return again._read_tables(), "tsplib"
        if self.format == "tsplib":
            raise InputError(f"{path} is not a TSPLIB file: it must start with a line such as NAME: or DIMENSION:")
        if self.format is None and not benchmark.NUMERIC_START.match(text):
            return again._read_tables(), "table"
        return self._read_benchmark(path, text)

    def _read_benchmark(self, path: Path, text: str) -> tuple[dict[str, Any], str]:
        tokens = Tokens(path, text)
        if not tokens.words:
            raise InputError(f"{path} is not a text file")
        format = self.format or benchmark.detect(tokens)
        needless = {name: getattr(self, name) is not None for name in ("sites", "costs", "network", "sheet")}
        needless["sites"] &= not (format in benchmark.POINT_SETS and str(self.sites) == str(self.input))
        needless["column"] = bool(self.named("customer"))
        needless["decimal"] = self.decimal is not None and self.types is None and self.baseline is None
        for name in filter(needless.get, needless):
            raise InputError(f"--{name} has no meaning with the format {format}, which holds the whole instance")
        return benchmark.READERS[format](tokens), format

    def _read_tables(self) -> dict[str, Any]:
        if self.network is not None and (self.sites is not None or self.costs is not None):
            raise InputError(
                "give a network (facilities anywhere on it) or sites and costs (facilities at those), not both"
            )
        if self.costs is not None:
            return self._read_with_costs()
        table = self.table("customer", self.input)
        customers = _placed(Customers, "customer", table, self.named("customer"))
        if self.network is not None:
            space = (
                self.network
                if isinstance(self.network, Network)
                else Network(self.table("segment", self.network), columns=self.named("segment"))
            )
            return {"customers": customers, "space": space}
        if self.sites is None or isinstance(self.sites, Sites):
            return {"customers": customers, "space": self.sites or Plane()}
        return {
            "customers": customers,
            "space": _placed(Sites, "site", self.table("site", self.sites), self.named("site")),
        }

    def _read_with_costs(self) -> dict[str, Any]:
        from siting.formats.readers.matrices import join

        named = {owner: self.named(owner) for owner in ("customer", "site", "costs")}
        buyers = self.table("customer", self.input)
        sellers = None if self.sites is None else self.table("site", self.sites)
        joined = join(self.table("costs", self.costs), buyers, sellers, named)
        customers = Customers(buyers, columns={**named["customer"], "id": joined.customer_column})
        if sellers is None:
            sites = Sites(costs=joined.matrix, ids=joined.site_ids)
        else:
            sites = Sites(sellers, costs=joined.matrix, columns={**named["site"], "id": joined.site_column or ""})
        set_fields(sites, notes=sites.notes + joined.notes)
        return {"customers": customers, "space": sites}


def _placed(kind: Any, owner: str, table: Any, named: Mapping[str, str]) -> Any:
    from siting.formats.readers.roles import PLACES, Roles

    roles = Roles(table, owner, named)
    if table.geometry is None and not roles.one_set(*PLACES):
        raise InputError(
            f"{table.name} needs a header with lat and lon, x and y, or position; its columns are {roles.listing()}. "
            f"Name them, as in {roles.flag('lat')}NAME, or give distances with --costs"
        )
    return kind(table, columns=named)
