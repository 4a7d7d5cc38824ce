"""The long run of the cross-check whose first seeds are among the tests."""

import os
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.harness import Bench, row, table
from tests.crosscheck.trial import try_case

_CASES = {False: 3000, True: 2000}  # without the rules of a study, and with
_WEAK = 0.01  # a plan so far from a rival is not wrong, but worth a look


def crosscheck(study: bool, bench: Bench) -> None:
    """`--seeds` is the number of problems. It times nothing, so it takes all cores."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    with (
        ProcessPoolExecutor(os.cpu_count()) as pool,
        (bench.out / f"crosscheck{'-rules' * study}.log").open("w", buffering=1) as log,
    ):
        for trial in pool.map(partial(try_case, study=study), range(bench.seeds or _CASES[study]), chunksize=5):
            print(trial, file=log)
            for fault in trial.faults:
                print(f"Seed {trial.seed} ({trial.label}): {fault}", flush=True)
            marks = ["cases", trial.verdict, *["weak"] * (trial.excess > _WEAK), *["wrong"] * bool(trial.faults)]
            counts[trial.label.partition(",")[0]].update(marks)
    counts["all"] = sum(counts.values(), Counter())
    table("Space", "Problems", "Optimal", "Infeasible", "No plan", "Over 1% from a rival", "Faults")
    for space, count in counts.items():
        row(space, *(f"{count[mark]:,}" for mark in ("cases", "optimal", "infeasible", "no plan", "weak", "wrong")))
    if counts["all"]["wrong"]:
        raise AssertionError("the cross-check found faults")


SUITES = {"crosscheck": partial(crosscheck, False), "crosscheck-rules": partial(crosscheck, True)}
