"""Progress on standard error: one live line on a terminal, plain lines elsewhere."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from siting.model.solution import Progress
from siting.report.summary import printable


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(
            printable(record.getMessage()), file=sys.stderr, flush=True
        )  # looked up each time: the live display swaps it


@contextmanager
def showing_progress(quiet: bool, goal: str) -> Iterator[Callable[[Progress], object] | None]:
    """Yields the callback for `solve`."""
    if quiet:
        yield None
        return
    log, handler = logging.getLogger("siting"), _Lines()
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, handler)
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        if not sys.stderr.isatty():
            yield None
            return
        from rich.console import Console
        from rich.status import Status

        handler.addFilter(lambda record: not hasattr(record, "progress"))
        status = stack.enter_context(Status("Starting", console=Console(stderr=True), refresh_per_second=8))
        yield lambda progress: status.update(progress.line(goal))
