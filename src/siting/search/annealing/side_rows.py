"""The annealer's penalties for side rows, a minimum load being one more such row.

Each function takes `state.side` as an argument of its own. Numba then leaves its body out where that is None, so
instances without such rules pay neither to compile it nor to run it.
"""

from typing import Any

from siting.compiler.jit import inline, inner
from siting.geometry.distance import at, distance
from siting.search.annealing.state import NOBODY, Side, State

_RISE = 0.05  # of a row's penalty in one review, as for a capacity


@inline
def length(state: State, client: int, facility: int) -> float:
    who, where = state.clients[client], state.facilities[facility]
    if len(state.matrix) > 0:
        return state.matrix[who["row"], where["column"]]
    return distance(state.totals[0]["metric"], at(who), at(where))


@inline
def _flow(state: State, side: Side, client: int, facility: int, block: int) -> float:
    if client == NOBODY or side.flow[client, block] == 0:
        return 0.0
    counted = side.within[block] > 1e300 or length(state, client, facility) <= side.within[block]
    return side.flow[client, block] if counted else 0.0


@inline
def _violation(row: Any, extra: float) -> float:
    return max(row["lower"] - row["activity"] - extra, row["activity"] + extra - row["upper"])


@inline
def _penalty(state: State, row: Any, extra: float) -> float:
    violation = _violation(row, extra)
    return row["penalty"] * (row["as_demand"] * violation + state.totals[0]["threshold"]) if violation > 0 else 0.0


@inner
def change(state: State, side: Side | None, client: int, source: int, target: int, partner: int) -> float:
    """In the penalties, if the client went from `source` to `target`, and its `partner` the other way.

    The source and the partner may be NOBODY.
    """
    if side is None:
        return 0.0
    total = 0.0
    for block in range(len(side.within)):
        gaining, gain = side.row[target, block], _flow(state, side, client, target, block)
        gain -= _flow(state, side, partner, target, block)
        gain += side.opening[target, block] * (state.facilities[target]["size"] == 0)
        if source != NOBODY and side.row[source, block] >= 0:
            loss = _flow(state, side, client, source, block) - _flow(state, side, partner, source, block)
            loss += side.opening[source, block] * (state.facilities[source]["size"] == 1 and partner == NOBODY)
            if side.row[source, block] == gaining:
                gain -= loss
            elif loss != 0:
                row = side.rows[side.row[source, block]]
                total += _penalty(state, row, -loss) - _penalty(state, row, 0.0)
        if gaining >= 0 and gain != 0:
            total += _penalty(state, side.rows[gaining], gain) - _penalty(state, side.rows[gaining], 0.0)
    state.totals[0]["work"] += 1
    return total


@inner
def account(state: State, side: Side | None, facility: int, client: int, sign: int, flipped: bool) -> None:
    """Book the client's arrival (`sign` 1) or departure (-1), with which the facility may have opened or closed."""
    if side is None:
        return
    totals = state.totals[0]
    for block in range(len(side.within)):
        if side.row[facility, block] >= 0:
            row = side.rows[side.row[facility, block]]
            totals["penalties"] -= _penalty(state, row, 0.0)
            totals["violated"] -= _violation(row, 0.0) > 0
            row["activity"] += sign * (
                _flow(state, side, client, facility, block) + flipped * side.opening[facility, block]
            )
            totals["penalties"] += _penalty(state, row, 0.0)
            totals["violated"] += _violation(row, 0.0) > 0
    totals["work"] += 1


@inner
def wants(side: Side | None, facility: int, sign: int) -> bool:
    """Whether a row that counts the facility's flows needs more of them (`sign` 1), or less (-1)."""
    if side is None:
        return False
    for block in range(len(side.within)):
        if side.row[facility, block] >= 0:
            row = side.rows[side.row[facility, block]]
            if row["local"] and (row["activity"] < row["lower"] if sign > 0 else row["activity"] > row["upper"]):
                return True
    return False


@inner
def review(state: State, side: Side | None, tolerance: float) -> None:
    """Raise the penalty of each row that is violated and lower the others', and add them to the totals."""
    if side is None:
        return
    totals = state.totals[0]
    for row in side.rows:
        factor = 1 + _RISE if _violation(row, 0.0) > 0 else 1 - _RISE * tolerance * row["leniency"]
        row["penalty"] = min(
            max(row["penalty"] * factor, totals["least_penalty"] * row["floor"]), totals["most_penalty"]
        )
        totals["penalties"] += _penalty(state, row, 0.0)


@inner
def recount(state: State, side: Side | None) -> None:
    """Sum the activities afresh, and add their penalties to the totals."""
    if side is None:
        return
    totals = state.totals[0]
    for row in side.rows:
        row["activity"] = 0.0
    for facility in state.open_first[: totals["open"]]:
        where = state.facilities[facility]
        for block in range(len(side.within)):
            if side.row[facility, block] >= 0:
                row, client = side.rows[side.row[facility, block]], where["first"]
                row["activity"] += side.opening[facility, block]
                for _ in range(where["size"]):
                    row["activity"] += _flow(state, side, client, facility, block)
                    client = state.clients[client]["next"]
    totals["violated"] = 0
    for row in side.rows:
        totals["penalties"] += _penalty(state, row, 0.0)
        totals["violated"] += _violation(row, 0.0) > 0
