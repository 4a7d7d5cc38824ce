"""The Lagrangian subproblems under minimum loads and side rows over flows.

A side row is dualised: its multiplier adds to the profit of the pairs that it counts. A minimum load stays in the
option's subproblem, where a linear knapsack makes up what the profitable clients lack with those that lose least.

Both could draw in a client from off its list. So a client's multiplier is capped at its cutoff less the most that the
rows could add, which leaves no profit off the lists. And a load may be made up, without limit, at the least loss per
unit that any client could have off its list. Each only relaxes the subproblem further, so the bound stays valid.

These kernels are compiled only for instances that have such rules.
"""

import numpy as np

from siting.bounds.knapsack import sort_by_ratio
from siting.bounds.lagrangian.state import CLOSED, FlowRules, State
from siting.compiler.jit import inline, inner

_PROHIBITIVE = 4.0  # times the sum of all multipliers: the most that making up a whole load is charged
_HEADROOM = 2.0  # times its last price per unit, up to which an option first looks for clients


@inner
def collect_items(state: State, rules: FlowRules | None) -> None:
    """Cap the clients' multipliers, and give each option the clients that it would profit from."""
    if rules is None:
        return
    columns, totals, visited = state.columns, rules.totals[0], 0
    for column in columns:
        column["count"], column["profit"], column["weight"] = 0, 0.0, 0.0
    for block in rules.blocks:
        block["reward"] = block["least"]
        for row in state.rows[block["first"] : block["last"]]:
            block["reward"] = max(block["reward"], row["multiplier"])
    totals["off_list_loss"], totals["size"], totals["short"] = np.inf, 0.0, False
    for client in range(len(rules.clients)):
        _cap(state, rules, client)
        for pair in range(state.start[client], state.start[client + 1]):
            if state.cost[pair] >= rules.clients[client]["most_paid"]:
                break
            column, profit = columns[state.option[pair]], _profit(state, rules, pair)
            visited += 1
            if profit > 0 and column["status"] != CLOSED:
                _put(state, rules, column["first"] + column["count"], pair, profit)
                column["count"] += 1
                column["profit"] += profit
                column["weight"] += state.rows[client]["demand"]
    state.settings[0]["work"] += 2 * visited + 2 * len(columns) + 6 * len(state.rows)


@inline
def _cap(state: State, rules: FlowRules, client: int) -> None:
    row, who, totals = state.rows[client], rules.clients[client], rules.totals[0]
    reward, cutoff = 0.0, who["cutoff"]
    for block in range(len(rules.blocks)):
        reward += rules.blocks[block]["reward"] * rules.flow[client, block]
        cutoff -= rules.blocks[block]["reward"] * rules.off_list_flow[client, block]
    row["ceiling"] = min(who["unserved_cost"], cutoff)
    row["multiplier"] = min(row["multiplier"], row["ceiling"])
    who["most_paid"] = row["multiplier"] + reward
    totals["size"] += row["scale"]
    if row["demand"] > 0:
        totals["off_list_loss"] = min(totals["off_list_loss"], (cutoff - row["multiplier"]) / row["demand"])


@inline
def _profit(state: State, rules: FlowRules, pair: int) -> float:
    """Never above 0 where `collect_items` has stopped looking, whatever the rounding."""
    client = rules.client[pair]
    paid = state.rows[client]["multiplier"]
    for block in range(len(rules.blocks)):
        if rules.counted[pair, block]:
            paid += state.rows[state.side_row[state.option[pair], block]]["multiplier"] * rules.flow[client, block]
    return min(paid, rules.clients[client]["most_paid"]) - state.cost[pair]


@inline
def _put(state: State, rules: FlowRules, place: int, pair: int, profit: float) -> None:
    item, client, rules.item_pair[place] = state.items[place], rules.client[pair], pair
    item["profit"], item["weight"], item["taken"], item["owner"] = profit, state.rows[client]["demand"], 1.0, client


@inner
def fill_load(state: State, rules: FlowRules | None, option: int) -> float:
    """Add the items that bring the option up to its minimum load, and return what they lose."""
    if rules is None:
        return 0.0
    column, totals = state.columns[option], rules.totals[0]
    missing, loss, first = column["min_load"] - column["weight"], 0.0, column["first"] + column["count"]
    ceiling = min(totals["off_list_loss"], _PROHIBITIVE * totals["size"] / column["min_load"])
    count, weight = _list_losers(state, rules, option, min(ceiling, _HEADROOM * column["load_price"]))
    if weight < missing:
        count, weight = _list_losers(state, rules, option, ceiling)
    sort_by_ratio(state.items, first, count, state.work)
    for rank in range(count):
        item = state.items[state.work.order[rank]]
        if missing > 0:
            item["taken"], column["load_price"] = min(1.0, missing / item["weight"]), -state.work.ratio[rank]
            loss -= item["taken"] * item["profit"]
            missing -= item["weight"]
    if missing > 0:
        loss, column["load_price"] = loss + missing * ceiling, ceiling
    column["count"] += count
    column["short"] = missing > 0 and ceiling == totals["off_list_loss"]
    state.settings[0]["work"] += 8 * count
    return loss


@inner
def _list_losers(state: State, rules: FlowRules, option: int, most: float) -> tuple[int, float]:
    """After the option's items, put the clients that lose up to so much a unit. Returns their number and demand."""
    column, count, weight = state.columns[option], 0, 0.0
    for pair in rules.by_option[column["first"] : column["first"] + column["listed"]]:
        profit, demand = _profit(state, rules, pair), state.rows[rules.client[pair]]["demand"]
        if demand > 0 and -most * demand <= profit <= 0:
            _put(state, rules, column["first"] + column["count"] + count, pair, profit)
            count, weight = count + 1, weight + demand
    state.settings[0]["work"] += column["listed"]
    return count, weight


@inner
def count_flows(state: State, rules: FlowRules | None, option: int) -> None:
    """Take what a chosen option's flows add to the side rows out of their subgradients."""
    if rules is None:
        return
    column = state.columns[option]
    rules.totals[0]["short"] |= column["short"]
    for block in range(len(rules.blocks)):
        for place in range(column["first"], column["first"] + column["count"]):
            item = state.items[place]
            if rules.counted[rules.item_pair[place], block]:
                amount = column["chosen"] * item["taken"] * rules.flow[item["owner"], block]
                state.rows[state.side_row[option, block]]["subgradient"] -= amount
