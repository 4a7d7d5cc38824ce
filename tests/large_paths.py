"""Sends problems of middle size down the paths that are meant for large ones."""

from contextlib import ExitStack, contextmanager
from unittest import mock

_MANY = {
    "auto.first_plan.MANY_CLIENTS": 20,
    "auto.choice.MANY_CLIENTS": 20,
    "goals.MANY_CLIENTS": 20,
    "auto.reach._MANY_TO_BISECT": 20,
    "auto.bounding._MANY_CLIENTS": 20,
    "auto.bounding._CROWD": 4,
    "auto.subsets._FEW_EACH": 2,
    "auto.subsets._SUBSET_EACH": 1,
    "auto.coarsening._LEAST_CLIENTS": 20,
    "auto.pricing._MOST_LISTED": 10,
    "auto.pricing._CORE_EACH": (2, 3),
    "auto.swapping._REGION_SIZES": (2, 6),
    "core.standing._FEW_BY_ROAD": 2,
    "search.assigning._WIDTH": 3,
    "search.multilevel._LEAST_GROUPS": 8,
    "search.multilevel._GROUPS_EACH": (2, 4),
    "search.multilevel._LEAST_PLACES": 4,
    "search.swapping._CLIENTS_EACH": 3,
    "search.swapping._SPARE_CLIENTS": 6,
    "search.transportation._LEAST_EACH": 1,
    "search.transportation._LEAST_SAMPLE": 10,
}
_VERY_MANY = {
    "auto.choice._LARGE": 30,
    "auto.choice._LARGE_CROWD": 2,
    "auto.large._LEAST_GROUPS": 15,
    "auto.large._LARGE_CROWD": 8,
    "auto.roads._MOST_CELLS": 10,
    "auto.tiling._TILE_FACILITIES": (2, 4),
}


@contextmanager
def as_if_large(level):
    """At level 0 nothing changes; at 1 the clients seem many, and at 2 very many."""
    with ExitStack() as stack:
        for name, value in ((_MANY if level > 0 else {}) | (_VERY_MANY if level > 1 else {})).items():
            stack.enter_context(mock.patch(f"siting.{name}", value))
        yield
