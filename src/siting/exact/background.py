"""Runs a MIP solver where it can be left behind: solvers answer interrupts late, and the caller cannot wait."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from siting.core.clock import Clock

_POLL = 0.05
_GRACE = 0.2  # seconds that an interrupted solver gets to return

_threads = ThreadPoolExecutor(256, thread_name_prefix="siting-mip")  # made on demand, and then kept


def supervise(
    solve: Callable[[], object], interrupt: Callable[[], object], clock: Clock, poll: Callable[[], object] | None = None
) -> bool:
    """Whether `solve` returned. If not, it winds down by itself, and its model must not be touched."""
    future = _threads.submit(solve)
    try:
        while not wait([future], _POLL).done and not clock.expired():
            if poll is not None:
                poll()
    finally:
        if not future.done():
            interrupt()
    if not wait([future], _GRACE).done:
        return False
    future.result()
    return True
