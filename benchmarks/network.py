"""Suites for networks, with the experiment of Kepalas and Žilinskas's poster."""

import itertools
import statistics

import numpy as np

import siting
from benchmarks.harness import Bench, Measurement, call, number, row, table

GRID = (1, 2, 3), (4, 6, 8, 10), (10, 40, 100)  # M facilities, N customers, K segments
MIP_SECONDS = 120
POSTER = {"1": -3.911, "M": 0.028, "N": 0.196, "K": 0.015, "MN": 0.037, "MK": 0.0012, "R²": 0.693}
PEOPLE, CLINICS = "porto_alegre/poa_hexgrid.csv", 20


def instance(facilities: int, customers: int, segments: int, metric: str, seed: int) -> siting.Problem:
    """In a square of side 100. Each facility has its own cost, and holds 1.1 to 1.9 times an even share."""
    random = np.random.default_rng(seed)
    start, demand = random.uniform(0, 100, (segments, 2)), random.integers(1, 11, customers)
    network = siting.Network(np.hstack([start, np.clip(start + random.uniform(-25, 25, start.shape), 0, 100)]))
    capacity = np.ceil(random.uniform(1.1, 1.9, facilities) * max(demand.sum() / facilities, demand.max()))
    types = siting.Types(fixed_cost=random.uniform(20, 100, facilities), capacity=capacity, available=1)
    return siting.Problem(
        siting.Customers(random.uniform(0, 100, (customers, 2)), demand=demand), network, types=types, metric=metric
    )


def _run(bench: Bench, size: tuple[int, int, int], metric: str, method: str, seeds: int) -> list[Measurement]:
    seconds = MIP_SECONDS if method == "mip" else 10
    return bench.repeat(
        f"poster {size} {metric} {method}",
        lambda seed: call(instance(*size, metric, seed), method=method, time_limit=seconds),
        seeds,
    )


def poster(bench: Bench) -> None:
    """The poster's largest size in each norm, and its model beside `auto` at a size that the model can finish."""
    table("M, N, K", "Norm", "Method", "Instances", "Proven", "Median seconds", "Most seconds", "Largest gap")
    cases = [((5, 30, 100), metric, "auto", 10) for metric in ("manhattan", "chebyshev", "euclidean")]
    for size, metric, method, seeds in [
        *cases,
        *(((3, 12, 100), "manhattan", method, 3) for method in ("mip", "auto")),
    ]:
        runs = _run(bench, size, metric, method, seeds)
        seconds = [run.seconds for run in runs]
        proven = sum(run.gap <= 1e-6 for run in runs)
        row(
            ", ".join(map(str, size)),
            metric,
            method,
            len(runs),
            proven,
            number(statistics.median(seconds), 2),
            number(max(seconds), 2),
            f"{max(run.gap for run in runs):.3%}",
        )


def _terms(facilities: np.ndarray, customers: np.ndarray, segments: np.ndarray) -> np.ndarray:
    return np.stack(
        [np.ones(facilities.shape), facilities, customers, segments, facilities * customers, facilities * segments],
        axis=-1,
    )


def poster_law(bench: Bench) -> None:
    """Fit the poster's law for ln T to both methods (Manhattan), and draw its contour map."""
    from matplotlib.figure import Figure

    sizes, picture = list(itertools.product(*GRID)), Figure(figsize=(10, 4), layout="constrained")
    terms, shown = (
        _terms(*np.array(sizes).T),
        np.meshgrid(np.linspace(1, GRID[0][-1], 40), np.linspace(GRID[1][0], GRID[1][-1], 40)),
    )
    table("ln T", *POSTER)
    row("poster", *POSTER.values())
    costs = []
    for method, ax in zip(("mip", "auto"), picture.subplots(1, 2, sharey=True), strict=True):
        runs = [_run(bench, size, "manhattan", method, 1)[0] for size in sizes]
        costs.append([run.cost for run in runs])
        logs = np.log([run.seconds for run in runs])
        fit, residual, *_ = np.linalg.lstsq(terms, logs)
        row(method, *(f"{value:.4f}" for value in fit), f"{1 - residual[0] / (len(logs) * logs.var()):.3f}")
        seconds = np.exp(_terms(*shown, np.full(shown[0].shape, 100.0)) @ fit)
        levels = [step * 10.0**power for power in range(-3, 3) for step in (1, 2, 5)]
        ax.contourf(*shown, seconds, levels, cmap="YlOrRd", norm="log")
        ax.clabel(ax.contour(*shown, seconds, levels, colors="#333333", linewidths=0.6), fmt="%g s")
        ax.set(
            title=f"{method}: fitted seconds at K = 100", xlabel="facilities M", ylabel="customers N", xticks=GRID[0]
        )
    if not np.allclose(*costs, rtol=1e-5):
        raise AssertionError("the two methods disagree on an optimum")
    picture.savefig(bench.out / "poster.png", dpi=110)


def city(bench: Bench) -> None:
    """Porto Alegre's roads, by the command."""
    load = sum(float(line["population"]) for line in bench.rows(PEOPLE)) / CLINICS
    table("Metric", "Cost", "Gap", "Seconds", "MB")
    for metric in filter(bench.wants, ("euclidean", "road")):
        problem = [
            bench.data / PEOPLE,
            "--network",
            bench.data / "porto_alegre/poa_osm.pbf",
            "--metric",
            metric,
            "--count",
            CLINICS,
            "--capacity",
            1.2 * load,
        ]
        for run in bench.repeat(
            f"porto {metric}",
            lambda seed, problem=problem: bench.command(problem, ["--time-limit", 28, "--seed", seed]),
            1,
        ):
            row(metric, number(run.cost), f"{run.gap:.3%}", number(run.seconds, 1), number(run.megabytes))


SUITES = {"poster": poster, "poster-law": poster_law, "city": city}
