"""Runs a MIP solver so that it can be stopped at any moment.

HiGHS and SCIP answer an interrupt only between the steps of their search, and on a large model a step takes seconds or
minutes. So a small model gets a thread, which is waited for, and a large one gets a process, which is killed. Either
way the solver tells of each better plan and bound as it finds them, so stopping it loses nothing.
"""

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from siting.clock import Clock
from siting.model.values import Array

log = logging.getLogger("siting")

_POLL = 0.05
_MOST_IN_THREAD = 8000  # entries of the matrix; HiGHS then answers within about 0.3 s, which a process takes to start
_GRACE = 0.05  # seconds that a process gets to end by its own time limit, so that it can be used again
_PATIENCE = 20.0  # seconds after which a thread is taken to hang inside the solver
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from siting.exact.mip.background import serve; serve()"


@dataclass(frozen=True)
class Result:
    """The best values found, if any, and a bound: infinite if the model is proven infeasible."""

    values: Array | None = None
    bound: float = -np.inf
    solved: bool = False


Tell = Callable[[Result], object]  # of progress; values of None leave the last ones standing
Job = Callable[[Clock, Tell], Result]  # it can be pickled, and ends when its clock does


def supervise(job: Job, entries: int, clock: Clock, watch: Tell | None = None) -> Result:
    """What the job returns, or else the last that it told. `watch` is called on this thread, several times a second."""
    worker = _Process.take() if entries > _MOST_IN_THREAD and _can_start_python() else _Thread()
    latest, watched = Result(), time.monotonic()
    try:
        worker.begin(job, clock)
        while True:
            try:
                ended, news = worker.messages.get(timeout=_POLL)
            except queue.Empty:
                ended, news = False, latest
            if ended and isinstance(news, BaseException):
                raise news
            latest = Result(latest.values if news.values is None else news.values, news.bound, news.solved)
            if ended or (clock.expired() and worker.messages.empty() and not worker.wind_down()):
                return latest
            if watch is not None and time.monotonic() >= watched + _POLL:
                watched = time.monotonic()
                watch(latest)
    finally:
        worker.end()


def release() -> None:
    """End the processes that wait for another model."""
    with suppress(IndexError):
        while True:
            _idle.pop().kill()


def _perform(job: Job, clock: Clock, send: Callable[[tuple[bool, Any]], object]) -> None:
    try:
        send((True, job(clock, lambda news: send((False, news)))))
    except Exception as error:
        send((True, error))


class _Thread:
    def __init__(self) -> None:
        self.messages: queue.SimpleQueue[tuple[bool, Any]] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None

    def begin(self, job: Job, clock: Clock) -> None:
        self._clock = clock.within(np.inf)
        thread = threading.Thread(None, _perform, "siting-mip", (job, self._clock, self.messages.put), daemon=True)
        thread.start()
        self._thread = thread

    def wind_down(self) -> bool:
        """Whether there is more to hear."""
        self.end()
        return not self.messages.empty()

    def end(self) -> None:
        if (thread := self._thread) is not None:
            self._clock.stop()
            thread.join(_PATIENCE)
            self._thread = None
            if thread.is_alive():
                log.warning("The MIP solver does not answer. It is left behind, and ends with this process.")


class _Process:
    def __init__(self) -> None:
        self.messages: queue.SimpleQueue[tuple[bool, Any]] = queue.SimpleQueue()
        self._free = threading.Event()
        self._child = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # out of reach of Ctrl-C
        )
        self._threads = [threading.Thread(target=self._listen, name="siting-mip", daemon=True)]
        self._threads[0].start()

    @classmethod
    def take(cls) -> "_Process":
        try:
            return _idle.pop()
        except IndexError:
            return cls()

    def begin(self, job: Job, clock: Clock) -> None:
        self._free.clear()
        self._threads[1:] = [threading.Thread(None, self._send, "siting-mip", (job, clock), daemon=True)]
        self._threads[1].start()

    def wind_down(self) -> bool:
        return self._free.wait(_GRACE)

    def end(self) -> None:
        if self._free.is_set() and self.messages.empty() and self._child.poll() is None:
            _idle.append(self)
        else:
            self.kill()

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        for thread in self._threads:
            thread.join()
        for pipe in filter(None, (self._child.stdin, self._child.stdout)):
            with suppress(OSError):
                pipe.close()

    def _send(self, job: Job, clock: Clock) -> None:
        """The clock goes last, so that it is read once the child has started and taken in the model."""
        assert self._child.stdin is not None
        with suppress(OSError):
            for part in (job, clock):
                pickle.dump(part, self._child.stdin, pickle.HIGHEST_PROTOCOL)
                self._child.stdin.flush()

    def _listen(self) -> None:
        assert self._child.stdout is not None
        try:
            while True:
                message = pickle.load(self._child.stdout)
                self.messages.put(message)
                if message[0]:
                    self._free.set()
        except (EOFError, OSError, pickle.UnpicklingError):  # killed, by us or for want of memory: it proved nothing
            self.messages.put((True, Result()))


_idle: list[_Process] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _can_start_python() -> bool:
    """Not inside a program that embeds Python, whose `sys.executable` is that program."""
    return not getattr(sys, "frozen", False) and Path(sys.executable or "").name.lower().startswith("python")


def serve() -> None:
    """The child's side: one job after another, until its parent closes the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever a solver prints must not mix with the answers

    def send(message: tuple[bool, Any]) -> None:
        pickle.dump(message, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()

    try:
        while True:
            job, clock = pickle.load(sys.stdin.buffer), pickle.load(sys.stdin.buffer)
            threading.Thread(target=_perform, args=(job, clock, send)).start()
    except (EOFError, pickle.UnpicklingError):
        pass
    except Exception as error:
        send((True, error))
    os._exit(0)
