"""The location set covering problem for very many clients, by constraint generation.

The run's cost is the count. One activity seeks smaller covers of a growing subset of the clients. The other bounds the
count by the relaxation of that subset, which takes no more facilities than all clients do.
"""

import numpy as np

from siting.auto.covering.cover_problem import CoverProblem
from siting.auto.covering.subsets import FIRST_WORK, MOST_WORK, Attempt, SubsetActivity, first_subset, relaxed
from siting.data.features import handles
from siting.runtime.run import Run
from siting.runtime.scheduler import Task, run_activities

_STEP = 0.06  # the share of the facilities that a search tries to drop at once, while that is easy
_GROWN = 1.03  # times the subset, before it is bounded again


@handles(SubsetActivity.scope)
def solve_fewest(run: Run) -> None:
    """The run's cost is the count, and it has a plan."""
    assert run.plan is not None
    subset = first_subset(run.instance, run.plan)
    run_activities(run, [CountBound(run, subset), *(CountSearch(run, subset) for _ in range(run.limits.threads))])


class CountSearch(SubsetActivity):
    """Seeks a cover with fewer facilities than the best plan has."""

    _work = FIRST_WORK

    def next_task(self) -> Task | None:
        run, clients, seed = self._run, np.flatnonzero(self._subset), self._run.seed()
        most, start, work = round(run.cost) - 1, self._start or run.plan, self._work + 100 * len(clients)
        left = run.work_left()
        enough = max(round(run.bound), int(most * (1 - _STEP) if self._work == FIRST_WORK else most))
        assert start is not None

        def perform() -> Attempt:
            covers = CoverProblem.of(run.instance, clients, run.instance.reach, start, left / 8, run.clock)
            return Attempt() if covers is None else self._search(covers, most, work, seed, enough)

        return Task(perform, self._finish, work)

    def _finish(self, attempt: Attempt) -> None:
        self._take(attempt)
        if attempt.plan is None:
            self._work = min(MOST_WORK, 1.4 * self._work)


class CountBound(SubsetActivity):
    """Bounds the count by the relaxation of the subset, whenever that has grown."""

    share, _size = 0.7, 0

    def next_task(self) -> Task | None:
        run, clients, start = self._run, np.flatnonzero(self._subset), self._run.plan
        if len(clients) <= _GROWN * self._size:
            return None
        self._size, enough, left = len(clients), run.cost - 0.99, run.work_left()
        assert start is not None

        def perform() -> Attempt:
            covers = CoverProblem.of(run.instance, clients, run.instance.reach, start, left / 4, run.clock)
            if covers is None or not covers.exact:
                return Attempt()
            relaxation = relaxed(covers, enough, run.clock)
            missing = covers.undercovered(relaxation.openings)
            return Attempt(None, missing, float(np.ceil(relaxation.bound - 1e-3)))

        return Task(perform, self._take, FIRST_WORK + 1000 * len(clients))
