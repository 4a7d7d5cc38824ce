"""Warnings about columns that were not taken, or were taken as they stand."""

import shlex

import numpy as np
import pandas as pd

from siting.formats.readers import headings
from siting.formats.readers.roles import Roles, roles_named_by
from siting.formats.readers.table import Table, as_text
from siting.model.errors import Doubt

_NO_AMOUNTS = set(
    "id fid oid objectid index row no nr number code zip zipcode postcode plz fips phone year month".split()
)
_SAMPLE, _SHOWN = 200, 4
_LACKING = {
    "demand": "every customer's demand is 1",
    "fixed_cost": "opening costs nothing",
    "capacity": "there is no limit on the load",
}


def about_columns(table: Table, roles: Roles, absent: list[str]) -> list[Doubt]:
    """`absent` are the roles that have neither a column nor a value."""
    absent = [role for role in absent if role not in roles.named]
    doubts, spare = _scaled(table, roles), _spare_numbers(table, roles)
    for column in list(spare):
        if (doubt := _near_miss(table, roles, column, absent)) is not None:
            doubts.append(doubt)
        if doubt is not None or headings.other_role(column) is not None:
            spare.remove(column)
    spare = [
        column
        for column in spare
        if not any(roles_named_by(owner, {headings.plain(column)}) for owner in ("customer", "site"))
    ]
    for role in ("demand", "fixed_cost"):
        if role in absent and spare:
            listing = ", ".join(map(repr, spare[:_SHOWN])) + ", ..." * (len(spare) > _SHOWN)
            text = (
                f"{table.name}: no column was taken for the {_spoken(role)}, so {_LACKING[role]}, while the numbers in "
                f"{listing} go unused. Name one, as in {_cure(roles, role, spare[0])}; or say that there is none: "
                f"{roles.flag(role)}"
            )
            doubts.append(Doubt(text, "no fixed cost" if role == "fixed_cost" else role))
    return doubts


def about_prices(table: Table, roles: Roles, absent: list[str]) -> list[Doubt]:
    """For suppliers and zones, which often cost nothing, and so draw no warning for any other spare numbers."""
    free = [role for role in ("unit_cost", "fixed_cost") if role in absent and role not in roles.named]
    spare = _spare_numbers(table, roles)
    doubts = [
        Doubt(
            f"{table.name}: {column!r} seems to hold money, and was not used. To take it, say "
            f"{' or '.join(_cure(roles, role, column) for role in free)}. To leave it out, "
            f"{' '.join(map(roles.flag, free))}",
            "",
        )
        for column in spare
        if free and headings.sounds_like_money(column) and headings.other_role(column) is None
    ]
    least = [column for column in spare if (why := headings.other_role(column)) and why.role == "min_load"]
    return doubts + [
        Doubt(f"{table.name}: {column!r} was not used, since only facilities have minimum loads. Remove it", "")
        for column in least
    ]


def _scaled(table: Table, roles: Roles) -> list[Doubt]:
    """Loads in the same thousands as the demand need no word."""
    doubts = []
    for role, column in roles.taken.items():
        factor = headings.scale(column) if role in headings.AMOUNTS and role not in roles.named else 1.0
        if factor > 1 and not (role in ("capacity", "min_load") and factor == table.demand_scale):
            text = (
                f"{table.name}: {column!r} seems to count in {factor:,.0f}s, but was taken as it stands. "
                "Multiply it out; "
                f"or if the other figures and the rate go with it, say {_cure(roles, role, column)}"
            )
            doubts.append(Doubt(text, role))
    return doubts


def _near_miss(table: Table, roles: Roles, column: str, absent: list[str]) -> Doubt | None:
    """For a heading that names a role which stays empty, but says that it holds something else."""
    refused = [(role, why) for role in absent if (why := roles.objection(role, column)) is not None]
    role, why = refused[0] if refused else (None, headings.other_role(column))
    better = why.role if why is not None and why.role in absent else None
    if why is None or why.seems == "labels" or (role is None and better is None):
        return None
    cures = [
        f"To take it for the {_spoken(each)}, say {_cure(roles, each, column)}"
        for each in dict.fromkeys((better, role))
        if each
    ]
    result = f", so {_LACKING[role]}" if role in _LACKING else ""
    text = f"{table.name}: {column!r} seems to hold {why.seems}, and was not used{result}. {'. '.join(cures)}"
    settling = better or role or ""
    return None if why.role in roles.named else Doubt(f"{text}. To leave it out, {roles.flag(settling)}", settling)


def _spare_numbers(table: Table, roles: Roles) -> list[str]:
    """The unused columns that hold amounts, and not codes or row numbers."""
    spare = []
    for column in table.columns[:500]:
        said = headings.words(column)
        if column in table.spent or column in roles.taken.values() or not said or said[0] == "unnamed":
            continue
        if headings.plain(column) in _NO_AMOUNTS or headings.like_an_id(column):
            continue
        cells = as_text(table.frame[column].iloc[:_SAMPLE])
        cells = cells[cells != ""]
        if len(cells) and cells.str.fullmatch(r"[$€£¥+-]?\s?[0-9][0-9.,\s']*([eE][+-]?[0-9]+)?\s?[%$€]?").mean() > 0.8:
            values = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
            counting = len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
            spare += [column] * (not counting and not cells.str.match("0[0-9]").any())
    return spare


def _spoken(role: str) -> str:
    return role.replace("min_", "minimum ").replace("_", " ")


def _cure(roles: Roles, role: str, column: str) -> str:
    """As a shell wants it."""
    return "--column " + shlex.quote(roles.flag(role).removeprefix("--column ") + column)
