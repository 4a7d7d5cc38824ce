"""Keeps a problem in the memory of every Dask worker, also of those that join later.

Scattered data would not do: Dask's memory manager, which is on by default, drops the copies that no task is using.
"""

from collections.abc import Callable
from typing import Any

from distributed import WorkerPlugin, get_worker


class Resident(WorkerPlugin):  # type: ignore[misc]
    def __init__(self, data: Any) -> None:
        self.data = data


def call_with_resident(function: Callable[[Any], Any], name: str) -> Any:
    return function(get_worker().plugins[name].data)
