"""The arrays that the search's kernels work on."""

from typing import NamedTuple

import numpy as np

from siting.model.values import Array

NOBODY = -1

CLIENT = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("z", "f8"),
        ("demand", "f8"),
        ("weight", "f8"),
        ("cost", "f8"),  # of being served where it is now
        ("old_cost", "f8"),
        ("step", "i8"),  # the last step that changed it; `old_...` hold what it was before that step
        ("facility", "i4"),
        ("old_facility", "i4"),
        ("best_facility", "i4"),
        ("next", "i4"),  # a facility's clients form a ring
        ("previous", "i4"),
        ("row", "i4"),  # in the distance matrix
        ("product", "i4"),
        ("unsaved", "?"),  # changed since the best plan was saved
        ("queued", "?"),
    ],
    align=True,
)
FACILITY = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("z", "f8"),
        ("fixed", "f8"),
        ("capacity", "f8"),
        ("load", "f8"),
        ("fine", "f8"),  # for each unit of overload
        ("appeal", "f8"),  # the chance that a move takes it up when it looks for a site to open
        ("barred", "i8"),  # the step during which it may not open
        ("size", "i4"),
        ("first", "i4"),
        ("place", "i4"),  # in `State.roster`
        ("column", "i4"),  # in the distance matrix
        ("group", "i4"),
        ("type", "i4"),
        ("product", "i4"),
        ("counted", "i4"),  # 0 at a required site, whose place in the count is set aside
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        ("cost", "f8"),
        ("fines", "f8"),
        ("best_cost", "f8"),
        ("overloaded", "i8"),
        ("stranded", "i8"),  # clients with no facility
        ("open", "i8"),
        ("counted", "i8"),
        ("step", "i8"),
        ("changed", "i8"),  # the lengths of the lists of the same names
        ("unsaved", "i8"),
        ("queue", "i8"),
        ("work", "i8"),
        ("next_review", "i8"),
        ("random", "u8"),
        # The rest do not change during a run.
        ("metric", "i8"),
        ("reach", "f8"),
        ("min_count", "i8"),
        ("max_count", "i8"),
        ("capacitated", "?"),
        ("stranding_cost", "f8"),
        ("threshold", "f8"),  # any overload is fined as this much more
        ("least_fine", "f8"),
        ("most_fine", "f8"),
    ],
    align=True,
)
LINK = np.dtype([("cost", "f8"), ("to", "i8")])


class State(NamedTuple):
    totals: Array  # one record
    clients: Array
    facilities: Array
    matrix: Array  # empty when distances come from coordinates
    near_start: Array  # each client's nearest facilities
    near: Array
    around_start: Array  # each facility's nearest clients
    around: Array
    roster: Array  # all facilities, the open ones first
    by_fixed_cost: Array
    vacancies: Array  # how many more may open: in each group, then of each type
    changed: Array  # clients that this step has changed
    unsaved: Array
    queue: Array  # clients waiting to be inserted, or to be looked at again
