"""The fewest facilities that reach very many clients: a run whose cost is the count, by covers of a subset."""

import numpy as np

from siting.auto.covers import Covers
from siting.auto.subsets import FIRST_WORK, MOST_WORK, Attempt, Trying, first_subset, relaxed
from siting.core.run import Run
from siting.core.schedule import Task, pursue

_STEP = 0.06  # the share of the facilities that a search tries to drop at once, while that is easy
_GROWN = 1.03  # times the subset, before it is bounded again


def solve_fewest(run: Run) -> None:
    """The run's cost is the count, and it has a plan."""
    assert run.plan is not None
    subset = first_subset(run.instance, run.plan)
    pursue(run, [Counting(run, subset), *(Thinning(run, subset) for _ in range(run.limits.threads))])


class Thinning(Trying):
    """Seeks a cover with fewer facilities than the best plan has."""

    _work = FIRST_WORK

    def next_task(self) -> Task | None:
        run, clients, seed = self._run, np.flatnonzero(self._subset), self._run.seed()
        most, start, work = round(run.cost) - 1, self._start or run.plan, self._work + 100 * len(clients)
        left = run.work_left()
        enough = max(round(run.bound), int(most * (1 - _STEP) if self._work == FIRST_WORK else most))
        assert start is not None

        def perform() -> Attempt:
            covers = Covers.of(run.instance, clients, run.instance.reach, start, left / 8, run.clock)
            return Attempt() if covers is None else self._search(covers, most, work, seed, enough)

        return Task(perform, self._finish, work)

    def _finish(self, attempt: Attempt) -> None:
        self._take(attempt)
        if attempt.plan is None:
            self._work = min(MOST_WORK, 1.4 * self._work)


class Counting(Trying):
    """Bounds the count by the relaxation of the subset, whenever that has grown."""

    share, _size = 0.7, 0

    def next_task(self) -> Task | None:
        run, clients, start = self._run, np.flatnonzero(self._subset), self._run.plan
        if len(clients) <= _GROWN * self._size:
            return None
        self._size, enough, left = len(clients), run.cost - 0.99, run.work_left()
        assert start is not None

        def perform() -> Attempt:
            covers = Covers.of(run.instance, clients, run.instance.reach, start, left / 4, run.clock)
            if covers is None or not covers.exact:
                return Attempt()
            relaxation = relaxed(covers, enough, run.clock)
            missing = covers.undercovered(relaxation.openings)
            return Attempt(None, missing, float(np.ceil(relaxation.bound - 1e-3)))

        return Task(perform, self._take, FIRST_WORK + 1000 * len(clients))
