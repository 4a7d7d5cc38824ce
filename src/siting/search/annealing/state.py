"""The arrays that the search's kernels work on."""

from typing import NamedTuple

import numpy as np

from siting.model.values import Array

NOBODY = -1
IN_FOCUS = 10  # the moving facilities around a step's seed that its clients may go to
LINKS = 5  # of those, the nearest that a client weighs

CLIENT = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("z", "f8"),
        ("demand", "f8"),
        ("weight", "f8"),
        ("unserved_cost", "f8"),  # for being left out; finite even if it is `needed`
        ("cost", "f8"),  # of being served where it is now
        ("old_cost", "f8"),
        ("cutoff", "f8"),  # no site off its list costs less
        ("step", "i8"),  # the last step that changed it; `old_...` hold what it was before that step
        ("facility", "i4"),
        ("old_facility", "i4"),
        ("best_facility", "i4"),
        ("next", "i4"),  # a facility's clients form a ring
        ("previous", "i4"),
        ("row", "i4"),  # in the distance matrix
        ("product", "i4"),
        ("tariff_row", "i4"),
        ("unsaved", "?"),  # changed since the best plan was saved
        ("queued", "?"),
        ("needed", "?"),
    ],
    align=True,
)
FACILITY = np.dtype(
    [
        ("x", "f8"),
        ("y", "f8"),
        ("z", "f8"),
        ("fixed", "f8"),
        ("min_load", "f8"),
        ("capacity", "f8"),
        ("load", "f8"),
        ("penalty", "f8"),  # for each unit of overload
        ("bias", "f8"),  # the chance that a move takes it up when it looks for a site to open
        ("tabu", "i8"),  # the step during which it may not open
        ("size", "i4"),
        ("first", "i4"),
        ("place", "i4"),  # in `State.open_first`
        ("column", "i4"),  # in the distance matrix
        ("group", "i4"),
        ("type", "i4"),
        ("product", "i4"),
        ("counted", "i4"),  # 0 at a required site, whose place in the count is set aside
        # The rest is for moving facilities. Like a client, each remembers where it was before the step.
        ("step", "i8"),
        ("watched", "i8"),  # the last step that had it in focus
        *((f"{when}_{axis}", "f8") for when in ("old", "best") for axis in "xyz"),
        ("unsaved", "?"),
        ("stale", "?"),  # it may not be at the best point for its clients
        ("moved", "?"),  # since the clients around it last looked
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        ("cost", "f8"),
        ("penalties", "f8"),
        ("unserved", "f8"),  # the penalties of clients that are left out
        ("best_cost", "f8"),
        ("overloaded", "i8"),
        ("violated", "i8"),  # side rows
        ("unassigned", "i8"),  # clients with no facility that must have one
        ("open", "i8"),
        ("counted", "i8"),
        ("step", "i8"),
        ("changed", "i8"),  # the lengths of the lists of the same names
        ("unsaved", "i8"),
        ("queue", "i8"),
        ("touched", "i8"),
        ("shifted", "i8"),
        ("focus", "i8"),
        ("work", "i8"),
        ("next_review", "i8"),
        ("random", "u8"),
        # The rest do not change during a run.
        ("metric", "i8"),
        ("continuous", "?"),
        ("limit", "f8"),  # on distance, as given
        ("reach", "f8"),  # the same, finite and with the slack
        ("min_count", "i8"),
        ("max_count", "i8"),
        ("coupled", "?"),  # by capacities or side rows, so that clients may not simply take their cheapest facilities
        ("threshold", "f8"),  # any overload is penalised as this much more
        ("least_penalty", "f8"),
        ("most_penalty", "f8"),
    ],
    align=True,
)
KIND = np.dtype([("first", "i8"), ("count", "i8"), ("cursor", "i8")])  # its facilities, and where to seek a closed one
LINK = np.dtype([("cost", "f8"), ("to", "i8")])
SIDE_ROW = np.dtype(
    [
        ("activity", "f8"),
        ("lower", "f8"),
        ("upper", "f8"),
        ("as_demand", "f8"),  # the overload that a unit of violation is like
        ("penalty", "f8"),  # for a unit of such overload
        ("floor", "f8"),  # its least penalty, over a capacity's
        ("leniency", "f8"),  # the time for which it may be violated, over a capacity's
        ("local", "?"),  # it counts the flows of one site
    ],
    align=True,
)


class Side(NamedTuple):
    """The side rows that the moves do not keep by themselves."""

    rows: Array
    row: Array  # facilities by blocks: a place in `rows`, or -1
    opening: Array  # facilities by blocks
    flow: Array  # clients by blocks
    within: Array


class State(NamedTuple):
    totals: Array  # one record
    clients: Array
    facilities: Array
    kinds: Array  # empty unless facilities move
    members: Array  # scratch space for one moving facility's clients
    matrix: Array  # empty when distances come from coordinates
    tariff: Array  # by facility; empty if there is none
    near_start: Array  # each client's nearest facilities; if they move, `near` is scratch space
    near: Array
    around_start: Array  # each facility's nearest clients; if facilities move, each client's
    around: Array
    open_first: Array  # all facilities, the open ones first
    by_fixed_cost: Array
    slack: Array  # how many more may open: in each group, then of each type
    changed: Array  # clients that this step has changed
    unsaved: Array
    queue: Array  # clients waiting to be inserted, or to be looked at again
    touched: Array  # moving facilities that this step has changed
    shifted: Array  # and those changed since the best plan was saved
    focus: Array  # the moving facilities that this step looks at
    side: Side | None
