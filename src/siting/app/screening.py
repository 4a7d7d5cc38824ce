"""Refuses an uploaded file that could make a reader open other files or addresses.

GDAL tells a format by its contents, whatever the extension, and some formats only point elsewhere. So each GIS file
must be what its name says. A coordinate system may name files too, and a GeoPackage may hold queries.
"""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from siting.formats.text import read_text
from siting.model.errors import InputError

_STARTS = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a", ".shx": b"\0\0\x27\x0a", ".fgb": b"fgb"}
_GEOJSON = (
    "featurecollection feature point multipoint linestring multilinestring polygon multipolygon geometrycollection"
)
_CRS_NAME = re.compile(
    r'(urn:[\w:.,-]+|\w+:[\w:.]+|https?://www\.opengis\.net/def/crs/[\w/.]+|LOCAL_CS\[[\w\s",\[\]]+)'
)
_CRS_FILES = re.compile(rb"init\s*=|grids|\bfile\s*=|model\s*=|PARAMETERFILE|ESRI::|DICT:", re.IGNORECASE)
_SQL_NAME = rb"""("[^"]+"|'[^']+'|`[^`]+`|\[[^\]]+\]|[\w\x80-\xff]+)"""
_SPATIAL_INDEX = re.compile(
    rb"CREATE VIRTUAL TABLE %s\s+USING\s+rtree\s*\(\s*%s(\s*,\s*%s)*\s*\)" % ((_SQL_NAME,) * 3), re.IGNORECASE
)
_HEAD = 1 << 20  # bytes of a FlatGeobuf file, which hold its header


def screen(path: Path, name: str) -> None:
    """`name` is the one that it will have."""
    suffix = Path(name).suffix.lower()
    with path.open("rb") as stream:
        head = stream.read(_HEAD)
    if suffix in _STARTS and not (head.startswith(_STARTS[suffix]) and 0 in head[:16]):
        raise InputError(f"{name} is not a {suffix} file, though it has that name")
    if suffix in (".json", ".geojson"):
        _screen_json(path, name)
    elif suffix == ".gpkg":
        _screen_geopackage(path, name)
    elif suffix == ".fgb":
        size = int.from_bytes(head[8:12], "little")
        _screen_crs(head[12 : 12 + size] if size < _HEAD - 12 else b"grids", name)
    elif suffix == ".prj":
        _screen_crs(path.read_bytes(), name)
    elif suffix in (".parquet", ".geoparquet", ".pq"):
        _screen_parquet(path, name)


def _elsewhere(name: str, what: str) -> InputError:
    return InputError(
        f"{name} {what}, which may point at other files or addresses. Save it again as plain data in EPSG:4326"
    )


def _screen_crs(text: bytes, name: str) -> None:
    if _CRS_FILES.search(text):
        raise _elsewhere(name, "has a coordinate system with files of its own")


def _screen_json(path: Path, name: str) -> None:
    def look(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, value in pairs:
            if key.casefold() == "type" and str(value).casefold() == "gdal_streamed_alg":
                raise _elsewhere(name, "is a program for GDAL")
            if key.casefold() in ("crs", "coordrefsys") and isinstance(value, dict) and not _is_plain_crs(value):
                raise _elsewhere(name, "has a linked coordinate system")
            if key.casefold() == "coordrefsys" and not isinstance(value, dict) and not _CRS_NAME.fullmatch(str(value)):
                raise _elsewhere(name, "has a linked coordinate system")
        return dict(pairs)

    try:
        data = json.loads(read_text(path, "latin-1"), strict=False, object_pairs_hook=look)
    except InputError as error:
        raise InputError(str(error).replace(str(path), name)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({str(error)[:100]})") from None
    known = isinstance(data, dict) and (
        str(data.get("type")).casefold() in _GEOJSON.split()
        or {"durations", "distances", "format_version"} & data.keys()
    )
    if not known:
        raise InputError(f"{name} is neither GeoJSON, nor a router's table, nor a solution file")


def _is_plain_crs(crs: dict[str, Any]) -> bool:
    properties = crs.get("properties")
    if crs.keys() != {"type", "properties"} or not isinstance(properties, dict):
        return False
    if str(crs["type"]).casefold() == "epsg":
        return properties.keys() == {"code"} and str(properties["code"]).isdigit()
    name = str(properties.get("name"))
    plain = _CRS_NAME.fullmatch(name) and not _CRS_FILES.search(name.encode(errors="replace"))
    return str(crs["type"]).casefold() == "name" and properties.keys() == {"name"} and bool(plain)


def _screen_geopackage(path: Path, name: str) -> None:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            database.text_factory = bytes
            for kind, page, text in database.execute("SELECT type, rootpage, sql FROM sqlite_master").fetchall():
                index = _SPATIAL_INDEX.fullmatch(text or b"")
                computed = (
                    re.search(rb"(?i)\bAS\s*(\(|/\*|--)|^\W*CREATE\W+(VIEW|VIRTUAL)", text or b"")
                    and kind != b"trigger"
                )
                if not index and (kind == b"view" or (kind == b"table" and not page) or computed):
                    raise _elsewhere(name, "holds a view or a virtual table")
            for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
                _screen_crs(b" ".join(cell for cell in row if isinstance(cell, bytes)), name)
    except sqlite3.Error as error:
        raise InputError(f"{name} is not a GeoPackage that can be read: {error}") from None


def _screen_parquet(path: Path, name: str) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        geo = (parquet.read_schema(path).metadata or {}).get(b"geo", b"{}")
        text = json.dumps(json.loads(geo)).encode()
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{name} is not a Parquet file that can be read: {str(error).replace(str(path), name)}"
        ) from None
    _screen_crs(text + b" grids" * bool(re.search(rb'"value": "', text)), name)
