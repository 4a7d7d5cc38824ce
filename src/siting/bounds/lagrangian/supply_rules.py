"""The Lagrangian subproblems with suppliers.

"A supplier ships no more than its capacity, and nothing unless it is paid for" is dualised, which gives each a price.
A facility then takes each class of goods from its cheapest, and a supplier is paid for if its capacity at that price is
worth its fixed cost; but enough of them to hold all demand. The pairs were costed at the instance's own prices, so only
the difference matters. It is handed to the rules on flows as the multiplier of a row for each class and option.
"""

import numpy as np

from siting.bounds.knapsack import pack
from siting.bounds.lagrangian.state import CLOSED, FREE, State, SupplyRules
from siting.compiler.jit import inner

_UNSUPPLIED = 1e150  # for a unit that no supplier can bring


@inner
def set_premiums(state: State, supply: SupplyRules | None) -> None:
    if supply is None:
        return
    suppliers, row = supply.suppliers, supply.first_row + len(supply.suppliers)
    for index in range(len(suppliers)):
        price = suppliers[index]["price"] + state.rows[supply.first_row + index]["multiplier"]
        supply.prices[index] = np.inf if suppliers[index]["status"] == CLOSED else price
    for place in range(len(supply.cost)):
        least, source = np.inf, 0
        for index in range(len(suppliers)):
            if supply.cost[place, index] + supply.prices[index] < least:
                least, source = supply.cost[place, index] + supply.prices[index], index
        state.rows[row + place]["multiplier"] = supply.base[place] - least if least < np.inf else -_UNSUPPLIED
        supply.source[place] = source
    state.settings[0]["work"] += supply.cost.size // 8


@inner
def choose_suppliers(state: State, supply: SupplyRules | None) -> float:
    """Once the flows are counted. Sets the suppliers' slopes, and returns what they add."""
    if supply is None:
        return 0.0
    suppliers, total, spare, count = supply.suppliers, 0.0, -supply.cover, 0
    for index in range(len(suppliers)):
        own = suppliers[index]
        own["chosen"] = own["status"] != CLOSED
        if own["status"] != CLOSED:
            value = own["fixed"] - supply.prices[index] * own["capacity"]
            total, spare = total + value - 1e-14 * supply.prices[index] * own["capacity"], spare + own["capacity"]
            if own["status"] == FREE and value > 0:
                item = supply.items[count]
                item["profit"], item["weight"], item["owner"] = value, own["capacity"], index
                count += 1
    if spare < 0:
        return np.inf
    total -= pack(supply.items, 0, count, spare, False, state.work)[0]
    for item in supply.items[:count]:
        suppliers[item["owner"]]["chosen"] -= item["taken"]
    for index in range(len(suppliers)):
        state.rows[supply.first_row + index]["subgradient"] = -suppliers[index]["chosen"] * suppliers[index]["capacity"]
    for place in range(len(supply.cost)):
        row = state.rows[supply.first_row + len(suppliers) + place]
        state.rows[supply.first_row + supply.source[place]]["subgradient"] -= row["subgradient"]
        row["subgradient"] = 0.0
    return total


@inner
def average(supply: SupplyRules | None, share: float) -> None:
    if supply is None:
        return
    for own in supply.suppliers:
        own["opening"] += share * (own["chosen"] - own["opening"])
