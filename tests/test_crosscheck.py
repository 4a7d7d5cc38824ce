"""The first seeds of the cross-check: every space with every objective. `python -m benchmarks` runs thousands."""

import dataclasses

import pytest

import siting
from tests.crosscheck import trial
from tests.crosscheck.planting import GOALS, SPACES
from tests.effort import sample


@pytest.mark.parametrize("seed", sample(range(2 * len(SPACES) * len(GOALS)), len(SPACES) * len(GOALS)))
def test_no_plan_bound_or_verdict_is_wrong(seed):
    assert trial.try_case(seed).faults == []


@pytest.mark.parametrize("seed", range(len(SPACES) * len(GOALS)))
def test_nor_under_the_rules_of_a_study(seed):
    assert trial.try_case(seed, study=True).faults == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda solution: {"bound": 1.001 * solution.objective}, "has the bound"),
        (lambda solution: {"objective": 0.999 * solution.objective}, "is given as"),
        (lambda solution: {"assignments": solution.assignments[:0]}, "breaks a rule"),
    ],
)
def test_a_wrong_answer_is_noticed(change, fault, monkeypatch):
    solve = siting.solve

    def spoilt(problem, **options):
        solution = solve(problem, **options)
        return dataclasses.replace(solution, **change(solution))

    monkeypatch.setattr(siting, "solve", spoilt)
    assert fault in " ".join(trial.try_case(1).faults)
