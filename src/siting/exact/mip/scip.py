"""Models with second-order cones, solved by SCIP."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyscipopt

from siting.clock import Clock
from siting.exact.mip.background import Result, Tell, supervise
from siting.exact.mip.highs import Model, cost_scale
from siting.model.solution import OPTIMAL_GAP
from siting.model.values import Array


def solve_conic(
    model: Model,
    cones: Array,
    clock: Clock,
    *,
    size: float,
    nodes: int | None = None,
    watch: Tell | None = None,
) -> Result:
    """Minimise, where in each row of `cones` the first column is at least the norm of the others."""
    return supervise(partial(_settle, model, cones, cost_scale(size), nodes), model.entries, clock, watch)


def _settle(model: Model, cones: Array, scale: float, nodes: int | None, clock: Clock, tell: Tell) -> Result:
    """As with HiGHS, "infeasible" counts only if it stands without presolve."""
    result = _run(model, cones, scale, nodes, clock, tell, presolve=True)
    return result if result.bound < np.inf else _run(model, cones, scale, nodes, clock, tell, presolve=False)


def _run(
    model: Model, cones: Array, scale: float, nodes: int | None, clock: Clock, tell: Tell, *, presolve: bool
) -> Result:
    scip = pyscipopt.Model()
    scip.hideOutput()
    if not presolve:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    (cost, lower, upper, integer), (row_lower, row_upper), (row, column, value) = model.arrays()
    variables = [
        scip.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(high), obj=multiplier)
        for multiplier, low, high, whole in zip(cost * scale, lower, upper, integer, strict=True)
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
    listener = _Listener(variables, scale, clock, tell)
    scip.includeEventhdlr(listener, "listener", "tells what has been found so far")
    scip.optimizeNogil()
    if scip.getStatus() == "infeasible":
        return Result(None, np.inf, True)
    return replace(listener.look(True), solved=scip.getStatus() in ("optimal", "gaplimit"))


def _finite(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None


class _Listener(pyscipopt.Eventhdlr):  # type: ignore[misc]
    """Tells what SCIP has found so far, and interrupts it when the clock is stopped."""

    def __init__(self, variables: list[Any], scale: float, clock: Clock, tell: Tell) -> None:
        self._variables, self._scale, self._clock, self._tell = variables, scale, clock, tell

    def eventinit(self) -> None:
        for event in (pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, pyscipopt.SCIP_EVENTTYPE.NODESOLVED):
            self.model.catchEvent(event, self)

    def eventexec(self, event: Any) -> None:
        self._tell(self.look(event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND))
        if self._clock.expired():
            self.model.interruptSolve()

    def look(self, at_values: bool) -> Result:
        values, bound = None, self.model.getDualbound()
        if at_values and self.model.getNSols() > 0:
            best = self.model.getBestSol()
            values = np.array([self.model.getSolVal(best, variable) for variable in self._variables])
        return Result(values, bound / self._scale if abs(bound) < 1e19 else -np.inf)
