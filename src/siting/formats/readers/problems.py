"""From files to a `Problem`."""

import copy
import dataclasses
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from siting.formats.readers import benchmark
from siting.formats.readers.tables import Tables, several
from siting.formats.text import TABLE_FILES, TSPLIB_START, Piped, first_bytes, locate, read_text
from siting.formats.tokens import Tokens
from siting.model.customers import Customers
from siting.model.errors import Doubt, InputError
from siting.model.problem import Problem
from siting.model.spaces import Network
from siting.model.values import amount, amounts, set_fields

FORMATS = (*benchmark.READERS, "tsplib", "table")

_STRAIGHT = (
    "facilities stand on the network, but distances are measured in straight lines. "
    "Say which is meant: --metric road, or --metric euclidean"
)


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
    where: Any = None,
    sum: bool = False,
    join: Any = None,
    costs_rows: str | None = None,
    existing: Any = None,
    suppliers: Any = None,
    inbound_costs: Any = None,
    zones: Any = None,
    demand_scale: float | None = None,
    **options: Any,
) -> Problem:
    """Read a problem. Each table is a file, "file#sheet", a DataFrame or a GeoDataFrame; a list of them is stacked.

    Where the answer may be to another question than the one meant, it raises an `InputWarning` with the cure.

    Args:
        path: a table of customers, or a whole instance in a benchmark format.
        format: its format. Detected when the file leaves no doubt.
        sites: candidate sites. With no sites, costs or network, facilities may stand anywhere in the plane.
        costs: distances or times, long (customer, site, value) or wide (a row for each customer), joined by id.
        network: segments, a layer of lines, or an OpenStreetMap file. With `sites`, trips are measured along it.
        types: facility types.
        columns: names a column where detection cannot, such as {"demand": "POP2000", "site.id": "NAME"}.
        sheet: the customers' sheet or layer.
        decimal: "point" or "comma", for text in which 1,234 or 1.234 could be read two ways.
        encoding: the code page of text that is not Unicode, such as "cp1251".
        where: keeps some rows, as in {"year": 2027, "site.status": ["open", "planned"]} or ["year=2027"].
        sum: customer rows with one id, and one product, become one, their demands added.
        join: a table from which the customers take the columns that they lack, such as coordinates.
        costs_rows: "customers" or "sites": what the rows of a wide matrix are. Default: as its ids show.
        existing: facilities that stay open, with the columns of sites.
        suppliers: with a place, and perhaps capacity, unit_cost, fixed_cost and products.
        inbound_costs: distances from the suppliers to the sites, laid out as `costs` are.
        zones: polygons in which facilities may stand, or "land".
        demand_scale: every customer's demand is multiplied by this.
        options: any of `Problem`'s keyword arguments. They override the files.
    """
    tables = {"sites": sites, "costs": costs, "network": network, "types": types}
    tables |= {"existing": existing, "suppliers": suppliers, "inbound_costs": inbound_costs, "zones": zones}
    reading: dict[str, Any] = {"columns": columns or {}, "sheet": sheet, "decimal": decimal, "encoding": encoding}
    shaping = {"where": where, "sum": sum, "join": join, "costs_rows": costs_rows}
    return Inputs(path, format, **tables, **reading, **shaping).read(demand_scale, **options)[0]


def named_columns(texts: Sequence[str] | None) -> dict[str, str]:
    if wrong := [text for text in texts or () if "=" not in text]:
        raise InputError(f"--column is {wrong[0]!r}; write it as ROLE=NAME, such as demand=Population")
    return dict(text.split("=", 1) for text in texts or ())


class Inputs(Tables):
    """The tables of a problem or its one benchmark file, and how to read them."""

    def read(self, demand_scale: float | None = None, **options: Any) -> tuple[Problem, str]:
        """The problem, and the format of its input."""
        if self.format is not None and self.format not in FORMATS:
            raise InputError(f"the format is {self.format!r}; choose from {', '.join(FORMATS)}")
        if unknown := options.keys() - {field.name for field in dataclasses.fields(Problem) if field.kw_only}:
            raise InputError(f"{min(unknown)} is not an option of a problem")
        arguments, format = dict(self._parts[0]), self._parts[1]
        if demand_scale is not None:
            arguments["customers"] = _scaled(arguments["customers"], amount(demand_scale, "demand_scale"))
        given = {name: value for name, value in options.items() if value is not None}
        if "max_count" in given or given.get("objective") == "fewest":
            arguments.pop("count", None)
        arguments |= given
        for value in arguments.values():
            if isinstance(value, InputError):  # the file left this argument to the caller, who did not give it
                raise value
        benchmark.require_question(format, arguments)
        if given.get("metric") == "euclidean" and (arguments.get("network") or given.get("travel")):
            raise InputError(
                "the metric euclidean has no meaning for trips along a network; leave it, or the network, out"
            )
        _settle_doubts(arguments, given)
        return Problem(**arguments), format

    @cached_property
    def _parts(self) -> tuple[dict[str, Any], str]:
        """They are read once, for all the problems that differ only in their options."""
        arguments, format = self._read_input()
        if self.types is not None:
            arguments["types"] = self.read_types()
        if any(each is not None for each in (self.existing, self.suppliers, self.inbound_costs, self.zones)):
            arguments |= self.read_others(arguments)
        return arguments, format

    def _read_input(self) -> tuple[dict[str, Any], str]:
        self.require_tables()
        is_file = isinstance(self.input, str | os.PathLike)
        if not is_file and self.format not in (None, "table"):
            raise InputError(f"the format {self.format} is for files, not for a {type(self.input).__name__}")
        if self.format == "table" or not is_file:
            return self.read_tables(), "table"
        path = locate(self.input)[0]
        if self.format is None and (path.suffix.lower() in TABLE_FILES or first_bytes(path).startswith(b"PK")):
            return self.read_tables(), "table"
        text = read_text(path, self.encoding)
        again = self if path.is_file() else dataclasses.replace(self, input=Piped(path, text))
        if self.format is None and (named := benchmark.named_in(text)):
            return dataclasses.replace(self, format=named)._read_benchmark(path, text)
        if TSPLIB_START.match(text) and self.format in (None, "tsplib"):
            return again.read_tables(), "tsplib"
        if self.format == "tsplib":
            raise InputError(f"{path} is not a TSPLIB file: it must start with a line such as NAME: or DIMENSION:")
        if self.format is None and not benchmark.NUMERIC_START.match(text):
            return again.read_tables(), "table"
        return self._read_benchmark(path, text)

    def _read_benchmark(self, path: Path, text: str) -> tuple[dict[str, Any], str]:
        tokens = Tokens(path, text)
        if not tokens.words:
            raise InputError(f"{path} is not a text file")
        format = self.format or benchmark.detect(tokens)
        needless = {name: getattr(self, name) is not None for name in ("sites", "costs", "network", "sheet", "join")}
        needless |= {"where": bool(self.conditions("customer")), "sum": self.sum}
        needless["sites"] &= not (
            format in benchmark.POINT_SETS and list(map(str, several(self.sites))) == [str(self.input)]
        )
        needless["column"] = bool(self.named("customer"))
        needless["decimal"] = self.decimal is not None and self.types is None and self.baseline is None
        for name in filter(needless.get, needless):
            raise InputError(f"--{name} has no meaning with the format {format}, which holds the whole instance")
        return benchmark.READERS[format](tokens), format


def _scaled(customers: Customers, factor: float) -> Customers:
    scaled, notes = copy.copy(customers), (*customers.notes, *[f"Demand is multiplied by {factor:g}."] * (factor != 1))
    set_fields(scaled, demand=amounts(customers.demand * factor, len(customers), "demand", "customer"), notes=notes)
    return scaled


def _settle_doubts(arguments: dict[str, Any], given: Mapping[str, Any]) -> None:
    """Saying an option silences the doubts about it, even if it is said to be the default."""
    for name in ("customers", "space"):
        part = arguments[name]
        doubts = tuple(
            doubt for doubt in getattr(part, "_doubts", ()) if doubt.about != "metric" or "metric" not in given
        )
        if isinstance(part, Network) and not given.keys() & {"metric", "travel"}:
            doubts += (Doubt(_STRAIGHT, "metric"),)
        if doubts != getattr(part, "_doubts", ()):
            arguments[name] = copy.copy(part)
            set_fields(arguments[name], _doubts=doubts)
