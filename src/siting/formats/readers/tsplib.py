"""Reinelt's TSPLIB, as a table of points. Distances are never rounded, whatever the file's edge weight type."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from siting.formats.readers.table import Table
from siting.formats.text import TSPLIB_START
from siting.model.errors import InputError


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
    table = Table(str(path), points)
    if (demands := _section(path, text, "DEMAND_SECTION", ["id", "demand"])) is not None:
        if demands["id"].tolist() != points["id"].tolist():
            raise InputError(f"{path}: DEMAND_SECTION must list the nodes of NODE_COORD_SECTION, in the same order")
        points["demand"] = Table(str(path), demands).numbers("demand")
    if header.get("EDGE_WEIGHT_TYPE", "").upper() == "GEO":  # degrees, then minutes after the point
        for axis, name in (("x", "lat"), ("y", "lon")):
            minutes, degrees = np.modf(table.numbers(axis, signed=True, small=True))
            points[name] = degrees + minutes / 0.6
            del points[axis]
    return table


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
