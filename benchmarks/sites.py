"""Suites for candidate sites."""

from functools import partial

import siting
from benchmarks import peers
from benchmarks.harness import Bench, Measurement, call, median, number, row, table

SECONDS, PEER_SECONDS = 30, 60


def _course_runs(bench: Bench, name: str, seconds: float) -> list[Measurement]:
    path = bench.data / "fl" / name
    return bench.repeat(
        f"{name} {seconds}s", lambda seed: bench.command([path], ["--time-limit", seconds, "--seed", seed])
    )


def course(bench: Bench) -> None:
    """The course's instances, by the command."""
    known = {line["file"]: float(line["lowest_published"]) for line in bench.rows("fl/best.csv")}
    table("Instance", "Cost", "Lowest published", "Gap", "Seconds", "MB")
    for name in filter(bench.wants, [*known, "fl_4000_1"]):
        runs = _course_runs(bench, name, SECONDS if name in known else 60)
        row(
            name,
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
    table("Instance", "HiGHS, 60 s", "CP-SAT, 60 s", "siting, 30 s", "Seconds to pass both")
    for name in names:
        runs, target = _course_runs(bench, name, SECONDS), min(peer.cost for peer in theirs[name])
        passing = median(runs, lambda run, target=target: run.time_to(target))
        row(
            name,
            *(number(peer.cost) for peer in theirs[name]),
            number(median(runs, lambda run: run.cost)),
            number(passing, 1),
        )


def optima(bench: Bench) -> None:
    """Sets with published optima. A run ends when it reaches the optimum."""
    table("Set", "Files", "At the optimum", "Median seconds", "Most seconds", "Missed")
    for folder, options in (("holmberg", {}), ("orlib", {"split": True})):
        if not bench.wants(folder):
            continue
        seconds = {}
        for line in bench.rows(f"{folder}/best.csv"):
            if line.get("capacity"):
                continue
            problem, target = siting.read(bench.data / folder / line["file"], **options), float(line["value"]) + 0.002
            runs = bench.repeat(
                f"{folder} {line['file']}",
                lambda seed, problem=problem, target=target: call(problem, target, time_limit=SECONDS, seed=seed),
            )
            if any(run.bound > target or run.cost < target - 0.004 for run in runs):
                raise AssertionError(f"{line['file']} contradicts its published optimum")
            seconds[line["file"]] = median(runs, lambda run, target=target: run.time_to(target))
        missed = [name for name, time in seconds.items() if time > SECONDS]
        times = sorted(seconds.values())
        row(
            folder,
            len(times),
            len(times) - len(missed),
            number(times[len(times) // 2], 2),
            number(times[-1], 1),
            ", ".join(missed),
        )


SUITES = {"course": course, "course-peers": course_peers, "optima": optima}
