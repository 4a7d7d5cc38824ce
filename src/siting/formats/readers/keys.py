"""Joins by id, whatever kind of space an id holds, and whether a workbook keeps it as a number or as text."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from siting.formats.readers.table import Table, as_text
from siting.model.values import Array

_UNSEEN = "[\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}\N{SOFT HYPHEN}]"


class Keys:
    """A column of ids. `codes` is each row's place among the `distinct` ones."""

    def __init__(self, texts: Any, numeric: bool = False) -> None:
        """`numeric` says that some were held as numbers, and so may have lost their zeros."""
        codes, distinct = pd.factorize(pd.Series(texts, dtype="string[pyarrow]"))
        self.codes: Array = codes
        self.distinct, self.numeric = pd.Index(distinct), numeric

    @classmethod
    def of(cls, table: Table, column: str) -> "Keys":
        cells = table.frame[column]
        typed = cells.dtype.kind in "iuf" or (cells.dtype == object and pd.api.types.infer_dtype(cells) != "string")
        return cls(as_text(cells), typed)

    def __len__(self) -> int:
        return len(self.distinct)

    @property
    def unique(self) -> bool:
        return len(self.distinct) == len(self.codes)

    def text(self, row: int) -> str:
        return str(self.distinct[self.codes[row]])[:40]

    def among(self, other: "Keys", loosely: bool = False) -> Array:
        """For each distinct id its place among the other's, or -1. `loosely` disregards case, spaces and hyphens too.

        A looser reading counts only where the exact one finds nothing, and it fits just one id.
        """
        place: Array = other.distinct.get_indexer(self.distinct)
        readings = ["_spaced", *["_as_numbers"] * (self.numeric or other.numeric), *["_bare"] * loosely]
        for reading in readings:
            if len(missing := np.flatnonzero(place < 0)) == 0 or len(other) == 0:
                break
            theirs = getattr(other, reading)
            single = np.flatnonzero(~theirs.duplicated(keep=False))
            place[missing] = np.append(single, -1)[theirs[single].get_indexer(getattr(self, reading)[missing])]
        return place

    def lookalikes(self) -> list[str]:
        """Two ids that differ only in case, spaces, hyphens or full stops, if there are such."""
        bare = self._bare.str.replace(".", "")
        again = np.flatnonzero(bare.duplicated() & bare.str.contains("[^0-9]"))
        return list(self.distinct[bare == bare[again[0]]][:2]) if len(again) else []

    @cached_property
    def _spaced(self) -> pd.Index:
        texts = self.distinct
        if texts.str.contains("[^ -~]").any():
            texts = texts.str.normalize("NFKC").str.replace(_UNSEEN, "", regex=True)
        return texts.str.replace(r"\s+", " ", regex=True).str.replace("^'([-=+@])", r"\1", regex=True)  # as we write it

    @cached_property
    def _as_numbers(self) -> pd.Index:
        texts = self._spaced.str.replace(r"^'?0*([0-9]+(?:\.[0-9]*)?)$", r"\1", regex=True)
        return texts.str.replace(r"^([0-9]+)(?:\.0*|(\.[0-9]*[1-9])0+)$", r"\1\2", regex=True)

    @cached_property
    def _bare(self) -> pd.Index:
        return self._spaced.str.lower().str.replace("[ -]", "", regex=True)
