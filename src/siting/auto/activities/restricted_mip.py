"""A restricted MIP, as in kernel search: HiGHS on the core, and on the few pairs that the relaxation uses.

Without capacities the relaxation is nearly exact, so they mostly hold the optimum, and HiGHS finds it at the root. It
gives plans only.
"""

import numpy as np

from siting.auto.activities.duals import BoundActivity, Duals
from siting.data.features import CONTINUOUS, GENERAL, Feature
from siting.data.plan import Plan
from siting.exact.mip.highs import LEAN
from siting.exact.mip.strong_formulation import model_size, solve_pairs
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Activity, Task

_LIKELY, _SPARE = 0.2, 4  # of the options opened this often, a client keeps so many whatever its multiplier
_MOST_PAIRS = 20_000  # with more, annealing is there sooner
_BREADTH = 3.0  # of the core
_SECONDS, _NODES = 2.0, 20


class RestrictedMip(Activity):
    scope = GENERAL - CONTINUOUS - {Feature.CAPACITIES}
    serial = True
    share = 4.0

    def __init__(self, run: Run, bounding: BoundActivity) -> None:
        self._run, self._bounding = run, bounding
        self._tried: Duals | None = None
        self.useful = not run.instance.free_service

    def next_task(self) -> Task | None:
        run, duals = self._run, self._bounding.duals
        if duals is None or not duals.converged or duals is self._tried:
            return None
        self._tried, core = duals, duals.core(run.cost, _BREADTH)
        return Task(lambda: self._solve(duals, core), run.merge, _SECONDS * WORK_PER_SECOND / 10)

    def _solve(self, duals: Duals, core: np.ndarray) -> Plan | None:
        instance, pairs = self._run.instance, duals.pairs.keeping(np.isin(duals.pairs.option, core))
        likely = duals.openings[pairs.option] >= _LIKELY
        before = np.concatenate([[0], np.cumsum(likely)])
        rank = before[:-1] - before[pairs.start[pairs.client]]
        pairs = pairs.keeping((pairs.cost <= duals.multipliers[pairs.client]) | (likely & (rank < _SPARE)))
        if model_size(instance, pairs) > _MOST_PAIRS:
            return None
        return solve_pairs(instance, pairs, self._run.within(_SECONDS), nodes=_NODES, proof=False, **LEAN).plan
