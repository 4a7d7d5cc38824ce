"""The options that state a problem, which every command shares."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from siting.formats.problems import FORMATS, read_with_format
from siting.model.problem import METRICS, Problem


def option(flag: str, metavar: str | None, help: str, panel: str = "Problem") -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class ProblemOptions:
    input: Annotated[Path, typer.Argument(metavar="INPUT", help="An instance in a benchmark format.")]
    format: Annotated[str | None, option("--format", "NAME", f"{', '.join(FORMATS)}. Default: detected.")] = None
    fixed_cost: Annotated[float | None, option("--fixed-cost", "F", "Cost of opening any facility.")] = None
    capacity: Annotated[float | None, option("--capacity", "C", "Capacity of any facility; inf for none.")] = None
    count: Annotated[int | None, option("--count", "P", "Open exactly P facilities.")] = None
    max_count: Annotated[int | None, option("--max-count", "P", "Open at most P facilities.")] = None
    max_distance: Annotated[float | None, option("--max-distance", "D", "Serve nobody from farther than D.")] = None
    split: Annotated[bool, option("--split", None, "A customer may be served by several facilities.")] = False
    metric: Annotated[str | None, option("--metric", "NAME", f"{', '.join(METRICS)}. Default: euclidean.")] = None
    rate: Annotated[float | None, option("--rate", "R", "Transport cost for a unit of distance. Default: 1.")] = None
    cost_per: Annotated[
        str | None, option("--cost-per", "demand|customer", "Whether transport cost grows with demand.")
    ] = None

    def files(self) -> list[Path]:
        return [value for value in vars(self).values() if isinstance(value, Path)]

    def read(self) -> tuple[Problem, str]:
        """The problem, and the format of its file."""
        options = dataclasses.asdict(self)
        return read_with_format(options.pop("input"), **options)


def with_problem_options(command: Callable[..., None]) -> Callable[..., None]:
    """Spread a command's first parameter, a `ProblemOptions`, into the parameters that Typer looks for."""
    shared = inspect.signature(ProblemOptions).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def spread(**arguments: Any) -> None:
        command(ProblemOptions(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*shared.values(), *own)]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
