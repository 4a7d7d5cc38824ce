"""Wall-clock time, less one-time compilation."""

import logging
import os
import threading
import time
import uuid
import weakref
from typing import ClassVar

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
            log.info("Compiling the solver for this machine. This happens once, and takes half a minute or more.")
        with self._lock:
            if self._depth == 0:
                self._since = time.monotonic()
            self._depth += 1

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.monotonic() - self._since

    @property
    def under_way(self) -> bool:
        return self._depth > 0

    @property
    def seconds(self) -> float:
        return self._total

    def now(self) -> float:
        """A monotonic time that stands still during compilation."""
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._total


compilation = _Compilation()
if hasattr(os, "register_at_fork"):  # another thread may hold the lock, and that thread is not in the child
    os.register_at_fork(after_in_child=lambda: setattr(compilation, "_lock", threading.Lock()))


class Cancellation:
    """What all clocks of one call share, also on other machines, where its name finds it."""

    _known: ClassVar["weakref.WeakValueDictionary[str, Cancellation]"] = weakref.WeakValueDictionary()

    def __init__(self, name: str | None = None) -> None:
        self.name, self.cancelled = name or uuid.uuid4().hex, False

    @classmethod
    def named(cls, name: str) -> "Cancellation":
        return cls._known.setdefault(name, cls(name))

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return Cancellation.named, (self.name,)

    def cancel(self) -> None:
        self.cancelled = True


class Clock:
    """Says when work must end: at the limit, or once `stop` has been called on it or on its parent."""

    def __init__(
        self, limit: float, spent: float = 0.0, parent: "Clock | None" = None, cancellation: Cancellation | None = None
    ) -> None:
        self.limit = limit
        self.cancellation: Cancellation = parent.cancellation if parent else cancellation or Cancellation()
        self._start = compilation.now() - spent
        self._parent = parent
        self._stopped = False

    def __reduce__(self) -> tuple[type["Clock"], tuple[float, float, None, Cancellation]]:
        """In another process it starts afresh, with the time that was left."""
        return Clock, (self.remaining(), 0.0, None, self.cancellation)

    def elapsed(self) -> float:
        return compilation.now() - self._start

    def remaining(self) -> float:
        own = 0.0 if self._stopped or self.cancellation.cancelled else max(0.0, self.limit - self.elapsed())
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
