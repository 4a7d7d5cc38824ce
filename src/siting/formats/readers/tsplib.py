"""Reinelt's TSPLIB, as a table of points. Distances are never rounded."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from siting.formats.readers.table import Table
from siting.formats.text import TSPLIB_START
from siting.model.errors import Doubt, InputError

_METRICS = {"MAN_2D": "manhattan", "MAX_2D": "chebyshev"}


def looks_like(text: str) -> bool:
    return TSPLIB_START.match(text) is not None


def read(path: Path, text: str) -> Table:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    header = {
        key.upper(): value.strip() for key, value in re.findall(r"^\s*(\w+)[ \t]*:(.*)$", text[:100_000], re.MULTILINE)
    }
    points = _section(path, text, "NODE_COORD_SECTION", ["id", "x", "y"])
    if points is None:
        raise InputError(f"{path} has no NODE_COORD_SECTION, so it gives no points")
    if header.get("DIMENSION", str(len(points))) != str(len(points)):
        raise InputError(
            f"{path}: DIMENSION is {header['DIMENSION'][:40]}, but {len(points):,} points follow. "
            "Is the file cut short, or the header wrong?"
        )
    table, kind = Table(str(path), points, may_be_degrees=False), header.get("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    _state_rules(table, kind, header.get("CAPACITY"))
    if (demands := _section(path, text, "DEMAND_SECTION", ["id", "demand"])) is not None:
        if demands["id"].tolist() != points["id"].tolist():
            raise InputError(f"{path}: DEMAND_SECTION must list the nodes of NODE_COORD_SECTION, in the same order")
        points["demand"] = Table(str(path), demands).numbers("demand")
    if kind in ("GEO", "GEOM"):  # the first has minutes after the point
        for axis, name in (("x", "lat"), ("y", "lon")):
            minutes, degrees = np.modf(table.numbers(axis, signed=True, small=True))
            points[name] = degrees + minutes / (0.6 if kind == "GEO" else 1.0)
            del points[axis]
    return table


def _state_rules(table: Table, kind: str, capacity: str | None) -> None:
    name, kind = table.name, kind[:40]
    if kind in _METRICS:
        table.rules["metric"] = _METRICS[kind]
        table.doubts.append(
            Doubt(f"{name} is of the type {kind}, but is measured straight. Give metric={_METRICS[kind]!r}", "metric")
        )
    elif kind not in ("EUC_2D", "CEIL_2D", "GEO", "GEOM"):
        own = (
            "are the straight ones over the root of 10; --rate 0.316227766 gives their costs"
            if kind == "ATT"
            else "are not read"
        )
        text = f"{name} is of the type {kind}, whose distances {own}. To take straight ones, say --metric euclidean"
        table.doubts.append(Doubt(text, "metric"))
    if capacity is not None:
        text = (
            f"{name} has a CAPACITY, which is a vehicle's and was not used. Give --capacity {capacity[:40]}, "
            "or --capacity inf"
        )
        table.doubts.append(Doubt(text, "capacity"))


def _section(path: Path, text: str, name: str, columns: list[str]) -> pd.DataFrame | None:
    heading = re.search(rf"^\s*{name}\b.*\n", text, re.MULTILINE | re.IGNORECASE)
    if heading is None:
        return None
    end = re.compile(r"^[ \t]*(EOF|\w+_SECTION)\b", re.MULTILINE | re.IGNORECASE).search(text, heading.end())
    body, first = text[heading.end() : end.start() if end else None], text.count("\n", 0, heading.end()) + 1
    wrong = re.search(rf"^(?![^\S\n]*(\S+([^\S\n]+\S+){{{len(columns) - 1}}}[^\S\n]*)?$)", body, re.MULTILINE)
    if wrong is not None:
        line = first + body.count("\n", 0, wrong.start())
        raise InputError(f"{path}, line {line}: each line of {name} must hold {', '.join(columns)}")
    body = re.sub(r"[^\S\n]+", " ", body) if not body.isascii() else body
    frame = pd.read_csv(
        io.StringIO(body),
        sep=r"\s+",
        names=columns,
        dtype="string[pyarrow]",
        na_filter=False,
        skip_blank_lines=False,
        quoting=csv.QUOTE_NONE,
    )
    frame.index += first
    return frame[frame["id"] != ""].copy()
