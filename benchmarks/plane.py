"""Suites for the plane."""

import statistics

import siting
from benchmarks.harness import Bench, Measurement, call, number, row, table

SECONDS = 10
TOLERANCE = 2e-4  # the published costs are rounded, and allow distances a little over the limit


def _settings(bench: Bench) -> dict[str, dict[str, str]]:
    rows = (line for line in bench.rows("weber/thesis.csv") if line["trial"])
    named = {
        f"{line['points']} c={line['capacity'] or 'inf'} F={line['fixed_cost']} d={line['max_distance']}": line
        for line in rows
    }
    return {name: line for name, line in named.items() if bench.wants(name)}


def _run(bench: Bench, name: str, line: dict[str, str], method: str) -> Measurement:
    def run(seed: int) -> Measurement:
        rules = {key: float(line[key]) for key in ("capacity", "fixed_cost", "max_distance") if line[key]}
        problem = siting.read(next((bench.data / "weber").glob(f"{line['points']}.*")), **rules)
        return call(problem, time_limit=SECONDS, seed=seed, method=method)

    runs = sorted(bench.repeat(f"{name} {method}", run, seeds=1), key=lambda run: run.cost)
    return runs[len(runs) // 2]


def _group(line: dict[str, str]) -> str:
    return f"{line['points']}, {'capacities' if line['capacity'] else 'no capacities'}"


def _target(line: dict[str, str]) -> float:
    return min(float(line["published"]), float(line["trial"]))


def thesis(bench: Bench) -> None:
    """Every setting of Sulzbach's thesis whose points are public."""
    results = [(name, line, _run(bench, name, line, "auto")) for name, line in _settings(bench).items()]
    table("Rows", "Count", "Met", "Mean against published", "Median gap", "Largest gap", "Proven")
    for group in [*dict.fromkeys(_group(line) for _, line, _ in results), "all"]:
        some = [(line, run) for _, line, run in results if group in (_group(line), "all")]
        row(
            group,
            len(some),
            sum(run.cost <= _target(line) * (1 + TOLERANCE) for line, run in some),
            f"{statistics.mean(run.cost / float(line['published']) - 1 for line, run in some):+.2%}",
            f"{statistics.median(run.gap for _, run in some):.3%}",
            f"{max(run.gap for _, run in some):.2%}",
            sum(run.gap <= 1e-6 for _, run in some),
        )
    print()
    table("Missed, or bound above the target", "Cost", "Bound", "Published", "Trial")
    for name, line, run in results:
        if run.cost > _target(line) * (1 + TOLERANCE) or run.bound > _target(line) + 0.005:
            row(name, number(run.cost, 2), number(run.bound, 2), line["published"], line["trial"])


def subdrop(bench: Bench) -> None:
    """The thesis's own method beside `auto`, on the rows with capacities."""
    results = [
        (line, _run(bench, name, line, "subdrop"), _run(bench, name, line, "auto"))
        for name, line in _settings(bench).items()
        if line["capacity"]
    ]
    table("Points", "subdrop against published", "subdrop seconds", "auto against subdrop", "auto is there sooner by")
    for points in (["eilon50"], ["p654"], ["u1060"], ["eilon50", "p654"], ["p654", "u1060"]):
        if some := [result for result in results if result[0]["points"] in points]:
            row(
                " and ".join(points),
                f"{statistics.mean(theirs.cost / float(line['published']) - 1 for line, theirs, _ in some):+.2%}",
                number(statistics.median(theirs.time_to(theirs.cost) for _, theirs, _ in some), 2),
                f"{statistics.mean(ours.cost / theirs.cost - 1 for _, theirs, ours in some):+.2%}",
                number(
                    statistics.median(
                        theirs.time_to(theirs.cost) / ours.time_to(theirs.cost * (1 + 1e-9)) for _, theirs, ours in some
                    ),
                    1,
                ),
            )


def counts(bench: Bench) -> None:
    """Taillard's best known costs for p654 with a given number of facilities."""
    results = []
    for line in bench.rows("weber/p654_count.csv"):
        problem, known = siting.read(bench.data / "weber/p654.tsp", count=int(line["count"])), float(line["best_known"])
        runs = bench.repeat(
            f"p654 count={line['count']}",
            lambda seed, problem=problem: call(problem, time_limit=SECONDS, seed=seed),
            seeds=1,
        )
        results += [(run.cost / known - 1, run.bound / known - 1, run.gap, run.time_to(known * 1.0001)) for run in runs]
    excess, crossing, gaps, seconds = zip(*results, strict=True)
    table(
        "Runs",
        "Within 0.01%",
        "Largest excess",
        "Most seconds to get there",
        "Largest gap",
        "Bounds above the best known",
    )
    row(
        len(results),
        sum(value <= 1e-4 for value in excess),
        f"{max(excess):.5%}",
        number(max(seconds), 1),
        f"{max(gaps):.3%}",
        sum(value > 1e-9 for value in crossing),
    )


SUITES = {"thesis": thesis, "subdrop": subdrop, "counts": counts}
