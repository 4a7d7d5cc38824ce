"""The arrays that the relaxation's kernels work on."""

from typing import NamedTuple

import numpy as np

from siting.bounds.knapsack import Workspace
from siting.model.values import Array

FREE, OPEN, CLOSED = 0, 1, 2  # what a node of the tree has decided about an option

ROW = np.dtype(  # a relaxed constraint: "serve this client once", or after the clients a side row
    [
        ("demand", "f8"),
        ("multiplier", "f8"),  # the multiplier being tried
        ("best_multiplier", "f8"),
        ("floor", "f8"),
        ("ceiling", "f8"),
        ("scale", "f8"),  # rows with large multipliers take large steps
        ("target", "f8"),  # the right-hand side
        ("subgradient", "f8"),
        ("direction", "f8"),  # the running mean of the slopes
        ("per_facility", "f8"),  # these two say how large the activities in a side row's block are
        ("flows", "f8"),
    ]
)
COLUMN = np.dtype(  # an option
    [
        ("fixed", "f8"),
        ("charge", "f8"),  # the fixed cost, less what the side rows pay for an opening
        ("min_load", "f8"),
        ("capacity", "f8"),
        ("first", "i8"),  # its items: the clients whose multiplier is above their cost here
        ("count", "i8"),
        ("listed", "i8"),  # its pairs, and so the most items
        ("profit", "f8"),
        ("weight", "f8"),
        ("value", "f8"),  # charge less profit; never too high, and exact when `packed`
        ("capacity_price", "f8"),
        ("load_price", "f8"),  # the loss on the last unit that makes up its minimum load
        ("chosen", "f8"),
        ("opening", "f8"),  # the running mean of `chosen`
        ("copies", "i8"),
        ("group", "i8"),
        ("status", "i1"),
        ("packed", "?"),
        ("short", "?"),  # its list does not hold its minimum load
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
        ("separable", "?"),  # there are no knapsacks and no items
        ("highest", "f8"),  # the highest value among the options chosen last
        ("bound", "f8"),
        ("step", "f8"),
        ("memory", "f8"),  # the most weight that a new slope gets in the running means
        ("failures", "i8"),
        ("patience", "i8"),
        ("work", "i8"),
        ("offset", "f8"),
    ],
    align=True,
)
SUPPLIER = np.dtype([*((name, "f8") for name in ("fixed", "capacity", "price", "chosen", "opening")), ("status", "i8")])
FLOW_BLOCK = np.dtype([("first", "i8"), ("last", "i8"), ("reward", "f8"), ("least", "f8")])  # rows; top multiplier
FLOW_CLIENT = np.dtype([("cutoff", "f8"), ("unserved_cost", "f8"), ("most_paid", "f8")])
FLOW_TOTALS = np.dtype([("off_list_loss", "f8"), ("size", "f8"), ("short", "?")], align=True)


class FlowRules(NamedTuple):
    totals: Array  # one record
    blocks: Array  # the first of the dualised ones: those over flows
    clients: Array
    flow: Array  # clients by blocks
    off_list_flow: Array  # the same, but 0 where no pair off the client's list counts
    counted: Array  # pairs by blocks
    client: Array  # of each pair
    by_option: Array  # the pairs, option after option
    item_pair: Array


class SupplyRules(NamedTuple):
    suppliers: Array
    first_row: int  # of the suppliers', after which come those of each class and option. They are the last
    cover: float  # the demand that must be supplied
    cost: Array  # class and option, by suppliers
    base: Array  # the least of those, at the instance's own prices
    source: Array  # the cheapest supplier now
    prices: Array
    items: Array


class State(NamedTuple):
    settings: Array  # one record
    rows: Array
    columns: Array
    groups: Array
    side_row: Array  # options by dualised blocks: a place in `rows`, or -1
    side_opening: Array  # and the coefficient there
    start: Array  # these three are a `Pairs`
    option: Array
    cost: Array
    items: Array
    closable: Array  # knapsack items: the options that a cover may leave closed
    heap: Array
    tally: Array  # a number for each option, close together
    work: Workspace
    flow_rules: FlowRules | None
    supply: SupplyRules | None
