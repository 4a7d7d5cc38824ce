"""The thread that solves, one job at a time, and the one that compiles meanwhile."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from siting.clock import Cancellation, compilation

log = logging.getLogger("siting")

Job = Callable[[Cancellation], object]


class Worker:
    def __init__(self) -> None:
        self._pool, self._lock = ThreadPoolExecutor(1, thread_name_prefix="app-solver"), threading.Lock()
        self._waiting: list[Cancellation] = []
        self._ending = threading.Event()
        self._compiler = threading.Thread(target=self._compile, name="app-compiler", daemon=True)

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    @property
    def compiling(self) -> bool:
        """For the first time on this machine; loading what was compiled before takes only a moment."""
        return compilation.under_way or (self._compiler.is_alive() and compilation.seconds > 0)

    def start_compiling(self) -> None:
        self._compiler.start()

    def _compile(self) -> None:
        from siting.auto.warmup import CLASSIC_LOADERS, RULE_LOADERS

        for load in CLASSIC_LOADERS + RULE_LOADERS:
            if not self._ending.is_set():
                load()

    def submit(self, job: Job) -> None:
        """Whatever was asked before is stopped."""
        with self._lock:
            self._cancel()
            self._waiting.append(cancellation := Cancellation())
        self._pool.submit(self._perform, job, cancellation)

    def _perform(self, job: Job, cancellation: Cancellation) -> None:
        try:
            if not cancellation.cancelled:
                job(cancellation)
        except Exception:
            log.exception("A fault in siting ended the search.")
        finally:
            with self._lock:
                self._waiting.remove(cancellation)

    def _cancel(self) -> None:
        for cancellation in self._waiting:
            cancellation.cancel()

    def stop(self) -> None:
        with self._lock:
            self._cancel()

    def close(self) -> None:
        self._ending.set()
        self.stop()
        self._pool.shutdown(wait=not compilation.under_way)
