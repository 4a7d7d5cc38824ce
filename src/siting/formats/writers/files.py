"""A plan, a sweep or a study, in the format that a file's extension names."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from siting.formats import solution_json, two_lines
from siting.formats.text import replacing, require_writable
from siting.formats.writers import studies, sweeps
from siting.model.errors import InputError, InputWarning
from siting.model.problem import Problem
from siting.report import charts, pictures
from siting.report.comparison import Comparison
from siting.report.frames import tables_of
from siting.report.scene import placed_part

# Roughly: seconds to load a format's libraries, and for each customer.
_SECONDS = {
    ".json": (0.0, 5e-6),
    ".txt": (0.0, 1e-6),
    ".csv": (0.2, 5e-6),
    ".xlsx": (0.3, 1.5e-4),
    ".geojson": (0.5, 1e-4),
    ".gpkg": (0.5, 4e-5),
    ".html": (1.2, 1.2e-5),
    ".png": (1.2, 1e-5),
    ".svg": (1.2, 1e-5),
}
_GIS, _PICTURES = (".geojson", ".gpkg"), (".png", ".svg")
_EXCLUDED = {"plan": (), "sweep": (".txt", *_GIS), "study": (".txt",)}


def writing_seconds(problems: Sequence[Problem], paths: Sequence[Path]) -> float:
    """How much of a time limit to set aside."""
    customers = sum(len(problem.customers) for problem in problems)
    return sum(once + each * customers for once, each in (_SECONDS[path.suffix.lower()] for path in paths))


def require_output(kind: str, problem: Problem, path: Path) -> None:
    """Raise now what `write_file` would raise after the solving."""
    suffix, allowed, placed = (
        path.suffix.lower(),
        [each for each in _SECONDS if each not in _EXCLUDED[kind]],
        placed_part(problem),
    )
    if suffix not in allowed:
        raise InputError(
            f"cannot write {path}: {f'for a {kind} ' * (kind != 'plan')}the extension must be one of "
            f"{', '.join(allowed)}"
        )
    if suffix == ".txt":
        two_lines.require_fit(problem)
    if suffix in _GIS and placed is None:
        raise InputError(f"cannot write {path}: neither the customers nor the sites have coordinates")
    require_writable(path)
    if suffix == ".geojson" and placed is not None and not placed.geographic:
        warnings.warn(
            f"{path.name} will hold flat coordinates, and is marked so; but GeoJSON is meant for degrees, "
            "and many programs take it for those. Write a .gpkg instead",
            InputWarning,
            stacklevel=3,
        )


def needs_a_plan(path: Path) -> bool:
    return path.suffix.lower() in (*_GIS, *_PICTURES)


def as_json(comparison: Comparison) -> str:
    if comparison.kind == "plan":
        return solution_json.dumps(comparison.lead.figures.solution)
    return (sweeps if comparison.kind == "sweep" else studies).dumps(comparison)


def write_file(comparison: Comparison, path: Path, tiles: str | None = None) -> None:
    """An existing file is replaced only by a whole one."""
    suffix, kind = path.suffix.lower(), comparison.kind
    if needs_a_plan(path) and not comparison.solved:
        raise InputError(f"cannot write {path}: there is no plan to draw")
    with replacing(path) as draft:
        if suffix == ".json":
            draft.write_text(as_json(comparison), "utf-8")
        elif suffix == ".txt":
            draft.write_text(two_lines.dumps(comparison.lead.problem, comparison.lead.figures.solution), "utf-8")
        elif suffix == ".html":
            from siting.report.page import report

            draft.write_text(report(comparison, tiles), encoding="utf-8", errors="replace")
        elif suffix in _PICTURES:
            draw, layout = (
                (charts.curve, ((8, 4.5), ()))
                if kind == "sweep"
                else (pictures.draw_titled, pictures.layout(comparison))
            )
            with draft.open("wb") as stream:
                charts.save(partial(draw, comparison), stream, suffix[1:], *layout)
        else:
            _write_tables(comparison, draft)


def _write_tables(comparison: Comparison, path: Path) -> None:
    """Their libraries are loaded on use."""
    if path.suffix.lower() in _GIS:
        from siting.formats.writers.features import write_features

        write_features(comparison, path)
    elif path.suffix.lower() == ".xlsx":
        from siting.formats.writers.workbook import write_workbook

        write_workbook(comparison, path, sweeps.frame(comparison) if comparison.kind == "sweep" else None)
    else:
        from siting.formats.writers.sheets import write_csv

        several = {"sweep": sweeps.frame, "study": studies.frame}.get(comparison.kind)
        write_csv(several(comparison) if several else tables_of(comparison.lead.figures).assignments, path)
