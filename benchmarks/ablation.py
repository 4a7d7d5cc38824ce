"""Switches each activity off in turn, on problems that give it work, to see what it earns."""

import logging
from collections import Counter
from collections.abc import Callable

import siting
from benchmarks.harness import Bench, Measurement, call, row, table
from benchmarks.shapes import Cell, Shape
from siting.tuning import varied

_SECONDS = 6
_EACH = 2  # problems for an activity: those on which it takes the most time


def _problems(bench: Bench) -> dict[str, Callable[[], siting.Problem]]:
    def read(name: str, on_itself: bool = False, **rules: object) -> Callable[[], siting.Problem]:
        return lambda: siting.read(bench.data / name, sites=bench.data / name if on_itself else None, **rules)

    def shape(*cell: object) -> Callable[[], siting.Problem]:
        return lambda: Shape(Cell(*cell)).problem

    return {
        "fl_100_1": read("fl/fl_100_1"),
        "fl_500_7": read("fl/fl_500_7"),
        "fl_2000_2": read("fl/fl_2000_2"),
        "capa": read("orlib/capa.txt", capacity=8000, split=True),
        "p654, 50 medians": read("weber/p654.tsp", True, count=50),
        "u1060, 60 medians": read("weber/u1060.tsp", True, count=60),
        "rl5934, 20 medians": read("pmedian/rl5934.tsp", True, count=20),
        "u1817, 50 centres": read("pcenter/u1817.tsp", True, count=50, objective="worst-distance"),
        "eilon50": read("weber/eilon50.csv", capacity=5, fixed_cost=5, max_distance=3),
        "u1060, capacities": read("weber/u1060.tsp", capacity=20, fixed_cost=5000, max_distance=1000),
        "u1060, reach": read("weber/u1060.tsp", fixed_cost=15_000, max_distance=600),
        "20,000 on sites": shape("cost", "sites", 20_000, 30, "tight"),
        "20,000, fewest": shape("fewest", "sites", 20_000, 300, "none"),
        "100,000 in the plane": shape("cost", "plane", 100_000, 300, "none"),
    }


class _Seconds(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.by_activity: Counter[str] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "account"):
            self.by_activity[record.activity] += record.account.seconds


def _with_all(problem: siting.Problem) -> tuple[Measurement, Counter[str]]:
    log, seconds = logging.getLogger("siting"), _Seconds()
    log.addHandler(seconds)
    log.setLevel(logging.DEBUG)
    try:
        return call(problem, time_limit=_SECONDS), seconds.by_activity
    finally:
        log.removeHandler(seconds)
        log.setLevel(logging.NOTSET)


def ablation(bench: Bench) -> None:
    """`--only` chooses among the activities."""
    problems = {name: make() for name, make in _problems(bench).items()}
    runs = {name: _with_all(problem) for name, problem in problems.items()}
    table("Without", "On", "Its seconds", "Cost", "Gap", "Gap with it", "Seconds", "Seconds with it")
    for activity in filter(bench.wants, sorted({activity for _, seconds in runs.values() for activity in seconds})):
        shares = {name: seconds[activity] / seconds.total() for name, (_, seconds) in runs.items() if seconds[activity]}
        for name in sorted(shares, key=shares.get, reverse=True)[:_EACH]:
            with varied(switched_off=frozenset({activity})):
                without, (whole, seconds) = call(problems[name], time_limit=_SECONDS), runs[name]
            gaps, times = (
                (f"{run.gap:.3%}" for run in (without, whole)),
                (f"{run.seconds:.1f}" for run in (without, whole)),
            )
            row(activity, name, f"{seconds[activity]:.1f}", f"{without.cost / whole.cost - 1:+.3%}", *gaps, *times)


SUITES = {"ablation": ablation}
