"""Solutions to and from files."""

import os
from collections.abc import Callable
from pathlib import Path

from siting.formats import solution_json, two_lines
from siting.formats.text import read_text, replacing, require_writable
from siting.model.errors import InputError
from siting.model.problem import Problem
from siting.model.solution import Solution

_WRITERS: dict[str, Callable[[Problem, Solution, Path], object]] = {
    ".json": lambda problem, solution, path: path.write_text(solution_json.dumps(solution), encoding="utf-8"),
    ".txt": lambda problem, solution, path: path.write_text(two_lines.dumps(problem, solution), encoding="utf-8"),
}


def write(problem: Problem, solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write a solution in the format that the file's extension names. An existing file is replaced atomically."""
    path = Path(path)
    require_output(problem, path)
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](problem, solution, draft)


def require_output(problem: Problem, path: Path) -> None:
    """Raise now what `write` would raise after the solving."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(_WRITERS)}")
    if path.suffix.lower() == ".txt":
        two_lines.require_fit(problem)
    require_writable(path)


def read_solution(path: str | os.PathLike[str], problem: Problem | None = None) -> Solution:
    """Read a solution file. The two-line format says too little by itself, and needs the problem."""
    path = Path(path)
    text = read_text(path)
    if text.lstrip()[0] in "{[":
        return solution_json.loads(text, path)
    if problem is None:
        raise InputError(f"{path} is not a JSON solution file; to read the two-line format, pass the problem too")
    return two_lines.loads(text, path, problem)
