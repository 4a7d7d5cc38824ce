"""The options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from siting.formats.readers.problems import FORMATS, Inputs, named_columns
from siting.formats.readers.tables import several
from siting.formats.text import locate
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.validation import METRICS, OBJECTIVES
from siting.solving import METHODS


def option(flag: str, metavar: str | None, help: str, panel: str = "Problem") -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class FileOptions:
    input: Annotated[Path, typer.Argument(metavar="INPUT", help="A table of customers, or a benchmark instance.")]
    format: Annotated[str | None, option("--format", "NAME", f"{', '.join(FORMATS)}. Default: detected.", "Files")] = (
        None
    )
    sites: Annotated[
        list[Path] | None, option("--sites", "FILE", "Candidate sites. Default: anywhere in the plane.", "Files")
    ] = None
    costs: Annotated[list[Path] | None, option("--costs", "FILE", "Distances or times, long or wide.", "Files")] = None
    network: Annotated[
        list[Path] | None, option("--network", "FILE", "Roads: segments, a layer of lines, .osm.pbf or .osm.", "Files")
    ] = None
    types: Annotated[
        list[Path] | None, option("--types", "FILE", "Facility types: id, fixed_cost, capacity, available.", "Files")
    ] = None
    existing: Annotated[
        list[Path] | None,
        option("--existing", "FILE", "Facilities that stay open, with the columns of sites.", "Files"),
    ] = None
    suppliers: Annotated[
        list[Path] | None,
        option("--suppliers", "FILE", "Suppliers: id, a place, capacity, unit_cost, fixed_cost, products.", "Files"),
    ] = None
    inbound_costs: Annotated[
        list[Path] | None, option("--inbound-costs", "FILE", "Distances from suppliers to sites.", "Files")
    ] = None
    zones: Annotated[
        list[Path] | None, option("--zones", "FILE|land", "Polygons in which facilities may stand.", "Files")
    ] = None
    join: Annotated[
        list[Path] | None,
        option("--join", "FILE", "Take missing columns, such as coordinates, from this table.", "Files"),
    ] = None
    where: Annotated[
        list[str] | None,
        option("--where", "COLUMN=VALUE", "Keep these rows, as in year=2027 or site.status=open.", "Files"),
    ] = None
    sum: Annotated[bool, option("--sum", None, "Add up the demands of rows with one id.", "Files")] = False
    costs_rows: Annotated[
        str | None, option("--costs-rows", "customers|sites", "What the rows of a wide matrix are.", "Files")
    ] = None
    column: Annotated[
        list[str] | None, option("--column", "ROLE=NAME", "Name a column, as in demand=POP or site.id=NAME.", "Files")
    ] = None
    sheet: Annotated[
        str | None, option("--sheet", "NAME", "INPUT's sheet or layer. For others: FILE#NAME.", "Files")
    ] = None
    decimal: Annotated[str | None, option("--decimal", "point|comma", "The decimal mark, where in doubt.", "Files")] = (
        None
    )
    encoding: Annotated[
        str | None, option("--encoding", "NAME", "Of text that is not Unicode, as in cp1251.", "Files")
    ] = None

    def inputs(self, baseline: Path | None = None) -> Inputs:
        same = {name: value for name, value in vars(self).items() if name != "column"}
        return Inputs(**same, baseline=baseline, columns=named_columns(self.column))

    def require_apart(self, outputs: list[Path], *others: Path | None) -> None:
        given = [each for value in (*vars(self).values(), *others) for each in several(value)]
        require_apart(outputs, [value for value in given if isinstance(value, Path)])


def require_apart(outputs: list[Path], sources: list[Any]) -> None:
    inputs = [locate(source)[0] for source in sources]
    for path in outputs:
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"cannot write {path}: it is an input of this command")


@dataclass(frozen=True)
class TripOptions:
    max_distance: Annotated[float | None, option("--max-distance", "D", "Serve nobody from farther than D.")] = None
    metric: Annotated[str | None, option("--metric", "NAME", f"{', '.join(METRICS)}. Default: euclidean.")] = None
    units: Annotated[
        str | None, option("--units", "km|mi|m|ft", "Of geographic distances; default: km. With --costs, any label.")
    ] = None
    circuity: Annotated[float | None, option("--circuity", "K", "Distances are K times the straight line.")] = None
    travel: Annotated[
        str | None, option("--travel", "car|bike|walk", "Take the fastest route on the network.", "Roads")
    ] = None
    direction: Annotated[
        str | None,
        option("--direction", "out|in", "From the facility to the customer (default), or the reverse.", "Roads"),
    ] = None
    max_time: Annotated[
        float | None, option("--max-time", "T", "Serve nobody in more than T; minutes, under --travel.", "Roads")
    ] = None

    def read(self, inputs: Inputs, **counts: int | None) -> tuple[Problem, str]:
        """The problem, and the format of its file."""
        said = {name: value for name, value in vars(self).items() if value is not False and value != []}
        return inputs.read(**said, **counts)


@dataclass(frozen=True)
class RuleOptions(TripOptions):
    fixed_cost: Annotated[float | None, option("--fixed-cost", "F", "Cost of opening any facility.")] = None
    capacity: Annotated[float | None, option("--capacity", "C", "Capacity of any facility; inf for none.")] = None
    min_load: Annotated[float | None, option("--min-load", "L", "An open facility serves at least L.")] = None
    split: Annotated[bool, option("--split", None, "A customer may be served by several facilities.")] = False
    rate: Annotated[float | None, option("--rate", "R", "Transport cost for a unit of distance. Default: 1.")] = None
    cost_per: Annotated[
        str | None,
        option(
            "--cost-per", "demand|customer", "Whether costs grow with demand. Default: demand, or as the format has it."
        ),
    ] = None
    budget: Annotated[float | None, option("--budget", "B", "The fixed costs add up to at most B.")] = None
    per_group: Annotated[
        list[str] | None, option("--per-group", "MIN..MAX", "So many open in each group of sites; or NAME=MIN..MAX.")
    ] = None
    service: Annotated[
        list[str] | None, option("--service", "90@50", "At least 90% of the demand within 50; may be repeated.")
    ] = None
    inbound_rate: Annotated[
        float | None, option("--inbound-rate", "R", "Freight from suppliers, for a unit of distance. Default: --rate.")
    ] = None
    mixed_products: Annotated[
        bool, option("--mixed-products", None, "A facility handles every product, against one capacity.")
    ] = False
    open: Annotated[list[str] | None, option("--open", "ID", "This site must be open; may be repeated.")] = None
    close: Annotated[list[str] | None, option("--close", "ID", "This site must be closed; may be repeated.")] = None
    demand_scale: Annotated[float | None, option("--demand-scale", "K", "Multiply all demand by K.")] = None
    title: Annotated[str | None, option("--title", "TEXT", "Of the report.", "Output")] = None
    currency: Annotated[str | None, option("--currency", "SIGN", "For the report, such as € or CHF.", "Output")] = None
    objective: Annotated[str | None, option("--objective", "NAME", f"{', '.join(OBJECTIVES)}. Default: cost.")] = None
    unserved_cost: Annotated[
        float | None,
        option("--unserved-cost", "U", "Demand may be left out, at U a unit or a customer, as --cost-per says."),
    ] = None
    measure: Annotated[
        str | None, option("--measure", "time|distance", "What the costs count. Default: time under --travel.", "Roads")
    ] = None


@dataclass(frozen=True)
class CountOptions:
    count: Annotated[int | None, option("--count", "P", "Open exactly P facilities.")] = None
    max_count: Annotated[int | None, option("--max-count", "P", "Open at most P facilities.")] = None


@dataclass(frozen=True)
class RunOptions:
    time_limit: Annotated[
        float | None,
        option(
            "--time-limit",
            "S",
            "Seconds in all. Without it or --iterations: until proof or stagnation, 60 at most.",
            "Run",
        ),
    ] = None
    iterations: Annotated[
        int | None, option("--iterations", "N", "Steps of work; with the same seed and threads, the same plan.", "Run")
    ] = None
    seed: Annotated[int | None, option("--seed", "N", "For the random choices. Default: 0.", "Run")] = None
    threads: Annotated[int | None, option("--threads", "N", "Default: all usable cores.", "Run")] = None
    method: Annotated[str | None, option("--method", "NAME", f"{', '.join(METHODS)}. Default: auto.", "Run")] = None
    start: Annotated[list[Path] | None, option("--start", "SOLUTION", "Begin from an earlier plan.", "Run")] = None
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Use this Dask cluster too.", "Run")] = None
    json: Annotated[bool, option("--json", None, "Print the result as JSON.", "Output")] = False
    out: Annotated[list[Path] | None, option("--out", "FILE", "Write by extension; may be repeated.", "Output")] = None
    tiles: Annotated[
        str | None, option("--tiles", "URL", "For the report's online background, with {z}/{x}/{y}.", "Output")
    ] = None
    quiet: Annotated[bool, option("--quiet", None, "Show no progress.", "Output")] = False


def only(paths: list[Path] | None, flag: str) -> Path | None:
    """Of an option that takes one file, whose repetition would otherwise drop all but the last."""
    if paths and len(paths) > 1:
        raise InputError(f"{flag} is given {len(paths)} times, but takes one file")
    return paths[0] if paths else None


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is one of the groups above into the parameters that Typer looks for."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in own.items() if dataclasses.is_dataclass(parameter.annotation)
    }

    @functools.wraps(command)
    def spread(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{field: arguments.pop(field) for field in inspect.signature(group).parameters})
        command(**arguments)

    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]])
    ]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
