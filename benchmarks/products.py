"""The suite for several products."""

from functools import partial

import numpy as np

import siting
from benchmarks.harness import Bench, Measurement, call, number, row, table

SECONDS = 30


def instance(set_up: float, sites: int = 500, customers: int = 5000, products: str = "abcde") -> siting.Problem:
    """In a square of side 1,000. Each customer needs one product, and each other with a chance of 0.4."""
    random = np.random.default_rng(0)
    needs = (random.random((customers, len(products))) < 0.4) | np.eye(len(products), dtype=bool)[
        random.integers(len(products), size=customers)
    ]
    lists = [[name for name, needed in zip(products, wanted, strict=True) if needed] for wanted in needs]
    fixed = {name: set_up * random.uniform(0.5, 1.5, sites) for name in products}
    buyers = siting.Customers(random.uniform(0, 1000, (customers, 2)), products=lists)
    return siting.Problem(buyers, siting.Sites(random.uniform(0, 1000, (sites, 2)), fixed_cost=fixed))


def _run(problem: siting.Problem, method: str) -> Measurement:
    try:
        return call(problem, method=method, time_limit=SECONDS)
    except siting.InputError:  # too large for the method
        return Measurement()


def products(bench: Bench) -> None:
    table("Sites, customers", "Mean set-up cost", "Method", "Cost", "Gap", "Seconds")
    for size, set_up in (((500, 5000), 3000), ((500, 5000), 0), ((50, 500), 1000)):
        for method in ("auto", "mip", "algorithm-a"):
            run = bench.measure(f"products {size} {set_up} {method}", partial(_run, instance(set_up, *size), method))
            row(
                "; ".join(f"{value:,}" for value in size),
                number(set_up),
                method,
                number(run.cost),
                f"{run.gap:.3%}",
                number(run.seconds, 1),
            )


SUITES = {"products": products}
