"""Wall-clock time, less one-time compilation."""

import logging
import threading
import time

log = logging.getLogger("siting")


class _Compilation:
    """The time that this process has spent compiling. Numba compiles one kernel at a time, with its callees."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def begin(self) -> None:
        if self._depth == 0 and self._total == 0:
            log.info("Compiling the solver for this machine. This happens once, and takes 30 to 60 s.")
        with self._lock:
            if self._depth == 0:
                self._since = time.monotonic()
            self._depth += 1

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.monotonic() - self._since

    def now(self) -> float:
        """A monotonic time that stands still during compilation."""
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._total


compilation = _Compilation()


class Clock:
    """Says when work must end: at the limit, or once `stop` has been called on it or on its parent."""

    def __init__(self, limit: float, spent: float = 0.0, parent: "Clock | None" = None) -> None:
        self.limit = limit
        self._start = compilation.now() - spent
        self._parent = parent
        self._stopped = False

    def __reduce__(self) -> tuple[type["Clock"], tuple[float]]:
        """On another machine it starts afresh, with the time that was left."""
        return Clock, (self.remaining(),)

    def elapsed(self) -> float:
        return compilation.now() - self._start

    def remaining(self) -> float:
        own = 0.0 if self._stopped else max(0.0, self.limit - self.elapsed())
        return own if self._parent is None else min(own, self._parent.remaining())

    def expired(self) -> bool:
        return self.remaining() <= 0

    def allow(self, seconds: float) -> None:
        """Move the limit, if need be, so that at least this much time is left."""
        self.limit = max(self.limit, self.elapsed() + seconds)
        if self._parent is not None:
            self._parent.allow(seconds)

    def stop(self) -> None:
        self._stopped = True

    def within(self, seconds: float) -> "Clock":
        """A clock for part of the work."""
        return Clock(seconds, parent=self)
