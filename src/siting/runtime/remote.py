"""A Dask cluster, behind the two things that the solvers ask of an executor: how many slots, and `submit`."""

import logging
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from siting.clock import Cancellation
from siting.model.errors import InputError

_CONNECTING_SECONDS = 5
_RECOUNT_SECONDS = 1.0  # workers come and go
_STOPPING_SECONDS = 2.0  # that the workers get to end their tasks


class RemoteWorkers:
    """All talk with the cluster goes through one thread, so that no solver waits on a network."""

    def __init__(self, client: Any) -> None:
        if not all(hasattr(client, name) for name in ("submit", "register_plugin", "nthreads")):
            raise InputError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
        self._client = client
        self._courier = ThreadPoolExecutor(1, thread_name_prefix="siting-cluster")
        self._data: object = None  # what the workers hold,
        self._name = ""  # and under which name
        self._tasks: set[Any] = set()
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
        """`function(data)` on a worker. The data travels once, and takes the place of what was sent before."""
        from siting.runtime.resident import Resident, call_with_resident

        result: Future[Any] = Future()

        def hand_over(task: Any) -> None:
            try:
                result.set_result(task.result())
            except BaseException as error:  # a cancelled task raises one that is no Exception
                result.set_exception(error if isinstance(error, Exception) else ConnectionError(error))
            self._tasks.discard(task)

        def send() -> None:
            try:
                if data is not self._data:
                    self._withdraw()
                    self._name = f"siting-{uuid.uuid4().hex}"
                    self._client.register_plugin(Resident(data), name=self._name)
                    self._data = data
                self._tasks.add(task := self._client.submit(call_with_resident, function, self._name, pure=False))
                task.add_done_callback(hand_over)
            except Exception as error:
                result.set_exception(error)

        self._courier.submit(send)
        return result

    def close(self, cancellation: Cancellation) -> None:
        """Stop the tasks whose clocks share the cancellation, and leave nothing on the cluster."""
        self._courier.shutdown(cancel_futures=True)
        self._counted = float("inf")
        if self._client.status != "running":
            return
        with suppress(OSError):  # a cluster that is out of reach has nothing to be told
            if tasks := list(self._tasks):
                self._client.run(Cancellation.cancel, cancellation, on_error="ignore")
                deadline = time.monotonic() + _STOPPING_SECONDS * (self._slots > 0)
                while not all(task.done() for task in tasks) and time.monotonic() < deadline:
                    time.sleep(0.01)
                self._client.cancel(tasks)
        self._withdraw()

    def _withdraw(self) -> None:
        if self._data is not None:
            self._data = None
            with suppress(OSError, ValueError):  # a worker was lost, or had only just joined
                self._client.unregister_worker_plugin(self._name)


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
