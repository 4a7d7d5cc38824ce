import logging

import pytest

import siting
from siting.tuning import TUNING, varied
from tests.reference import medium_problem


def accounts(caplog):
    caplog.clear()
    with caplog.at_level(logging.DEBUG, logger="siting"):
        solution = siting.solve(medium_problem(), iterations=30_000, threads=1)
    return solution, {record.activity: record.account for record in caplog.records if hasattr(record, "account")}


def test_the_debug_log_says_what_each_activity_took_and_gained(caplog):
    solution, found = accounts(caplog)
    assert found["MultiStart"].plans >= 1
    assert found["Ascent"].bound_gain > 0.1
    assert 0 < sum(account.seconds for account in found.values()) <= solution.seconds + 60  # which leaves compiling out
    assert "Ascent" in caplog.text


def test_an_activity_can_be_switched_off_for_a_while(caplog):
    with varied(switched_off=frozenset({"Ascent"})):
        assert set(accounts(caplog)[1]) == {"MultiStart"}
    assert not TUNING.switched_off


def test_a_setting_that_does_not_exist_is_refused():
    with pytest.raises(TypeError, match="nonsense"), varied(nonsense=1):
        pass
