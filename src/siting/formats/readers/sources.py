"""Opens a table, whatever holds it: delimited text, a workbook, Parquet, a GIS layer, TSPLIB, or a DataFrame."""

import csv
import dataclasses
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers import gis_files, osm, osrm, tsplib
from siting.formats.readers.headers import HEADER_ROWS, Sought, find_table, split_span
from siting.formats.readers.headings import plain
from siting.formats.readers.table import DECIMALS, Table, as_text, from_frame
from siting.formats.text import GIS_FILES, OSM_FILES, PARQUET_FILES, WORKBOOKS, Piped, first_bytes, locate, read_text
from siting.model.errors import InputError
from siting.model.values import MOST_ROWS

_TOTAL = r"(grand )?(totals?|totale|totaal|sum|summe|gesamt):?"
_TOTAL_COLUMNS = 30  # among which a total is sought
_MOST_COLUMNS = 100_000


def open_table(
    source: Any,
    owner: str,
    named: Mapping[str, str],
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    title: str | None = None,
) -> Table:
    """`owner` and the `named` columns tell what the header might say. A sheet with the `title` is taken to be it."""
    if decimal is not None and decimal not in DECIMALS:
        raise InputError(f"decimal is {decimal!r}; choose from {', '.join(DECIMALS)}")
    if isinstance(source, Table):
        return source
    baseline = owner == "baseline"
    owner = "site" if baseline else owner
    if isinstance(source, str | os.PathLike):
        path, part = locate(source)
        if None not in (sheet, part) and sheet != part:
            raise InputError(f"two sheets of {path} are chosen, {part!r} and {sheet!r}; give one")
        table = _from_file(path, Sought(owner, named, title=title), sheet or part, encoding)
        _drop_folder(table, path)
    elif not isinstance(source, Piped | pd.DataFrame):
        raise InputError(f"the {owner} table must be a file or a DataFrame, not {type(source).__name__}")
    elif sheet is not None:
        raise InputError(f"the {owner} table has no sheets, so {sheet!r} cannot be chosen")
    elif not isinstance(source, Piped):
        table = from_frame(f"the {owner} table", source)
    elif tsplib.looks_like(source.text):
        table = tsplib.read(*source)
    else:
        table = _from_text(source.path.name, source.text, Sought(owner, named))
    table.baseline = baseline
    if len(table) == 0:
        if baseline and len(table.columns) == 1:  # a bare list of one id
            return table
        raise InputError(
            f"{table.name} has no {'rows' if 'costs' in (owner, title) or title == 'join' else owner + 's'}"
        )
    if len(table) > MOST_ROWS and owner != "costs":
        raise InputError(f"{table.name} has {len(table):,} rows; the limit is {MOST_ROWS:,}")
    table.decimal = DECIMALS.get(decimal or "")
    _refuse_total(table)
    return table


def _drop_folder(table: Table, path: Path) -> None:
    """What is said of a table ends up in reports, which are sent to others."""
    table.name, table.notes = (
        table.name.replace(str(path), path.name),
        [note.replace(str(path), path.name) for note in table.notes],
    )
    for doubt in table.doubts:
        doubt.text = doubt.text.replace(str(path), path.name)


def _refuse_total(table: Table) -> None:
    last = as_text(table.frame.iloc[-1, :_TOTAL_COLUMNS].astype(object))
    if len(table) > 2 and last.str.fullmatch(_TOTAL, case=False).any():
        numbers = table.frame.iloc[:, :_TOTAL_COLUMNS].astype(object).apply(pd.to_numeric, errors="coerce")
        if (np.isclose(numbers.iloc[:-1].sum(), numbers.iloc[-1]) & (numbers.iloc[-1] != 0)).any():
            raise InputError(f"{table.name}, row {table.frame.index[-1]}: this is a row of totals; remove it")


def _from_file(path: Path, sought: Sought, sheet: str | None, encoding: str | None) -> Table:
    start, suffix = first_bytes(path), path.suffix.lower()
    if (
        suffix == ".json"
        and sought.owner == "costs"
        and (matrix := osrm.read(path, sought.named, encoding)) is not None
    ):
        return matrix
    if path.name.lower().endswith(OSM_FILES):
        return osm.read(path, sought.owner, sheet)
    if suffix in GIS_FILES:
        return gis_files.read(path, sought.owner, sheet, encoding)
    sheet, span = split_span(sheet)
    sought = dataclasses.replace(sought, span=span)
    if suffix in WORKBOOKS or start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from siting.formats.readers import workbooks

        return workbooks.read(path, sought, sheet)
    if sheet is not None or (span is not None and suffix in PARQUET_FILES):
        raise InputError(f"{path} has no sheets, so {sheet or 'columns'!r} cannot be chosen")
    if suffix in PARQUET_FILES:
        return _from_parquet(path)
    text = read_text(path, encoding, notes := list[str]())
    table = tsplib.read(path, text) if tsplib.looks_like(text) else _from_text(str(path), text, sought)
    table.notes += notes
    return table


def _from_text(name: str, text: str, sought: Sought) -> Table:
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file; give a table such as .csv or .xlsx")
    if not (text := text.rstrip("\0")).strip():
        raise InputError(f"{name} is empty")
    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', text)
    lines = [match[0] for _, match in zip(range(2 * HEADER_ROWS), re.finditer(r"[^\r\n]+", text), strict=False)]
    try:
        delimiter = declared[1] if declared else max(",;\t| ", key=lambda mark: _fit(lines, mark, sought.known))
        width = max(map(len, _rows(lines, delimiter)))
        if width > _MOST_COLUMNS:
            raise InputError(f"{name} has {width:,} columns; the limit is {_MOST_COLUMNS:,}")
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            cells = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                names=range(width + 1),
                index_col=False,
                dtype="string[pyarrow]",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning, csv.Error) as error:
        line = re.search(r"(line|row) (\d+)", str(error))
        where = f", row {int(line[2]) + (line[1] == 'row')}" if line else ""
        cause = "it has more cells than the header" if "fields" in str(error) else "a quotation mark is never closed"
        raise InputError(f"{name}{where}: {cause}. Put text that holds a separator in quotation marks") from None
    table = find_table(name, cells, sought)
    table.any_locale = delimiter in ";\t|"
    return table


def _rows(lines: list[str], delimiter: str) -> list[list[str]]:
    return [line.split() for line in lines] if delimiter == " " else list(csv.reader(lines, delimiter=delimiter))


def _fit(lines: list[str], delimiter: str, known: set[str]) -> tuple[int, float]:
    """Known headings count first, then rows of one width. Spaces part cells only where nothing else does."""
    rows = _rows(lines, delimiter)
    headings = max(len(known.intersection(map(plain, row))) * (len(row) > 1) for row in rows[:HEADER_ROWS])
    width, times = Counter(map(len, rows)).most_common(1)[0]
    if delimiter == " ":
        return (headings, 0.0) if headings > 1 and not any(mark in lines[-1] for mark in ",;\t|") else (-1, 0.0)
    return headings * (width > 1), (width > 1) * (times + (delimiter != ",") / 2)


def _from_parquet(path: Path) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        if b"geo" not in (parquet.read_schema(path).metadata or {}):
            return from_frame(str(path), pd.read_parquet(path), 1)
        import geopandas

        return from_frame(str(path), geopandas.read_parquet(path), 1)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a Parquet file that can be read: {error}") from None
