"""What calamine does not tell of a sheet: its errors, which it gives as blanks, and some formats' merged cells."""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from siting.formats.readers.headers import Merged, split_span
from siting.formats.readers.table import UNCALCULATED
from siting.model.errors import InputError

Errors = dict[tuple[int, int], str]  # by (row, column) from 0

_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_SUSPECT = re.compile(rb"""t=["']e["']|(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*(?:</|<(?:\w+:)?v\s*(?:/>|></))""")
_ROW_HEADER, _CELL_ERROR, _FORMULA_ERROR, _SHEET, _MERGE = 0, 3, 11, 156, 176  # records of .xlsb


def markup(path: Path, sheet: str) -> tuple[Errors, list[Merged]]:
    try:
        if not zipfile.is_zipfile(path):
            return _xls(path, sheet), []
        with zipfile.ZipFile(path) as archive:
            if "content.xml" in archive.namelist():
                return _ods(archive.read("content.xml"), sheet)
            if "xl/workbook.bin" in archive.namelist():
                return xlsb_markup(_part(archive, "xl/workbook.bin", _xlsb_sheets(archive)[sheet]))
            book = _target(archive, "", "", "officeDocument")
            entry = next(
                each
                for each in ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
                if each.get("name") == sheet
            )
            return _xlsx(_part(archive, book, next(value for key, value in entry.items() if key.endswith("}id")))), []
    except (
        KeyError,
        StopIteration,
        ValueError,
        IndexError,
        struct.error,
        zipfile.BadZipFile,
        ElementTree.ParseError,
    ) as error:
        raise InputError(f"{path} is not a workbook that can be read: {error!r}. Save it again as .xlsx") from None


def _target(archive: zipfile.ZipFile, source: str, identifier: str, kind: str = "\0") -> str:
    """The part to which a relationship of the source leads."""
    folder, name = posixpath.split(source)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    link = next(each for each in links if each.get("Id") == identifier or each.get("Type", "").endswith(kind))
    return posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")


def _part(archive: zipfile.ZipFile, source: str, identifier: str) -> bytes:
    wanted = _target(archive, source, identifier).casefold()
    return archive.read(next(name for name in archive.namelist() if name.casefold() == wanted))


def _xlsx(data: bytes) -> Errors:
    """A formula that was never calculated counts as an error too."""
    errors, row = Errors(), -1
    for line in ElementTree.fromstring(data).iterfind(".//{*}row") if _SUSPECT.search(data) else ():
        row, column = int(line.get("r", row + 2)) - 1, -1
        for cell in line.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = span.start if (span := split_span(f"{letters}:{letters}")[1]) is not None else column + 1
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                errors[row, column] = value or _CODES[15]
            elif not value and cell.get("t") not in ("str", "inlineStr") and cell.find("{*}f") is not None:
                errors[row, column] = UNCALCULATED
    return errors


def _ods(data: bytes, sheet: str) -> tuple[Errors, list[Merged]]:
    errors, merged, row = Errors(), list[Merged](), 0
    if b'value-type="error"' not in data and b"-spanned=" not in data:
        return errors, merged
    table = next(
        each for each in ElementTree.fromstring(data).iterfind(".//{*}table") if _attributes(each).get("name") == sheet
    )
    for line in table.iterfind(".//{*}table-row"):
        column, height = 0, int(_attributes(line).get("number-rows-repeated", 1))
        for cell in line:
            said = _attributes(cell)
            width = int(said.get("number-columns-repeated", 1))
            if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                text = "".join(cell.itertext()).strip()
                places = ((row + down, column + across) for down in range(height) for across in range(width))
                errors |= dict.fromkeys(places, text if text.startswith("#") else _CODES[15])
            down, across = (int(said.get(f"number-{axis}-spanned", 1)) - 1 for axis in ("rows", "columns"))
            merged += [((row, column), (row + down, column + across))] * (down + across > 0)
            column += width
        row += height
    return errors, merged


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _xls(path: Path, name: str) -> Errors:
    import io

    import xlrd

    try:
        sheet = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=io.StringIO(), on_demand=True
        ).sheet_by_name(name)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError) as error:
        raise ValueError(error) from None
    return {
        (row, column): _CODES.get(sheet.cell_value(row, column), _CODES[15])
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each, and where its body begins. Kinds and sizes are written seven bits to a byte."""
    place = 0
    while place < len(data):
        numbers = []
        for _ in range(2):
            number = shift = 0
            while shift == 0 or data[place - 1] & 128:
                number, shift, place = number | (data[place] & 127) << shift, shift + 7, place + 1
            numbers.append(number)
        yield numbers[0], place
        place += numbers[1]


def _xlsb_sheets(archive: zipfile.ZipFile) -> dict[str, str]:
    """The id of each sheet's relationship, by its name."""
    data, sheets = archive.read("xl/workbook.bin"), {}
    for start in (start + 8 for kind, start in _records(data) if kind == _SHEET):
        texts = []
        for _ in range(2):
            end = start + 4 + 2 * max(0, struct.unpack_from("<i", data, start)[0])
            texts.append(data[start + 4 : end].decode("utf-16-le"))
            start = end
        sheets[texts[1]] = texts[0]
    return sheets


def xlsb_markup(data: bytes) -> tuple[Errors, list[Merged]]:
    errors, merged, row = Errors(), list[Merged](), 0
    for kind, start in _records(data):
        if kind == _ROW_HEADER:
            (row,) = struct.unpack_from("<I", data, start)
        elif kind in (_CELL_ERROR, _FORMULA_ERROR):
            errors[row, struct.unpack_from("<I", data, start)[0]] = _CODES.get(data[start + 8], _CODES[15])
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", data, start)
            merged.append(((top, left), (bottom, right)))
    return errors, merged
