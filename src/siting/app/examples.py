"""Studies to try the app with. The towns are real; their demands and costs are made up."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.writers.sheets import write_csv
from siting.report.basemap import cities

EXAMPLES = {"depots": "Depots for shops in Britain", "clinics": "Clinics anywhere in Italy's north"}


def _towns(west: float, south: float, east: float, north: float, most: int) -> pd.DataFrame:
    places, names = cities()
    inside = ((places >= (west, south)) & (places <= (east, north))).all(axis=1)
    towns = pd.DataFrame({"name": names[inside], "lat": places[inside, 1], "lon": places[inside, 0]})
    return towns.drop_duplicates("name").head(most).reset_index(drop=True)


def write_example(name: str, folder: Path) -> dict[str, Any]:
    """Returns its settings."""
    random = np.random.default_rng(0)
    if name == "clinics":
        towns = _towns(6.9, 43.0, 13.9, 45.9, 120)
        write_csv(towns.assign(patients=(40_000 / (towns.index + 2) ** 0.7).round()), folder / "towns.csv")
        settings = {"input": "towns.csv", "column": ["demand=patients"], "zones": ["land"], "objective": "coverage"}
        return settings | {"title": EXAMPLES[name], "count": 6, "max_distance": 45.0, "time_limit": 10.0}
    shops = _towns(-5.2, 50.3, 1.7, 58.0, 200).query("lat > 51.1 or lon < 1.2")
    sites = shops.iloc[1:120:4].reset_index(drop=True)
    sites = sites.assign(fixed_cost=10_000 * random.integers(30, 60, len(sites)), capacity=40_000)
    write_csv(shops.assign(demand=(9000 / (shops.index + 2) ** 0.6).round()), folder / "shops.csv")
    write_csv(sites, folder / "depots.csv")
    write_csv(pd.DataFrame({"id": sites["name"].iloc[:12:2]}), folder / "today.csv")
    settings = {"input": "shops.csv", "sites": ["depots.csv"], "baseline": "today.csv", "title": EXAMPLES[name]}
    return settings | {"currency": "£", "rate": 0.3, "time_limit": 10.0}
