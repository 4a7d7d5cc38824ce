"""Multilevel search as an activity, where each facility has too many clients for the annealer to move it well.

Each task groups the clients differently, chooses facilities for the groups, and assigns the real clients to them.
"""

from functools import partial

from siting.auto.activities.regions import log_uniform
from siting.data.features import GENERAL
from siting.data.plan import Plan
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.runtime.scheduler import Activity, Task
from siting.search.multilevel import multilevel_plan
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_FIRST_WORK, _GROWTH, _MOST_WORK = 0.1 * WORK_PER_SECOND, 1.3, 0.02 * WORK_PER_SECOND  # the last is for each facility
_TEMPERATURES = (0.01, 0.3)
_SHARES, _FADING = (0.5, 3.0), 0.9  # of the threads: the share fades with each run that gains nothing


class Multilevel(Activity):
    scope = GENERAL

    def __init__(self, run: Run, power: float = 1.0, crowd: int | None = None) -> None:
        """With a `power` on the distances, it serves a run whose cost is the longest trip."""
        self._run, self._power, self._work, self._share = run, power, _FIRST_WORK, _SHARES[1]
        self._crowd = (crowd or TUNING.multilevel_clients_each) if power == 1 else 0
        size = max(len(run.instance.clients), len(run.instance.options))
        self.useful = not run.instance.simple and (size >= TUNING.multilevel_size or power > 1)
        self.useful &= power > 1 or run.instance.continuous or not run.instance.routed

    @property
    def share(self) -> float:
        return self._share

    def next_task(self) -> Task | None:
        run, plan = self._run, self._run.plan
        if plan is None or len(plan.client) < self._crowd * len(plan.option):
            return None
        work = max(_FIRST_WORK, min(self._work, _MOST_WORK * len(plan.option), run.work_left() / 4))
        self._work, schedule = _GROWTH * work, Schedule(work, log_uniform(run, _TEMPERATURES), run.seed())

        def finish(found: Plan) -> None:
            gained = run.merge(found) if self._power == 1 else run.offer(found)
            self._share = _SHARES[1] if gained else max(_SHARES[0], _FADING * self._share)

        return Task(partial(multilevel_plan, run.searched, plan, schedule, run.clock, self._power), finish, 2 * work)
