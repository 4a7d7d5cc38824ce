"""Suites for the classic problems: maximal covering, p-median, p-center, uncapacitated and capacitated p-median."""

import math
import statistics
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import siting
from benchmarks import peers
from benchmarks.harness import Bench, Measurement, call, measured, median, number, row, table

_THEIR_EARTH_M, _OUR_EARTH_KM = 6_378_100, 6371.0088
_MOST_FOR_KMEDOIDS = 14_000  # points; it wants the whole matrix
_RECORD_SECONDS = 300
_ROUNDING = 0.01  # of published values

Line = dict[str, str]


def _lines(bench: Bench, folder: str) -> Iterator[tuple[str, Line]]:
    for line in bench.rows(f"{folder}/best.csv"):
        if bench.wants(name := f"{line['file'].partition('.')[0]}{', ' * bool(line['count'])}{line['count']}"):
            yield name, line


def _compare(bench: Bench, name: str, line: Line, run: Callable[[int], Measurement], sign: int = 1) -> Measurement:
    """The run with the median cost. No bound may cross the published value, nor a plan a published optimum."""
    runs, value = sorted(bench.repeat(name, run, seeds=1), key=lambda each: each.cost), float(line["value"])
    for each in runs:
        beaten = line["status"] == "optimal" and sign * (value - each.cost) > _ROUNDING + 1e-5 * value
        if beaten or (line["status"] != "target" and sign * (each.bound - value) > _ROUNDING + 1e-5 * value):
            raise AssertionError(f"{name} contradicts its published value: {each.cost}, bound {each.bound}")
    return runs[len(runs) // 2]


def _report(lines: list[tuple[str, Line, Measurement, list[str]]], *more: str, sign: int = 1) -> None:
    table("Instance", "Best known", "Its seconds", "siting is worse by", "Gap", *more)
    excess = [sign * (run.cost / float(line["value"]) - 1) for _, line, run, _ in lines]
    for (name, line, run, cells), worse in zip(lines, excess, strict=True):
        value = f"{float(line['value']):,.10g}{'*' * (line['status'] == 'optimal')}"
        row(name, value, line["published_seconds"], f"{worse:.3%}".replace("-0.000", "0.000"), f"{run.gap:.2%}", *cells)
    gap = median((run for _, _, run, _ in lines), lambda run: run.gap)
    row("mean, and median gap", "", "", f"{statistics.mean(excess):.3%}", f"{gap:.2%}", *[""] * len(more))


def _seeded(problem: siting.Problem, seconds: float) -> Callable[[int], Measurement]:
    return lambda seed: call(problem, time_limit=seconds, seed=seed)


def _covering_problem(bench: Bench, line: Line) -> siting.Problem:
    reach = float(line["radius_m"]) * _OUR_EARTH_KM / _THEIR_EARTH_M
    return siting.read(bench.data / "mclp" / line["file"], count=int(line["count"]), max_distance=reach)


def maximal_covering(bench: Bench) -> None:
    lines = []
    for name, line in _lines(bench, "mclp"):
        problem = _covering_problem(bench, line)
        brief, run = (_compare(bench, f"mclp {name} {limit}", line, _seeded(problem, limit), -1) for limit in (2, 10))
        lines.append((name, line, run, [f"{1 - brief.cost / float(line['value']):.3%}"]))
    _report(lines, "With a limit of 2 s", sign=-1)


def covering_peer(bench: Bench) -> None:
    """spopt on the smallest city."""
    name, line = list(_lines(bench, "mclp"))[2]
    problem = _covering_problem(bench, line)
    ours = _compare(bench, f"mclp {name} 10", line, _seeded(problem, 10), -1)
    theirs = bench.measure(f"mclp {name} spopt", partial(peers.spopt_coverage, problem, 30))
    reached = min((seconds for seconds, cost, _ in ours.history if theirs.cost <= cost < math.inf), default=math.inf)
    table("Instance", "spopt", "Seconds", "siting", "Seconds to match spopt")
    row(name, number(theirs.cost), number(theirs.seconds), number(ours.cost), number(reached, 1))


def _median(problem: siting.Problem, rounded: bool, seed: int) -> Measurement:
    """Rounding down takes less than 1 from each distance, which keeps the bound valid; the gap is that of the solve."""
    solution = siting.solve(problem, time_limit=20, seed=seed)
    run = measured(solution)
    if rounded:
        run.cost, run.bound = np.floor(solution.assignments.distance).sum(), run.bound - len(problem.customers)
    return run


def p_median(bench: Bench) -> None:
    lines = []
    for name, line in _lines(bench, "pmedian"):
        path, rounded = bench.data / "pmedian" / line["file"], line["file"].endswith(".tsp")
        problem = siting.read(path, sites=path, count=int(line["count"]))
        run = _compare(bench, f"pmedian {name}", line, partial(_median, problem, rounded))
        run.bound, cells = run.cost * (1 - siting.Progress(*run.history[-1]).gap), ["", ""]
        if len(problem.customers) <= _MOST_FOR_KMEDOIDS:
            peer = bench.measure(f"pmedian {name} kmedoids", partial(peers.faster_pam, problem, rounded))
            cells = [f"{peer.cost / float(line['value']) - 1:.2%}", number(peer.seconds, 1)]
        lines.append((name, line, run, cells))
    _report(lines, "FasterPAM is worse by", "Its seconds")


def p_center(bench: Bench) -> None:
    lines = []
    for name, line in _lines(bench, "pcenter"):
        path = bench.data / "pcenter" / line["file"]
        problem = siting.read(path, sites=path, count=int(line["count"]), objective="worst-distance")
        lines.append((name, line, _compare(bench, f"pcenter {name}", line, _seeded(problem, 20)), []))
    _report(lines)
    plane = siting.read(bench.data / "weber/u1060.tsp", count=20, objective="worst-distance")
    runs = bench.repeat("pcenter plane", _seeded(plane, 10), seeds=1)
    print(
        f"\nu1060 in the plane: {median(runs, lambda run: run.cost):,.2f}, gap {median(runs, lambda run: run.gap):.2%}"
    )


def _whole_files(folder: str, seconds: float, bench: Bench) -> None:
    lines = []
    for name, line in _lines(bench, folder):
        run = _seeded(siting.read(bench.data / folder / line["file"], folder), seconds)
        found = _compare(bench, f"{folder} {name} {seconds}", line, run)
        lines.append((name, line, found, [number(found.cost, 2)]))
    _report(lines, "Cost")


SUITES = {
    "mclp": maximal_covering,
    "mclp-peer": covering_peer,
    "pmedian": p_median,
    "pcenter": p_center,
    "ufl": partial(_whole_files, "ufl", 10),
    "cpmp": partial(_whole_files, "cpmp", 20),
    "tscflp": partial(_whole_files, "tscflp", 30),
    "cpmp-records": partial(_whole_files, "cpmp", _RECORD_SECONDS),
}
