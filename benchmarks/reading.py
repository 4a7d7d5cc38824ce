"""The suite for reading: a million order lines, filtered, joined to a table of places, and summed."""

import time

import numpy as np
import pandas as pd

import siting
from benchmarks.harness import Bench, row, table

_LINES, _STORES = 1_000_000, 100_000


def reading(bench: Bench) -> None:
    random, orders, stores = np.random.default_rng(0), bench.out / "orders.csv", bench.out / "stores.csv"
    ids = np.char.add("store ", np.arange(_STORES).astype(str))
    lines = {
        "store_id": random.choice(ids, _LINES),
        "year": random.choice([2026, 2027], _LINES, p=[0.1, 0.9]),
        "product": random.choice(["dry", "fresh", "frozen"], _LINES),
        "quantity": random.lognormal(2, 1, _LINES).round(2),
        "order": np.char.add("A", np.arange(_LINES).astype(str)),
    }
    pd.DataFrame(lines).to_csv(orders, index=False)
    places = {
        "store_id": ids,
        "name": np.char.upper(ids),
        "lat": random.uniform(40, 60, _STORES),
        "lon": random.uniform(0, 30, _STORES),
    }
    pd.DataFrame(places).to_csv(stores, index=False)
    began = time.monotonic()
    problem = siting.read(orders, where={"year": 2027}, join=stores, sum=True, count=9)
    seconds = time.monotonic() - began
    if not np.isclose(problem.customers.demand.sum(), lines["quantity"][lines["year"] == 2027].sum()):
        raise AssertionError("the demand was misread")
    table("Order lines", "Places", "Customer rows", "Seconds")
    row(f"{_LINES:,}", f"{_STORES:,}", f"{len(problem.customers):,}", f"{seconds:.1f}")


SUITES = {"reading": reading}
