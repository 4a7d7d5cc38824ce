"""A solution as GIS features: facilities, customers, and the lines between them."""

import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

from siting.formats.writers.sheets import plain_columns
from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.spaces import Sites
from siting.report.figures import Figures, axis_names
from siting.report.frames import tables
from siting.report.scene import mappable


def write_features(problem: Problem, solution: Solution, path: Path) -> None:
    """A GeoPackage has a layer for each kind. GeoJSON has one, with the kind as a property."""
    figures, (facilities, assignments) = Figures(problem, solution), tables(problem, solution)
    customers, layers = problem.customers, {}
    if not isinstance(problem.space, Sites) or problem.space.points is not None:
        owner = problem.space if isinstance(problem.space, Sites) else customers
        layers["facilities"] = _layer(facilities, shapely.points(figures.points), owner)
    if customers.points is not None:
        here = customers.points[assignments["customer"].to_numpy()]
        layers["customers"] = _layer(assignments, shapely.points(here), customers)
        if mappable(figures):
            served = assignments["facility"].notna().to_numpy()
            ends = np.stack(
                [here[served], figures.points[assignments["facility"][served].to_numpy(dtype=np.int64)]], axis=1
            )
            columns = [
                name
                for name in ("customer", "customer_id", "product", "facility", "facility_name", "share", "distance")
                if name in assignments
            ]
            layers["assignments"] = _layer(assignments.loc[served, columns], shapely.linestrings(ends), customers)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*'crs' was not provided")
        if path.suffix.lower() == ".gpkg":
            for name, layer in layers.items():
                layer.to_file(
                    path,
                    layer=name,
                    driver="GPKG",
                    layer_options={"FID": "feature_number", "GEOMETRY_NAME": "feature_shape"},
                )
            return
        kinds = {"facilities": "facility", "customers": "customer", "assignments": "assignment"}
        parts = [
            layer.rename(columns={"kind": "input_kind"}).assign(kind=kinds[name]) for name, layer in layers.items()
        ]
        merged = pd.concat([pd.DataFrame(part) for part in parts], ignore_index=True)
        layer = geopandas.GeoDataFrame(
            plain_columns(merged.drop(columns="geometry")), geometry=merged["geometry"].to_numpy(), crs=parts[0].crs
        )
        layer.to_file(path, driver="GeoJSON", layer="plan")


def _layer(frame: pd.DataFrame, shapes: np.ndarray, owner: object) -> geopandas.GeoDataFrame:
    frame = plain_columns(frame.reset_index(drop=True)).rename(columns={"geometry": "input_geometry"})
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs="EPSG:4326" if axis_names(owner)[0] == "lon" else None)
