"""Tables out, as CSV and as a workbook. Users' text stays text: a spreadsheet must never run it as a formula."""

import codecs
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from siting.formats.readers.table import as_text

_SHEET_ROWS = 1_048_575  # under the header; more go on a further sheet
_WIDEST = 50  # letters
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


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    import xlsxwriter

    with (
        path.open("wb") as stream,
        xlsxwriter.Workbook(stream, {"constant_memory": True, "nan_inf_to_errors": True}) as book,
    ):
        bold, percent = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "0.0%"})
        for name, whole in sheets.items():
            for first in range(0, max(1, len(whole)), _SHEET_ROWS):
                frame = plain_columns(whole.iloc[first : first + _SHEET_ROWS])
                sheet = book.add_worksheet(f"{name} {first // _SHEET_ROWS + 1}" if first else name)
                sheet.freeze_panes(1, 0)
                writers = [sheet.write_number if kind.kind in "iufb" else sheet.write_string for kind in frame.dtypes]
                for column, heading in enumerate(frame.columns):
                    longest = max(map(len, [heading, *map(str, frame[heading].iloc[:200])]))
                    width = min(_WIDEST if writers[column] == sheet.write_string else 12, longest)
                    sheet.set_column(
                        column, column, max(width, len(heading)) + 2, percent if heading == "utilisation" else None
                    )
                    sheet.write_string(0, column, heading, bold)
                for row, cells in enumerate(
                    frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None), 1
                ):
                    for column, value in enumerate(cells):
                        if value is not None:
                            writers[column](row, column, value)
