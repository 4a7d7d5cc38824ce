"""An instance with a feature that nobody declares: everything passes it over, or refuses it by name."""

import ast
import importlib
import math
import pkgutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import siting
from siting import translate
from siting.data import features
from siting.data.features import DECLARED, REFUSE, Feature, Scope, UnsupportedError, scope_of
from siting.exact.mip.strong_formulation import solve_pairs
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, run_activities
from siting.solving import METHODS, make_limits
from tests.reference import medium_problem

MODULES = [each.name for each in pkgutil.walk_packages(siting.__path__, "siting.") if "__main__" not in each.name]
for name in MODULES:
    importlib.import_module(name)

ALIEN = "a rule from Mars"
POINTS = np.random.default_rng(0).random((30, 2))
PROBLEMS = {
    "sites": siting.Problem(POINTS, siting.Sites(POINTS), count=3),
    "plane": siting.Problem(POINTS, siting.Plane(), count=1),
    "roads": siting.Problem(POINTS, siting.Network([[0, 0, 1, 1]]), count=2, metric="road"),
    "line": siting.Problem.from_path([1, 1], customers=[0, 2], sites=[1], split=True),
}


def alien(problem, instance):
    return instance.replace(other_features=frozenset({ALIEN}))


def descendants(kind):
    return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]


@pytest.fixture
def alien_rule(monkeypatch):
    monkeypatch.setattr(translate, "RULES", (*translate.RULES, SimpleNamespace(apply=alien)))


@pytest.mark.parametrize("function", DECLARED, ids=lambda function: function.__qualname__)
def test_each_bound_and_shortcut_passes_or_refuses_before_it_does_anything(function, alien_rule):
    for problem in PROBLEMS.values():
        arguments = *[None] * function.position, translate.to_instance(problem)
        if function.otherwise is REFUSE:
            with pytest.raises(UnsupportedError, match=ALIEN):
                function(*arguments)
        else:
            assert not function(*arguments)


@pytest.mark.parametrize("kind", descendants(Activity), ids=lambda kind: kind.__name__)
def test_each_activity_is_passed_over(kind, alien_rule):
    activity = object.__new__(kind)
    activity.next_task = pytest.fail
    for problem in PROBLEMS.values():
        run = Run(translate.to_instance(problem), make_limits(5, None, 1), np.random.default_rng(0))
        run_activities(run, [activity])
        assert (run.cost, run.bound) == (math.inf, 0)


@pytest.mark.parametrize("objective", ["cost", "fewest", "coverage", "worst-distance"])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_refuses_by_name(method, objective, alien_rule):
    named = []
    for problem in PROBLEMS.values():
        with pytest.raises(siting.InputError, match=f"the method {method} ") as refusal:
            siting.solve(problem.replace(objective=objective, count=None, max_count=3), method=method)
        named.append(f"cannot take {ALIEN}" in str(refusal.value) or objective != "cost")
    assert any(named)


def test_a_feature_that_only_the_mip_declares_is_solved_by_it_alone(alien_rule, monkeypatch):
    scope = scope_of(solve_pairs)
    monkeypatch.setattr(scope, "alternatives", (scope | {ALIEN}).alternatives)
    monkeypatch.setattr("siting.auto.dispatch._solve", pytest.fail)
    assert siting.solve(medium_problem(customers=70, sites=25, capacity=np.inf)).status == "optimal"


def test_whatever_raises_a_bound_has_declared_its_scope():
    exempt = {
        "siting.runtime.run",
        "siting.solving",
    }  # they pass on the bounds of others, or of a problem with no option
    for name in set(MODULES) - exempt:
        module = importlib.import_module(name)
        calls = [
            node.func for node in ast.walk(ast.parse(Path(module.__file__).read_text())) if isinstance(node, ast.Call)
        ]
        if any(getattr(callee, "attr", "") == "raise_bound" for callee in calls):
            assert name in {each.__module__ for each in (*DECLARED, *descendants(Activity))}


def test_the_shared_scopes_are_not_made_from_the_list_of_features():
    tree = ast.parse(Path(features.__file__).read_text())
    uses = [node for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id == "Feature"]
    members = [node.value for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    assert all(use in members for use in uses)


def test_a_combination_that_is_not_handled_is_named_as_one():
    instance = translate.to_instance(PROBLEMS["sites"].replace(capacity=20))
    scope = Scope({Feature.SITES, Feature.COUNT}, {Feature.SITES, Feature.CAPACITIES})
    assert scope.obstacle(instance) == "capacities together with a count"
