"""A layer of a GIS file as a table."""

import json
import warnings
from pathlib import Path
from typing import Any

from siting.formats.readers.roles import choose_part
from siting.formats.readers.table import Table, from_frame
from siting.formats.text import read_text
from siting.model.errors import InputError


def read(path: Path, owner: str, layer: str | None, encoding: str | None) -> Table:
    import pyogrio
    from pyogrio.errors import CRSError, DataLayerError, DataSourceError
    from pyproj.exceptions import ProjError

    suffix, notes = path.suffix.lower(), list[str]()
    source = _geojson(path, encoding, notes) if suffix in (".json", ".geojson") else path.resolve()
    try:
        with warnings.catch_warnings(action="ignore"):
            if isinstance(source, bytes):
                frame = pyogrio.read_dataframe(source)
            else:
                layers = pyogrio.list_layers(source).tolist()
                lines = [
                    name
                    for name, kind in layers
                    if ("Line" in str(kind)) == (owner == "segment") and (owner != "zone" or "Point" not in str(kind))
                ]
                names = lines if lines and layer is None else [name for name, _ in layers]
                frame = pyogrio.read_dataframe(
                    source,
                    layer=choose_part(path, "layer", names, layer, owner),
                    encoding=encoding if suffix in (".shp", ".zip") else None,
                )
    except (CRSError, ProjError) as error:
        raise InputError(
            f"the CRS of {path} cannot be understood: {str(error)[:200]}. Save it again in EPSG:4326"
        ) from None
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{path} is not a GIS file that can be read: {str(error).split(';')[0]}") from None
    except (UnicodeError, LookupError):
        raise InputError(
            f"the text of {path} is not in the encoding that it claims. Name its code page, as in --encoding cp1252"
        ) from None
    table = from_frame(str(path), frame, 1)
    table.notes += notes
    return table


def _geojson(path: Path, encoding: str | None, notes: list[str]) -> Path | bytes:
    """The file, or what it says in a form that GDAL takes whole: it wants UTF-8, and drops a mistyped feature."""
    text = read_text(path, encoding, notes)
    try:
        data: Any = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" or text.startswith("\x1e"):  # a sequence of features
            return path.resolve()
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not a GIS file that can be read") from None
    if not isinstance(data, dict) or str(data.get("type")).casefold() != "featurecollection":
        return _without_markup(text) if "<" in text else path.resolve()
    sound, features = data["type"] == "FeatureCollection", data.get("features")
    for number, feature in enumerate(features if isinstance(features, list) else (), 1):
        if not isinstance(feature, dict) or str(feature.get("type", "feature")).casefold() != "feature":
            raise InputError(f'{path}: entry {number} of its features is not of the type "Feature"')
        sound, feature["type"] = sound and feature.get("type") == "Feature", "Feature"
    if sound and "<" not in text and text.encode(errors="replace") == path.read_bytes():
        return path.resolve()
    return _without_markup(json.dumps(data | {"type": "FeatureCollection"}))


def _without_markup(text: str) -> bytes:
    """The same JSON. GDAL goes by the contents, and must not take a property for XML that names other files."""
    return text.replace("<", "\\u003c").encode(errors="replace")
