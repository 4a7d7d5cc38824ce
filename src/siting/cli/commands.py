"""`siting solve`, `check`, `sweep` and `matrix`."""

import dataclasses
import re
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import siting
from siting.baselines import baseline_problem
from siting.cli.options import CountOptions, FileOptions, RuleOptions, RunOptions, TripOptions, grouped, only, option
from siting.cli.progress import showing_progress
from siting.formats import solution_json, two_lines
from siting.formats.readers.problems import Inputs
from siting.formats.solutions import require_output, writing_seconds
from siting.formats.writers import sweeps
from siting.matrices import matrix_parts
from siting.model.remarks import remarks
from siting.report.figures import headcount, reading_notes
from siting.report.question import question
from siting.report.summary import printable, summary
from siting.runtime.remote import connected
from siting.runtime.run import Limits
from siting.solving import Request, make_limits, solve_within
from siting.sweeping import sweep_within

_BASELINE_SHARE = 0.15  # of the time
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
@grouped
def solve(
    files: FileOptions,
    counts: CountOptions,
    rules: RuleOptions,
    run: RunOptions,
    context: typer.Context,
    baselines: Annotated[
        list[Path] | None, option("--baseline", "FILE", "Today's sites, to compare with.", "Files")
    ] = None,
) -> None:
    """Find the best plan. Ctrl-C stops, and gives the best so far.

    --out takes .json, .txt, .csv, .xlsx, .geojson, .gpkg, .html, .png and .svg.
    """
    with _exit_codes(), _limits(run, context) as limits:
        baseline = only(baselines, "--baseline")
        inputs, outputs = files.inputs(baseline), run.out or []
        problem, format = rules.read(inputs, **vars(counts))
        files.require_apart(outputs, baseline)
        for path in outputs:
            require_output(problem, path)
        _reserve_writing(problem, limits, [path.suffix for path in outputs] + ([".json"] if run.json else []))
        checkpoints = [path for path in outputs if path.suffix.lower() == ".json"]

        def save(solution: siting.Solution) -> None:
            for path in checkpoints:
                siting.write(problem, solution, path)

        start = _start(run, problem)
        _announce(run, question(problem))
        with showing_progress(run.quiet, problem.objective) as progress:
            today, remark = (None, ()) if baseline is None else _cost_baseline(problem, inputs, limits)
            request = Request(run.seed, run.method, start, progress, save if checkpoints else None)
            solution = solve_within(problem, limits, request)
        solution = dataclasses.replace(solution, baseline=today, notes=(*solution.notes, *remark))
        try:
            for path in outputs:
                siting.write(problem, solution, path)
        finally:  # a file that cannot be written must not lose the plan
            if run.json:
                _print(solution_json.dumps(solution))
            elif format == "fl" and not two_lines.obstacle(problem) and baseline is None:
                _print(two_lines.dumps(problem, solution))
            else:
                _print(summary(problem, solution))
        for note in (*(reading_notes(problem) if run.json else ()), *solution.notes):
            print(printable(note), file=sys.stderr)
        if not run.quiet:
            print(f"{solution.history[-1].line(problem.objective)}   {solution.status}", file=sys.stderr)
        if solution.interrupted:
            raise typer.Exit(INTERRUPTED)


@app.command()
@grouped
def check(
    files: FileOptions,
    counts: CountOptions,
    rules: RuleOptions,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A solution: JSON, or the two lines.")],
) -> None:
    """Cost a plan afresh, and test it against every rule."""
    with _exit_codes():
        problem, _ = rules.read(files.inputs(), **vars(counts))
        verdict = siting.check(problem, siting.read_solution(solution, problem))
        if verdict.ok:
            _print(f"valid: {problem.objective} {verdict.objective:.3f}\n")
            return
        _print("".join(f"violation: {printable(violation)}\n" for violation in verdict.violations))
        raise typer.Exit(VIOLATION)


@app.command()
@grouped
def sweep(
    files: FileOptions,
    count: Annotated[str, option("--count", "3..12", "The numbers of facilities: a range, or a list such as 2,5,10.")],
    rules: RuleOptions,
    run: RunOptions,
    context: typer.Context,
) -> None:
    """Solve for each of several numbers of facilities, to see the cost curve.

    --out takes .json, .csv, .xlsx, .html, .png and .svg.
    """
    with _exit_codes(), _limits(run, context) as limits:
        ranges, outputs = _ranges(count), run.out or []
        problem, _ = rules.read(files.inputs(), count=ranges[0][0])
        files.require_apart(outputs)
        for path in outputs:
            sweeps.require_output(path)
        _reserve_writing(problem, limits, [path.suffix for path in outputs])
        start = _start(run, problem)
        _announce(run, question(problem, count.strip()))
        with showing_progress(run.quiet, problem.objective) as progress:
            request = Request(run.seed, run.method, start, progress)
            points = sweep_within(problem, (number for counts in ranges for number in counts), limits, request)
        table, statuses = sweeps.rows(problem, points), {point.status for point in points}
        solved = any(point.solution is not None for point in points)
        try:
            for path in outputs:
                if solved or path.suffix.lower() in sweeps.TABLES:
                    sweeps.write(table, points, path)
                else:
                    print(printable(f"{path} was not written: no count has a plan to draw."), file=sys.stderr)
        finally:
            _print(sweeps.dumps(table, run.json))
        notes = dict.fromkeys(note for point in points if point.solution is not None for note in point.solution.notes)
        for note in (*reading_notes(problem), *notes):
            print(printable(note), file=sys.stderr)
        if "interrupted" in statuses:
            raise typer.Exit(INTERRUPTED)
        if not solved:
            raise typer.Exit(NO_PLAN if "no plan" in statuses else INFEASIBLE)


@app.command()
@grouped
def matrix(
    files: FileOptions,
    trips: TripOptions,
    out: Annotated[list[Path], option("--out", "FILE", "A .csv or .parquet file.", "Output")],
    threads: Annotated[int | None, option("--threads", "N", "Default: all usable cores.", "Run")] = None,
    quiet: Annotated[bool, option("--quiet", None, "Show only warnings.", "Output")] = False,
) -> None:
    """Write the distance and the time between each customer and each site, as --costs reads them.

    Pairs with no route, or beyond --max-distance or --max-time, are left out.
    """
    from siting.formats.writers import matrices

    with _exit_codes():
        for path in out:
            matrices.require_output(path)
        files.require_apart(out)
        if not files.sites:
            raise siting.InputError("a matrix needs --sites; for trips among the customers, give their file again")
        columns = {"demand": "", "site.fixed_cost": ""}  # they play no part, and must draw no warning
        inputs = files.inputs()
        problem, _ = trips.read(dataclasses.replace(inputs, columns={**columns, **inputs.columns}))
        for path in out:
            count = matrices.write(matrix_parts(problem, threads), path)
            pairs = headcount(problem.customers) * len(problem.space)  # type: ignore[arg-type]
            lines = [*reading_notes(problem), *remarks(problem), f"Wrote {count:,} of {pairs:,} pairs to {path}."]
            print("" if quiet else "".join(f"{printable(line)}\n" for line in lines), end="", file=sys.stderr)


def _start(run: RunOptions, problem: siting.Problem) -> siting.Solution | None:
    path = only(run.start, "--start")
    return None if path is None else siting.read_solution(path, problem)


def _announce(run: RunOptions, words: str) -> None:
    if not run.quiet:
        print(printable(f"Seeking {words}."), file=sys.stderr, flush=True)


def _ranges(text: str) -> list[range]:
    parts = [re.fullmatch(r"\s*(\d{1,9})(?:\s*(?:\.\.|-)\s*(\d{1,9}))?\s*", part) for part in text.split(",")]
    ranges = [range(int(part[1]), int(part[2] or part[1]) + 1) if part else range(0) for part in parts]
    if not all(ranges):
        raise siting.InputError(f"--count is {text!r}; give a rising range such as 3..12, or a list such as 2,5,10")
    return ranges


@contextmanager
def _limits(run: RunOptions, context: typer.Context) -> Iterator[Limits]:
    began, seconds_starting = time.monotonic(), context.obj
    start_up = 0.0 if seconds_starting is None else seconds_starting()
    with connected(run.scheduler) as client:
        yield make_limits(run.time_limit, run.iterations, run.threads, start_up + time.monotonic() - began, client)


def _reserve_writing(problem: siting.Problem, limits: Limits, suffixes: list[str]) -> None:
    limits.clock.limit -= min(sum(writing_seconds(problem, suffix) for suffix in suffixes), limits.clock.limit / 2)


def _cost_baseline(problem: siting.Problem, inputs: Inputs, limits: Limits) -> tuple[float | None, tuple[str, ...]]:
    """Its objective; or else why there is none."""
    today = baseline_problem(problem, inputs.opened("baseline", inputs.baseline)[0], inputs.named("baseline"))
    brief = dataclasses.replace(
        limits, clock=limits.clock.within(_BASELINE_SHARE * limits.clock.remaining()), remote=None
    )
    try:
        solution = solve_within(today, brief, Request())
    except siting.InfeasibleError as error:
        return None, (f"Today's sites do not meet these rules: {error}.",)
    except siting.NoPlanError:
        return None, ("No assignment to today's sites was found in time, so there is no baseline. Allow more time.",)
    if solution.interrupted:
        raise KeyboardInterrupt
    if solution.status == "optimal":
        return solution.objective, ()
    return solution.objective, (f"The baseline's own assignment has a gap of {solution.gap:.3%}.",)


def _print(text: str) -> None:
    """Ids may hold letters that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)


@contextmanager
def _exit_codes() -> Iterator[None]:
    try:
        with _showing_warnings():
            yield
    except siting.InputError as error:
        raise _ending(f"error: {error}", BAD_INPUT) from None
    except siting.InfeasibleError as error:
        raise _ending(f"infeasible: {error}", INFEASIBLE) from None
    except siting.NoPlanError as error:
        raise _ending(str(error), NO_PLAN) from None
    except KeyboardInterrupt:
        raise _ending("interrupted", INTERRUPTED) from None


@contextmanager
def _showing_warnings() -> Iterator[None]:
    told, usual = set[str](), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, siting.InputWarning):
            usual(message, category, *place, **more)
        elif str(message) not in told:
            told.add(str(message))
            print(printable(f"warning: {message}"), file=sys.stderr, flush=True)

    with warnings.catch_warnings(action="always", category=siting.InputWarning):
        warnings.showwarning = show
        yield


def _ending(message: str, code: int) -> typer.Exit:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return typer.Exit(code)
