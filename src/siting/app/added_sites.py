"""A site that the user adds on the map: a row of a small table, which is stacked on the study's own."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers.tables import several
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.spaces import Sites
from siting.report.figures import axis_names

ADDED = "added sites "  # the start of such a table's name. Each version has its own, since scenarios differ


def with_added_site(problem: Problem, draft: Mapping[str, Any], folder: Path, x: float, y: float) -> dict[str, Any]:
    """The changes to the draft. Among candidates it has their median figures; elsewhere it is an existing facility."""
    if problem._by_matrix:
        raise InputError("a site cannot be added here, since the table of distances does not know it")
    if problem.customers.geographic and not (abs(x) <= 180 and abs(y) <= 90):
        raise InputError(f"longitude {x:g} and latitude {y:g} are not on the Earth")
    key, sites = "sites" if isinstance(problem.space, Sites) else "existing", problem._sites
    files = several(draft.get(key))
    rows = [pd.read_csv(folder / name, dtype={"id": str}) for name in files if name.startswith(ADDED)]
    row: dict[str, Any] = dict(zip(axis_names(problem.customers), (float(f"{x:.9g}"), float(f"{y:.9g}")), strict=False))
    name = str(len(sites or ()))
    if sites is None or sites.ids is not None:
        taken = set(() if sites is None or sites.ids is None else sites.ids)
        name = row["id"] = next(
            each for number in range(1, len(taken) + 2) if (each := f"New site {number}") not in taken
        )
    if sites is not None:
        row |= _usual_terms(sites)
    text = pd.concat([*rows, pd.DataFrame([row])]).to_csv(index=False)
    (folder / (file := f"{ADDED}{hashlib.sha256(text.encode()).hexdigest()[:6]}.csv")).write_text(text, "utf-8")
    changes = {key: [*(each for each in files if not each.startswith(ADDED)), file]}
    return changes | ({"open": [*draft.get("open", []), name]} if key == "sites" else {})


def _usual_terms(sites: Sites) -> dict[str, float]:
    columns = {name: getattr(sites, name) for name in ("fixed_cost", "capacity", "min_load", "unit_cost")}
    columns |= {f"fixed_cost:{name}": cost for name, cost in sites.product_costs.items()}
    said = {name: column[~np.isnan(column)] for name, column in columns.items()}
    return {
        name: float(np.median(column)) for name, column in said.items() if (np.isfinite(column) & (column != 0)).any()
    }
