"""The HTML report: one file, which needs no network."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from markupsafe import Markup
from xstatic.pkg import leaflet

from siting.model.problem import Problem
from siting.model.solution import Solution, SweepPoint
from siting.model.values import Array
from siting.report import charts, pictures
from siting.report.figures import Figures, count_of, display_names, reading_notes
from siting.report.question import question
from siting.report.scene import PALETTE, Scene, colours, mappable, scene_of
from siting.report.summary import cell

_MOST_SHOWN = 300_000  # assignments; of more, the page shows an even sample
_HIDDEN = ("facility", "site", "segment", "along")
_WIDTHS = 4  # of routes
_CHART = (5.6, 3.0)  # inches


def report(problem: Problem, solution: Solution) -> str:
    figures = Figures(problem, solution)
    flows, customers = solution.assignments, problem.customers
    on_map = mappable(figures) and not customers.on_line
    left_out = np.flatnonzero(figures.missing)
    step = 1 + (len(flows) + len(left_out)) // _MOST_SHOWN
    flows, left_out = flows[::step].view(np.recarray), left_out[::step]
    names, need_customer, need_product = customers.needs
    customer = np.append(flows.customer, need_customer[left_out])
    data = {
        "palette": PALETTE,
        "unit": figures.unit,
        "names": figures.names.tolist(),
        "colours": colours(figures).tolist(),
        "facility": [*flows.facility.tolist(), *[-1] * len(left_out)],
        "customer": (
            customer if customers.ids is None and customers.names is None else display_names(customers, customer)
        ).tolist(),
        "product": None
        if names == (None,)
        else [*flows["product"], *(names[number] for number in need_product[left_out])],
        "amount": _rounded(
            np.append(figures.amount[::step], figures.missing[left_out] * customers.demand[need_customer[left_out]])
        ),
        "distance": _rounded(figures.distance[::step]),
        "time": None if figures.time is None else _rounded(figures.time[::step]),
        "timeUnit": figures.units["time"],
        "map": _map(scene_of(figures), customer) if on_map else None,
    }
    columns = {name: column for name, column in figures.facilities.items() if name not in _HIDDEN}
    sampled = [f"The map and the lists show one customer in {step}."] if step > 1 else []
    return _render(
        "report.html",
        title=f"{count_of(solution)} for {len(customers):,} customers",
        headline={name: text.partition(" (") for name, text in figures.headline().items() if name != "Facilities"},
        rules=(asked := question(problem))[0].upper() + asked[1:] + ".",
        warnings=problem.warnings,
        notes=[*solution.notes, *sampled, *reading_notes(problem)],
        headings=[name.replace("_", " ") for name in columns],
        rows=[
            [
                (cell(name, value), value if isinstance(value, int | float) else None)
                for name, value in zip(columns, row, strict=True)
            ]
            for row in zip(*(column.tolist() for column in columns.values()), strict=True)
        ],
        shades=[PALETTE[number] for number in data["colours"]],
        left_out=len(left_out),
        measure=figures.measure[0],
        picture=None
        if on_map
        else charts.embedded(partial(pictures.draw, figures), (9, 4.6), "svg" if len(customers) < 3000 else "png"),
        by_distance=charts.embedded(partial(charts.by_distance, figures), _CHART),
        over_time=charts.embedded(partial(charts.over_time, solution), _CHART),
        data=Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
        **(_leaflet() if on_map else {}),
        script=_asset("report.js"),
    )


def sweep_page(points: Sequence[SweepPoint], columns: Mapping[str, Sequence[str]]) -> str:
    picture = charts.embedded(partial(charts.curve, points), (9, 4.2))
    return _render(
        "sweep.html",
        title="How many facilities?",
        picture=picture,
        headings=list(columns),
        rows=list(zip(*columns.values(), strict=True)),
    )


def _render(template: str, **values: Any) -> str:
    environment = Environment(loader=PackageLoader("siting.report", "assets"), autoescape=True, trim_blocks=True)
    return environment.get_template(template).render(style=_asset("report.css"), **values)


def _asset(name: str) -> Markup:
    return Markup((resources.files("siting.report") / "assets" / name).read_text("utf-8"))


def _leaflet() -> dict[str, Markup]:
    folder = Path(leaflet.BASE_DIR)
    script = (folder / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
    return {"library_script": Markup(script), "library_style": Markup((folder / "leaflet.css").read_text("utf-8"))}


def _rounded(values: Array) -> list[float]:
    """To seven digits of the largest, which keeps the page small."""
    values = np.nan_to_num(values, posinf=0.0)
    return np.round(values, 7 - int(np.log10(values.max(initial=0.0) or 1.0))).tolist()


def _map(scene: Scene, customer: Array) -> dict[str, Any]:
    """Flat lists of x and y. Plain coordinates are scaled to about the size of degrees."""
    everything = np.concatenate([scene.customers, scene.facilities])
    origin, size = (
        (0.0, 100.0) if scene.geographic else (everything.min(axis=0), np.ptp(everything, axis=0).max() or 1.0)
    )
    layers = {
        "customers": scene.customers[customer],
        "facilities": scene.facilities,
        "closed": scene.closed,
        "roads": scene.roads,
        "routes": np.zeros(0) if scene.routes is None else scene.routes.lines,
    }
    flat: dict[str, Any] = {
        name: np.round((points.reshape(-1, 2) - origin) * (100 / size), 5 if name[0] == "r" else 6).ravel().tolist()
        for name, points in layers.items()
    }
    if scene.routes is not None and scene.catchments is not None:
        width = np.ceil(_WIDTHS * np.sqrt(scene.routes.demand / scene.routes.demand.max(initial=1e-300)))
        flat["route"] = {"facility": scene.routes.facility.tolist(), "width": width.astype(int).tolist()}
        flat["catchment"] = {name: column.tolist() for name, column in scene.catchments._asdict().items()}
    rings = (
        np.round((scene.rings - origin) * (100 / size), 6).reshape(len(scene.rings), scene.rings.shape[1] * 2).tolist()
    )
    return {**flat, "rings": rings, "geographic": scene.geographic}
