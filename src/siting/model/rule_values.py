"""Service levels and counts by group, from the ways in which people write them."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from siting.model.errors import InputError
from siting.model.values import amount, whole

MOST_LEVELS = 20


class ServiceLevel(NamedTuple):
    percent: float
    within: float


def service_levels(given: Any) -> tuple[ServiceLevel, ...]:
    """From "90@50" or (90, 50), or several of either; or from {90: 50}."""
    if isinstance(given, Mapping):
        given = list(given.items())
    several = isinstance(given, Iterable) and not isinstance(given, str)
    entries = [] if given is None else list(given) if several else [given]
    if entries and all(isinstance(entry, numbers.Real) for entry in entries):
        entries = [entries]
    if len(entries) > MOST_LEVELS:
        raise InputError(f"there are {len(entries)} service levels; the limit is {MOST_LEVELS}")
    return tuple(dict.fromkeys(map(_level, entries)))


def _level(entry: Any) -> ServiceLevel:
    try:
        percent, within = map(float, entry.replace("%", "").split("@") if isinstance(entry, str) else entry)
    except (TypeError, ValueError):
        raise InputError(f"service is {entry!r}; write it as 90@50, for 90% of the demand within 50") from None
    if not 0 < percent <= 100:
        raise InputError(f"a service level of {percent:g}% has no meaning; it must be above 0, and at most 100")
    return ServiceLevel(percent, amount(within, "the reach of a service level"))


def group_counts(given: Any) -> dict[str | None, tuple[int, float]]:
    """By group, with None for all others: from "1..2", (1, 2) or 2; or a dict of such; or texts as "north=1..2"."""
    if isinstance(given, str) or (
        isinstance(given, list | tuple) and given and all(isinstance(each, str) for each in given)
    ):
        parts = [text.rpartition("=") for text in ([given] if isinstance(given, str) else given)]
        given = {name.strip() or None: counts for name, _, counts in parts}
        if len(given) < len(parts):
            raise InputError("per_group is given twice for the same groups; name one, as in north=1..2")
    counts = given if isinstance(given, Mapping) else {None: given}
    return {None if name is None else str(name): _counts(value) for name, value in counts.items()}


def _counts(value: Any) -> tuple[int, float]:
    least, most = value, value
    if (
        isinstance(value, str)
        and (match := re.fullmatch(r"\s*(\d{0,9})\s*(\.\.|-)?\s*(\d{0,9})\s*", value))
        and (match[1] or match[3])
    ):
        least, most = int(match[1] or 0), (int(match[3]) if match[3] else None) if match[2] else int(match[1])
    elif isinstance(value, range) and len(value):
        least, most = value[0], value[-1]
    elif isinstance(value, list | tuple) and len(value) == 2:
        least, most = value[0] or 0, value[1]
    elif not isinstance(value, numbers.Real):
        raise InputError(f"per_group is {value!r}; write it as MIN..MAX, such as 1..2, ..1 or 1..")
    least, most = whole(least, "per_group", 0), math.inf if most in (None, math.inf) else whole(most, "per_group", 0)
    if least > most:
        raise InputError(f"per_group is {least}..{most}; the least comes first")
    return least, most
