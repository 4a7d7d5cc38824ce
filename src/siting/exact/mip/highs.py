"""Linear models built from arrays, and solved by HiGHS."""

from functools import partial
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from siting.clock import Clock
from siting.exact.mip.background import Result, Tell, supervise
from siting.model.solution import OPTIMAL_GAP
from siting.model.values import Array

LEAN: dict[str, Any] = {  # settings for a model with a good start, where these parts of HiGHS cost more than they find
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
}
PROOF_ONLY = LEAN | {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_detect_symmetry": True,
}

_DEAREST = 1e14  # scaled costs are cut off here, which keeps the bound valid; HiGHS takes 1e20 for infinity


def cost_scale(size: float) -> float:
    """A factor that brings an optimum of about this size to where the solvers' absolute tolerances do no harm."""
    return 1.0 if size <= 0 or 1e2 <= size <= 1e9 else 2.0 ** round(np.log2(1e5 / size))


class Model:
    def __init__(self) -> None:
        self._columns: list[Array] = []  # blocks of (cost, lower, upper, integer)
        self._rows: list[Array] = []  # blocks of (lower, upper)
        self._entries: list[list[Array]] = []  # blocks of (row, column, value)
        self.width = self.height = 0

    def columns(self, cost: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = 1, *, integer: bool) -> Array:
        """Add a column for each cost, and return their numbers."""
        self._columns.append(np.array(np.broadcast_arrays(cost, lower, upper, integer), dtype=np.float64))
        self.width += self._columns[-1].shape[1]
        return np.arange(self.width - self._columns[-1].shape[1], self.width)

    def rows(
        self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: tuple[ArrayLike, ArrayLike, ArrayLike]
    ) -> None:
        """Add rows. A term is (row within these, column, coefficient); its three parts broadcast."""
        self._rows.append(np.array([np.broadcast_to(lower, count), np.broadcast_to(upper, count)], dtype=np.float64))
        for term in terms:
            row, column, value = (part.ravel() for part in np.broadcast_arrays(*term))
            self._entries.append([row + self.height, column, value])
        self.height += count

    def solve(
        self,
        clock: Clock,
        *,
        size: float,
        start: Array | None = None,
        nodes: int | None = None,
        cutoff: float = np.inf,
        watch: Tell | None = None,
        proof: bool = True,
        **options: Any,
    ) -> Result:
        """Minimise. `size` is roughly the optimum, better too low than too high. `watch` is told of progress.

        Values that cost `cutoff` or more are not sought, and the bound does not pass it. Without `proof` only the
        values are wanted, and no bound is given.
        """
        if clock.expired():
            return Result()
        settings = {"output_flag": False, "threads": 1, "mip_rel_gap": OPTIMAL_GAP / 10, "mip_abs_gap": 0.0, **options}
        if nodes is not None:
            settings["mip_max_nodes"] = nodes
        job = partial(self._settle, cost_scale(size), start, cutoff, settings, proof)
        result = supervise(job, self.entries, clock, watch)
        return result if proof else Result(result.values, solved=result.solved)

    @property
    def entries(self) -> int:
        return sum(len(block[0]) for block in self._entries)

    def _settle(
        self,
        scale: float,
        start: Array | None,
        cutoff: float,
        settings: dict[str, Any],
        proof: bool,
        clock: Clock,
        tell: Tell,
    ) -> Result:
        """Presolve has called feasible models infeasible, so such a verdict counts only if it stands without it."""
        try:
            result, doubtful = self._run(scale, start, cutoff, settings, clock, tell)
            if proof and doubtful and settings.get("presolve") != "off":
                start = start if result.values is None else result.values
                tell(Result(result.values))
                result, _ = self._run(scale, start, cutoff, settings | {"presolve": "off"}, clock, tell)
            return result
        finally:
            highspy.Highs.resetGlobalScheduler(True)  # it belongs to this thread, which is about to end

    def _run(
        self, scale: float, start: Array | None, cutoff: float, settings: dict[str, Any], clock: Clock, tell: Tell
    ) -> tuple[Result, bool]:
        """The result, and whether it says "infeasible". With a start, HiGHS puts that as "optimal" after no node."""
        highs = highspy.Highs()
        for name, value in (settings | {"objective_bound": cutoff * scale}).items():
            _require(highs.setOptionValue(name, value), f"setting {name}")
        integer = self._load(highs, scale)
        if start is not None:
            _require(highs.setSolution(self.width, np.arange(self.width, dtype=np.int32), start), "setting the start")
        _require(highs.setOptionValue("time_limit", clock.remaining()), "setting the time limit")
        _Listener(highs, scale, cutoff, clock, tell)
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Result(None, cutoff, True), True
        solved = status == highspy.HighsModelStatus.kOptimal
        if not solved and status.name not in ("kTimeLimit", "kInterrupt", "kSolutionLimit"):
            return Result(), False  # after numerical trouble, trust no bound
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        bound = info.mip_dual_bound if integer else info.objective_function_value if solved else -np.inf
        if not solved and bound == np.inf:
            bound = -np.inf
        values = np.array(highs.getSolution().col_value) if found else None
        return Result(values, min(bound / scale, cutoff), solved), solved and integer and info.mip_node_count == 0

    def arrays(self) -> tuple[Array, Array, list[Array]]:
        """The columns, rows and entries, as laid out above."""
        entries = [np.concatenate(part) for part in zip(*self._entries, strict=True)]
        return np.concatenate(self._columns, axis=1), np.concatenate(self._rows, axis=1), entries

    def _load(self, highs: Any, scale: float) -> bool:
        (cost, lower, upper, integer), (row_lower, row_upper), (row, column, value) = self.arrays()
        order = np.flatnonzero(value)
        order = order[np.argsort(column[order], kind="stable")]
        status = highs.passModel(
            self.width,
            self.height,
            len(order),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            np.minimum(cost * scale, _DEAREST),
            lower,
            upper,
            row_lower,
            row_upper,
            np.searchsorted(column[order], np.arange(self.width + 1)).astype(np.int32),
            row[order].astype(np.int32),
            value[order].astype(np.float64),
            integer.astype(np.int32),
        )
        _require(status, "loading the model")
        return bool(integer.any())


class _Listener:
    """Tells what HiGHS has found so far, and interrupts it when the clock is stopped."""

    def __init__(self, highs: Any, scale: float, cutoff: float, clock: Clock, tell: Tell) -> None:
        self._scale, self._cutoff, self._clock, self._tell = scale, cutoff, clock, tell
        self._bound = -np.inf
        highs.cbMipImprovingSolution.subscribe(self._on_solution)
        highs.cbMipInterrupt.subscribe(self._on_pause)

    def _on_solution(self, event: Any) -> None:
        self._tell(Result(np.array(event.data_out.mip_solution), self._bound))

    def _on_pause(self, event: Any) -> None:
        """A bound that closes the gap waits for the verdict, which may need confirming."""
        bound = event.data_out.mip_dual_bound / self._scale
        if self._bound < bound < min(self._cutoff, event.data_out.mip_primal_bound / self._scale):
            self._bound = bound
            self._tell(Result(None, bound))
        event.data_in.user_interrupt = self._clock.expired()


def _require(status: Any, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS failed while {action}")
