"""The activity that hands HiGHS the few pairs that the relaxation uses.

Without capacities the relaxation is nearly exact, so they mostly hold the optimum, and HiGHS finds it at the root.
"""

import numpy as np

from siting.auto.guide import Guide, Guiding
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND, Run
from siting.core.schedule import Activity, Task
from siting.exact.assignment import model_size, solve_pairs
from siting.exact.highs import LEAN

_LIKELY, _SPARE = 0.2, 4  # of the options opened this often, a client keeps so many whatever its price
_MOST_PAIRS = 20_000  # with more, annealing is there sooner
_BREADTH = 3.0  # of the core
_SECONDS, _NODES = 2.0, 20


class Rounding(Activity):
    serial = True
    share = 4.0

    def __init__(self, run: Run, guiding: Guiding) -> None:
        self._run, self._guiding = run, guiding
        self._tried: Guide | None = None
        self.useful = not (run.instance.capacitated or run.instance.moving or run.instance.weightless)

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        if guide is None or not guide.settled or guide is self._tried:
            return None
        self._tried, core = guide, guide.core(run.cost, _BREADTH)
        return Task(lambda: self._solve(guide, core), run.absorb, _SECONDS * WORK_PER_SECOND / 10)

    def _solve(self, guide: Guide, core: np.ndarray) -> Plan | None:
        instance, pairs = self._run.instance, guide.pairs.keeping(np.isin(guide.pairs.option, core))
        likely = guide.openings[pairs.option] >= _LIKELY
        before = np.concatenate([[0], np.cumsum(likely)])
        rank = before[:-1] - before[pairs.start[pairs.client]]
        pairs = pairs.keeping((pairs.cost <= guide.prices[pairs.client]) | (likely & (rank < _SPARE)))
        if model_size(instance, pairs) > _MOST_PAIRS:
            return None
        return solve_pairs(instance, pairs, self._run.within(_SECONDS), nodes=_NODES, proof=False, **LEAN).plan
