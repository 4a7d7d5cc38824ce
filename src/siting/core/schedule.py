"""Shares the threads among the activities of a run."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Protocol

from siting.core.run import WORK_PER_SECOND, Run

_POLL = 0.05  # seconds between looks at the clock
_GRACE = 0.5  # seconds that tasks get, after the end, to hand in what they have


@dataclass(frozen=True)
class Task:
    """`perform` runs on a worker and touches nothing shared; `finish` gets its result on the calling thread."""

    perform: Callable[[], Any]
    finish: Callable[[Any], object]
    work: float  # as planned


class Activity(Protocol):
    @property
    def share(self) -> float:
        """Its claim on the threads, beside the others'."""

    def next_task(self) -> Task | None:
        """None if it has nothing to do just now."""


def pursue(run: Run, activities: Sequence[Activity]) -> None:
    """Run tasks until the run is finished, or none is left.

    In a repeatable run, results are taken in the order in which their tasks began, and a task is charged its planned
    work in place of its time; so what happens next never depends on which thread was quicker.
    """
    with _Workers(run, activities) as workers:
        while True:
            while len(workers.running) < run.limits.threads and not run.finished and workers.start_next():
                pass
            if not workers.running or run.decided or run.clock.expired():
                break
            if run.finished and not run.limits.repeatable:
                break
            workers.collect(_POLL)
            run.report(run)


class _Workers:
    def __init__(self, run: Run, activities: Sequence[Activity]) -> None:
        self._run, self._activities = run, activities
        self._pool = ThreadPoolExecutor(run.limits.threads, thread_name_prefix="siting")
        self._used = [0.0] * len(activities)  # work over share
        self.running: dict[Future[tuple[Any, float]], tuple[int, Task, float]] = {}

    def start_next(self) -> bool:
        ranked = sorted(range(len(self._used)), key=self._used.__getitem__)
        for rank, index in enumerate(ranked):
            if (task := self._activities[index].next_task()) is None:
                continue
            for idle in ranked[:rank]:  # having had nothing to do earns no claim on later time
                self._used[idle] = self._used[index]
            share = self._activities[index].share
            self._used[index] += task.work / share
            self._run.work += task.work
            self.running[self._pool.submit(_timed, task.perform)] = index, task, share
            return True
        return False

    def collect(self, timeout: float) -> None:
        repeatable = self._run.limits.repeatable
        awaited = list(self.running)[: 1 if repeatable else None]
        for future in wait(awaited, timeout, FIRST_COMPLETED).done:
            index, task, share = self.running.pop(future)
            result, seconds = future.result()
            if not repeatable:
                self._used[index] += (seconds * WORK_PER_SECOND - task.work) / share
            task.finish(result)

    def __enter__(self) -> "_Workers":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        keep_results = kind in (None, KeyboardInterrupt) and not self._run.decided
        if self.running:
            self._run.clock.stop()
        deadline = time.monotonic() + _GRACE
        try:
            while keep_results and self.running and (left := deadline - time.monotonic()) > 0:
                self.collect(left)
        finally:
            self._pool.shutdown(wait=False, cancel_futures=True)


def _timed(perform: Callable[[], Any]) -> tuple[Any, float]:
    began = time.monotonic()
    return perform(), time.monotonic() - began
