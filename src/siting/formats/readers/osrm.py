"""The answer of OSRM's table service, as a matrix without ids."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers.table import Table
from siting.formats.text import read_text
from siting.model.errors import InputError
from siting.model.values import Array

_UNITS = {"durations": "s", "distances": "m"}


def read(path: Path, named: Mapping[str, str], encoding: str | None) -> Table | None:
    """None if the file is no such answer."""
    try:
        data = json.loads(read_text(path, encoding))
    except (ValueError, RecursionError):
        return None
    if not isinstance(data, dict) or not data.keys() & {"code", *_UNITS}:
        return None
    if str(data.get("code", "Ok")).casefold() != "ok":
        answer = ": ".join(str(data[key])[:200] for key in ("code", "message") if key in data)
        raise InputError(f"{path} holds no table: OSRM answered {answer!r}")
    present = [name for name in _UNITS if name in data]
    wanted = [name for name in present if name.startswith(named.get("value", "").casefold())]
    if not wanted or named.keys() - {"value"}:
        raise InputError(
            f"{path} has {' and '.join(present) or 'no durations or distances'}, and no other columns to name"
        )
    try:
        frame = pd.DataFrame(np.array(data[wanted[0]], dtype=np.float64).reshape(len(data[wanted[0]]), -1))
    except (TypeError, ValueError):
        raise InputError(f"{path}: the {wanted[0]} must be rows of numbers, all of one length") from None
    table = Table(str(path), frame.set_axis([str(column + 1) for column in frame.columns], axis=1))
    table.frame.index += 1
    table.ends = _locations(data.get("sources"), len(frame)), _locations(data.get("destinations"), frame.shape[1])
    table.notes.append(
        f"They are its {wanted[0]}." + " For the others: --column costs.value=distances" * (len(wanted) > 1)
    )
    table.rules = {"units": _UNITS[wanted[0]]} if "code" in data else {}
    return table


def _locations(waypoints: Any, count: int) -> Array | None:
    try:
        return np.array([each["location"] for each in waypoints], dtype=np.float64).reshape(count, 2)
    except (TypeError, KeyError, ValueError):
        return None
