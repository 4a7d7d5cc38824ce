"""Lays out an instance as the arrays that the relaxation's kernels work on."""

import numpy as np

from siting.bounds import knapsack
from siting.bounds.lagrangian.state import (
    CLOSED,
    COLUMN,
    FLOW_BLOCK,
    FLOW_CLIENT,
    FLOW_TOTALS,
    FREE,
    GROUP,
    OPEN,
    ROW,
    SETTINGS,
    SUPPLIER,
    FlowRules,
    State,
    SupplyRules,
)
from siting.data.features import FLOW_RULES
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.side_rows import OTHER_ROWS, SLACK, TYPE_ROWS, SideRows
from siting.model.values import Array

_COVER_FACILITIES = 120  # with more facilities than this, rounding up to whole ones adds next to nothing
_COVER_OPTIONS = 1500  # and with more options, the cover's knapsack takes longer than all the others


def lay_out(instance: Instance, pairs: Pairs, copies: Array) -> State:
    options, clients, blocks = instance.options, len(instance.clients), _dualised(instance)
    columns, groups = _columns(instance, pairs, copies)
    rows = np.concatenate([_client_rows(instance, pairs), *map(_side_rows, blocks)])
    first, supply = list(np.cumsum([clients, *map(len, blocks)])[:-1]), None
    if instance.supply is not None:
        supply, more, premiums = _supply_rules(instance, len(rows))
        rows, blocks = np.concatenate([rows, more]), [*premiums, *blocks]
        first = [
            supply.first_row + len(supply.suppliers) + number * len(options) for number in range(len(premiums))
        ] + first
    side_row, side_opening = np.zeros((len(options), len(blocks)), np.int64), np.zeros((len(options), len(blocks)))
    for number, block in enumerate(blocks):
        side_row[:, number] = np.where(block.row >= 0, first[number] + block.row, -1)
        side_opening[:, number] = block.opening
    settings = np.zeros(1, SETTINGS)
    settings["clients"], settings["divisible"], settings["separable"] = clients, instance.split, instance.separable
    settings["min_count"], settings["max_count"] = instance.least_count, instance.max_count
    settings["offset"] = instance.offset
    if instance.exclusive and len(groups) == len(options) and _cover_pays(instance):
        settings["cover"] = instance.mandatory_demand
    return State(
        settings,
        rows,
        columns,
        groups,
        side_row,
        side_opening,
        pairs.start,
        pairs.option,
        pairs.cost,
        np.zeros(0 if instance.separable else len(pairs), knapsack.ITEM),
        np.zeros(len(options), knapsack.ITEM),
        np.zeros(len(options), np.int64),
        np.zeros(len(options)),
        knapsack.workspace(
            max(len(options), 0 if supply is None else len(supply.suppliers), int(columns["listed"].max(initial=0)))
        ),
        _flow_rules(instance, pairs, blocks, first) if FLOW_RULES & instance.features.keys() else None,
        supply,
    )


def _supply_rules(instance: Instance, first_row: int) -> tuple[SupplyRules, Array, list[SideRows]]:
    """With their rows, and a block for each class. A supplier's multiplier is what it adds to the instance's price."""
    supply, options = instance.supply, instance.options
    assert supply is not None
    amounts, costs = (
        instance.demand[:, None] * supply.mix[instance.clients["mix"]],
        supply.unit_costs(options["site"], options["point"]),
    )
    suppliers, usable = np.zeros(len(supply.fixed), SUPPLIER), np.isfinite(supply.prices)
    suppliers["fixed"], suppliers["price"], suppliers["status"] = (
        supply.fixed,
        np.where(usable, supply.prices, 0.0),
        np.where(usable, FREE, CLOSED),
    )
    suppliers["capacity"] = np.minimum(supply.capacity, supply.offers @ amounts.sum(axis=0)) * (1 + 3 * SLACK)
    cost = np.where(supply.offers.T[:, None], costs.T, np.inf).reshape(-1, len(suppliers))
    rows = np.zeros(len(suppliers) + len(cost), ROW)
    rows["floor"], rows["ceiling"] = np.append(-suppliers["price"], np.full(len(cost), -np.inf)), np.inf
    blocks = [
        SideRows.of("suppliers", len(options), np.arange(len(options)), 0.0, flow, np.inf, (0, 0)) for flow in amounts.T
    ]
    scratch = np.zeros(len(cost), np.int64), np.zeros(len(suppliers)), np.zeros(len(suppliers), knapsack.ITEM)
    rules = SupplyRules(
        suppliers,
        first_row,
        instance.mandatory_demand,
        np.ascontiguousarray(cost),
        supply.by_class(costs).ravel(),
        *scratch,
    )
    return rules, rows, blocks


def _dualised(instance: Instance) -> list[SideRows]:
    """The side rows that the choice of options cannot keep, as blocks with one limit; those over flows first."""
    blocks, sites = list(instance.rows[OTHER_ROWS:]), len(np.unique(instance.options["site"]))
    if instance.exclusive and (instance.type_limit < min(instance.max_count, sites)).any():
        blocks.append(instance.rows[TYPE_ROWS])
    sides = [
        *(block.between(block.lower - block.tolerance, np.inf) for block in blocks if (block.lower > -np.inf).any()),
        *(block.between(-np.inf, block.upper + block.tolerance) for block in blocks if (block.upper < np.inf).any()),
    ]
    return sorted(sides, key=lambda block: block.flow is None)


def _client_rows(instance: Instance, pairs: Pairs) -> Array:
    rows, listed = np.zeros(len(instance.clients), ROW), np.diff(pairs.start) > 0
    rows["demand"], rows["target"] = instance.demand, 1.0
    rows["ceiling"] = np.minimum(pairs.cutoff, instance.clients["unserved_cost"])
    rows["floor"][listed] = np.minimum(pairs.cost[pairs.start[:-1][listed]], rows["ceiling"][listed])
    if FLOW_RULES & instance.features.keys():  # a client that helps to meet a rule is worth less than it costs
        rows["floor"] = -np.inf
    return rows


def _side_rows(block: SideRows) -> Array:
    """A lower limit has a multiplier of 0 or more, an upper one of 0 or less."""
    rows, below, above = np.zeros(len(block), ROW), block.lower > -np.inf, block.upper < np.inf
    rows["target"][below], rows["ceiling"][below] = block.lower[below], np.inf
    rows["target"][above], rows["floor"][above] = block.upper[above], -np.inf
    rows["per_facility"] = np.abs(block.opening[block.row >= 0]).sum() / max(1, np.count_nonzero(block.row >= 0))
    rows["flows"] = 0.0 if block.flow is None else block.flow.sum()
    return rows


def _columns(instance: Instance, pairs: Pairs, copies: Array) -> tuple[Array, Array]:
    options, columns = instance.options, np.zeros(len(instance.options), COLUMN)
    columns["fixed"], columns["min_load"], columns["capacity"] = options["fixed"], instance.min_load, instance.capacity
    columns["listed"] = np.bincount(pairs.option, minlength=len(options))
    columns["first"] = np.cumsum(columns["listed"]) - columns["listed"]
    if not instance.exclusive:
        columns["group"], columns["copies"] = options["type"], copies
        groups = np.zeros(len(instance.type_limit), GROUP)
        groups["most"] = instance.type_limit
        return columns, groups
    sites, columns["group"] = np.unique(options["site"], return_inverse=True)
    groups = np.zeros(len(sites), GROUP)
    groups["most"], groups["least"][columns["group"][instance.required]], columns["copies"] = 1, 1, 1
    if len(sites) == len(options):
        columns["status"][instance.required] = OPEN
    return columns, groups


def _flow_rules(instance: Instance, pairs: Pairs, blocks: list[SideRows], first: list[int]) -> FlowRules:
    blocks = [block for block in blocks if block.flow is not None]
    ranges, clients = np.zeros(len(blocks), FLOW_BLOCK), np.zeros(len(instance.clients), FLOW_CLIENT)
    ranges["first"] = first[: len(blocks)]
    ranges["last"] = ranges["first"] + np.array(list(map(len, blocks)), np.int64)
    ranges["least"][
        : 0 if instance.supply is None else instance.supply.offers.shape[1]
    ] = -np.inf  # every pair pays these
    clients["cutoff"], clients["unserved_cost"] = pairs.cutoff, instance.clients["unserved_cost"]
    flow, off_list = np.zeros((2, len(clients), len(blocks)))
    counted, distance = np.zeros((len(pairs), len(blocks)), bool), instance.distance(pairs.client, pairs.option)
    for number, block in enumerate(blocks):
        counted[:, number] = (distance <= block.within) & (block.row >= 0)[pairs.option]
        flow[:, number] = off_list[:, number] = block.flow
        if block.within < np.inf:  # a pair that costs more than any within that distance could is not counted
            highest = instance.clients["weight"] * block.within + instance.demand * instance.priced().highest_tariff
            off_list[pairs.cutoff > highest * (1 + 1e-12), number] = 0.0
    by_option, scratch = np.argsort(pairs.option, kind="stable"), np.zeros(len(pairs), np.int64)
    totals = np.zeros(1, FLOW_TOTALS)
    return FlowRules(totals, ranges, clients, flow, off_list, counted, pairs.client, by_option, scratch)


def _cover_pays(instance: Instance) -> bool:
    """With equal capacities the least count says all that the cover would."""
    return (
        instance.min_count <= 1
        and instance.max_count >= len(instance.options)
        and instance.capacitated
        and instance.mandatory_demand > 0
        and bool(np.ptp(instance.options["product"]) == 0)
        and bool(np.ptp(instance.capacity) > 0)
        and instance.least_count <= _COVER_FACILITIES
        and len(instance.options) <= _COVER_OPTIONS
    )
