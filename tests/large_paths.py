"""Sends problems of middle size down the paths that are meant for large ones."""

from siting.tuning import varied

_MANY = {
    "many_clients": 20,
    "centre_clients": 20,
    "listed_pairs": 10,
    "road_matrix_facilities": 2,
    "multilevel_size": 20,
    "multilevel_clients_each": 4,
    "multilevel_groups_each": (2, 4),
    "multilevel_least_groups": 8,
    "multilevel_least_places": 4,
    "interchange_region": (2, 6),
    "interchange_clients": (3, 6),
    "core_sites_each": (2, 3),
    "subset_clients_each": (1, 2),
    "assignment_width": 3,
    "transport_sample": (1, 10),
    "costed_pairs": 0,
    "shortlist_options_each": 1,
    "shortlist_pairs": 0,
    "shortlist_work": 0,
}
_VERY_MANY = {
    "large_clients": 30,
    "large_clients_each": 2,
    "groups": (15, 60_000),
    "multilevel_large_clients_each": 8,
    "road_matrix_cells": 10,
    "tile_facilities": (2, 4),
}


def as_if_large(level):
    """At level 0 nothing changes; at 1 the clients seem many, and at 2 very many."""
    return varied(**(_MANY if level > 0 else {}), **(_VERY_MANY if level > 1 else {}))
