"""The solution file."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from siting.model.errors import InputError
from siting.model.solution import (
    ASSIGNMENT,
    FACILITY,
    MISSING,
    SUPPLY,
    TIMED_ASSIGNMENT,
    UNSERVED,
    Progress,
    Records,
    Solution,
    records,
)

FORMAT_VERSION = 1

_KINDS: dict[str, tuple[set[type], str]] = {
    "i": ({int}, "a whole number"),
    "f": ({int, float}, "a number"),
    "O": ({str, int}, "text"),
}
_ALWAYS = {"site", "type", "product", "x", "y"}  # columns written even when they hold nothing


def dumps(solution: Solution) -> str:
    """A line for each facility and assignment, built column by column: there may be millions."""
    head = {
        "format_version": FORMAT_VERSION,
        "status": solution.status,
        "goal": solution.goal,
        "objective": solution.objective,
        "bound": solution.bound,
        "gap": solution.gap,
        "baseline": solution.baseline,
        "seconds": solution.seconds,
        "method": solution.method,
        "interrupted": solution.interrupted,
        "notes": solution.notes,
    }
    history = [
        [row.seconds, row.objective if row.objective < math.inf else None, row.bound] for row in solution.history
    ]
    return (
        f"{json.dumps(head, allow_nan=False)[:-1]},\n"
        f' "facilities": [\n{_rows(solution.facilities)}\n ],\n'
        f' "assignments": [\n{_rows(solution.assignments)}\n ],\n'
        f' "unserved": [\n{_rows(solution.unserved)}\n ],\n'
        f' "supplies": [\n{_rows(solution.supplies)}\n ],\n'
        f' "history": {json.dumps(history, allow_nan=False)}}}\n'
    )


def _rows(table: Records) -> str:
    fields, columns = [], []
    for name in table.dtype.names or ():
        column = table[name]
        kind = column.dtype.kind
        missing = np.isnan(column) if kind == "f" else np.equal(column, MISSING[kind])
        if missing.all():
            fields += [f'"{name}": null'] * (name in _ALWAYS)
            continue
        values = column.astype(object)
        values[missing] = None
        fields.append(f'"{name}": %s')
        columns.append(json.dumps(values.tolist(), separators=("\n", ":"), allow_nan=False)[1:-1].split("\n"))
    template = "  {" + ", ".join(fields) + "}"
    return ",\n".join(template % row for row in zip(*columns, strict=True))


def loads(text: str, path: Path) -> Solution:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not a solution file") from None
    version = data.get("format_version") if isinstance(data, dict) else None
    if type(version) not in (int, float):
        raise InputError(f"{path} is not a solution file: it has no number for format_version")
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version!r}; this siting reads {FORMAT_VERSION}. Upgrade siting")
    try:
        return _solution(data)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from None


def _solution(data: dict[str, Any]) -> Solution:
    status = _field(data, "status", (str,), "feasible")
    if status not in ("optimal", "feasible"):
        raise InputError(f"the status is {status!r}; it must be optimal or feasible")
    timed = any(isinstance(row, dict) and "time" in row for row in _field(data, "assignments", (list,)))
    return Solution(
        status=status,
        goal=_field(data, "goal", (str,), "cost"),
        baseline=None if data.get("baseline") is None else float(_field(data, "baseline", (int, float))),
        unserved=_table(
            {"unserved": data.get("unserved") or []}, "unserved", UNSERVED, {"customer": None, "share": 1.0}
        ),
        supplies=_table(
            {"supplies": data.get("supplies") or []},
            "supplies",
            SUPPLY,
            dict.fromkeys(("supplier", "facility", "amount")),
        ),
        objective=float(_field(data, "objective", (int, float))),
        bound=float(_field(data, "bound", (int, float), 0.0)),
        seconds=float(_field(data, "seconds", (int, float), 0.0)),
        method=_field(data, "method", (str,), ""),
        interrupted=_field(data, "interrupted", (bool,), False),
        notes=tuple(map(str, _field(data, "notes", (list,), []))),
        facilities=_table(data, "facilities", FACILITY, {}),
        assignments=_table(
            data,
            "assignments",
            TIMED_ASSIGNMENT if timed else ASSIGNMENT,
            {"customer": None, "facility": None, "share": 1.0},
        ),
        history=tuple(
            Progress(float(seconds), math.inf if cost is None else float(cost), float(bound))
            for seconds, cost, bound in _field(data, "history", (list,), [])
        ),
    )


def _field(data: dict[str, Any], name: str, kinds: tuple[type, ...], default: Any = None) -> Any:
    value = default if data.get(name) is None else data[name]
    if value is None:
        raise InputError(f"{name} is missing")
    if type(value) not in kinds or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{name} cannot be {str(value)[:40]!r}")
    return value


def _table(data: dict[str, Any], name: str, layout: np.dtype[Any], needed: dict[str, Any]) -> Records:
    """`needed` gives the columns that cannot be left empty, with their defaults if they have any."""
    rows = _field(data, name, (list,))
    if set(map(type, rows)) - {dict}:
        raise InputError(f"{name} must be a list of objects")
    columns = {}
    for column in layout.names or ():
        kind = layout[column].kind
        allowed, what = _KINDS[kind]
        values = np.fromiter((row.get(column) for row in rows), dtype=object, count=len(rows))
        if kind == "i" and float in set(map(type, values)):  # some programs write 3 as 3.0
            values[:] = [int(value) if type(value) is float and value.is_integer() else value for value in values]
        blank = needed.get(column, MISSING[kind])
        if blank is not None or kind == "O":
            allowed = allowed | {type(None)}
        if set(map(type, values)) - allowed:
            row = next(row for row, value in enumerate(values) if type(value) not in allowed)
            raise InputError(f"{name}[{row}].{column} is {json.dumps(values[row])[:40]}; it must be {what}")
        values[np.equal(values, None)] = blank  # type: ignore[call-overload]
        columns[column] = values.astype(layout[column])
    return records(layout, len(rows), **columns)
