"""Suites for the rules of a network study: two tiers from the literature, and made-up studies."""

from functools import partial
from typing import Any

import numpy as np

import siting
from benchmarks.harness import Bench, Measurement, call, number, row, table

_SIDE = 1000.0
_PRODUCTS = np.array([*"abcde"])
CASES = (
    *(
        "min_load",
        "unit_cost",
        "closing_cost",
        "budget",
        "groups",
        "pinned",
        "service",
        "existing",
        "suppliers",
        "mixed",
    ),
    "min_load service budget",
    "suppliers mixed unit_cost closing_cost",
    "existing groups pinned service suppliers",
)


def _towns(random: np.random.Generator, count: int, centres: np.ndarray) -> np.ndarray:
    town = random.choice(len(centres), count, p=(weight := 1 / np.arange(2, len(centres) + 2)) / weight.sum())
    spread = centres[town] + random.normal(0, _SIDE / 25, (count, 2))
    return np.where(random.random((count, 1)) < 0.3, random.uniform(0, _SIDE, (count, 2)), spread)


def study(rules: str, sites: int = 100, customers: int = 1000, suppliers: int = 6, seed: int = 0) -> siting.Problem:
    """Single sourcing, with capacities. An eighth of the sites would hold all demand, and each rule binds."""
    random, rules_, opened = np.random.default_rng(seed), set(rules.split()), sites // 8
    centres = random.uniform(0, _SIDE, (sites // 4, 2))
    points, places = _towns(random, customers, centres), _towns(random, sites, centres)
    demand, reach = np.ceil(random.lognormal(2.5, 0.8, customers)), _SIDE / np.sqrt(opened)
    wants = (random.random((customers, 5)) < 0.4) | (np.arange(customers)[:, None] % 5 == np.arange(5))
    total = demand @ (wants.sum(axis=1) if "mixed" in rules_ else np.ones(customers))
    load = total / opened
    fixed = (0.12 * load * reach * random.uniform(0.6, 1.4, sites)).round()
    who: dict[str, Any] = {"demand": demand}
    terms: dict[str, Any] = {"fixed_cost": fixed, "capacity": (load * random.uniform(0.8, 1.6, sites)).round()}
    options: dict[str, Any] = {}
    if "min_load" in rules_:
        options["min_load"] = round(0.75 * load)
    if "unit_cost" in rules_:
        terms["unit_cost"] = random.uniform(0, 0.3 * reach, sites)
    if "closing_cost" in rules_:
        terms["closing_cost"] = (np.arange(sites) < opened) * fixed * random.uniform(0.3, 1.2, sites)
    if "budget" in rules_:
        options["budget"] = round(fixed.mean() * opened * (1.1 if "service" in rules_ else 0.75))
    if "groups" in rules_:
        terms["group"], options["per_group"] = (
            (places // (_SIDE / 3)).clip(0, 2).astype(int) @ (3, 1),
            (1, 3 if "existing" in rules_ else 2),
        )
    if "pinned" in rules_:
        nearest = np.linalg.norm(points[:, None] - places[:4], axis=2).argmin(axis=1)
        who["pinned"] = np.where(random.random(customers) < 0.05, nearest.astype(str), "")
    if "service" in rules_:
        options["service"] = [(85 if len(rules_) == 1 else 68, round(0.33 * reach))]
    if "existing" in rules_:
        options["existing"] = [str(site) for site in range(4)]
    if "mixed" in rules_:
        who["products"], options["mixed_products"] = [_PRODUCTS[row] for row in wants], True
    if "suppliers" in rules_:
        offers = [_PRODUCTS[[each % 5, (each + 1) % 5, (2 * each + 3) % 5]] for each in range(suppliers)]
        options["inbound_rate"], options["suppliers"] = (
            0.3,
            siting.Suppliers(
                random.uniform(0, _SIDE, (suppliers, 2)),
                capacity=(total / suppliers * random.uniform(1.2, 2.4, suppliers)).round(),
                unit_cost=random.uniform(0, 0.1 * reach, suppliers),
                fixed_cost=(0.1 * reach * total / suppliers * random.uniform(0.5, 1.5, suppliers)).round(),
                products=offers if "mixed" in rules_ else None,
            ),
        )
    return siting.Problem(siting.Customers(points, **who), siting.Sites(places, **terms), **options)


def _cells(run: Measurement) -> tuple[str, str]:
    return number(run.cost), f"{run.gap:.2%}"


def rules(bench: Bench) -> None:
    table("Rules", "auto, 10 s", "Gap", "mip, 60 s", "Gap", "Its seconds")
    for case in filter(bench.wants, CASES):
        ours, theirs = (
            bench.measure(f"rules {case} {method}", partial(call, study(case), method=method, time_limit=seconds))
            for method, seconds in (("auto", 10), ("mip", 60))
        )
        row(case.replace(" ", ", "), *_cells(ours), *_cells(theirs), number(theirs.seconds))


def large_study(bench: Bench) -> None:
    table("Suppliers, sites, customers", "Sourcing", "Cost", "Gap")
    problem = study("suppliers mixed", 500, 20_000, 20)
    for name in filter(bench.wants, ("single", "split")):
        run = bench.measure(f"large study {name}", partial(call, problem.replace(split=name == "split"), time_limit=60))
        row("20; 500; 20,000", name, *_cells(run))


SUITES = {"rules": rules, "large-study": large_study}
