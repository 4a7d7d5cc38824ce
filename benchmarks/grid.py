"""Looks for cliffs: shapes of problem on which `auto` loses to a simple baseline, or to `mip`."""

import math
from typing import NamedTuple

import siting
from benchmarks.harness import Bench, Measurement, call, number, row, table
from benchmarks.shapes import Cell, Shape, cells

_SAMPLE, _SHOWN = 60, 12
_TUNED_ON = 220  # the first cells, on which the solver was mended; a sample of them would flatter it
_MOST_FOR_MIP = 700_000  # pairs; with more it has no plan in so short a time
_TIE = 1e-6


class Verdict(NamedTuple):
    excess: float  # of auto over the best rival; below zero if it wins
    cell: Cell
    auto: Measurement
    rival: str
    theirs: float
    slow_proof: bool


def _excess(cell: Cell, ours: float, theirs: float) -> float:
    if math.isinf(ours) or math.isinf(theirs):
        return math.inf if math.isinf(ours) else -1.0
    return (theirs - ours if cell.objective == "coverage" else ours - theirs) / (max(ours, theirs) or 1.0)


def _mip(shape: Shape, seconds: float) -> Measurement:
    cell = shape.cell
    places = {"plane": cell.facilities * 20, "roads": len(shape.sites)}.get(cell.space, cell.sites)
    try:
        small = cell.customers * places <= _MOST_FOR_MIP
        return call(shape.problem, time_limit=seconds, method="mip") if small else Measurement()
    except siting.InputError:
        return Measurement()


def judge(bench: Bench, cell: Cell) -> Verdict:
    shape, seconds = Shape(cell), 5 if cell.customers >= 100_000 else 2
    auto = bench.measure(f"grid {cell}", lambda: call(shape.problem, time_limit=seconds))
    mip = bench.measure(f"grid {cell} mip", lambda: _mip(shape, seconds))
    rivals = shape.baselines() | {"mip": mip.cost}
    rival = max(rivals, key=lambda name: _excess(cell, auto.cost, rivals[name]) if rivals[name] < math.inf else -2)
    slow = False
    if mip.gap <= _TIE and not (auto.gap <= _TIE and auto.time_to_gap(_TIE) <= 2 * mip.time_to_gap(_TIE) + 1):
        again = bench.measure(f"grid {cell} proof", lambda: call(shape.problem, time_limit=2 * mip.seconds + 1))
        slow = again.time_to_gap(_TIE) > 2 * mip.time_to_gap(_TIE) + 1
    return Verdict(_excess(cell, auto.cost, rivals[rival]), cell, auto, rival, rivals[rival], slow)


def grid(bench: Bench) -> None:
    """`--seeds` is the number of cells, and `--only` chooses among them, as in "cost, roads"."""
    verdicts = [
        judge(bench, cell)
        for cell in [cell for cell in cells()[_TUNED_ON * (not bench.only) :] if bench.wants(str(cell))][
            : bench.seeds or _SAMPLE
        ]
    ]
    table("Cells", "auto wins", "Ties", "Loses", "Slower to prove than allowed")
    wins, losses = (sum(sign * verdict.excess > _TIE for verdict in verdicts) for sign in (-1, 1))
    row(len(verdicts), wins, len(verdicts) - wins - losses, losses, sum(verdict.slow_proof for verdict in verdicts))
    print()
    table("Worst cells", "auto", "Gap", "Seconds", "Best rival", "Its value", "auto is worse by")
    verdicts.sort(
        key=lambda verdict: (verdict.slow_proof or verdict.excess > _TIE, verdict.auto.gap > _TIE, verdict.excess)
    )
    for excess, cell, auto, rival, theirs, slow in verdicts[: -1 - _SHOWN : -1]:
        ours = number(auto.cost, 1), f"{auto.gap:.1%}", number(auto.seconds, 1)
        row(cell, *ours, rival, number(theirs, 1), f"{excess:+.2%}{', and slow to prove' * slow}")


SUITES = {"grid": grid}
