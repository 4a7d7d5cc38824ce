"""A long table of trips, written part by part."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from siting.formats.text import PARQUET_FILES, replacing, require_writable
from siting.formats.writers.sheets import defused
from siting.model.errors import InputError


def require_output(path: Path) -> None:
    if path.suffix.lower() not in (".csv", *PARQUET_FILES):
        raise InputError(f"cannot write {path}: for a matrix the extension must be .csv or .parquet")
    require_writable(path)


def write(parts: Iterable[pd.DataFrame], path: Path) -> int:
    """Returns the number of rows."""
    as_text, count = path.suffix.lower() == ".csv", 0
    tables = (_arrow(part, as_text) for part in parts)
    with replacing(path) as draft, draft.open("wb") as stream:
        first = next(tables)
        if as_text and not all(
            str(each).isascii() for name in ("customer", "site") for each in first[name].chunk(0).dictionary
        ):
            stream.write(b"\xef\xbb\xbf")  # by which Excel knows UTF-8
        with (csv.CSVWriter if as_text else parquet.ParquetWriter)(stream, _plain(first).schema) as writer:
            for table in chain([first], tables):
                writer.write_table(_plain(table))
                count += len(table)
    return count


def _arrow(part: pd.DataFrame, as_text: bool) -> pa.Table:
    columns = {}
    for name, column in part.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            ids = pd.Series(column.cat.categories, dtype="string[pyarrow]")
            labels = pa.array((defused(ids) if as_text else ids).tolist(), pa.string())
            columns[name] = pa.DictionaryArray.from_arrays(column.cat.codes.to_numpy("int32"), labels)
        else:
            columns[name] = pa.array(column.to_numpy())
    return pa.table(columns)


def _plain(table: pa.Table) -> pa.Table:
    return pa.table(
        {
            name: table[name].cast(pa.string()) if name in ("customer", "site") else table[name]
            for name in table.column_names
        }
    )
