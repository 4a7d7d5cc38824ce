"""A Dask cluster, behind the two things that the solvers ask of an executor: how many slots, and `submit`."""

import logging
import time
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from siting.model.errors import InputError

_CONNECTING_SECONDS = 5
_RECOUNT_SECONDS = 1.0  # workers come and go


class RemoteWorkers:
    def __init__(self, client: Any) -> None:
        if not all(hasattr(client, name) for name in ("submit", "scatter", "nthreads")):
            raise InputError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
        self._client = client
        self._sent: weakref.WeakKeyDictionary[Any, Future[Any]] = weakref.WeakKeyDictionary()
        self._courier = ThreadPoolExecutor(
            1, thread_name_prefix="siting-cluster"
        )  # so that no solver waits on a network
        self._slots, self._counted = sum(client.nthreads().values()), time.monotonic()

    @property
    def slots(self) -> int:
        """The workers' threads, as last counted."""
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._counted = float("inf")
            self._courier.submit(self._recount)
        return self._slots

    def _recount(self) -> None:
        self._slots = 0 if self._client.status != "running" else sum(self._client.nthreads().values())
        self._counted = time.monotonic()

    def submit(self, function: Callable[[Any], Any], data: Any) -> Future[Any]:
        """`function(data)` on a worker. The data travels once, and again only if its holders were all lost."""
        result: Future[Any] = Future()

        def hand_over(task: Any) -> None:
            try:
                result.set_result(task.result())
            except BaseException as error:  # a cancelled task raises one that is no Exception
                result.set_exception(error if isinstance(error, Exception) else ConnectionError(error))

        def send() -> None:
            try:
                if data not in self._sent or self._sent[data].status != "finished":  # type: ignore[attr-defined]
                    (self._sent[data],) = self._client.scatter(
                        [data], broadcast=True, hash=False, timeout=_CONNECTING_SECONDS
                    )
                self._client.submit(function, self._sent[data], pure=False).add_done_callback(hand_over)
            except Exception as error:
                result.set_exception(error)

        self._courier.submit(send)
        return result


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install siting with its extra, as in pip install '.[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}. Is it running? Start one with `dask scheduler`"
        ) from None
    try:
        yield client
    finally:
        client.close(timeout=1)
