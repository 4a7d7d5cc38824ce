"""A solution from a file."""

import os
from pathlib import Path

from siting.formats import solution_json, two_lines
from siting.formats.text import read_text
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.solution import Solution


def read_solution(path: str | os.PathLike[str], problem: Problem | None = None) -> Solution:
    """Read a solution file. The two-line format says too little by itself, and needs the problem."""
    path = Path(path)
    text = read_text(path)
    if text.lstrip()[0] in "{[":
        return solution_json.loads(text, path)
    if problem is None:
        raise InputError(f"{path} is not a JSON solution file; to read the two-line format, pass the problem too")
    return two_lines.loads(text, path, problem)
