"""The customers or the sites, as a table of costs refers to them: by an id in some column, or by position."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from siting.formats.readers.keys import Keys
from siting.formats.readers.places import read_places
from siting.formats.readers.roles import Roles
from siting.formats.readers.table import Table
from siting.model.errors import InputError
from siting.model.values import Array

_MOST_COLUMNS_TRIED = 50  # of a table, in search of the one that holds the ids
_UNUSUAL = 0.999  # times the fit of a column that is not headed as ids, so that it loses a tie
_ROW_NUMBERS = ""  # stands for a column


class Side:
    """A *place* is the number of one of its distinct ids; or -1 for an id whose rows `--where` has left out."""

    def __init__(self, owner: str, table: Table, named: Mapping[str, str]) -> None:
        self.owner, self.table, self.roles = owner, table, Roles(table, owner, named)
        usual = self._usual = self.roles.candidates("id")
        others = [name for name in table.columns if name and name not in usual and not table.measures(name)]
        columns = [*usual, *([] if "id" in named else others)][:_MOST_COLUMNS_TRIED]
        repeats = owner == "customer" and bool(self.roles.candidates("products"))
        keys = {column: Keys.of(table, column) for column in columns}
        self._keys = {column: ids for column, ids in keys.items() if column in usual or repeats or ids.unique}
        self._default = usual[0] if usual and (repeats or keys[usual[0]].unique) else _ROW_NUMBERS
        self._numbered = not self.roles.has_ids() and "id" not in named
        self._key: str | None = None
        self.column: str | None = None  # that holds the ids, once some have been joined

    @property
    def ids(self) -> Keys:
        return self._own(self._default if self._key is None else self._key)

    def _own(self, key: str) -> Keys:
        return self._keys[key] if key else Keys(self.table.positions.astype(str))

    def _before_where(self, key: str) -> Keys | None:
        if (whole := self.table.whole) is None or (key and key not in whole.columns):
            return None
        return Keys.of(whole, key) if key else Keys(np.arange(len(whole)).astype(str))

    def match(self, labels: Keys) -> tuple[float, str]:
        """How alike these labels are to the column that fits them best, from 0 to 1, and that column."""
        shares = {}
        for key in [*self._keys, *[_ROW_NUMBERS] * self._numbered] if self._key is None else [self._key]:
            own = self._own(key)
            known = labels.among(self._before_where(key) or own) >= 0
            shares[key] = known.sum() / max(len(labels), len(own)) * (1.0 if key in self._usual else _UNUSUAL)
        key = max(shares, key=shares.__getitem__, default=_ROW_NUMBERS)
        return shares.get(key, 0.0), key

    def knows(self, labels: Keys) -> Array:
        """For each row of the labels."""
        key = self.match(labels)[1]
        return (labels.among(self._before_where(key) or self._own(key)) >= 0)[labels.codes]

    def places(self, costs: Table, labels: Keys, column: str | None) -> Array:
        """For each row of the labels, which are in that column of the costs, or else in their header."""
        self._key = self.column = key = self.match(labels)[1]
        source = f"column {key!r}" if key else "the row numbers"

        def complaint(row: int) -> str:
            return (
                f"the id {labels.text(row)!r} matches no {self.owner} in {source} of {self.table.name}, whose first is "
                f"{self.ids.text(0)!r}. Correct it, or name the ids with {self.roles.flag('id')}NAME"
            )

        strangers = np.flatnonzero(~self.knows(labels))
        strangers = np.sort(strangers[np.unique(labels.codes[strangers], return_index=True)[1]])
        if column is None and len(strangers):
            raise InputError(f"{costs.name}, header: {complaint(strangers[0])}")
        costs.flag(strangers, column or "", complaint)
        return labels.among(self.ids)[labels.codes]

    def in_order(self, count: int) -> Array | None:
        """The places of so many rows or columns that have no ids; None unless that is how many there are."""
        if count == len(self.ids):
            return np.arange(count)
        whole = self._before_where(self._default if self._key is None else self._key)
        return whole.among(self.ids) if whole is not None and count == len(whole) else None

    def settle(self) -> None:
        """Keep to the ids that `in_order` went by."""
        self._key = self._default if self._key is None else self._key

    def points(self) -> Array | None:
        """By place, if the table has any."""
        with suppress(InputError):
            copy = self.table.taking(np.unique(self.ids.codes, return_index=True)[1])
            points = read_places(
                copy, Roles(copy, self.owner, {k: v or "" for k, v in self.roles.named.items()}), False
            ).points
            return points if points is not None and points.shape[1] == 2 else None
        return None


class NamedSites:
    """Stands in for a table of sites: they are those that the costs name."""

    def __init__(self) -> None:
        self._texts: list[str] = []
        self._numeric = False

    @property
    def ids(self) -> Keys:
        return Keys(self._texts, self._numeric)

    def places(self, costs: Table, labels: Keys, column: str | None) -> Array:
        self._texts += labels.distinct[labels.among(self.ids) < 0].tolist()
        self._numeric |= labels.numeric
        return labels.among(self.ids)[labels.codes]

    def in_order(self, count: int) -> Array:
        return len(self._texts) + np.arange(count)

    def add_unnamed(self, count: int) -> None:
        self._texts += map(str, self.in_order(count).tolist())
