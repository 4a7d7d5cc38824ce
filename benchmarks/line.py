"""Suites for the line."""

import numpy as np

import siting
from benchmarks.harness import Bench, Measurement, call, number, row, table

METHODS = ("line-basic", "line-heap", "line-smawk", "line-window", "mip")
CAP_SECONDS = 3
USUAL = {"m": 50, "B": 10_000, "capacity": 1000}
SERIES = {"m": (12, 50, 200, 800), "B": (100, 1000, 10_000, 100_000, 1_000_000), "capacity": (400, 1000, 3000, 10_000)}


def columns(sites: int, customers: int, units: int, capacity: float) -> tuple[dict, dict]:
    """Along a length of 1,000. Capacities vary by half around the given one."""
    random = np.random.default_rng(0)
    demand = 1 + random.multinomial(units - customers, np.ones(customers) / customers)
    sizes = np.ceil(random.uniform(0.5, 1.5, sites) * capacity)
    fixed = np.round(random.uniform(0.8, 1.2, sites) * sizes * 4000 / sites)
    return {"position": random.uniform(0, 1000, customers), "demand": demand}, {
        "position": random.uniform(0, 1000, sites),
        "capacity": sizes,
        "fixed_cost": fixed,
    }


def _run(bench: Bench, size: tuple[int, int, int, float], method: str, seconds: float) -> Measurement:
    """The quickest of three, unless one takes long."""
    customers, sites = columns(*size)
    problem = siting.Problem(siting.Customers(**customers), siting.Sites(**sites), split=True)

    def quickest() -> Measurement:
        runs = [call(problem, method=method, time_limit=seconds)]
        runs += [call(problem, method=method, time_limit=seconds) for _ in range(2 * (runs[0].seconds < 2))]
        return min(runs, key=lambda run: run.seconds)

    return bench.measure(f"line {size} {method}", quickest)


def growth(bench: Bench) -> None:
    """The four programs and HiGHS, as one size at a time grows. With B, the capacity grows too."""
    from matplotlib.figure import Figure

    picture = Figure(figsize=(11, 3.6), layout="constrained")
    table("Milliseconds", *METHODS)
    for (name, values), ax in zip(SERIES.items(), picture.subplots(1, 3, sharey=True), strict=True):
        times = []
        for value in values:
            size = USUAL | {name: value} | ({"capacity": value / 10} if name == "B" else {})
            runs = [
                _run(bench, (size["m"], 100, size["B"], size["capacity"]), method, CAP_SECONDS) for method in METHODS
            ]
            times.append([1000 * run.seconds if run.gap <= 1e-6 else np.nan for run in runs])
            row(
                f"{name} = {value:,}",
                *(number(time, 1).replace("none", f"over {CAP_SECONDS:,},000") for time in times[-1]),
            )
        ax.loglog(values, times, marker="o", label=[method.replace("mip", "HiGHS") for method in METHODS])
        ax.set(xlabel=name, ylabel="milliseconds to a proven plan" * (name == "m"))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    picture.savefig(bench.out / "line.png", dpi=110)


def large(bench: Bench) -> None:
    """A million units by the command; ten times fewer; and HiGHS beside `auto`."""
    table("m, n, B", "How", "Cost", "Gap", "Seconds", "MB")
    paths = bench.out / "line-customers.csv", bench.out / "line-sites.csv"
    for path, named in zip(paths, columns(1000, 10_000, 10**6, 4000), strict=True):
        np.savetxt(
            path, np.column_stack(list(named.values())), fmt="%.17g", delimiter=",", header=",".join(named), comments=""
        )
    results = [
        (
            (1000, 10_000, 10**6),
            "command",
            bench.measure("line command", lambda: bench.command([paths[0], "--sites", paths[1], "--split"], [])),
        )
    ]
    for size, method in (
        ((1000, 10_000, 10**6), "auto"),
        ((1000, 10_000, 10**5), "auto"),
        ((100, 1000, 50_000), "auto"),
        ((100, 1000, 50_000), "mip"),
    ):
        results.append((size, method, _run(bench, (*size, 4 * size[2] / size[0]), method, 100)))
    for size, how, run in results:
        row(
            "; ".join(f"{value:,}" for value in size),
            how,
            number(run.cost),
            f"{run.gap:.3%}",
            number(run.seconds, 3),
            number(run.megabytes).replace("none", ""),
        )


SUITES = {"line-growth": growth, "line-large": large}
