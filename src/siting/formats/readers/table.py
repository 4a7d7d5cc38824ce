"""A table as people keep it: cells that are text or numbers, and errors that say where."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from siting.model.errors import Doubt, InputError
from siting.model.values import Array, first_fault, unusable

DECIMALS = {"point": ".", "comma": ","}
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula whose result the workbook does not hold
ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!", UNCALCULATED}

_LISTED = 10  # faults in one message
_NOTHING = ["", "na", "n/a", "#n/a", "nan", "null", "<null>"]  # not a dash, which often stands for 0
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
    osm: Any = None  # the nodes and tags of OpenStreetMap's ways
    decimal: str | None = None  # the decimal mark, if the user has named it
    any_locale: bool = False  # cells are parted otherwise than by commas, so even 1.234 may be over a thousand
    first_row: pd.DataFrame | None = None  # of text or a sheet, where it was only taken to be the header
    letters: dict[str, str] = field(default_factory=dict)  # of a workbook's columns
    ends: tuple[Array | None, Array | None] | None = None  # of a router's matrix: the points of its rows and columns
    rules: dict[str, Any] = field(default_factory=dict)  # options of the problem that the file states
    may_be_degrees: bool = True  # its format does not say that x and y are flat
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    # The rest is set by those who shape it, or know its use.
    baseline: bool = False  # it holds today's sites
    prefix: str | None = None  # by which its columns are named, if it is not that of its kind
    needs_places: bool | None = None  # None if that is not known
    demand_scale: float | None = None  # 1,000 if the demand is known to be given in thousands
    whole: "Table | None" = None  # as it was before rows were left out
    settled: dict[str, str] = field(default_factory=dict)  # the columns of some roles, whatever the user has named
    spent: set[str] = field(default_factory=set)  # columns that have served their purpose
    taken: dict[str, str] = field(default_factory=dict)  # the column of each role, once it has been read
    restated: bool = False  # its parts have been read already, and have their own notes
    _positions: Array | None = None
    _faults: list[tuple[int, str]] | None = None  # while they are gathered: each one's row, and its message
    _unlisted: int = 0

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def positions(self) -> Array:
        """Of its rows among those of the file, from 0."""
        return np.arange(len(self)) if self._positions is None else self._positions

    def __len__(self) -> int:
        return len(self.frame)

    def taking(self, rows: Array) -> "Table":
        geometry = None if self.geometry is None else self.geometry.iloc[rows]
        own: dict[str, Any] = {"notes": list(self.notes), "doubts": list(self.doubts), "_faults": None, "_unlisted": 0}
        return dataclasses.replace(
            self, frame=self.frame.take(rows), geometry=geometry, _positions=self.positions[rows], **own
        )

    def cell(self, row: int | None, column: str) -> str:
        """A workbook's address for it, in brackets; with no row, for its heading."""
        if column not in self.letters or self.first_row is None:
            return ""
        return f" (cell {self.letters[column]}{self.first_row.index[0] if row is None else self.frame.index[row]})"

    def error(self, row: int, column: str, message: str) -> InputError:
        return InputError(
            f"{self.name}, row {self.frame.index[row]}, column {column!r}{self.cell(row, column)}: {message}"
        )

    def flag(self, rows: Array, column: str, describe: Callable[[int], str]) -> None:
        """These rows, if any, are at fault. They are raised at once, or at the end of `gathering`."""
        with self.gathering():
            assert self._faults is not None
            self._faults += [(row, str(self.error(row, column, describe(row)))) for row in rows[:_LISTED].tolist()]
            self._unlisted += len(rows[_LISTED:])

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Reading goes on past a fault, so that one error can list them all."""
        if self._faults is not None:
            yield
            return
        faults = self._faults = list[tuple[int, str]]()
        try:
            yield
        except InputError:
            if not faults:  # otherwise it may only follow from them
                raise
        finally:
            self._faults, more, self._unlisted = None, self._unlisted + len(faults[_LISTED:]), 0
        if faults:
            lines = [message for _, message in sorted(faults, key=lambda fault: fault[0])[:_LISTED]]
            raise InputError("\n".join(lines + [f"... and {more:,} more"] * (more > 0))) from None

    def flag_errors(self, column: str) -> None:
        """In a column of text."""
        texts = as_text(self.frame[column])
        spoilt = texts.isin(ERRORS).to_numpy(bool)
        self.flag(np.flatnonzero(spoilt), column, lambda row: _spoilt(texts.iloc[row]))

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
        wrong = ~empty & unusable(np.where(empty, 0.0, values), signed=signed, infinite=infinite)

        def describe(row: int) -> str:
            if empty[row]:
                return "the cell is empty or says so; give a number, or remove the row"
            text, fault = str(cells.iloc[row])[:40], first_fault(values[[row]], signed=signed, infinite=infinite)
            return _spoilt(text) if text in ERRORS else f"the value is {text!r}; {fault and fault[1]}"

        self.flag(np.flatnonzero(wrong | (empty & (blank is None))), column, describe)
        return np.where(empty | wrong, 0.0 if blank is None else blank, values)

    def flags(self, column: str) -> Array:
        words = as_text(self.frame[column]).str.lower()
        yes = words.isin(["1", "1.0", "true", "yes", "y", "t", "x", "required", "wahr", "ja", "vrai", "oui"])
        no = words.isin(["", "0", "0.0", "false", "no", "n", "f", "falsch", "nein", "faux", "non"])
        neither = np.flatnonzero(~(yes | no).to_numpy(bool))
        self.flag(
            neither, column, lambda row: f"the value is {str(self.frame[column].iloc[row])[:40]!r}; write yes or no"
        )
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
        if (lookups := (words == "#n/a").to_numpy(bool)).any():
            nothing = nothing & ~lookups if self.letters else nothing
            text = (
                f"{self.name}: #N/A in {column!r} was taken as a blank. If it is a failed lookup, mend it; "
                "else blank it"
            )
            self.doubts += [Doubt(text, "")] * (
                not self.letters and not any("#N/A" in each.text for each in self.doubts)
            )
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


def _spoilt(error: str) -> str:
    if error == UNCALCULATED:
        return "the cell holds a formula with no result. Open the workbook, and save it again"
    return f"the cell holds the error {error!r}; mend it"


def from_frame(name: str, frame: pd.DataFrame, first_row: int = 0) -> Table:
    geometry = getattr(frame, "geometry", None) if hasattr(frame, "active_geometry_name") else None
    frame = pd.DataFrame(frame if geometry is None else frame.drop(columns=geometry.name))
    if frame.index.name is not None or frame.index.dtype.kind == "O":  # labels, and not mere row numbers
        frame = frame.reset_index(
            names=None if frame.index.name or frame.index.nlevels > 1 else "id", allow_duplicates=True
        )
    frame = frame.set_axis(distinct_headings([str(column).strip() for column in frame.columns]), axis=1)
    frame.index = pd.RangeIndex(first_row, first_row + len(frame))
    filled = frame.notna().any(axis=1).to_numpy() | (geometry is not None)
    return Table(name, frame[filled], geometry)


def distinct_headings(headings: list[str]) -> list[str]:
    """A repeated heading gets a number in brackets, so that it still looks like the same role."""
    seen: Counter[str] = Counter()
    distinct = []
    for heading in headings:
        seen[heading] += 1
        distinct.append(heading if seen[heading] == 1 else f"{heading} ({seen[heading]})")
    return distinct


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
