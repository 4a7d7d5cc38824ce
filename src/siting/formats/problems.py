"""From files to a `Problem`."""

import os
from pathlib import Path
from typing import Any

from siting.formats import benchmark
from siting.formats.text import read_text
from siting.formats.tokens import Tokens
from siting.model.errors import InputError
from siting.model.problem import Problem

FORMATS = tuple(benchmark.READERS)


def read(path: str | os.PathLike[str], format: str | None = None, **options: Any) -> Problem:
    """Read a problem from a file.

    Args:
        path: a whole instance in a benchmark format.
        format: the file's format. Detected when the file leaves no doubt.
        options: any of `Problem`'s keyword arguments. They override the file.
    """
    return read_with_format(Path(path), format, **options)[0]


def read_with_format(path: Path, format: str | None, **options: Any) -> tuple[Problem, str]:
    if format is not None and format not in FORMATS:
        raise InputError(f"the format is {format!r}; choose from {', '.join(FORMATS)}")
    tokens = Tokens(path, read_text(path))
    if not tokens.words:
        raise InputError(f"{path} is not a text file")
    format = format or benchmark.detect(tokens)
    arguments = benchmark.READERS[format](tokens)
    given = {name: value for name, value in options.items() if value is not None}
    if "max_count" in given:
        arguments.pop("count", None)
    arguments |= given
    for value in arguments.values():
        if isinstance(value, InputError):  # the file left this argument to the caller, who did not give it
            raise value
    return Problem(**arguments), format
