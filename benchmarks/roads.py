"""Suites for travel times: against OSRM, and on a large made-up network."""

import importlib.util
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import siting
from benchmarks.harness import Bench, number, row, table

PEOPLE, STREETS = "porto_alegre/poa_hexgrid.csv", "porto_alegre/poa_osm.pbf"
_SIDE, _CUSTOMERS, _SITES = 1001, 100_000, 1000


def travel(bench: Bench) -> None:
    """Times against OSRM's, whose trips lack the legs to the road; the matrix beside OSRM; and two questions."""
    people, streets = bench.data / PEOPLE, bench.data / STREETS
    table("Mode", "Trips", "Median error", "Nine in ten within", "Median bias")
    for mode in ("car", "walk"):
        theirs = pd.read_csv(bench.data / f"porto_alegre/osrm_{mode}.csv")
        with warnings.catch_warnings(action="ignore", category=siting.InputWarning):
            problem = siting.read(people, sites=people, network=streets, travel=mode)
        both = theirs.merge(siting.matrix(problem), on=["site", "customer"])
        error = both["time"] / both["minutes"] - 1
        row(mode, len(both), *(f"{each:.1%}" for each in (*error.abs().quantile([0.5, 0.9]), error.median())))
    print()
    roads = [people, "--sites", people, "--network", streets, "--travel", "car"]
    table("The matrix by car", "Seconds")
    for suffix in ("csv", "parquet"):
        row(f"siting, to {suffix}", _seconds("siting", "matrix", *roads, "--out", bench.out / f"od.{suffix}"))
    if importlib.util.find_spec("osrm") is not None:
        row("OSRM, to memory", _seconds("benchmarks.osrm_table", streets, people, bench.out))
    print()
    table("20 of the 1,227", "Objective", "Gap", "Seconds")
    for name, more in (("least time", []), ("most within 5 min", ["--objective", "coverage", "--max-time", 5])):
        run = bench.command([*roads, "--count", 20, *more], ["--time-limit", 19.5])
        row(name, number(run.cost), f"{run.gap:.3%}", number(run.seconds, 1))


def _seconds(module: str, *arguments: object) -> str:
    began = time.monotonic()
    subprocess.run([sys.executable, "-m", module, *map(str, arguments)], check=True, capture_output=True)
    return number(time.monotonic() - began, 1)


def _made_up(folder: Path) -> list[object]:
    """Crooked blocks of 100 m, with a fast road every 25; a third of the others run one way. People live in towns."""
    random = np.random.default_rng(0)
    corner = np.stack(np.mgrid[:_SIDE, :_SIDE], axis=-1)
    place = 0.1 * (corner + random.uniform(-0.3, 0.3, corner.shape))
    ends = [np.dstack([each[:-1], each[1:]]).reshape(-1, 4) for each in (place, place.swapaxes(0, 1))]
    street = np.tile(np.arange(_SIDE), 2 * (_SIDE - 1))
    roads = pd.DataFrame(np.vstack(ends), columns=["x1", "y1", "x2", "y2"])
    roads["speed"] = np.where(street % 25 == 0, 70, random.choice([20, 30, 40], len(street)))
    roads["oneway"] = np.select([street % 25 == 0, street % 6 == 1, street % 6 == 4], [0, 1, -1], 0)
    roads.round(5).to_csv(folder / "roads.csv", index=False)
    towns = random.uniform(5, 95, (60, 2))
    homes = (towns[random.integers(60, size=_CUSTOMERS)] + random.normal(0, 5, (_CUSTOMERS, 2))).clip(0, 100)
    people = {"x": homes[:, 0], "y": homes[:, 1], "demand": random.integers(1, 20, _CUSTOMERS)}
    pd.DataFrame(people).to_csv(folder / "people.csv", index=False)
    pd.DataFrame(random.uniform(0, 100, (_SITES, 2)), columns=["x", "y"]).to_csv(folder / "sites.csv", index=False)
    return [
        folder / "people.csv",
        "--sites",
        folder / "sites.csv",
        "--network",
        folder / "roads.csv",
        "--travel",
        "car",
    ]


def scale_roads(bench: Bench) -> None:
    problem = _made_up(bench.out)
    table("Question", "Objective", "Gap", "Seconds in all", "MB")
    for name, rules in (("50 sites", ["--count", 50]), ("capacities", ["--fixed-cost", 2e4, "--capacity", 12_000])):
        if bench.wants(name):
            run = bench.command([*problem, *rules], ["--time-limit", 90])
            row(name, number(run.cost), f"{run.gap:.2%}", number(run.seconds, 1), number(run.megabytes))


SUITES = {"travel": travel, "scale-roads": scale_roads}
