"""Models with second-order cones, solved by SCIP."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt

from siting.core.clock import Clock
from siting.exact.background import supervise
from siting.exact.highs import Model, Result, cost_scale
from siting.model.solution import OPTIMAL_GAP
from siting.model.values import Array


def solve_conic(
    model: Model,
    cones: Array,
    clock: Clock,
    *,
    size: float,
    nodes: int | None = None,
    watch: Callable[[Result], object] | None = None,
) -> Result:
    """Minimise, where in each row of `cones` the first column is at least the norm of the others."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    (cost, lower, upper, integer), (row_lower, row_upper), (row, column, value) = model.arrays()
    variables = [
        scip.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(high), obj=price)
        for price, low, high, whole in zip(cost * cost_scale(size), lower, upper, integer, strict=True)
    ]
    order = np.argsort(row, kind="stable")
    for low, high, entries in zip(
        row_lower, row_upper, np.split(order, np.searchsorted(row[order], range(1, model.height))), strict=True
    ):
        if clock.expired():
            return Result()
        total = pyscipopt.quicksum(float(value[entry]) * variables[column[entry]] for entry in entries)
        scip.addCons(pyscipopt.ExprCons(total, lhs=_finite(low), rhs=_finite(high)))
    for radius, *offsets in cones:
        scip.addCons(
            pyscipopt.sqrt(pyscipopt.quicksum(variables[offset] ** 2 for offset in offsets)) <= variables[radius]
        )
    scip.setParams({"limits/gap": OPTIMAL_GAP / 10, "numerics/feastol": 1e-8, "misc/catchctrlc": False})
    scip.setParams({"limits/time": min(clock.remaining(), 1e20), "limits/nodes": -1 if nodes is None else nodes})
    listener = _Listener(variables, cost_scale(size))
    scip.includeEventhdlr(listener, "listener", "keeps what has been found so far")
    poll = None if watch is None else lambda: watch(listener.result)
    if not supervise(scip.optimizeNogil, listener.interrupt, clock, poll):
        return listener.result
    if scip.getStatus() == "infeasible":
        return Result(None, np.inf, True)
    listener.look(True)
    return Result(listener.result.values, listener.result.bound, scip.getStatus() in ("optimal", "gaplimit"))


def _finite(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None


class _Listener(pyscipopt.Eventhdlr):  # type: ignore[misc]
    """Keeps what SCIP has found so far, for when it must be left behind."""

    def __init__(self, variables: list[Any], scale: float) -> None:
        self._variables, self._scale, self._interrupted = variables, scale, False
        self.result = Result()

    def interrupt(self) -> None:
        self._interrupted = True

    def eventinit(self) -> None:
        for event in (pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, pyscipopt.SCIP_EVENTTYPE.NODESOLVED):
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        self.look(event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND)
        if self._interrupted:
            self.model.interruptSolve()

    def look(self, at_values: bool) -> None:
        values, bound = self.result.values, self.model.getDualbound()
        if at_values and self.model.getNSols() > 0:
            best = self.model.getBestSol()
            values = np.array([self.model.getSolVal(best, variable) for variable in self._variables])
        self.result = Result(values, bound / self._scale if abs(bound) < 1e19 else -np.inf)
