"""Whatever a release offered is still there. Each release has its fixture."""

import json

import pytest

from tests.conftest import ROOT
from tests.interface import interface

NOW = interface()
RELEASES = {path.stem: json.loads(path.read_text()) for path in (ROOT / "tests/fixtures").glob("interface_*.json")}


def assert_still_callable(then, now):
    """Arguments keep their places and defaults, and new ones have a default."""
    assert {name: now.get(name) for name in then} == then
    by_place = [name for name, (kind, _) in then.items() if kind.startswith("POSITIONAL")]
    assert list(now)[: len(by_place)] == by_place
    assert all(
        default is not None or kind.startswith("VAR") for name, (kind, default) in now.items() if name not in then
    )


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in RELEASES[each]["python"]])
def test_the_released_names_and_arguments_are_kept(release, name):
    then, now = RELEASES[release]["python"][name], NOW["python"][name]
    assert_still_callable(then.get("call", {}), now.get("call", {}))
    for part in ("bases", "members"):
        assert set(then.get(part, ())) <= set(now.get(part, ()))
    for method, parameters in then.get("methods", {}).items():
        assert_still_callable(parameters, now["methods"][method])


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_commands_flags_and_methods_are_kept(release):
    for command, flags in RELEASES[release]["flags"].items():
        assert set(flags) <= set(NOW["flags"][command])
    assert set(RELEASES[release]["methods"]) <= set(NOW["methods"])


def test_there_is_a_release_to_keep_to():
    assert RELEASES
