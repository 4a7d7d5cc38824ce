"""The settings that decide which path a problem takes, and how the time is shared. They are no part of the interface.

A benchmark or a test changes them with `varied`. Constants that matter only to one algorithm stay in its module.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any


@dataclass
class Tuning:
    switched_off: frozenset[str] = frozenset()  # activities, by the names of their classes

    # Sizes at which another path begins.
    small_pairs: int = 1500  # HiGHS mostly proves such a problem sooner than the kernels load
    many_clients: int = 1200  # or options: a first plan is constructed. With fewer, the annealer's own is as quick
    large_clients: int = 30_000  # a plan for groups of them comes first; a third as many where facilities move
    large_clients_each: int = 8  # for each facility; with fewer, grouping gains nothing
    centre_clients: int = 150  # under `worst-distance` with capacities, groups give plans sooner than bisection
    few_facilities: int = 40  # one tree branches on all openings; with more, each region has its own
    listed_pairs: int = 600_000  # under the multipliers, up to which all sites are in the relaxation
    shortlist_options_each: int = 4  # for each client, from which a run on a shortlist of them comes first
    shortlist_pairs: int = 100_000  # for each facility, likewise; with fewer, the ascent on all is quick enough
    shortlist_work: float = 5e7  # that must be left, or its tasks might leave none for the bound
    costed_pairs: int = 60_000_000  # with pair costs, up to here all are costed to find the cheapest
    road_matrix_cells: int = 40_000_000  # clients times junctions or sites, at 8 bytes each
    known_trips: int = 25_000_000  # from sites by road, up to which those that may matter are kept, at 12 bytes each
    road_matrix_facilities: int = 40  # up to here, assigning clients by road takes all their distances

    # Multilevel search.
    multilevel_size: int = 600  # clients or options, from which it is an activity
    multilevel_clients_each: int = 40  # for each facility, from which annealing the real clients is slow
    multilevel_large_clients_each: int = 400  # the same beside tiles
    multilevel_large_facilities: int = 60  # with more, choosing all of them afresh gains less than tiles do
    multilevel_groups_each: tuple[float, float] = (8, 25)  # for each facility
    multilevel_least_groups: int = 300
    multilevel_least_places: int = 250

    # Subproblems.
    groups: tuple[int, int] = (3000, 60_000)  # that stand for the clients of a large problem
    tile_clients: int = 4000
    tile_facilities: tuple[int, int] = (6, 50)
    annealing_region: tuple[int, int] = (8, 60)  # facilities
    interchange_region: tuple[int, int] = (15, 120)
    interchange_clients: tuple[int, int] = (50, 1000)  # for each facility, and beyond those; twice as many are grouped
    core_sites_each: tuple[int, int] = (10, 40)  # for each facility, where sites are generated
    subset_clients_each: tuple[int, int] = (6, 40)  # in the first subset to be covered; and up to which all are in it
    assignment_width: int = 10  # facilities on a client's list
    transport_sample: tuple[int, int] = (
        10,
        1000,
    )  # clients for each facility and beyond those, to guess multipliers from

    # Annealing. A temperature is a share of the mean cost of a client, and work is for each client.
    restart_temperature: float = 0.1
    region_temperatures: tuple[float, float] = (0.03, 0.5)  # from touching up to starting afresh
    mild_temperatures: tuple[float, float] = (0.02, 0.15)  # on sites, where no packing stands in the way of a change
    region_work: tuple[float, float] = (3e4, 1e5)

    # Claims on the threads, where annealing regions has 1.
    ascent_shares: tuple[float, float] = (4.0, 0.3)  # until it first converges, and afterwards
    reduced_mip_share: float = 0.7
    branching_share: float = 0.5
    partitioning_shares: tuple[float, float] = (0.15, 1.5)  # at least, and after a gain
    regional_branching_shares: tuple[float, float] = (0.2, 2.0)


TUNING = Tuning()


@contextmanager
def varied(**changes: Any) -> Iterator[None]:
    """For the whole process, until the block ends."""
    before = replace(TUNING)
    vars(TUNING).update(vars(replace(TUNING, **changes)))
    try:
        yield
    finally:
        vars(TUNING).update(vars(before))
