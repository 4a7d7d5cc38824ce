"""Shares the threads, and remote workers if there are any, among the activities of a run."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from siting.data.features import Scope
from siting.runtime.run import WORK_PER_SECOND, Run
from siting.tuning import TUNING

_POLL = 0.05  # seconds between looks at the clock
_GRACE = 0.5  # seconds that remote tasks get, after the end, to hand in what they have


@dataclass(frozen=True)
class Task:
    """`perform` runs on a worker and changes nothing shared; `finish` gets its result on the calling thread."""

    perform: Callable[..., Any]
    finish: Callable[[Any], object]
    work: float  # as planned


class Activity:
    """One way to work on a run. It hands out tasks."""

    scope = Scope()  # it is passed over for an instance with any other feature
    useful = True  # once this is False, it is not asked again
    serial = False  # one task at a time, which may then change the activity's own fields
    portable = False  # `perform` can be pickled and takes the run's instance; if a worker is lost, `finish` gets None

    @property
    def share(self) -> float:
        """Its claim on the threads, beside the others'."""
        return 1.0

    def next_task(self) -> Task | None:
        """None if it has nothing to do just now."""
        raise NotImplementedError


def run_activities(run: Run, activities: Sequence[Activity]) -> None:
    """Run tasks until the run is finished, or none is left. Every task has ended when this returns or raises.

    In a repeatable run, results are taken in the order in which their tasks began, and a task is charged its planned
    work in place of its time; so what happens next never depends on which thread was quicker.
    """
    covered = [activity for activity in activities if activity.scope.covers(run.instance)]
    with _Scheduler(run, [each for each in covered if type(each).__name__ not in TUNING.switched_off]) as scheduler:
        while True:
            for remote in (True, False):
                while scheduler.has_room(remote) and not run.finished and scheduler.start_next(remote):
                    pass
            if not scheduler.running or run.decided or run.clock.expired():
                break
            if run.finished and not run.limits.repeatable:
                break
            scheduler.collect(_POLL)
            run.report(run)


class _Running(NamedTuple):
    activity: int
    task: Task
    share: float
    remote: bool


class _Scheduler:
    def __init__(self, run: Run, activities: Sequence[Activity]) -> None:
        self._run, self._activities = run, activities
        self._pool = ThreadPoolExecutor(run.limits.threads, thread_name_prefix="siting")
        self._used = [0.0] * len(activities)  # work over share
        self.running: dict[Future[tuple[Any, float]], _Running] = {}

    def has_room(self, remote: bool) -> bool:
        limits = self._run.limits
        slots = limits.threads
        if remote:
            slots = 0 if limits.remote is None else limits.remote.slots
        return sum(running.remote == remote for running in self.running.values()) < slots

    def start_next(self, remote: bool) -> bool:
        run, ranked = self._run, sorted(range(len(self._used)), key=self._used.__getitem__)
        for rank, index in enumerate(ranked):
            activity = self._activities[index]
            busy = activity.serial and any(running.activity == index for running in self.running.values())
            if busy or not activity.useful or (remote and not activity.portable):
                continue
            if (task := activity.next_task()) is None:
                continue
            if not remote:
                for idle in ranked[:rank]:  # having had nothing to do earns no claim on later time
                    self._used[idle] = self._used[index]
                self._used[index] += task.work / activity.share
            run.work += task.work
            if activity.portable:
                executor = run.limits.remote if remote and run.limits.remote else self._pool
                future = executor.submit(partial(_timed, task.perform), run.instance)
            else:
                future = self._pool.submit(_timed, task.perform)
            self.running[future] = _Running(index, task, activity.share, remote)
            return True
        return False

    def collect(self, timeout: float) -> None:
        run = self._run
        awaited = list(self.running)[: 1 if run.limits.repeatable else None]
        done = wait(awaited, timeout, FIRST_COMPLETED).done
        if run.limits.remote is not None and run.limits.remote.slots == 0:  # its tasks would wait for ever
            done |= {future for future in awaited if self.running[future].remote}
        for future in done:
            index, task, share, remote = self.running.pop(future)
            if remote and (not future.done() or future.exception() is not None):
                run.note("The cluster lost a task, so its region was left as it was for that round.")
                task.finish(None)
                continue
            result, seconds = future.result()
            if not run.limits.repeatable and not remote:
                self._used[index] += (seconds * WORK_PER_SECOND - task.work) / share
            before = run.cost, run.bound
            task.finish(result)
            run.limits.statistics[type(self._activities[index]).__name__].book(seconds, before, (run.cost, run.bound))

    def __enter__(self) -> "_Scheduler":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        keep_results = kind in (None, KeyboardInterrupt) and not self._run.decided
        if self.running:
            self._run.clock.stop()
        deadline = time.monotonic() + _GRACE
        try:
            while keep_results and self.running:
                if time.monotonic() > deadline:
                    self.running = {future: task for future, task in self.running.items() if not task.remote}
                self.collect(_POLL)
        finally:
            self._pool.shutdown(cancel_futures=True)


def _timed(perform: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.monotonic()
    return perform(*arguments), time.monotonic() - began
