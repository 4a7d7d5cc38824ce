"""Reading and writing whole files: encodings, and replacement that cannot leave half a file."""

import codecs
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from siting.model.errors import InputError

MOST_BYTES = 4 * 2**30

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET_FILES = (".parquet", ".geoparquet", ".pq")
GIS_FILES = (".geojson", ".json", ".gpkg", ".shp", ".zip", ".fgb")
OSM_FILES = (".pbf", ".osm", ".osm.bz2", ".osm.gz", ".osm.xml")
TABLE_FILES = (".csv", ".tsv", *WORKBOOKS, *PARQUET_FILES, *GIS_FILES, *OSM_FILES)
TSPLIB_START = re.compile(
    r"\s*(NAME|TYPE|COMMENT|DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:|\s*NODE_COORD_SECTION", re.IGNORECASE
)

# Four letters beyond ASCII in a row, a byte that Windows-1252 lacks, or UTF-8 among other bytes.
_FOREIGN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\xc3[\xa1-\xbf]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Piped(NamedTuple):
    """What was read from a pipe, which cannot be read again."""

    path: Path
    text: str


def locate(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file, and the sheet or layer if the name ends in #sheet."""
    file, mark, part = os.fspath(source).rpartition("#")
    return (Path(file), part) if mark and not os.path.exists(source) and os.path.isfile(file) else (Path(source), None)


def first_bytes(path: Path) -> bytes:
    """Enough to tell the kind of file; none of a pipe, since a look would use them up."""
    with _reading(path):
        if path.is_fifo() or path.is_char_device():
            return b""
        with path.open("rb") as stream:
            return stream.read(8)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(f"{path} has {size:,} bytes; the limit is {MOST_BYTES:,}")
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path, code_page: str | None = None, notes: list[str] | None = None) -> str:
    """The text of a file in UTF-8, UTF-16 or, failing those, the code page.

    With none named, Windows-1252 is taken. A caller to whom the letters matter passes `notes`: it is told of that
    guess, which is then made only if the letters beyond ASCII stand singly, as in western languages.
    """
    if code_page is not None:
        try:
            codecs.lookup(code_page)
        except LookupError:
            raise InputError(f"the encoding {code_page!r} is unknown; name a code page such as cp1251") from None
    with _reading(path):
        data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 4 and data[:4].count(0) == 2:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding is not None or (code_page is None and notes is not None and _FOREIGN.search(data)):
            raise InputError(
                f"{path}, line {line}: the text is not {encoding or 'UTF-8, nor plainly Windows-1252'}. "
                "Save it again as UTF-8, or name its code page, as in --encoding cp1251"
            ) from None
        try:
            text = data.decode(code_page or "cp1252", errors="strict" if code_page else "replace")
        except (LookupError, UnicodeError) as failure:
            raise InputError(f"cannot read {path} in the encoding {code_page!r}: {failure}") from None
        if code_page is None and notes is not None:
            notes.append("It is not UTF-8, and was read as Windows-1252. If letters look wrong, give --encoding.")
    text = text.removesuffix("\x1a")  # the end-of-file mark of old DOS programs
    if not text or text.isspace():
        raise InputError(f"{path} is empty")
    return text


def require_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: the folder {path.parent} is read-only")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to. The file takes the place of `path` only when it is whole."""
    require_writable(path)
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
