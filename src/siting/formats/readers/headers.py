"""Finds the table among a sheet's cells: its header, under any titles, and beside any other tables."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from siting.formats.readers.headings import plain
from siting.formats.readers.roles import known_headings, roles_named_by
from siting.formats.readers.table import Table, as_text, distinct_headings
from siting.model.errors import InputError
from siting.model.values import Array

HEADER_ROWS = 30  # among which the header is sought
Merged = tuple[tuple[int, int], tuple[int, int]]  # the first and the last cell, as (row, column) from 0

_SPAN = re.compile(r"(?:(.*)!)?([A-Z]{1,3}):([A-Z]{1,3})")
_OF_ANY_TABLE = {"id", "name", "x", "y", "lon", "lat", "position", "city", "country", "state", "products", "group"}


@dataclass(frozen=True)
class Sought:
    """What is known of the table beforehand."""

    owner: str
    named: Mapping[str, str]
    span: range | None = None  # its columns, if the user has given them
    title: str | None = None  # of its sheet, if that is not named after its owner

    @property
    def known(self) -> set[str]:
        return known_headings(self.owner, self.named)


def split_span(part: str | None) -> tuple[str | None, range | None]:
    """The sheet and the columns, from "Sheet!E:H", "E:H" or "Sheet"."""
    if (match := _SPAN.fullmatch(part or "")) is None:
        return part, None
    first, last = (
        sum(26**place * (ord(each) - 64) for place, each in enumerate(reversed(text))) for text in match.groups()[1:]
    )
    return match[1], range(first - 1, last)


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def find_table(name: str, cells: pd.DataFrame, sought: Sought, merged: Sequence[Merged] | None = None) -> Table:
    """`merged` is given for a workbook, whose errors then name the cell too."""
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    filled = np.column_stack([(as_text(cells[column]) != "").to_numpy(dtype=bool) for column in cells.columns])
    sheet = _Sheet(name, cells, filled, sought.known, merged)
    columns = np.flatnonzero(filled.any(axis=0))
    if sought.span is not None:
        columns = columns[np.isin(columns, sought.span)]
    elif len(blocks := np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)) > 1:
        columns = _choose(sheet, _tables(sheet, blocks, sought), sought)
    if len(columns) == 0:
        return Table(name, pd.DataFrame())
    table = sheet.table(columns)
    if len(columns) < np.count_nonzero(filled.any(axis=0)):
        table.notes.append(f"The table in the columns {_span(columns)} was read, and not what stands beside it.")
    return table


@dataclass
class _Sheet:
    name: str
    cells: pd.DataFrame
    filled: Array
    known: set[str]
    merged: Sequence[Merged] | None

    def texts(self, row: int, columns: Array) -> list[str]:
        texts: list[str] = as_text(self.cells.iloc[row, columns].astype(object)).tolist()
        return texts

    def rows(self, columns: Array) -> Array:
        return np.flatnonzero(self.filled[:, columns].any(axis=1))

    def header(self, columns: Array) -> int:
        """The first row with the most known headings, or else the first full one."""
        rows = self.rows(columns)[:HEADER_ROWS]
        top, counts = [self.texts(row, columns) for row in rows], self.filled[np.ix_(rows, columns)].sum(axis=1)
        full = counts >= max(min(2, counts.max()), counts.max() / 2)
        scores = [
            len(self.known.intersection(map(plain, row))) * is_full for row, is_full in zip(top, full, strict=True)
        ]
        header = int(np.argmax(scores if max(scores) > 1 else counts >= max(min(2, counts.max()), counts.max() - 1)))
        if counts.max() == 1:  # a list; any other heading could as well be one of its ids
            header = next((index for index, row in enumerate(top) if plain("".join(row)) == "id"), header)
        return int(rows[header])

    def table(self, columns: Array) -> Table:
        header, headings = self._headings(self.header(columns), columns)
        self._unmerge(header + 1)
        body, last = self.rows(columns), max(place for place, heading in enumerate(headings) if heading)
        body = body[body > header]
        if (beyond := self.filled[np.ix_(body, columns[last + 1 :])].any(axis=1)).any():
            raise InputError(
                f"{self.name}, row {body[beyond.argmax()] + 1}: it has more cells than the header in row {header + 1}. "
                "Give every column a heading, and put text or numbers that hold a separator in quotation marks"
            )
        kept = [place for place in range(last + 1) if headings[place] or self.filled[body, columns[place]].any()]
        names = distinct_headings([headings[place] for place in kept])
        table = Table(self.name, self.cells.iloc[body, columns[kept]].set_axis(names, axis=1))
        table.first_row = self.cells.iloc[[header], columns[kept]].set_axis(names, axis=1)
        if self.merged is not None:
            table.letters = dict(zip(names, map(letter, columns[kept].tolist()), strict=True))
        return table

    def _headings(self, header: int, columns: Array) -> tuple[int, list[str]]:
        """The header's last row, and its headings. Where merged cells make it several rows deep, their texts join."""
        deep = [(top, end) for (top, left), (end, _) in self.merged or () if top <= header <= end and left in columns]
        first, last = min([header, *(top for top, _ in deep)]), max([header, *(end for _, end in deep)])
        if first == last:
            return header, self.texts(header, columns)
        self._unmerge(first)
        levels = zip(*(self.texts(row, columns) for row in range(first, last + 1)), strict=True)
        stacks = [[text for text in dict.fromkeys(texts) if text] for texts in levels]
        return last, [texts[-1] if texts and plain(texts[-1]) in self.known else " ".join(texts) for texts in stacks]

    def _unmerge(self, first_row: int) -> None:
        """From this row on, each cell of a merged range holds its value."""
        ranges = [each for each in self.merged or () if first_row <= each[0][0] < len(self.cells)]
        if ranges := [each for each in ranges if each[0][1] < self.cells.shape[1]]:
            values = self.cells.to_numpy(dtype=object, copy=True)
            for (top, left), (bottom, right) in ranges:
                values[top : bottom + 1, left : right + 1] = values[top, left]
                self.filled[top : bottom + 1, left : right + 1] = self.filled[top, left]
            self.cells = pd.DataFrame(values, self.cells.index, dtype=object)


def _tables(sheet: _Sheet, blocks: list[Array], sought: Sought) -> list[Array]:
    """Blocks of columns with a blank one between them are one table, unless they show themselves to be two."""
    tables = [blocks[0]]
    for block in blocks[1:]:
        left, right = (
            {plain(text) for text in sheet.texts(sheet.header(each), each)} - {""} for each in (tables[-1], block)
        )
        roles = [roles_named_by(sought.owner, headings) for headings in (left, right)]
        longer = sheet.rows(block)[-1] - sheet.rows(tables[-1])[-1]
        headed = len(block) > 1 and sheet.filled[sheet.header(tables[-1]) : sheet.header(tables[-1]) + 3, block].any()
        shared = len(left & right) + len(roles[0] & roles[1] - {"name"})
        if headed and (shared > 1 or longer > 0 or (shared and longer < 0)):
            tables.append(block)
        else:
            tables[-1] = np.append(tables[-1], block)
    return tables


def _choose(sheet: _Sheet, tables: list[Array], sought: Sought) -> Array:
    """The one with the columns that the user has named, or with a title or roles that only this kind of table has."""
    named, owner = {plain(name) for name in sought.named.values()} - {""}, sought.owner
    rivals = [other for other in ("customer", "site") if other != owner and owner != "costs"]

    def fit(columns: Array) -> tuple[int, bool, bool, int]:
        header = sheet.header(columns)
        headings = {plain(text) for text in sheet.texts(header, columns)}
        titles = {plain(text).rstrip("s") for row in range(header) for text in sheet.texts(row, columns)}
        own, *others = (
            len(roles_named_by(each, headings) - _OF_ANY_TABLE) + any(text.startswith(each) for text in headings)
            for each in (owner, *rivals)
        )
        known = len(headings & sheet.known) > 1
        return len(headings & named), owner.rstrip("s") in titles, known, (own > 0) - any(others)

    fits = [fit(columns) for columns in tables]
    if fits.count(max(fits)) > 1:
        spans = [_span(columns) for columns in itertools.compress(tables, (each == max(fits) for each in fits))]
        raise InputError(
            f"{sheet.name} has tables side by side, in the columns {' and '.join(spans)}. "
            f"Choose one, as in FILE#{'SHEET!' * (sheet.merged is not None)}{spans[0]}, "
            "or name its columns with --column"
        )
    return tables[fits.index(max(fits))]


def _span(columns: Array) -> str:
    return f"{letter(int(columns[0]))}:{letter(int(columns[-1]))}"
