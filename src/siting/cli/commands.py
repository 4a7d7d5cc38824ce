"""`siting solve` and `siting check`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import siting
from siting.cli.options import ProblemOptions, option, with_problem_options
from siting.cli.progress import showing_progress
from siting.formats import solution_json, two_lines
from siting.formats.solutions import require_output
from siting.report.summary import summary
from siting.solving import METHODS, make_limits, solve_within

VIOLATION, BAD_INPUT, INFEASIBLE, NO_PLAN, INTERRUPTED = 1, 2, 3, 4, 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"siting {siting.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Which facilities to open, where, whom each serves, and how far from optimal that plan can be."""


@app.command()
@with_problem_options
def solve(
    given: ProblemOptions,
    context: typer.Context,
    time_limit: Annotated[
        float | None,
        option("--time-limit", "S", "Seconds in all. Default: until proof or stagnation, 60 at most.", "Run"),
    ] = None,
    iterations: Annotated[
        int | None, option("--iterations", "N", "Steps of work; with the same seed and threads, the same plan.", "Run")
    ] = None,
    seed: Annotated[int, option("--seed", "N", "For the random choices. Default: 0.", "Run")] = 0,
    threads: Annotated[int | None, option("--threads", "N", "Default: all usable cores.", "Run")] = None,
    method: Annotated[str, option("--method", "NAME", f"{', '.join(METHODS)}. Default: auto.", "Run")] = "auto",
    start: Annotated[Path | None, option("--start", "SOLUTION", "Begin from an earlier plan.", "Run")] = None,
    json: Annotated[bool, option("--json", None, "Print the solution file.", "Output")] = False,
    out: Annotated[
        list[Path] | None, option("--out", "FILE", "Write .json or .txt. May be repeated.", "Output")
    ] = None,
    quiet: Annotated[bool, option("--quiet", None, "Show no progress.", "Output")] = False,
) -> None:
    """Find the cheapest plan. Ctrl-C stops, and gives the best so far."""
    with _exit_codes():
        limits = make_limits(time_limit, iterations, threads, spent=context.obj() if context.obj else 0.0)
        problem, format = given.read()
        for path in out or ():
            require_output(problem, path)
            if path.exists() and any(path.samefile(source) for source in given.files()):
                raise siting.InputError(f"cannot write {path}: it is an input of this command")
        earlier = None if start is None else siting.read_solution(start, problem)
        with showing_progress(quiet) as progress:
            solution = solve_within(problem, limits, seed=seed, method=method, start=earlier, progress=progress)
        try:
            for path in out or ():
                siting.write(problem, solution, path)
        finally:  # a file that cannot be written must not lose the plan
            if json:
                _print(solution_json.dumps(solution))
            elif format == "fl" and not two_lines.obstacle(problem):
                _print(two_lines.dumps(problem, solution))
            else:
                _print(summary(problem, solution))
        for note in solution.notes:
            print(note, file=sys.stderr)
        if not quiet:
            print(f"{solution.history[-1]}   {solution.status}", file=sys.stderr)
        if solution.interrupted:
            raise typer.Exit(INTERRUPTED)


@app.command()
@with_problem_options
def check(
    given: ProblemOptions,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A solution: JSON, or the two lines.")],
) -> None:
    """Cost a plan afresh, and test it against every rule."""
    with _exit_codes():
        problem, _ = given.read()
        verdict = siting.check(problem, siting.read_solution(solution, problem))
        if verdict.ok:
            _print(f"valid: cost {verdict.objective:.3f}\n")
            return
        _print("".join(f"violation: {violation}\n" for violation in verdict.violations))
        raise typer.Exit(VIOLATION)


def _print(text: str) -> None:
    """Ids may hold letters that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)


@contextmanager
def _exit_codes() -> Iterator[None]:
    try:
        yield
    except siting.InputError as error:
        raise _ending(f"error: {error}", BAD_INPUT) from None
    except siting.InfeasibleError as error:
        raise _ending(f"infeasible: {error}", INFEASIBLE) from None
    except siting.NoPlanError as error:
        raise _ending(str(error), NO_PLAN) from None
    except KeyboardInterrupt:
        raise _ending("interrupted", INTERRUPTED) from None


def _ending(message: str, code: int) -> typer.Exit:
    print(message, file=sys.stderr)
    return typer.Exit(code)
