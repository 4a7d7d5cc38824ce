"""Benchmark files as a run of numbers, with errors that say where."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from siting.model.errors import InputError
from siting.model.values import MOST_ROWS, Array, first_fault

_LONGEST_HEADER = 1000  # words


class Tokens:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self._text = text.partition("\0")[0]  # some published files are padded with NUL bytes, then rubbish
        self.words = self._text.split()
        self._next = 0

    @property
    def left(self) -> int:
        return len(self.words) - self._next

    def lines(self, count: int) -> list[list[str]]:
        """The words of the first lines that have any."""
        found = zip(range(count), re.finditer(r"\S[^\r\n]*", self._text), strict=False)
        return [match.group().split() for _, match in found]

    def error(self, index: int, message: str) -> InputError:
        match = next(match for number, match in enumerate(re.finditer(r"\S+", self._text)) if number == index)
        lines = (self._text[: match.start()] + "x").splitlines()
        return InputError(f"{self.path}, line {len(lines)}, column {len(lines[-1].split())}: {message}")

    def skip(self, count: int) -> None:
        self._next += count

    def skip_past(self, keyword: str, where: str = "") -> None:
        """Past the keyword and its colon. With `where`, which says so in words, it must come next."""
        for index in range(self._next, min(len(self.words), self._next + (1 if where else _LONGEST_HEADER))):
            name, _, value = self.words[index].partition(":")
            if name.upper() == keyword:
                if not value and self.words[index + 1 : index + 2] and self.words[index + 1].startswith(":"):
                    index, value = index + 1, self.words[index + 1][1:]
                self.words[index], self._next = value or self.words[index], index + (not value)
                return
        raise self.error(min(self._next, len(self.words) - 1), f"{keyword} is missing {where or 'from here on'}")

    def size(self, what: str) -> int:
        """A count in the header."""
        (value,) = self.take(1, f"the number of {what}")
        if value < 1 or not value.is_integer():
            raise self.error(self._next - 1, f"the number of {what} is {value:g}; it must be a whole number, 1 or more")
        if value > MOST_ROWS:
            raise self.error(self._next - 1, f"the header claims {value:,.0f} {what}; the limit is {MOST_ROWS:,}")
        return int(value)

    def expect(self, count: int, promise: str) -> None:
        """Exactly so many numbers must remain."""
        left = self.left
        if left < count:
            raise self.error(
                len(self.words) - 1,
                f"the file ends here, but the header promises {promise}: {count - left:,} of {count:,} numbers "
                "are missing. Is the file cut short, or the header wrong?",
            )
        if left > count:
            raise self.error(
                self._next + count,
                f"the header promises {promise}, which end before this number. Correct the header, or remove the rest",
            )

    def take(self, count: int, name: str) -> Array:
        return self.table(count, [name])[:, 0]

    def table(self, rows: int, names: Sequence[str], signed: Sequence[int] = ()) -> Array:
        """The next rows of numbers. Only the columns in `signed` may be negative. `{}` in a name is the row."""
        first, width = self._next, len(names)
        words = self.words[first : first + rows * width]
        if len(words) < rows * width:
            raise InputError(
                f"{self.path}: the file ends before {names[len(words) % width].format(len(words) // width)}"
            )
        self._next += rows * width
        try:
            values = np.array(words, dtype=np.float64)
        except ValueError:
            values = np.array([_number(word) for word in words])
        table = values.reshape(rows, width)
        checked = table.copy()
        checked[:, signed] = np.abs(table[:, signed])
        if fault := first_fault(checked):
            row, column = divmod(fault[0], width)
            cure = (first_fault(table[row, column : column + 1], signed=column in signed) or fault)[1]
            if "," in words[fault[0]]:
                cure += ", written with a decimal point and no commas"
            raise self.error(first + fault[0], f"{names[column].format(row)} is {words[fault[0]][:30]!r}; {cure}")
        return table


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
