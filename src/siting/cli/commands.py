"""The commands: `solve`, `run`, `sweep`, `check`, `matrix` and `serve`."""

import dataclasses
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import siting
from siting.baselines import BASELINE_SHARE, costed_today
from siting.cli.endings import VIOLATION, exit_codes, put, tell
from siting.cli.help import Command, Group, examples
from siting.cli.options import (
    CountOptions,
    FileOptions,
    RuleOptions,
    RunOptions,
    TripOptions,
    grouped,
    only,
    option,
    require_apart,
)
from siting.cli.progress import showing_progress
from siting.cli.running import Results, limits_of
from siting.formats import two_lines
from siting.formats.readers.tables import several
from siting.formats.writers import studies, sweeps
from siting.matrices import matrix_parts
from siting.model.remarks import remarks
from siting.model.values import so_many
from siting.outputs import of_a_sweep
from siting.report.comparison import of_one_plan
from siting.report.figures import headcount, reading_notes
from siting.report.question import question
from siting.report.summary import printable, summary
from siting.solving import Request, solve_within
from siting.studies.keys import FILES
from siting.studies.running import compared
from siting.studies.study import study_of, today_of
from siting.studies.study_file import StudyFile
from siting.sweeping import sweep_within

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    cls=Group,
    epilog=examples("solve customers.csv --count 5 --out report.html", "run study.toml --out report.html", "serve"),
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"siting {siting.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Which facilities to open, where, whom each serves, and how far from optimal that plan can be."""


@app.command(
    cls=Command,
    epilog=examples(
        "solve customers.csv --sites sites.csv --count 5 --baseline today.csv --out report.html",
        "solve customers.xlsx --objective fewest --max-distance 50",
        "solve customers.csv --existing depots.csv --count 6 --zones land --service 90@100",
    ),
)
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

    --out takes .html, .xlsx, .csv, .json, .png, .svg, .gpkg, .geojson and .txt.
    """
    with exit_codes(), limits_of(run, context) as limits:
        inputs = files.inputs(baseline := only(baselines, "--baseline"))
        problem, format = rules.read(inputs, **vars(counts))
        files.require_apart(run.out or [], baseline)
        results, checkpoints = (
            Results("plan", [problem], run, limits),
            [path for path in run.out or () if path.suffix.lower() == ".json"],
        )

        def save(solution: siting.Solution) -> None:
            for path in checkpoints:
                siting.write(problem, solution, path)

        request, posed = _request(run, problem), today_of(problem, inputs)
        _announce(run, question(problem))
        with showing_progress(run.quiet, problem.objective) as progress:
            today = costed_today(posed, limits, BASELINE_SHARE * limits.clock.remaining())
            solution = solve_within(
                problem, limits, request._replace(progress=progress, checkpoint=save if checkpoints else None)
            )
        comparison = of_one_plan(problem, today.put_on(solution), today.entry)
        terse = format == "fl" and not two_lines.obstacle(problem) and baseline is None
        results.deliver(
            comparison, "" if run.json else two_lines.dumps(problem, solution) if terse else summary(comparison)
        )


@app.command(
    "run",
    cls=Command,
    epilog=examples("run study.toml --out report.html --out comparison.xlsx", "run study.toml --time-limit 300 --json"),
)
@grouped
def run_study(
    path: Annotated[Path, typer.Argument(metavar="STUDY", help="A TOML file, whose keys are the options of solve.")],
    run: RunOptions,
    context: typer.Context,
    title: Annotated[str | None, option("--title", "TEXT", "Of the report.", "Output")] = None,
    currency: Annotated[str | None, option("--currency", "SIGN", "For the report, such as € or CHF.", "Output")] = None,
) -> None:
    """Solve every scenario of a study, and compare them. Options given here override the file's.

    --out takes .html, .xlsx, .csv, .json, .png, .svg, .gpkg and .geojson.
    """
    with exit_codes():
        file = StudyFile.read(path)
        file.whole.update({name: text for name, text in (("title", title), ("currency", currency)) if text is not None})
        given = {name: value for name, value in vars(run).items() if value not in (None, []) and value is not False}
        options: dict[str, Any] = file.settings() | given | ({"start": only(run.start, "--start")} if run.start else {})
        options["out"] = [Path(each) for each in options.get("out", ())]
        run = RunOptions(**{name: options[name] for name in vars(run) if name in options and name != "start"})
        with limits_of(run, context) as limits:
            study = study_of(file)
            sources = [
                each for name in file.scenarios for key in FILES for each in several(file.settings(name).get(key))
            ]
            require_apart(run.out or [], [path, *sources])
            results = Results("study", list(study.scenarios.values()), run, limits)
            for name, problem in study.scenarios.items():
                tell([f"{name}: {question(problem)}."] * (not run.quiet))
            with showing_progress(run.quiet, "objective") as progress:
                comparison = compared(study, limits, options, progress)
            results.deliver(comparison, "" if run.json else studies.summary(comparison))


@app.command(cls=Command, epilog=examples("sweep customers.csv --sites sites.csv --count 3..12 --out report.html"))
@grouped
def sweep(
    files: FileOptions,
    count: Annotated[str, option("--count", "3..12", "The numbers of facilities: a range, or a list such as 2,5,10.")],
    rules: RuleOptions,
    run: RunOptions,
    context: typer.Context,
) -> None:
    """Solve for each of several numbers of facilities, to see what each one more gains.

    --out takes .html, .xlsx, .csv, .json, .png and .svg.
    """
    with exit_codes(), limits_of(run, context) as limits:
        ranges = _ranges(count)
        problem, _ = rules.read(files.inputs(), count=ranges[0][0])
        files.require_apart(run.out or [])
        results, request = (
            Results("sweep", [problem] * min(sum(map(len, ranges)), 20), run, limits),
            _request(run, problem),
        )
        _announce(run, question(problem, count.strip()))
        with showing_progress(run.quiet, problem.objective) as progress:
            counts = (number for counts in ranges for number in counts)
            comparison = of_a_sweep(problem, sweep_within(problem, counts, limits, request._replace(progress=progress)))
        results.deliver(comparison, "" if run.json else sweeps.summary(comparison))


@app.command(cls=Command, epilog=examples("check customers.csv plan.json --sites sites.csv --count 5"))
@grouped
def check(
    files: FileOptions,
    counts: CountOptions,
    rules: RuleOptions,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="A solution: JSON, or the two lines.")],
) -> None:
    """Cost a plan afresh, and test it against every rule."""
    with exit_codes():
        problem, _ = rules.read(files.inputs(), **vars(counts))
        verdict = siting.check(problem, siting.read_solution(solution, problem))
        if verdict.ok:
            put(f"valid: {problem.objective} {verdict.objective:.3f}\n")
            return
        put("".join(f"violation: {printable(violation)}\n" for violation in verdict.violations))
        raise typer.Exit(VIOLATION)


@app.command(
    cls=Command,
    epilog=examples("matrix homes.csv --sites schools.csv --network city.osm.pbf --travel walk --out od.csv"),
)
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

    with exit_codes():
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
            lines = [
                *reading_notes(problem),
                *remarks(problem),
                f"Wrote {count:,} of {so_many(pairs, 'pair')} to {path}.",
            ]
            tell(lines * (not quiet))


@app.command(cls=Command, epilog=examples("serve", "serve study.toml --port 0 --no-browser"))
def serve(
    study: Annotated[Path | None, typer.Argument(metavar="STUDY", help="A study file to begin with.")] = None,
    port: Annotated[
        int | None, option("--port", "N", "0 for any that is free. Default: 8642, if it is.", "Options")
    ] = None,
    no_browser: Annotated[bool, option("--no-browser", None, "Only print the address.", "Options")] = False,
) -> None:
    """Start the app, for this machine alone: drop in files, ask in plain words, and try ideas on the map."""
    from siting.app import server

    with exit_codes(), suppress(KeyboardInterrupt):
        server.serve(study, port, not no_browser)


def _request(run: RunOptions, problem: siting.Problem) -> Request:
    path = only(run.start, "--start")
    return Request(
        run.seed or 0,
        "auto" if run.method is None else run.method,
        None if path is None else siting.read_solution(path, problem),
    )


def _announce(run: RunOptions, words: str) -> None:
    tell([f"Seeking {words}."] * (not run.quiet))


def _ranges(text: str) -> list[range]:
    parts = [re.fullmatch(r"\s*(\d{1,9})(?:\s*(?:\.\.|-)\s*(\d{1,9}))?\s*", part) for part in text.split(",")]
    ranges = [range(int(part[1]), int(part[2] or part[1]) + 1) if part else range(0) for part in parts]
    if not all(ranges):
        raise siting.InputError(f"--count is {text!r}; give a rising range such as 3..12, or a list such as 2,5,10")
    return ranges
