"""Runs one solver at a time, checks its plan, and prints tables."""

import csv
import dataclasses
import json
import math
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import siting

# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """
import os, sys, time
began = time.monotonic()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", status, time.monotonic() - began, usage.ru_maxrss)
"""


@dataclass
class Measurement:
    cost: float = math.inf  # of a checked plan
    bound: float = 0.0
    seconds: float = math.nan
    megabytes: float = math.nan
    history: list[tuple[float, float, float]] = field(default_factory=list)  # (seconds, cost, bound)

    @property
    def gap(self) -> float:
        return siting.Progress(0, self.cost, self.bound).gap

    def cost_at(self, moment: float) -> float:
        return min((cost for seconds, cost, _ in self.history if seconds <= moment), default=math.inf)

    def time_to(self, cost: float) -> float:
        return min((seconds for seconds, reached, _ in self.history if reached <= cost), default=math.inf)

    def time_to_gap(self, gap: float) -> float:
        return min((row[0] for row in self.history if siting.Progress(*row).gap <= gap), default=math.inf)


@dataclass
class Bench:
    data: Path
    out: Path
    seeds: int | None
    only: str
    resume: bool

    def __post_init__(self) -> None:
        self.out.mkdir(parents=True, exist_ok=True)

    def rows(self, file: str) -> list[dict[str, str]]:
        with (self.data / file).open(newline="") as stream:
            return list(csv.DictReader(stream))

    def wants(self, name: str) -> bool:
        return self.only in name

    def measure(self, name: str, run: Callable[[], Measurement]) -> Measurement:
        path = self.out / f"{re.sub(r'[^A-Za-z0-9_.=]+', '-', name)}.json"
        if not (self.resume and path.exists()):
            path.write_text(json.dumps(dataclasses.asdict(run())))
        return Measurement(**json.loads(path.read_text()))

    def repeat(self, name: str, run: Callable[[int], Measurement], seeds: int = 3) -> list[Measurement]:
        return [self.measure(f"{name} seed={seed}", lambda seed=seed: run(seed)) for seed in range(self.seeds or seeds)]

    def command(self, problem: Sequence[object], run: Sequence[object]) -> Measurement:
        """`siting solve` in a process of its own, so that start-up and memory count, then `siting check`."""
        plan, program = self.out / "plan.json", [sys.executable, "-m", "siting"]
        arguments = [*program, "solve", *map(str, [*problem, *run]), "--out", plan, "--quiet"]
        launched = subprocess.run(
            [sys.executable, "-S", "-c", LAUNCHER, *arguments], stdout=subprocess.PIPE, check=True
        )
        status, seconds, memory = map(float, launched.stdout.split()[-3:])
        megabytes = memory / (2**20 if sys.platform == "darwin" else 1024)
        if status != 0:
            return Measurement(seconds=seconds, megabytes=megabytes)
        subprocess.run(
            [*program, "check", str(problem[0]), plan, *map(str, problem[1:])], check=True, capture_output=True
        )
        return dataclasses.replace(measured(siting.read_solution(plan)), seconds=seconds, megabytes=megabytes)


def warm_up() -> None:
    """Load every library and kernel, so that the first run in this process is timed as the others are."""
    points = np.random.default_rng(0).random((70, 2))
    for space in (siting.Plane(), siting.Network(points.reshape(-1, 4)), siting.Sites(points)):
        for customers in (points, points[:9]):
            siting.solve(siting.Problem(customers, space, fixed_cost=1, max_distance=0.4), iterations=30_000)
    siting.solve(
        siting.Problem(points, siting.Network(points.reshape(-1, 4)), fixed_cost=1, metric="road"), iterations=1
    )
    many = np.random.default_rng(0).random((1300, 2))
    for space in (siting.Plane(), siting.Sites(points), siting.Sites(costs=many @ points.T)):
        for rules in ({}, {"objective": "worst-distance"}):
            for capacity in (np.inf, 300):
                siting.solve(siting.Problem(many, space, count=5, capacity=capacity, **rules), time_limit=0.5)
    siting.solve(siting.Problem.from_path([1], customers=[0], sites=[1]))


def measured(solution: siting.Solution) -> Measurement:
    return Measurement(solution.objective, solution.bound, solution.seconds, history=list(solution.history))


def call(problem: siting.Problem, stop_at: float = -math.inf, **options: object) -> Measurement:
    """`siting.solve` in this process, stopped as by Ctrl-C once the cost is down to `stop_at`."""
    stopped = []

    def watch(progress: siting.Progress) -> None:
        if progress.objective <= stop_at and not stopped:
            stopped.append(True)
            raise KeyboardInterrupt

    began = time.monotonic()
    try:
        solution = siting.solve(problem, progress=watch, **options)
    except siting.NoPlanError:
        return Measurement(seconds=time.monotonic() - began)
    if solution.interrupted and not stopped:
        raise KeyboardInterrupt
    if not (verdict := siting.check(problem, solution)):
        raise AssertionError(verdict.violations)
    return measured(solution)


def median(runs: Iterable[Measurement], of: Callable[[Measurement], float]) -> float:
    return statistics.median(map(of, runs))


def number(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}" if math.isfinite(value) else "none"


def table(*header: str) -> None:
    row(*header)
    row("---", *["--:"] * (len(header) - 1))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
