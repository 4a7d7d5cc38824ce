"""The highways of an OpenStreetMap file, with a row for each way. They meet only at the nodes that they share."""

from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers import osm_profiles
from siting.formats.readers.table import Table, from_frame
from siting.formats.text import first_bytes
from siting.model.errors import InputError
from siting.model.values import MOST_ROWS, Array
from siting.model.ways import MODES, Going, Ways

# A closed way with one of these keys is an area. Those come last, so that the others are numbered as GDAL has them.
_AREAS = (
    "aeroway amenity boundary building craft geological historic landuse leisure military natural office place shop "
    "sport tourism"
).split()
_FORMATS = {b"<": "osm", b"\x1f": "osm.gz", b"B": "osm.bz2"}  # by the first byte
_FILTERED_FROM = 5_000_000  # bytes. The filter on ids saves time, but keeps a bit for every possible id: a gigabyte


@dataclass(frozen=True)
class Extract:
    """Ways, and their nodes one after another."""

    sizes: Array
    kind: Array  # of each way: its place in `tags`
    tags: list[dict[str, str]]
    node: Array
    point: Array  # NaN for a node that the file lacks
    marked: dict[int, dict[str, str]]  # the tags of barriers and traffic signals

    def segments(self, table: Table) -> tuple[Array, Ways]:
        """Of the ways that are left in the table."""
        row = np.full(len(self.sizes), -1)
        row[table.positions] = np.arange(len(table))
        way = np.repeat(np.arange(len(self.sizes)), self.sizes)
        known = np.flatnonzero(~np.isnan(self.point[:, 0]) & (row[way] >= 0))
        ends = np.column_stack([known[:-1], known[1:]])[np.diff(way[known]) == 0]
        if len(ends) == 0:
            raise InputError(f"{table.name} has ways, but not the nodes that place them. Export it with its nodes")
        way, node = way[ends[:, 0]], self.node[ends]
        kind, whole = self.kind[way], ends[:, 1] - ends[:, 0] == 1  # where a node is missing, the way is broken
        built = np.array([osm_profiles.is_built(tags) for tags in self.tags])[kind] & whole
        if not built.any():
            raise InputError(f"{table.name} has no road that is built")
        going = {mode: self._going(mode, kind, node, built) for mode in MODES}
        ways = Ways(node, built, table.texts("name")[row[way]], going, dict.fromkeys(MODES, ()))
        return self.point[ends].reshape(-1, 4), ways

    def _going(self, mode: str, kind: Array, node: Array, built: Array) -> Going:
        """What a junction or a signal costs is shared by the segments on either side."""
        profile = osm_profiles.PROFILES[mode]
        speed = np.array([osm_profiles.speeds(tags, mode) for tags in self.tags])[kind] * built[:, None]
        minor = np.array([tags["highway"] in ("service", "motorway", "trunk") for tags in self.tags])[kind]
        distinct, times = np.unique(node[speed.any(axis=1) & ~minor], return_counts=True)
        signals = [each for each, tags in self.marked.items() if "traffic_signals" in tags.get("highway", "")]
        seconds = profile.junction * np.isin(node, distinct[times > 2]) + profile.signals * np.isin(node, signals)
        barriers = [each for each, tags in self.marked.items() if "barrier" in tags and osm_profiles.bars(tags, mode)]
        return Going(speed, seconds.sum(axis=1) / 120, np.isin(node, barriers))


def read(path: Path, owner: str, layer: str | None) -> Table:
    import osmium

    if owner != "segment":
        raise InputError(f"{path} holds roads; give it as the network")
    if layer not in (None, "lines"):
        raise InputError(f"the roads of {path} are its layer 'lines', so {layer!r} cannot be chosen")
    start = first_bytes(path).removeprefix(b"\xef\xbb\xbf").lstrip()[:1]
    file = osmium.io.File(str(path.resolve()), _FORMATS.get(start, "pbf" if start == b"\0" else "osm"))
    try:
        frame, extract = _extract(file, path)
    except (RuntimeError, ValueError, OverflowError, osmium.InvalidLocationError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not an OpenStreetMap file that can be read: {str(error)[:200]}") from None
    table = from_frame(str(path), frame, 1)
    table.osm = extract
    table.notes.append("Roads \N{COPYRIGHT SIGN} OpenStreetMap contributors.")
    return table


def _extract(file: Any, path: Path) -> tuple[pd.DataFrame, Extract]:
    import osmium

    kinds, rows, nodes, placed = dict[frozenset[tuple[str, str]], int](), [], array("q"), dict[int, Any]()
    for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
        tags, own = {tag.k: tag.v for tag in way.tags}, [node.ref for node in way.nodes]
        if len(own) < 2 or not way.visible:
            continue
        if way.nodes[0].location.valid():  # as some exports have it
            placed |= {node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()}
        kind = kinds.setdefault(frozenset(tag for tag in tags.items() if tag[0] in osm_profiles.KEYS), len(kinds))
        rows.append((_is_area(tags) and own[0] == own[-1], len(nodes), len(own), kind, tags["highway"], _name(tags)))
        nodes.extend(own)
        if len(nodes) > MOST_ROWS:
            raise InputError(f"{path} has over {MOST_ROWS:,} segments, which is the limit. Cut out the part you need")
    if not rows:
        raise InputError(f"{path} has no highways")
    frame = pd.DataFrame(rows, columns=["area", "first", "size", "kind", "highway", "name"])
    frame = frame.sort_values("area", kind="stable", ignore_index=True)
    sizes, first = frame["size"].to_numpy(), frame["first"].to_numpy()
    node = np.array(nodes)[np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())]
    marks = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(osmium.filter.KeyFilter("barrier", "highway"))
    marked = {each.id: {tag.k: tag.v for tag in each.tags} for each in marks}
    extract = Extract(
        sizes, frame["kind"].to_numpy(), list(map(dict, kinds)), node, _points(file, path, node, placed), marked
    )
    return frame[["highway", "name"]], extract


def _points(file: Any, path: Path, node: Array, placed: dict[int, Any]) -> Array:
    """In a pass of its own, since an export may list the ways first. An editor gives new nodes negative ids."""
    import osmium

    distinct, place = np.unique(node, return_inverse=True)
    wanted = osmium.FileProcessor(file, osmium.osm.NODE)
    if path.stat().st_size > _FILTERED_FROM and 0 <= distinct[0] <= distinct[-1] < 2**36:
        wanted = wanted.with_filter(osmium.filter.IdFilter(distinct.tolist()))
    ids, points = array("q", placed), array("d", [axis for point in placed.values() for axis in point])
    for each in wanted:
        if (location := each.location).valid():
            ids.append(each.id)
            points.extend((location.lon, location.lat))
    found, row = np.full((len(distinct), 2), np.nan), np.searchsorted(distinct, ids).clip(0, len(distinct) - 1)
    hit = distinct[row] == np.array(ids, np.int64)
    found[row[hit]] = np.reshape(points, (-1, 2))[hit]
    return found[place]


def _is_area(tags: dict[str, str]) -> bool:
    platform = "platform" in (tags["highway"], tags.get("public_transport"))
    return tags.get("area") == "yes" or (tags.get("area") != "no" and (platform or any(map(tags.__contains__, _AREAS))))


def _name(tags: dict[str, str]) -> str:
    return tags.get("name") or tags.get("ref") or ""
