"""Opens a table, whatever holds it: delimited text, a workbook, Parquet, a GIS layer, TSPLIB, or a DataFrame."""

import csv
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

from siting.formats.readers import tsplib
from siting.formats.readers.roles import known_headings, plain
from siting.formats.readers.table import DECIMALS, Table, as_text
from siting.formats.text import GIS_FILES, PARQUET_FILES, WORKBOOKS, Piped, first_bytes, locate, read_text
from siting.model.errors import InputError
from siting.model.values import MOST_ROWS

_HEADER_ROWS = 30  # among which the header is sought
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
) -> Table:
    """`owner` and the `named` columns tell what the header might say."""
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
        table = _from_file(path, owner, known_headings(owner, named), sheet or part, encoding)
    elif not isinstance(source, Piped | pd.DataFrame):
        raise InputError(f"the {owner} table must be a file or a DataFrame, not {type(source).__name__}")
    elif sheet is not None:
        raise InputError(f"the {owner} table has no sheets, so {sheet!r} cannot be chosen")
    elif not isinstance(source, Piped):
        table = _from_frame(f"the {owner} table", source)
    elif tsplib.looks_like(source.text):
        table = tsplib.read(*source)
    else:
        table = _from_text(str(source.path), source.text, known_headings(owner, named))
    table.baseline = baseline
    if len(table) == 0:
        if baseline and len(table.columns) == 1:  # a bare list of one id
            return table
        raise InputError(f"{table.name} has no {'rows' if owner == 'costs' else owner + 's'}")
    if len(table) > MOST_ROWS and owner != "costs":
        raise InputError(f"{table.name} has {len(table):,} rows; the limit is {MOST_ROWS:,}")
    table.decimal = DECIMALS.get(decimal or "")
    _refuse_total(table)
    return table


def _refuse_total(table: Table) -> None:
    last = as_text(table.frame.iloc[-1, :_TOTAL_COLUMNS].astype(object))
    if len(table) > 2 and last.str.fullmatch(_TOTAL, case=False).any():
        numbers = table.frame.iloc[:, :_TOTAL_COLUMNS].astype(object).apply(pd.to_numeric, errors="coerce")
        if (np.isclose(numbers.iloc[:-1].sum(), numbers.iloc[-1]) & (numbers.iloc[-1] != 0)).any():
            raise InputError(f"{table.name}, row {table.frame.index[-1]}: this is a row of totals; remove it")


def _from_file(path: Path, owner: str, known: set[str], sheet: str | None, encoding: str | None) -> Table:
    start, suffix = first_bytes(path), path.suffix.lower()
    if suffix in GIS_FILES:
        return _from_layer(path, owner, sheet, encoding)
    if suffix in WORKBOOKS or start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_workbook(path, owner, known, sheet)
    if sheet is not None:
        raise InputError(f"{path} has no sheets, so {sheet!r} cannot be chosen")
    if suffix in PARQUET_FILES:
        return _from_parquet(path)
    text = read_text(path, encoding, notes := list[str]())
    table = tsplib.read(path, text) if tsplib.looks_like(text) else _from_text(str(path), text, known)
    table.notes += notes
    return table


def _from_frame(name: str, frame: pd.DataFrame, first_row: int = 0) -> Table:
    geometry = getattr(frame, "geometry", None) if hasattr(frame, "active_geometry_name") else None
    frame = pd.DataFrame(frame if geometry is None else frame.drop(columns=geometry.name))
    if frame.index.name is not None or frame.index.dtype.kind == "O":  # labels, and not mere row numbers
        frame = frame.reset_index(
            names=None if frame.index.name or frame.index.nlevels > 1 else "id", allow_duplicates=True
        )
    frame = frame.set_axis(_distinct([str(column).strip() for column in frame.columns]), axis=1)
    frame.index = pd.RangeIndex(first_row, first_row + len(frame))
    filled = frame.notna().any(axis=1).to_numpy() | (geometry is not None)
    return Table(name, frame[filled], geometry)


def _distinct(headings: list[str]) -> list[str]:
    """A repeated heading gets a number in brackets, so that it still looks like the same role."""
    seen: Counter[str] = Counter()
    distinct = []
    for heading in headings:
        seen[heading] += 1
        distinct.append(heading if seen[heading] == 1 else f"{heading} ({seen[heading]})")
    return distinct


def _from_text(name: str, text: str, known: set[str]) -> Table:
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file; give a table such as .csv or .xlsx")
    if not (text := text.rstrip("\0")).strip():
        raise InputError(f"{name} is empty")
    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', text)
    lines = [match[0] for _, match in zip(range(2 * _HEADER_ROWS), re.finditer(r"[^\r\n]+", text), strict=False)]
    try:
        delimiter = declared[1] if declared else max(",;\t| ", key=lambda mark: _fit(lines, mark, known))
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
    table = _under_header(name, cells, known)
    table.any_locale = delimiter in ";\t|"
    return table


def _rows(lines: list[str], delimiter: str) -> list[list[str]]:
    return [line.split() for line in lines] if delimiter == " " else list(csv.reader(lines, delimiter=delimiter))


def _fit(lines: list[str], delimiter: str, known: set[str]) -> tuple[int, float]:
    """Known headings count first, then rows of one width. Spaces part cells only where nothing else does."""
    rows = _rows(lines, delimiter)
    headings = max(len(known.intersection(map(plain, row))) * (len(row) > 1) for row in rows[:_HEADER_ROWS])
    width, times = Counter(map(len, rows)).most_common(1)[0]
    if delimiter == " ":
        return (headings, 0.0) if headings > 1 and not any(mark in lines[-1] for mark in ",;\t|") else (-1, 0.0)
    return headings * (width > 1), (width > 1) * (times + (delimiter != ",") / 2)


def _under_header(name: str, cells: pd.DataFrame, known: set[str]) -> Table:
    """The rows below the header, which is the first with the most known headings, or else the first full row."""
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    filled = np.column_stack([(as_text(cells[column]) != "").to_numpy(dtype=bool) for column in cells.columns])
    rows = np.flatnonzero(filled.any(axis=1))
    if len(rows) == 0:
        return Table(name, pd.DataFrame())
    top = [as_text(cells.iloc[row].astype(object)).tolist() for row in rows[:_HEADER_ROWS]]
    counts = filled[rows[:_HEADER_ROWS]].sum(axis=1)
    full = counts >= max(min(2, counts.max()), counts.max() / 2)
    scores = [len(known.intersection(map(plain, row))) * is_full for row, is_full in zip(top, full, strict=True)]
    header = int(np.argmax(scores if max(scores) > 1 else counts >= max(min(2, counts.max()), counts.max() - 1)))
    if counts.max() == 1:  # a list; any other heading could as well be one of its ids
        header = next((index for index, row in enumerate(top) if plain("".join(row)) == "id"), header)
    headings, body = top[header], rows[header + 1 :]
    last = max(column for column, heading in enumerate(headings) if heading)
    if (beyond := filled[body, last + 1 :].any(axis=1)).any():
        raise InputError(
            f"{name}, row {body[beyond.argmax()] + 1}: it has more cells than the header in row {rows[header] + 1}. "
            "Give every column a heading, and put text or numbers that hold a separator in quotation marks"
        )
    kept = [column for column in range(last + 1) if headings[column] or filled[body, column].any()]
    table = Table(name, cells.iloc[body, kept].set_axis(_distinct([headings[column] for column in kept]), axis=1))
    table.typed = True
    return table


def _choose(path: Path, what: str, names: list[str], wanted: str | None, owner: str) -> str:
    if wanted is not None:
        alike = [name for name in names if name == wanted] or [name for name in names if plain(name) == plain(wanted)]
        if len(alike) != 1:
            raise InputError(f"{path} has no {what} {wanted!r}; it has {', '.join(map(repr, names))}")
        return alike[0]
    fitting = [name for name in names if plain(name).rstrip("s") == owner.rstrip("s")] or names
    if len(fitting) != 1:
        raise InputError(
            f"{path} has the {what}s {', '.join(map(repr, names))}. Choose one, as in '{path}#{names[0]}'"
            if names
            else f"{path} is empty"
        )
    return fitting[0]


def _from_workbook(path: Path, owner: str, known: set[str], sheet: str | None) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = [name for name in book.sheet_names if sheet is not None or book.get_sheet_by_name(name).height > 0]
        name = _choose(path, "sheet", names, sheet, owner)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{path} is not a workbook that can be read: {error}") from None
    return _under_header(f"{path}, sheet {name!r}", pd.DataFrame(rows or [[""]], dtype=object), known)


def _from_parquet(path: Path) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        if b"geo" not in (parquet.read_schema(path).metadata or {}):
            return _from_frame(str(path), pd.read_parquet(path), 1)
        import geopandas

        return _from_frame(str(path), geopandas.read_parquet(path), 1)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a Parquet file that can be read: {error}") from None


def _from_layer(path: Path, owner: str, layer: str | None, encoding: str | None) -> Table:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    source = path.resolve()
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.suffix.lower() == ".pbf":
                if owner != "segment":
                    raise InputError(f"{path} holds roads; give it as the network")
                if layer not in (None, "lines"):
                    raise InputError(f"the roads of {path} are its layer 'lines', so {layer!r} cannot be chosen")
                frame = pyogrio.read_dataframe(source, layer="lines", columns=["highway"], where="highway IS NOT NULL")
            else:
                layers = pyogrio.list_layers(source).tolist()
                lines = [name for name, kind in layers if ("Line" in str(kind)) == (owner == "segment")]
                names = lines if lines and layer is None else [name for name, _ in layers]
                frame = pyogrio.read_dataframe(
                    source,
                    layer=_choose(path, "layer", names, layer, owner),
                    encoding=encoding if path.suffix.lower() in (".shp", ".zip") else None,
                )
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{path} is not a GIS file that can be read: {str(error).split(';')[0]}") from None
    return _from_frame(str(path), frame, 1)
