"""A solution as GIS features: facilities, customers, and the lines between them."""

import json
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

from siting.formats.writers.sheets import plain_columns
from siting.model.spaces import Sites
from siting.report.comparison import Comparison
from siting.report.figures import Figures, axis_names, display_names
from siting.report.frames import named_by_plan, tables_of
from siting.report.scene import mappable

_FLAT = 'LOCAL_CS["Flat coordinates",LOCAL_DATUM["Unknown",0],UNIT["unknown",1],AXIS["x",EAST],AXIS["y",NORTH]]'


_LINE_COLUMNS = "customer customer_id product facility facility_name site_name share distance time".split()
_KINDS = {"facilities": "facility", "customers": "customer", "assignments": "assignment"}
_KINDS |= {"suppliers": "supplier", "supplies": "supply"}


def _layers(figures: Figures) -> dict[str, geopandas.GeoDataFrame]:
    problem, tables, layers = figures.problem, tables_of(figures), {}
    customers, suppliers, assignments = problem.customers, problem.suppliers, tables.assignments
    owner = problem.space if isinstance(problem.space, Sites) else customers
    if owner.points is not None:
        layers["facilities"] = _layer(tables.facilities, shapely.points(_wrapped(figures.points, owner)), owner)
    if customers.points is not None:
        here = customers.points[assignments["customer"].to_numpy()]
        layers["customers"] = _layer(assignments, shapely.points(_wrapped(here, customers)), customers)
        if mappable(figures):
            served = assignments["facility"].notna().to_numpy()
            ends = np.stack([here[served], figures.points[assignments["facility"][served].to_numpy(np.int64)]], axis=1)
            lines, columns = (
                _lines(_wrapped(ends, customers), customers.geographic),
                assignments.columns.intersection(_LINE_COLUMNS),
            )
            layers["assignments"] = _layer(assignments.loc[served, columns], lines, customers)
    if (
        suppliers is not None
        and suppliers.points is not None
        and owner.points is not None
        and suppliers.geographic == owner.geographic
    ):
        rows, sent = np.arange(len(suppliers)), figures.solution.supplies
        frame = {
            "supplier": rows,
            "name": display_names(suppliers, rows, "supplier "),
            "amount": np.bincount(sent.supplier, sent.amount, len(rows)),
        }
        layers["suppliers"] = _layer(pd.DataFrame(frame), shapely.points(_wrapped(suppliers.points, owner)), owner)
        ends = np.stack([suppliers.points[sent.supplier], figures.points[sent.facility]], axis=1)
        layers["supplies"] = _layer(tables.supplies, _lines(_wrapped(ends, owner), owner.geographic), owner)
    return layers


def write_features(comparison: Comparison, path: Path) -> None:
    """A GeoPackage has a layer for each kind. GeoJSON has one, with the kind as a property."""
    own = [
        {name: named_by_plan(comparison, entry, layer) for name, layer in _layers(entry.figures).items()}
        for entry in comparison.solved
    ]
    layers = {
        name: pd.concat([each[name] for each in own if name in each], ignore_index=True)
        for name in _KINDS
        if any(name in each for each in own)
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning, module="pyogrio")
        if path.suffix.lower() == ".gpkg":
            for name, layer in layers.items():
                layer.to_file(
                    path,
                    layer=name,
                    driver="GPKG",
                    layer_options={"FID": "feature_number", "GEOMETRY_NAME": "feature_shape"},
                )
            return
        parts = [
            layer.rename(columns={"kind": "input_kind"}).assign(kind=_KINDS[name]) for name, layer in layers.items()
        ]
        merged = pd.concat([pd.DataFrame(part) for part in parts], ignore_index=True)
        layer = geopandas.GeoDataFrame(
            plain_columns(merged.drop(columns="geometry")), geometry=merged["geometry"].to_numpy(), crs=parts[0].crs
        )
        layer.to_file(path, driver="GeoJSON", layer="plan")
    if not layer.crs.is_geographic:  # without a crs member, GeoJSON is in degrees
        marked = json.loads(path.read_text("utf-8"))
        member = {"type": "name", "properties": {"name": _FLAT}}
        path.write_text(json.dumps({"type": marked.pop("type"), "crs": member} | marked | {"crs": member}), "utf-8")


def _wrapped(points: np.ndarray, owner: object) -> np.ndarray:
    """Longitudes within ±180."""
    if axis_names(owner)[0] != "lon":
        return points
    lon = points[..., 0]
    return np.stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), points[..., 1]], axis=-1)


def _lines(ends: np.ndarray, geographic: bool) -> np.ndarray:
    """One that crosses the antimeridian is cut there, as RFC 7946 asks."""
    lines: np.ndarray = shapely.linestrings(ends)
    for row in np.flatnonzero(np.abs(ends[:, 0, 0] - ends[:, 1, 0]) > 180) if geographic else ():
        (start, end), edge = ends[row], np.copysign(180.0, ends[row, 0, 0])
        share = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1.0)
        lat = start[1] + share * (end[1] - start[1])
        lines[row] = shapely.MultiLineString([[start, (edge, lat)], [(-edge, lat), end]])
    return lines


def _layer(frame: pd.DataFrame, shapes: np.ndarray, owner: object) -> geopandas.GeoDataFrame:
    frame = plain_columns(frame.reset_index(drop=True)).rename(columns={"geometry": "input_geometry"})
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs="EPSG:4326" if axis_names(owner)[0] == "lon" else _FLAT)
