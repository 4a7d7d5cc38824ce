"""Suites for candidate sites."""

import math
import statistics
from functools import partial
from operator import attrgetter

import siting
from benchmarks import peers
from benchmarks.harness import Bench, Measurement, call, median, number, row, table

SECONDS, EARLY_SECONDS, PEER_SECONDS = 50, 30, 60
ROUNDING = {"tbed1": 0.01}  # of published values; others have three decimals


def _course_runs(bench: Bench, name: str) -> list[Measurement]:
    path = bench.data / "fl" / name
    return bench.repeat(name, lambda seed: bench.command([path], ["--time-limit", SECONDS, "--seed", seed]))


def course(bench: Bench) -> None:
    """The course's instances, by the command."""
    known = {line["file"]: float(line["lowest_published"]) for line in bench.rows("fl/best.csv")}
    table("Instance", f"Cost at {EARLY_SECONDS} s", "Cost", "Lowest published", "Gap", "Seconds", "MB")
    for name in filter(bench.wants, [*known, "fl_4000_1"]):
        runs = _course_runs(bench, name)
        row(
            name,
            number(median(runs, lambda run: run.cost_at(EARLY_SECONDS))),
            number(median(runs, lambda run: run.cost), 2),
            number(known.get(name, float("nan"))),
            f"{median(runs, lambda run: run.gap):.3%}",
            number(median(runs, lambda run: run.seconds), 1),
            number(median(runs, lambda run: run.megabytes)),
        )


def course_peers(bench: Bench) -> None:
    """What the peers reach in a minute, and how soon we pass the better of them."""
    names = list(filter(bench.wants, ["fl_500_7", "fl_1000_2", "fl_2000_2"]))
    theirs = {
        name: [
            bench.measure(f"{name} {peer.__name__}", partial(peer, siting.read(bench.data / "fl" / name), PEER_SECONDS))
            for peer in (peers.highs, peers.cp_sat)
        ]
        for name in names
    }
    table("Instance", "HiGHS, 60 s", "CP-SAT, 60 s", "Seconds for siting to pass both")
    for name in names:
        runs, target = _course_runs(bench, name), min(peer.cost for peer in theirs[name])
        passing = median(runs, lambda run, target=target: run.time_to(target))
        row(
            name,
            *(number(peer.cost) for peer in theirs[name]),
            number(passing, 1),
        )


def _toward(
    bench: Bench, folder: str, line: dict[str, str], seconds: float, column: str = "value", **options: object
) -> tuple[float, float]:
    """How far above the published value a run ends, and when it reached it. A run ends there."""
    problem, value = siting.read(bench.data / folder / line["file"], **options), float(line[column])
    target = value + ROUNDING.get(folder, 0.002)
    name = f"{folder} {line['file']} {options} {seconds}s"
    runs = bench.repeat(name, lambda seed: call(problem, target, time_limit=seconds, seed=seed))
    if any(run.bound > target or (line["status"] == "optimal" and run.cost < 2 * value - target) for run in runs):
        raise AssertionError(f"{name} contradicts its published value")
    return median(runs, lambda run: run.cost) / value - 1, median(runs, lambda run: run.time_to(target))


def optima(bench: Bench) -> None:
    """Sets with published optima."""
    table("Set", "Limit", "Files", "At the optimum", "Median seconds", "Most seconds", "Missed")
    orlib = bench.rows("orlib/best.csv")
    sets = {
        "holmberg": ("holmberg", 30, [(line, {}) for line in bench.rows("holmberg/best.csv")]),
        "orlib, small, split": ("orlib", 30, [(line, {"split": True}) for line in orlib if not line["capacity"]]),
        "capa, split": (
            "orlib",
            30,
            [(line, {"split": True, "capacity": float(line["capacity"])}) for line in orlib if line["capacity"]],
        ),
        "pmed, median": ("pmed", 10, [(line, {}) for line in bench.rows("pmed/best.csv")]),
        "pmed, center": (
            "pmed",
            10,
            [
                (line, {"objective": "worst-distance", "column": "p_center_radius"})
                for line in bench.rows("pmed/best.csv")
            ],
        ),
        "pmedcap": ("pmedcap", 10, [(line, {}) for line in bench.rows("pmedcap/best.csv")]),
    }
    for name, (folder, limit, cases) in sets.items():
        if bench.wants(name):
            times = [_toward(bench, folder, line, limit, **options)[1] for line, options in cases]
            missed = [line["file"] for (line, _), time in zip(cases, times, strict=True) if time == math.inf]
            row(
                name,
                f"{limit} s",
                len(times),
                len(times) - len(missed),
                number(statistics.median(times), 2),
                number(max(times), 1),
                ", ".join(missed),
            )


def tight(bench: Bench) -> None:
    """Single-source sets with tight capacities."""
    table("Set", "Limit", "Files", "Mean above the best known", "Most above it")
    for folder, limit in (("yang", 12), ("tbed1", 12), ("tbed1", 60)):
        if bench.wants(f"{folder} {limit}"):
            excess = [_toward(bench, folder, line, limit)[0] for line in bench.rows(f"{folder}/best.csv")]
            row(folder, f"{limit} s", len(excess), f"{statistics.mean(excess):.3%}", f"{max(excess):.3%}")


def median_peer(bench: Bench) -> None:
    """p654 as a discrete p-median with 50 facilities, beside PySAL's spopt."""
    problem = siting.read(bench.data / "weber/p654.tsp", sites=bench.data / "weber/p654.tsp", count=50)
    ours = bench.repeat("p654 median", lambda seed: call(problem, time_limit=60, seed=seed))
    theirs = bench.measure("p654 spopt", partial(peers.spopt_median, problem))
    cost, gap, seconds = (median(ours, attrgetter(name)) for name in ("cost", "gap", "seconds"))
    table("siting", "Gap", "Seconds", "spopt", "Seconds", "Ratio")
    row(
        number(cost, 2),
        f"{gap:.4%}",
        number(seconds, 2),
        number(theirs.cost, 2),
        number(theirs.seconds, 1),
        number(theirs.seconds / seconds),
    )


SUITES = {
    "course": course,
    "course-peers": course_peers,
    "optima": optima,
    "tight": tight,
    "p-median": median_peer,
}
