"""Tables out, as CSV. Users' text stays text: a spreadsheet must never run it as a formula."""

import codecs
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from siting.formats.readers.table import as_text

_FORMULA = r"[\s\x00-\x1f]*[=+\-@＝＋－＠]"  # noqa: RUF001
_NUMBER = r"[+-]?[\d.,]+(?:[eE][+-]?\d+)?"


def plain_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Every column as numbers or as text, which is all that each file format has."""
    return pd.DataFrame(
        {name: column if column.dtype.kind in "iufb" else _uniform(column) for name, column in frame.items()}
    )


def _uniform(column: pd.Series) -> pd.Series:
    filled = (
        column.notna() & (column != "")
        if column.dtype == object
        and pd.api.types.infer_dtype(column) != "string"
        and column.map(pd.api.types.is_scalar).all()
        else None
    )
    if filled is not None and pd.api.types.infer_dtype(column[filled]) in (
        "floating",
        "integer",
        "mixed-integer-float",
    ):
        return column.where(filled).astype("float64")
    return as_text(column).where(column.notna())


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Text that starts as a formula does gets an apostrophe before it. Excel needs a mark to see UTF-8."""
    frame = plain_columns(frame)
    frame = (
        frame.apply(lambda column: column if column.dtype.kind in "iufb" else defused(column)) if len(frame) else frame
    )
    table = pa.Table.from_pandas(frame, preserve_index=False).rename_columns(defused(pd.Series(frame.columns)).tolist())
    csv.write_csv(table, stream := pa.BufferOutputStream())
    text = stream.getvalue().to_pybytes()
    path.write_bytes(text if text.isascii() else codecs.BOM_UTF8 + text)


def defused(texts: pd.Series) -> pd.Series:
    risky = (texts.str.match(_FORMULA) & ~texts.str.fullmatch(_NUMBER)).fillna(False).astype(bool)
    return texts.where(~risky, "'" + texts)
