"""Switches each activity off in turn, on problems that give it work, to see what it earns."""

from collections.abc import Callable
from functools import cache

import siting
from benchmarks.harness import Bench, Measurement, call, row, table
from benchmarks.shapes import Cell, Shape
from benchmarks.studies import study
from siting.tuning import varied

_TRIALS = {  # problems on which the debug log shows the activity at work, and the seconds for each
    "Ascent": {"p654, 50 medians": 6},
    "BranchAndBound": {"fl_100_1": 6},
    "CellBound": {"anywhere, suppliers": 6},
    "ColumnGeneration": {"u1060, capacities": 6},
    "CountBound": {"20,000, fewest": 6},
    "CountSearch": {"20,000, fewest": 6},
    "Enumeration": {"eilon50": 6},
    "Interchange": {"rl5934, 20 medians": 6},
    "MultiStart": {"capa": 6},
    "Multilevel": {"20,000 on sites": 6},
    "PointSearch": {"6 anywhere, suppliers": 6},
    "RadiusBound": {"u1817, 50 centres": 6},
    "RadiusSearch": {"u1817, 50 centres": 6},
    "ReducedMip": {"p654, 50 medians": 6},
    "RegionAnnealing": {"10,000 on sites": 10},
    "RegionalBranching": {"fnl4461_0250": 20},
    "Repricing": {"suppliers": 6},
    "SetCovering": {"u1060, reach": 6},
    "SetPartitioning": {"fl_2000_2": 15},
    "SiteGeneration": {"rl5934, 20 medians": 6},
    "SupplierBound": {"20 suppliers": 6},
    "SupplierBranching": {"suppliers": 6},
    "Tiles": {"100,000 in the plane": 6},
    "TwoTiers": {"two tiers": 6},
}
# Here one seed differs from the next by as much as an activity earns.
_NOISY = {"fl_2000_2", "fnl4461_0250", "6 anywhere, suppliers"}


def _problems(bench: Bench) -> dict[str, Callable[[], siting.Problem]]:
    def read(name: str, on_itself: bool = False, **rules: object) -> Callable[[], siting.Problem]:
        return lambda: siting.read(bench.data / name, sites=bench.data / name if on_itself else None, **rules)

    def shape(*cell: object) -> Callable[[], siting.Problem]:
        return lambda: Shape(Cell(*cell)).problem

    return {
        "fl_100_1": read("fl/fl_100_1"),
        "fnl4461_0250": lambda: siting.read(bench.data / "cpmp/fnl4461_0250.txt", "cpmp"),
        "fl_2000_2": read("fl/fl_2000_2"),
        "capa": read("orlib/capa.txt", capacity=8000, split=True),
        "p654, 50 medians": read("weber/p654.tsp", True, count=50),
        "rl5934, 20 medians": read("pmedian/rl5934.tsp", True, count=20),
        "u1817, 50 centres": read("pcenter/u1817.tsp", True, count=50, objective="worst-distance"),
        "eilon50": read("weber/eilon50.csv", capacity=5, fixed_cost=5, max_distance=3),
        "u1060, capacities": read("weber/u1060.tsp", capacity=20, fixed_cost=5000, max_distance=1000),
        "u1060, reach": read("weber/u1060.tsp", fixed_cost=15_000, max_distance=600),
        "suppliers": lambda: study("suppliers"),
        "20 suppliers": lambda: study("suppliers mixed", 200, 3000, 20),
        "two tiers": read(f"tscflp/{bench.rows('tscflp/best.csv')[-1]['file']}"),
        "anywhere, suppliers": lambda: study("suppliers").replace(space=siting.Plane(), count=12),
        "6 anywhere, suppliers": lambda: study("suppliers").replace(space=siting.Plane(), count=6),
        "10,000 on sites": shape("cost", "sites", 10_000, 300, "tight"),
        "20,000 on sites": shape("cost", "sites", 20_000, 30, "tight"),
        "20,000, fewest": shape("fewest", "sites", 20_000, 300, "none"),
        "100,000 in the plane": shape("cost", "plane", 100_000, 300, "none"),
    }


def ablation(bench: Bench) -> None:
    """`--only` chooses among the activities; commas part several."""
    problems = _problems(bench)

    @cache
    def run(name: str, seconds: float, *off: str) -> Measurement:
        with varied(switched_off=frozenset(off)):
            runs = [call(problems[name](), time_limit=seconds, seed=seed) for seed in range(3 if name in _NOISY else 1)]
        return sorted(runs, key=lambda each: each.cost)[len(runs) // 2]

    table("Without", "On", "Limit", "Cost", "Gap", "Gap with it", "Seconds", "Seconds with it")
    for activity in (each for each in _TRIALS if any(part in each for part in bench.only.split(","))):
        for name, seconds in _TRIALS[activity].items():
            both = run(name, seconds, activity), run(name, seconds)
            gaps, times = (f"{each.gap:.3%}" for each in both), (f"{each.seconds:.1f}" for each in both)
            row(activity, name, f"{seconds} s", f"{both[0].cost / both[1].cost - 1:+.3%}", *gaps, *times)


SUITES = {"ablation": ablation}
