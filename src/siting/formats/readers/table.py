"""A table as people keep it: cells that are text or numbers, and errors that say where."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from siting.model.errors import InputError
from siting.model.values import Array, first_fault

DECIMALS = {"point": ".", "comma": ","}

_NOTHING = ["", "na", "n/a", "#n/a", "nan", "null"]  # not a dash, which often stands for 0
_ENDLESS = ["inf", "+inf", "infinity", "\N{INFINITY}", "unlimited"]
_PADDING = "[\\s\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}]"
_UNSEEN = " \t\r\n\N{NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
_SIGNS = "$\N{EURO SIGN}\N{POUND SIGN}\N{YEN SIGN}\N{DEGREE SIGN}'" + _UNSEEN
_SAMPLE = 2000  # rows of the other columns that are asked which mark is the decimal one


def _pattern(decimal: str) -> str:
    """A number with this decimal mark, and perhaps the other between its thousands (or lakhs)."""
    group = re.escape("," if decimal == "." else ".")
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:{group}\d\d)*(?:{group}\d{{3}})+)"
    return rf"[+-]?{whole}(?:{re.escape(decimal)}\d*)?(?:[eE][+-]?\d+)?"


@dataclass
class Table:
    """`frame` has text headings, and as its index the row numbers that the user sees."""

    name: str
    frame: pd.DataFrame
    geometry: Any = None  # a GeoSeries
    decimal: str | None = None  # the decimal mark, if the user has named it
    any_locale: bool = False  # cells are parted otherwise than by commas, so even 1.234 may be over a thousand
    typed: bool = False  # it is text or a sheet, so its first row was only taken to be the header
    baseline: bool = False  # it holds today's sites
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def __len__(self) -> int:
        return len(self.frame)

    def error(self, row: int, column: str, message: str) -> InputError:
        return InputError(f"{self.name}, row {self.frame.index[row]}, column {column!r}: {message}")

    def texts(self, column: str) -> Array:
        return as_text(self.frame[column]).to_numpy(dtype=object)

    def measures(self, column: str) -> bool:
        """Whether the column is typed as numbers with fractions, and so holds no ids."""
        cells = self.frame[column]
        return cells.dtype.kind == "f" and bool(
            (np.nan_to_num(cells.to_numpy(np.float64, na_value=0.0), posinf=0.5) % 1).any()
        )

    def numbers(
        self,
        column: str,
        *,
        blank: float | None = None,
        signed: bool = False,
        infinite: bool = False,
        small: bool = False,
    ) -> Array:
        """`blank` stands for an empty cell; without it, one is an error. `small` numbers have no thousands."""
        cells = self.frame[column]
        if cells.dtype.kind in "iufb":
            values = cells.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
            empty = np.isnan(values)
        else:
            values, empty = self._parse(column, small)
        if blank is None and empty.any():
            raise self.error(
                int(empty.argmax()), column, "the cell is empty or says so; give a number, or remove the row"
            )
        if fault := first_fault(np.where(empty, 0.0, values), signed=signed, infinite=infinite):
            raise self.error(fault[0], column, f"the value is {str(cells.iloc[fault[0]])[:40]!r}; {fault[1]}")
        return np.where(empty, blank or 0.0, values)

    def flags(self, column: str) -> Array:
        words = as_text(self.frame[column]).str.lower()
        yes = words.isin(["1", "1.0", "true", "yes", "y", "t", "x", "required", "wahr", "ja", "vrai", "oui"])
        no = words.isin(["", "0", "0.0", "false", "no", "n", "f", "falsch", "nein", "faux", "non"])
        if not (yes | no).all():
            row = int(np.argmin((yes | no).to_numpy()))
            raise self.error(row, column, f"the value is {words.iloc[row][:40]!r}; write yes or no")
        return yes.to_numpy(dtype=bool)

    def _parse(self, column: str, small: bool) -> tuple[Array, Array]:
        """The values, NaN where a cell is no number, and which cells are empty."""
        cells = self.frame[column]
        values, written = np.full(len(cells), np.nan), np.ones(len(cells), dtype=bool)
        if cells.dtype == object:  # a spreadsheet's own numbers need no reading
            written = ~np.isin(np.fromiter(map(type, cells), dtype=object, count=len(cells)), np.array([float, int]))
            values[~written] = cells[~written].astype(np.float64)
        empty, words = ~written & np.isnan(values), as_text(cells[written])
        if (
            not self.any_locale
            and self.decimal != ","
            and words.str.fullmatch(r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?").all()
        ):
            plain = small or self.decimal or not words.str.fullmatch(r"-?(?:\d+|[1-9]\d{0,2}\.\d{3})").all()
            if plain or self._shown != {","}:
                values[written] = _floats(words)
                return values, empty
        words = _tidy(words)
        nothing, endless = words.isin(_NOTHING).to_numpy(), words.isin(_ENDLESS).to_numpy()
        decimal = self._decimal_mark(column, words, small)
        readable = (words.str.fullmatch(_pattern(decimal)) & words.str.match("[-+.,]*[0-9][-+0-9.,e]*$")).to_numpy()
        digits = words[readable].str.replace("," if decimal == "." else ".", "").str.replace(",", ".")
        rows = np.flatnonzero(written)
        values[rows[readable]], values[rows[endless]], empty[rows[nothing]] = _floats(digits), np.inf, True
        return values, empty

    def _decimal_mark(self, column: str, words: pd.Series, small: bool) -> str:
        """As the user says; or as the column shows; or as the rest of the table does. Never a guess."""
        marked = words[words.str.contains("[.,]")]
        if self.decimal is not None or marked.empty:
            return self.decimal or "."
        if small:
            return "," if marked.str.contains(",").mean() > 0.5 else "."
        if len(own := _marks_shown(marked)) > 0:  # if both, the cells that do not fit the commoner are errors
            return max(sorted(own), key=lambda mark: marked.str.fullmatch(_pattern(mark)).sum())
        if len(self._shown) == 1:
            return next(iter(self._shown))
        doubtful = marked[marked.str.fullmatch(_pattern(".")) & (self.any_locale | marked.str.contains(","))]
        if doubtful.empty:
            return "."
        raise self.error(
            self.frame.index.get_indexer(doubtful.index[:1])[0],
            column,
            f"in {doubtful.iloc[0]!r} the mark could be the decimal one, or stand between thousands. "
            "Say which is the decimal mark with --decimal point or --decimal comma",
        )

    @cached_property
    def _shown(self) -> set[str]:
        """The decimal marks that the table's columns of numbers leave no doubt about."""
        shown: set[str] = set()
        for column in self.columns[:100]:
            cells = self.frame[column].iloc[:_SAMPLE]
            if cells.dtype.kind == "O":
                words = _tidy(as_text(cells[[isinstance(cell, str) for cell in cells]]))
                if words[~words.isin(_NOTHING + _ENDLESS)].str.fullmatch(r"[-+\d.,e]+").all():
                    shown |= _marks_shown(words)
        return shown


def _marks_shown(words: pd.Series) -> set[str]:
    fits = {mark: words.str.fullmatch(_pattern(mark)) for mark in ".,"}
    return {mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()}


def _tidy(words: pd.Series) -> pd.Series:
    words = words.str.normalize("NFKC").str.strip(_SIGNS).str.lower().str.replace("\N{MINUS SIGN}", "-")
    return words.str.replace(rf"(\d){_PADDING}(\d\d\d)", r"\1\2", regex=True).str.replace(
        rf"(\d\d\d){_PADDING}(\d\d\d)", r"\1\2", regex=True
    )


def _floats(words: pd.Series) -> Array:
    import pyarrow as pa

    return pa.array(words, pa.large_string()).cast(pa.float64()).to_numpy(zero_copy_only=False)


def as_text(cells: pd.Series) -> pd.Series:
    """Cells as the user would write them: no padding, nothing for a gap, and 7 where a spreadsheet holds 7.0."""
    if cells.dtype.kind == "f" and (cells.isna() | ((cells % 1 == 0) & (cells.abs() < 2**62))).all():
        cells = cells.astype("Int64")
    elif (
        cells.dtype == object and pd.api.types.infer_dtype(cells) != "string"
    ):  # a workbook's cells, each of its own type
        cells = cells.map(lambda cell: str(int(cell)) if isinstance(cell, float) and cell.is_integer() else cell)
    words = cells.astype("string[pyarrow]").fillna("").str.strip(_UNSEEN)
    return words.str.normalize("NFC") if words.str.contains("[\u0300-\u036f\u3099\u309a]").any() else words
