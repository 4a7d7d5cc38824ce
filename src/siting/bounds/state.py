"""The arrays that the relaxation's kernels work on."""

from typing import NamedTuple

import numpy as np

from siting.bounds.knapsack import Workspace
from siting.model.values import Array

FREE, OPEN, CLOSED = 0, 1, 2  # what a node of the tree has decided about an option

ROW = np.dtype(  # a relaxed constraint: "serve this client once", or after the clients "so many of this type"
    [
        ("demand", "f8"),
        ("price", "f8"),  # the multiplier being tried
        ("best_price", "f8"),
        ("floor", "f8"),
        ("ceiling", "f8"),
        ("scale", "f8"),  # rows with large prices take large steps
        ("target", "f8"),  # the right-hand side
        ("slope", "f8"),
        ("direction", "f8"),  # the running mean of the slopes
    ]
)
COLUMN = np.dtype(  # an option
    [
        ("fixed", "f8"),
        ("capacity", "f8"),
        ("first", "i8"),  # its items: the clients whose price is above their cost here
        ("count", "i8"),
        ("profit", "f8"),
        ("weight", "f8"),
        ("value", "f8"),  # fixed cost less profit; never too high, and exact when `packed`
        ("room_price", "f8"),
        ("chosen", "f8"),
        ("opening", "f8"),  # the running mean of `chosen`
        ("copies", "i8"),
        ("group", "i8"),
        ("type_row", "i8"),  # -1 unless its type's limit is relaxed
        ("status", "i1"),
        ("packed", "?"),
    ],
    align=True,
)
GROUP = np.dtype([("least", "i8"), ("most", "i8"), ("used", "i8")])  # a site's options, or else a type's
SETTINGS = np.dtype(
    [
        ("clients", "i8"),
        ("min_count", "i8"),
        ("max_count", "i8"),
        ("cover", "f8"),  # if positive, the open capacity must reach this, in place of the count
        ("divisible", "?"),
        ("roomy", "?"),  # no capacity binds, so there are no knapsacks and no items
        ("dearest", "f8"),  # the highest value among the options chosen last
        ("bound", "f8"),
        ("step", "f8"),
        ("memory", "f8"),  # the most weight that a new slope gets in the running means
        ("failures", "i8"),
        ("patience", "i8"),
        ("work", "i8"),
    ],
    align=True,
)


class State(NamedTuple):
    settings: Array  # one record
    rows: Array
    columns: Array
    groups: Array
    start: Array  # these three are a `Pairs`
    option: Array
    cost: Array
    items: Array
    closable: Array  # knapsack items: the options that a cover may leave closed
    heap: Array
    tally: Array  # a number for each option, close together
    work: Workspace
