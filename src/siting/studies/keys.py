"""The keys of a study file, which are the command's options, and the values that each takes."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any

from siting.formats.readers.tables import several
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.site_names import nearest_name

FILES = (
    "input",
    "sites",
    "costs",
    "network",
    "types",
    "existing",
    "suppliers",
    "inbound_costs",
    "zones",
    "join",
    "baseline",
)
READING = (*FILES, "format", "column", "sheet", "decimal", "encoding", "where", "sum", "costs_rows")
RULES = (
    *(field.name for field in dataclasses.fields(Problem) if field.kw_only and field.name not in FILES),
    "demand_scale",
)
RUNNING = ("time_limit", "iterations", "seed", "method", "start")
OF_THE_WHOLE = ("threads", "scheduler", "out", "json", "quiet", "tiles")
PATHS = (*FILES, "start", "out")
ONE_FILE = ("input", "baseline", "start")  # the other paths come in lists
KEYS = (*READING, *RULES, *RUNNING, *OF_THE_WHOLE)

_SWITCHES = {"sum", "split", "mixed_products", "json", "quiet"}
_WHOLE_NUMBERS = {"count", "max_count", "iterations", "seed", "threads"}
_NUMBERS = {"fixed_cost", "capacity", "min_load", "max_distance", "max_time", "rate", "inbound_rate", "unserved_cost"}
_NUMBERS |= {"circuity", "budget", "demand_scale", "time_limit"}
_LISTS = {*PATHS, "column", "where", "service", "per_group", "open", "close"} - {*ONE_FILE}
_TABLES = {"column", "where", "per_group"}
_RIVALS = {"count": ("max_count",), "max_count": ("count",)}  # a scenario's own key takes the place of these


def as_written(key: str) -> str:
    return key.replace("_", "-")


def built_in(key: str, reference: str) -> bool:
    """Whether it stands where a path may, and names no file."""
    return (key, reference) == ("zones", "land")


def with_paths(
    settings: Mapping[str, Any], change: Callable[[str, str], str], keys: Collection[str] = PATHS
) -> dict[str, Any]:
    """`change` takes a key and one of its paths, and returns the path to put there."""
    changed = dict(settings)
    for key in settings.keys() & keys:
        paths = [each if built_in(key, each) else change(key, each) for each in several(settings[key])]
        changed[key] = paths[0] if key in ONE_FILE else paths
    return changed


def settings_of(table: Mapping[str, Any], place: str, scenario: bool) -> dict[str, Any]:
    """With each value in one form. `false`, where it is no switch, stands for none."""
    settings: dict[str, Any] = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        key = "column" if key == "columns" else key
        if key not in KEYS:
            known = [*map(as_written, KEYS), *["scenarios"] * (not scenario)]
            raise InputError(
                f"{place}: {written!r} is not a key of a study{nearest_name(as_written(written), known, 0.4)}"
            )
        if key in settings:
            raise InputError(f"{place}: {as_written(key)} is given twice")
        if scenario and key in (*OF_THE_WHOLE, "title", "currency"):
            raise InputError(f"{place}: {written} is for the whole study. Put it above the first [scenarios.…] line")
        settings[key] = None if value is False and key not in _SWITCHES else _value(key, value, f"{place}: {written}")
    return settings


def _value(key: str, value: Any, place: str) -> Any:
    def refuse(wanted: str) -> InputError:
        return InputError(f"{place} is {str(value)[:60]!r}; it must be {wanted}")

    if key in _SWITCHES:
        if not isinstance(value, bool):
            raise refuse("true or false")
        return value
    if key in _WHOLE_NUMBERS | _NUMBERS:
        if type(value) not in (int, float) or (key in _WHOLE_NUMBERS and value % 1 != 0):
            raise refuse(f"a {'whole ' * (key in _WHOLE_NUMBERS)}number, without quotation marks")
        return int(value) if key in _WHOLE_NUMBERS else float(value)
    if isinstance(value, Mapping) and key in _TABLES:
        return _flattened(key, value, "")
    entries = value if isinstance(value, list) and key in _LISTS else [value]
    if key in ("service", "per_group") and entries and all(type(each) in (int, float) for each in entries):
        entries = [("@" if key == "service" else "..").join(map(str, entries))]
    if key == "service":
        entries = ["@".join(map(str, each)) if isinstance(each, list) else each for each in entries]
    if not all(type(each) in (str, int) for each in entries):
        raise refuse("text in quotation marks" + ", or a list of such" * (key in _LISTS))
    return (list(map(str, entries)) or None) if key in _LISTS else str(value)


def _flattened(key: str, table: Mapping[str, Any], prefix: str) -> list[str]:
    """As the command has them: site.id=NAME."""
    texts = []
    for name, value in table.items():
        if isinstance(value, Mapping):
            texts += _flattened(key, value, f"{prefix}{name}.")
        elif isinstance(value, list) and key == "per_group":
            texts.append(f"{name}={'..'.join(map(str, value))}")
        else:
            texts += [f"{prefix}{name}={each}" for each in (value if isinstance(value, list) else [value])]
    return texts


def inherited(whole: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's settings. It may close a site that the whole opens, and name one more column or condition."""
    dropped = {rival for key, value in own.items() if value is not None for rival in _RIVALS.get(key, ())}
    dropped |= {"count"} if own.get("objective") == "fewest" else set()
    settings = {key: value for key, value in whole.items() if key not in dropped} | dict(own)
    for key, other in (("open", "close"), ("close", "open")):
        if key not in own and settings.get(key):
            settings[key] = [name for name in settings[key] if name not in (own.get(other) or ())] or None
    for key in ("column", "where"):
        if own.get(key) and whole.get(key):
            named = {text.partition("=")[0].strip().casefold() for text in own[key]}
            settings[key] = [
                text for text in whole[key] if text.partition("=")[0].strip().casefold() not in named
            ] + own[key]
    return {key: value for key, value in settings.items() if value is not None}
