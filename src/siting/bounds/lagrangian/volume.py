"""The Lagrangian function, and its ascent by the volume algorithm (Barahona and Anbil, "The volume algorithm").

Steps follow a running mean of the subgradients. The same mean of the chosen options estimates the openings in the
linear relaxation. Knapsacks are solved lazily: only for the options whose quick value, never too high, gets them
chosen.
"""

import numpy as np

from siting.bounds.knapsack import pack
from siting.bounds.lagrangian import flow_rules, supply_rules
from siting.bounds.lagrangian.selection import select
from siting.bounds.lagrangian.state import CLOSED, State
from siting.compiler.jit import inline, inner, kernel

_RESELECTIONS = 4  # rounds of "pack what was chosen, choose again"; stopping early only weakens the bound
_LARGEST_STEP = 2.0  # beyond this a Polyak step overshoots
_STEP_GROWTH, _STEP_DECAY = 1.1, 0.66  # the paper's values
_ROUNDING = 1e-14  # the share of the summed terms' size that is given up, so that rounding cannot lift the bound


@inner
def evaluate(state: State, pack_all: bool) -> float:
    """The bound at the current multipliers. Sets every row's slope."""
    settings, rows, columns = state.settings[0], state.rows, state.columns
    supply_rules.set_premiums(state, state.supply)
    if state.flow_rules is not None:
        flow_rules.collect_items(state, state.flow_rules)
    elif settings["separable"]:
        _sum_profits(state)
    else:
        _collect_items(state)
    for option in range(len(columns)):
        _estimate(state, option)
        if not columns[option]["packed"] and (pack_all or columns[option]["value"] <= settings["highest"]):
            _pack(state, option)
    total = 0.0
    for _ in range(_RESELECTIONS):
        total = select(state)
        converged = True
        for option in range(len(columns)):
            if columns[option]["chosen"] > 0 and not columns[option]["packed"]:
                _pack(state, option)
                converged = False
        if converged:
            break
    size = 0.0
    for index in range(len(rows)):
        rows[index]["subgradient"] = rows[index]["target"]
        total += rows[index]["multiplier"] * rows[index]["target"]
        size += abs(rows[index]["multiplier"] * rows[index]["target"])
    settings["highest"] = -np.inf
    for option in range(len(columns)):
        column = columns[option]
        if column["chosen"] > 0:
            settings["highest"] = max(settings["highest"], column["value"])
            for index in range(column["first"], column["first"] + column["count"]):
                rows[state.items[index]["owner"]]["subgradient"] -= column["chosen"] * state.items[index]["taken"]
            for block in range(state.side_row.shape[1]):
                if state.side_row[option, block] >= 0:
                    rows[state.side_row[option, block]]["subgradient"] -= (
                        column["chosen"] * state.side_opening[option, block]
                    )
            flow_rules.count_flows(state, state.flow_rules, option)
    if settings["separable"]:
        _count_service(state)
    total += supply_rules.choose_suppliers(state, state.supply) + settings["offset"]
    return total - _ROUNDING * (size + settings["offset"])


@inline
def _sum_profits(state: State) -> None:
    visited = 0
    for option in range(len(state.columns)):
        state.tally[option] = 0.0
    for client in range(state.settings[0]["clients"]):
        multiplier, pair = state.rows[client]["multiplier"], np.uint64(state.start[client])
        while pair < np.uint64(state.start[client + 1]) and state.cost[pair] < multiplier:
            state.tally[np.uint32(state.option[pair])] += multiplier - state.cost[pair]
            pair += np.uint64(1)
        visited += np.int64(pair) - state.start[client]
    for option in range(len(state.columns)):
        state.columns[option]["profit"] = state.tally[option] * (state.columns[option]["status"] != CLOSED)
    state.settings[0]["work"] += visited // 5 + 2 * len(state.columns) + 4 * len(state.rows)


@inline
def _count_service(state: State) -> None:
    """A client is served by every chosen option that earns from it."""
    for option in range(len(state.columns)):
        state.tally[option] = state.columns[option]["chosen"]
    for client in range(state.settings[0]["clients"]):
        multiplier, pair, served = state.rows[client]["multiplier"], np.uint64(state.start[client]), 0.0
        while pair < np.uint64(state.start[client + 1]) and state.cost[pair] < multiplier:
            served += state.tally[np.uint32(state.option[pair])]
            pair += np.uint64(1)
        state.rows[client]["subgradient"] -= served


@inline
def _collect_items(state: State) -> None:
    columns, visited = state.columns, 0
    for option in range(len(columns)):
        columns[option]["count"], columns[option]["profit"], columns[option]["weight"] = 0, 0.0, 0.0
    for client in range(state.settings[0]["clients"]):
        multiplier, demand = state.rows[client]["multiplier"], state.rows[client]["demand"]
        for pair in range(state.start[client], state.start[client + 1]):
            profit = multiplier - state.cost[pair]
            if profit <= 0:
                break
            column = columns[state.option[pair]]
            visited += 1
            if column["status"] != CLOSED:
                item = state.items[column["first"] + column["count"]]
                item["profit"], item["weight"], item["taken"], item["owner"] = profit, demand, 1.0, client
                column["count"] += 1
                column["profit"] += profit
                column["weight"] += demand
    state.settings[0]["work"] += visited + 2 * len(columns) + 4 * len(state.rows)


@inline
def _estimate(state: State, option: int) -> None:
    """A quick value that is never too high: exact if all items fit, else from the last price of the option's room."""
    column = state.columns[option]
    profit, column["charge"], column["short"] = column["profit"], column["fixed"], False
    for block in range(state.side_row.shape[1]):
        if state.side_row[option, block] >= 0:
            column["charge"] -= (
                state.rows[state.side_row[option, block]]["multiplier"] * state.side_opening[option, block]
            )
    column["packed"] = column["min_load"] <= column["weight"] <= column["capacity"] or column["status"] == CLOSED
    if column["weight"] <= column["capacity"]:
        column["capacity_price"] = 0.0
    else:
        priced = column["capacity_price"] * column["capacity"]
        for index in range(column["first"], column["first"] + column["count"]):
            priced += max(0.0, state.items[index]["profit"] - column["capacity_price"] * state.items[index]["weight"])
        profit = min(profit, priced)
    column["value"] = column["charge"] - profit


@inline
def _pack(state: State, option: int) -> None:
    settings, column = state.settings[0], state.columns[option]
    if column["weight"] < column["min_load"]:
        profit = column["profit"] - flow_rules.fill_load(state, state.flow_rules, option)
    else:
        profit, column["capacity_price"] = pack(
            state.items, column["first"], column["count"], column["capacity"], settings["divisible"], state.work
        )
        settings["work"] += 15 * column["count"]
    column["value"], column["packed"] = column["charge"] - profit, True


@kernel
def restart(state: State, pack_all: bool) -> float:
    """Evaluate at the best multipliers, and return the bound there."""
    for index in range(len(state.rows)):
        state.rows[index]["multiplier"] = state.rows[index]["best_multiplier"]
    bound = evaluate(state, pack_all)
    for index in range(len(state.rows)):  # rules on flows may have capped some
        state.rows[index]["best_multiplier"] = state.rows[index]["multiplier"]
    return bound


@kernel
def ascend(state: State, steps: int, work_limit: int, aim: float, enough: float) -> int:
    """Step toward the value `aim` until the bound reaches `enough`. Returns the steps taken; 0 if none can help."""
    settings, rows = state.settings[0], state.rows
    for taken in range(steps):
        if settings["bound"] >= enough or (taken > 0 and settings["work"] >= work_limit):
            return taken
        length = 0.0
        for index in range(len(rows)):
            if not _blocked(state, index):
                length += rows[index]["scale"] * rows[index]["direction"] ** 2
        if length < 1e-300:
            return taken
        stride = settings["step"] * (aim - settings["bound"]) / length
        for index in range(len(rows)):
            row = rows[index]
            multiplier = row["best_multiplier"] + stride * row["scale"] * row["direction"]
            row["multiplier"] = min(max(multiplier, row["floor"]), row["ceiling"])
        bound = evaluate(state, False)
        agreement = _average(state)
        if bound > settings["bound"]:
            settings["bound"], settings["failures"] = bound, 0
            for index in range(len(rows)):
                rows[index]["best_multiplier"] = rows[index]["multiplier"]
            if agreement >= 0:
                settings["step"] = min(_LARGEST_STEP, settings["step"] * _STEP_GROWTH)
        else:
            settings["failures"] += 1
            if settings["failures"] >= settings["patience"]:
                settings["step"] *= _STEP_DECAY
                settings["failures"] = 0
    return steps


@inline
def _blocked(state: State, index: int) -> bool:
    row = state.rows[index]
    return row["best_multiplier"] >= row["ceiling"] if row["direction"] > 0 else row["best_multiplier"] <= row["floor"]


@inline
def _average(state: State) -> float:
    """Blend the new slopes into the direction, so as to make it short. Returns their inner product."""
    subgradients, mixed, directions = 0.0, 0.0, 0.0
    for index in range(len(state.rows)):
        row = state.rows[index]
        if not _blocked(state, index):
            subgradients += row["scale"] * row["subgradient"] ** 2
            mixed += row["scale"] * row["subgradient"] * row["direction"]
            directions += row["scale"] * row["direction"] ** 2
    memory, spread = state.settings[0]["memory"], subgradients - 2 * mixed + directions
    share = min(memory, max(memory / 10, (directions - mixed) / spread)) if spread > 0 else memory
    for index in range(len(state.rows)):
        state.rows[index]["direction"] += share * (state.rows[index]["subgradient"] - state.rows[index]["direction"])
    for option in range(len(state.columns)):
        state.columns[option]["opening"] += share * (state.columns[option]["chosen"] - state.columns[option]["opening"])
    supply_rules.average(state.supply, share)
    return mixed
