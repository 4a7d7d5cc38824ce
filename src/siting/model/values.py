"""Turns what callers pass into validated, read-only arrays."""

import numbers
import os
from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from siting.model.errors import InputError

Array: TypeAlias = NDArray[Any]

LARGEST_VALUE = 1e30  # products of three such values, summed over any input, stay far from overflow
_NOISE = 1e-10  # a smaller figure is shown as 0
MOST_ROWS = 20_000_000  # customers, or sites
MOST_MATRIX_CELLS = 500_000_000  # 4 GB of distances


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def set_fields(instance: object, **fields: object) -> None:
    """Fill in a frozen dataclass while it is being built."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def show(value: float) -> str:
    """A number as messages print it."""
    return f"{value:,.12g}"


def floats(values: ArrayLike, name: str) -> Array:
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None


def unusable(values: Array, *, signed: bool = False, infinite: bool = False) -> Array:
    bad = ~(np.abs(values) <= LARGEST_VALUE)
    if infinite:
        bad &= ~(values > 0)
    return bad if signed else bad | (values < 0)


def first_fault(values: Array, *, signed: bool = False, infinite: bool = False) -> tuple[int, str] | None:
    """The flat index of the first unusable value, and what a value must be."""
    bad = unusable(values, signed=signed, infinite=infinite)
    if not bad.any():
        return None
    index = int(bad.argmax())
    if np.isfinite(values.flat[index]) and abs(values.flat[index]) > LARGEST_VALUE:
        return index, f"it must be at most {LARGEST_VALUE:g} in size"
    return index, f"it must be a {'' if infinite else 'finite '}number{'' if signed else ', 0 or more'}"


def amounts(values: ArrayLike, count: int, name: str, owner: str, *, infinite: bool = False) -> Array:
    """One non-negative number for each of `count` rows; a single number stands for all."""
    array = floats(values, name)
    if array.ndim == 0:
        array = np.full(count, array)
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}; give one value, or one for each of {count} {owner}s")
    if fault := first_fault(array, infinite=infinite):
        raise InputError(f"{name} of {owner} {fault[0]} is {show(array[fault[0]])}; {fault[1]}")
    return frozen(array)


def amount(value: Any, name: str, *, infinite: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be one number, not {value!r}")
    if fault := first_fault(floats([float(value)], name), infinite=infinite):
        raise InputError(f"{name} is {show(float(value))}; {fault[1]}")
    return float(value)


def whole(value: Any, name: str, least: int) -> int:
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or value < least:
        raise InputError(f"{name} is {value!r}; it must be a whole number, {least} or more")
    return int(value)


def coordinates(values: ArrayLike, owner: str, geographic: bool) -> Array:
    array = floats(values, f"{owner} coordinates")
    if array.size == 0:
        raise InputError(f"there are no {owner}s")
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{owner} coordinates have shape {array.shape}; give one (x, y) row for each {owner}")
    if fault := first_fault(array, signed=True):
        row, axis = divmod(fault[0], 2)
        raise InputError(f"{'xy'[axis]} of {owner} {row} is {show(array[row, axis])}; {fault[1]}")
    if geographic:
        for axis, (name, limit) in enumerate((("longitude", 360), ("latitude", 90))):
            if (outside := np.flatnonzero(np.abs(array[:, axis]) > limit)).size:
                raise InputError(
                    f"{name} of {owner} {outside[0]} is {show(array[outside[0], axis])}, beyond ±{limit}; "
                    "are longitude and latitude swapped?"
                )
    return frozen(array)


def places(given: dict[str, Any], owner: str) -> Array | None:
    """The rows' coordinates, from `data` or else from a `position` on a line, which is the x axis."""
    if given["position"] is None:
        return None if given["data"] is None else coordinates(given["data"], owner, given["geographic"])
    if given["data"] is not None or given["geographic"]:
        raise InputError(f"give the {owner}s coordinates or a position on a line, not both")
    position = floats(given["position"], f"{owner} positions")
    if position.ndim != 1:
        raise InputError(f"position has shape {position.shape}; give one number for each {owner}")
    return coordinates(np.column_stack([position, np.zeros(len(position))]), owner, False)


def with_table(
    owner: str, data: Any, columns: Mapping[str, str] | None, sheet: str | None, **given: Any
) -> dict[str, Any]:
    """A constructor's arguments. If `data` is a table, its columns stand in for those that were left out."""
    if isinstance(data, str | os.PathLike) or hasattr(data, "columns"):
        from siting.formats.readers.fields import from_table  # tables need pandas, which is slow to load

        return from_table(owner, data, columns or {}, sheet, given)
    if columns is not None or sheet is not None:
        raise InputError(f"columns and sheet apply to a table, but the {owner}s are given as arrays")
    return {"data": data, "table": None, "notes": (), "doubts": (), **given}


def row_count(owner: str, *columns: Any) -> int:
    """The length of the first column that has one."""
    for column in columns:
        if (
            column is not None
            and not isinstance(column, str)
            and hasattr(column, "__len__")
            and getattr(column, "ndim", 1) > 0
        ):
            if len(column) == 0:
                break
            if len(column) > MOST_ROWS:
                raise InputError(f"there are {len(column):,} {owner}s; the limit is {MOST_ROWS:,}")
            return len(column)
    raise InputError(f"there are no {owner}s")


def labels(ids: Any, count: int, owner: str, *, distinct: bool = True) -> Array | None:
    """The users' own ids, as text."""
    if ids is None:
        return None
    texts = list(map(str, ids))
    if len(texts) != count:
        raise InputError(f"there are {len(texts)} ids for {count} {owner}s")
    if distinct and len(set(texts)) != count:
        repeated = next(text for text, times in Counter(texts).items() if times > 1)
        raise InputError(f"the {owner} id {repeated!r} is used more than once; ids must differ")
    return frozen(np.array(texts, dtype=object))


def shown_names(names: Any, count: int, owner: str) -> Array | None:
    """What people call the rows. Unlike ids, they may repeat or be blank."""
    if names is not None and len(names := list(names)) != count:
        raise InputError(f"there are {len(names)} names for {count} {owner}s")
    return labels(names, count, owner, distinct=False)


def optional_labels(values: Any, count: int, name: str, owner: str) -> Array:
    """As text, in which a whole number has no decimals; "" for none."""
    if values is None:
        return np.broadcast_to(np.array("", object), count)
    if len(values := [values] * count if isinstance(values, str) else list(values)) != count:
        raise InputError(f"{name} has {len(values)} values for {count} {owner}s")

    def text(value: Any) -> str:
        if value is None or str(value) in ("nan", "<NA>"):
            return ""
        return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()

    return frozen(np.array(list(map(text, values)), dtype=object))


def label(ids: Array | None, row: int) -> str:
    """What messages call a row: its id, or else its 0-based number."""
    return str(row if ids is None else ids[row])


def lookup(ids: Any, among: Array, owner: str, source: str) -> Array:
    """Where each id stands in `among`, the labels of another table. Every id of either must be in the other."""
    texts = list(map(str, ids))
    if set(texts) != set(among):  # perhaps only in their kinds of space
        texts, among = [" ".join(text.split()) for text in texts], np.array([" ".join(text.split()) for text in among])
    rows = dict(zip(among.tolist(), range(len(among)), strict=True))
    if missing := set(texts) - rows.keys():
        raise InputError(f"the {owner} id {min(missing)!r} is not in the {source} ({len(missing):,} are missing)")
    if strangers := rows.keys() - set(texts):
        raise InputError(f"the id {min(strangers)!r} in the {source} matches no {owner} ({len(strangers):,} do not)")
    if len(rows) < len(among) and texts != among.tolist():
        labels(among, len(among), f"{source}'s {owner}")
    return np.fromiter(map(rows.__getitem__, texts), dtype=np.int64, count=len(texts))


def so_many(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def figure(value: float, digits: int | None = None) -> str:
    """With so many digits; or else three decimals at most, unless that would hide a small number. Never as 6e-14."""
    if not np.isfinite(value) or abs(value) >= 1e10:
        return f"{value:,.0f}"
    if abs(value) < _NOISE:
        return "0"
    first = int(np.floor(np.log10(abs(value)))) + 1
    decimals = max(0, digits - first) if digits else max(3, 4 - first if abs(value) < 1 else 0)
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".") if decimals else f"{value:,.0f}"
