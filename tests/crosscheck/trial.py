"""One case, solved and then attacked."""

import math
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import siting
from tests.crosscheck.cases import BrokenRule
from tests.crosscheck.planting import Dice, planted
from tests.crosscheck.rival_mip import best_layout, places_for
from tests.crosscheck.twins import DISTORTION, twin
from tests.large_paths import as_if_large
from tests.leftovers import leftovers

_CROSSING = 2e-7  # a bound may pass a plan by this share
_LEEWAY = 1e-8  # on capacities and the distance limit, for siting's plans; far from the origin, formulas differ by it


class Answer(NamedTuple):
    verdict: str  # a status, "infeasible", "no plan" or "crash"
    objective: float | None = None
    bound: float | None = None
    layout: object = None


@dataclass
class Trial:
    seed: int
    label: str = ""
    method: str = ""
    verdict: str = ""
    faults: list = field(default_factory=list)
    rivals: dict = field(default_factory=dict)  # the objective of each plan that is known to hold
    excess: float = 0.0  # of siting's plan over the best of those
    gap: float = 0.0


def try_case(seed, seconds=0.4, study=False):
    """No fault depends on timing: a slow machine gets weaker plans and bounds, but never wrong ones."""
    (case, plant), dice = planted(seed, study), Dice([seed, 1])
    trial = Trial(seed, f"{case.space}{' on the globe' * case.map.globe}, {case.goal}")
    method = "mip" if case.on_sites and dice.chance(0.1) else "auto"
    trial.method = f"{method}{', as if large' * bool(level := dice.one_of(0, 0, 1, 2))}"
    with as_if_large(level):
        answer = _answer(trial, case, time_limit=seconds, threads=dice.one_of(1, 1, 2), seed=seed, method=method)
    trial.verdict, known = answer.verdict, [plant] + [answer.layout] * (answer.layout is not None)
    reach = case.rules.get(case.limits[0], 1e300)
    if case.goal == "worst-distance" and answer.bound:
        reach = min(reach, answer.bound * (1 - 10 * _CROSSING))
    mip = best_layout(case, places_for(dice, case, known), reach, answer.objective, seconds)
    for name, layout in (("planted", plant), ("MIP", mip)):
        with suppress(BrokenRule):
            trial.rivals |= {} if layout is None else {name: case.evaluate(layout)}
    if answer.objective is not None:
        trial.rivals["own"] = answer.objective
    _attack(trial, case, "siting", answer, trial.rivals)
    if dice.chance(0.4):
        _attack_by_twin(trial, case, answer, twin(dice, case), seconds)
    if answer.objective is not None:
        best = (max if case.goal == "coverage" else min)(trial.rivals.values())
        trial.excess = siting.Progress(0, answer.objective, best).gap
        trial.gap = siting.Progress(0, answer.objective, answer.bound).gap
    return trial


def _attack_by_twin(trial, case, answer, other, seconds):
    second = _answer(trial, other.case, time_limit=seconds, threads=1)
    if other.exact:
        _attack(
            trial, other.case, "the twin", second, {name: each * other.factor for name, each in trial.rivals.items()}
        )
    if second.objective is not None:
        trial.rivals["twin"] = second.objective / other.factor
        _attack(trial, case, "siting", answer, {"twin": trial.rivals["twin"]}, _CROSSING if other.exact else DISTORTION)


def _answer(trial, case, **options):
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            warnings.simplefilter("ignore", siting.InputWarning)  # some lie far from the streets
            solution = siting.solve(case.problem(), **options)
    except siting.InfeasibleError:
        return Answer("infeasible")
    except siting.NoPlanError:
        return Answer("no plan")
    except Exception as error:
        trial.faults.append(f"crash: {error!r} in {traceback.extract_tb(error.__traceback__)[-1]}")
        return Answer("crash")
    finally:
        trial.faults += [f"left running: {each}" for each in leftovers()]
    trial.faults += [f"a bound was withdrawn: {note}" for note in solution.notes if "Numerical trouble" in note]
    layout = case.layout(solution)
    try:
        if not math.isclose(
            worth := case.evaluate(layout, _LEEWAY), solution.objective, rel_tol=1e-7, abs_tol=_noise(case)
        ):
            trial.faults.append(f"the objective is given as {solution.objective!r}, but is {worth!r}")
    except BrokenRule as rule:
        trial.faults.append(f"the plan breaks a rule: {rule}")
    if solution.status == "optimal" and solution.gap > 1e-6:
        trial.faults.append(f"optimal with a gap of {solution.gap}")
    return Answer(solution.status, solution.objective, solution.bound, layout)


def _noise(case):
    """Coverage is found as all demand less what is left out."""
    return 1e-11 * case.demand.sum() * (case.goal == "coverage")


def _attack(trial, case, who, answer, rivals, crossing=_CROSSING):
    sign = -1 if case.goal == "coverage" else 1
    for name, worth in rivals.items():
        if answer.verdict == "infeasible":
            trial.faults.append(f"{who} says infeasible, but the {name} plan is worth {worth!r}")
        elif answer.bound is not None and sign * (answer.bound - worth) > crossing * worth + _noise(case):
            trial.faults.append(f"{who} ({answer.verdict}) has the bound {answer.bound!r}; the {name} plan, {worth!r}")
