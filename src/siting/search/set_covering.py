"""The fewest options that reach everyone, by a local search in which clients gain weight while they are out of reach.

After Gao, Yao, Weise and Li, "An efficient local search heuristic with row weighting for the unicost set covering
problem". Annealing is poor at this: nearly every step leaves the count as it is, so nothing guides it.
"""

from typing import NamedTuple

import numpy as np

from siting.clock import Clock
from siting.compiler.jit import inline, inner, kernel
from siting.compiler.random_numbers import draw_below
from siting.data.features import CLASSIC, CONTINUOUS, handles
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.model.values import Array

_SLICE_WORK = 5_000_000
_ROW = np.dtype([("weight", "i8"), ("covers", "i8"), ("sum", "i8"), ("place", "i8")])  # `sum` of its open options
_COLUMN = np.dtype([("score", "i8"), ("changed", "i8"), ("place", "i8")])  # the weight it would add, or take away
_TOTALS = np.dtype(
    [(name, "i8") for name in ("open", "missing", "best", "found", "waiting", "step", "last", "work")]
    + [("random", "u8")]
)


class _State(NamedTuple):
    totals: Array
    rows: Array
    columns: Array
    row_start: Array
    row_options: Array
    column_start: Array
    column_clients: Array
    missing: Array  # clients that no open option reaches
    opened: Array
    best: Array


class WeightedCoverSearch:
    """A search that can be taken up again. Required options count as open, and their clients as reached."""

    @handles(CLASSIC - CONTINUOUS)
    def __init__(self, instance: Instance, pairs: Pairs, seed: int) -> None:
        self._instance, self._pairs = instance, pairs
        self._required = np.flatnonzero(instance.required)
        wanted = np.bincount(pairs.client, instance.required[pairs.option], len(instance.clients)) == 0
        pairs, count, missing = pairs.keeping(wanted[pairs.client]), len(instance.options), np.flatnonzero(wanted)
        rows, columns, totals = np.zeros(len(wanted), _ROW), np.zeros(count, _COLUMN), np.zeros(1, _TOTALS)
        rows["weight"], rows["place"][missing] = 1, np.arange(len(missing))
        columns["score"] = np.bincount(pairs.option, minlength=count)
        totals["missing"], totals["best"], totals["last"] = len(missing), count + 1, -1
        totals["random"] = np.random.default_rng(seed).integers(2**63)
        by_column = (
            np.concatenate([[0], np.cumsum(columns["score"])]),
            pairs.client[np.argsort(pairs.option, kind="stable")],
        )
        scratch = np.resize(missing, len(wanted)), *np.zeros((2, count), np.int64)
        self._state = _State(totals, rows, columns, pairs.start, pairs.option, *by_column, *scratch)
        self._possible = bool((np.diff(pairs.start)[wanted] > 0).all())

    @property
    def weights(self) -> Array:
        return self._state.rows["weight"]

    def begin_with(self, opened: Array, most: int, weights: Array) -> None:
        """Before the first search: start from these options and weights, and seek only covers of `most` or fewer."""
        state, opened = self._state, np.setdiff1d(opened, self._required)
        state.rows["weight"], state.opened[: len(opened)] = weights, opened
        clients = np.repeat(np.arange(len(weights)), np.diff(state.row_start))
        state.columns["score"] = np.bincount(state.row_options, weights[clients], len(state.columns))
        state.totals["waiting"], state.totals["best"] = len(opened), most - len(self._required) + 1
        self._possible &= most > len(self._required) or state.totals[0]["missing"] == 0

    def search(self, work: float, enough: float, clock: Clock) -> Plan | None:
        """The best cover so far. The search ends early at `enough` facilities."""
        totals, enough = self._state.totals[0], int(max(0, enough - len(self._required)))
        work += totals["work"]
        while self._possible and totals["work"] < work and not clock.expired():
            if totals["found"] and totals["best"] <= max(1, enough):
                break
            _search(self._state, int(min(work, totals["work"] + _SLICE_WORK)) + 1, enough)
        if not totals["found"]:
            return None
        opened = np.union1d(self._state.best[: totals["best"]], self._required)
        used = np.flatnonzero(np.isin(self._pairs.option, opened))
        client, first = np.unique(self._pairs.client[used].astype(np.int64), return_index=True)
        return Plan.from_flows(self._instance, client, self._pairs.option[used[first]], np.ones(len(client)), opened)


@kernel
def _search(state: _State, work_limit: int, enough: int) -> None:
    totals = state.totals[0]
    for place in range(totals["waiting"]):
        _flip(state, state.opened[place], 1)
    totals["waiting"] = 0
    while totals["work"] < work_limit:
        totals["step"] += 1
        if totals["missing"] == 0:
            totals["best"], totals["found"] = totals["open"], 1
            for index in range(totals["open"]):
                state.best[index] = state.opened[index]
            if totals["best"] <= max(1, enough):
                return
        while totals["open"] >= max(1, totals["best"] - 1):
            _flip(state, _pick(state, state.opened[: totals["open"]], -1), -1)
        if totals["missing"] > 0:
            client = state.missing[draw_below(state.totals, totals["missing"])]
            totals["last"] = _pick(state, state.row_options[state.row_start[client] : state.row_start[client + 1]], 1)
            _flip(state, totals["last"], 1)
        for client in state.missing[: totals["missing"] * (totals["open"] + 1 >= totals["best"])]:
            state.rows[client]["weight"] += 1
            _credit(state, client, 1)


@inner
def _pick(state: _State, options: Array, sign: int) -> int:
    """The highest score (`sign` 1) or the lowest (-1), the longest unchanged of equals; not one that just changed."""
    totals, best, most, oldest = state.totals[0], np.int64(options[0]), -(2**62), 0
    for option in options:
        column = state.columns[option]
        if option == totals["last"] or column["changed"] == totals["step"]:
            continue
        if sign * column["score"] > most or (sign * column["score"] == most and column["changed"] < oldest):
            best, most, oldest = np.int64(option), sign * column["score"], column["changed"]
    totals["work"] += 5 + len(options) // 8
    return int(best)


@inline
def _credit(state: _State, client: int, weight: int) -> None:
    for option in state.row_options[state.row_start[client] : state.row_start[client + 1]]:
        state.columns[option]["score"] += weight
    state.totals[0]["work"] += 1 + (state.row_start[client + 1] - state.row_start[client]) // 12


@inner
def _flip(state: _State, option: int, change: int) -> None:
    """Open the option (`change` 1) or close it (-1). What it would have added is what it now would take away."""
    totals, column = state.totals[0], state.columns[option]
    score, column["changed"] = column["score"], totals["step"]
    if change > 0:
        column["place"], state.opened[totals["open"]] = totals["open"], option
    else:
        state.opened[column["place"]] = state.opened[totals["open"] - 1]
        state.columns[state.opened[column["place"]]]["place"] = column["place"]
    totals["open"] += change
    for client in state.column_clients[state.column_start[option] : state.column_start[option + 1]]:
        row = state.rows[client]
        others, other = row["covers"] - (change < 0), row["sum"] - option * (change < 0)
        row["covers"] += change
        row["sum"] += change * option
        if others == 1:
            state.columns[other]["score"] -= change * row["weight"]
        elif others == 0:
            _credit(state, client, -change * row["weight"])
            if change < 0:
                row["place"], state.missing[totals["missing"]] = totals["missing"], client
            else:
                state.missing[row["place"]] = state.missing[totals["missing"] - 1]
                state.rows[state.missing[row["place"]]]["place"] = row["place"]
            totals["missing"] -= change
    totals["work"] += (state.column_start[option + 1] - state.column_start[option]) // 4
    column["score"] = score
