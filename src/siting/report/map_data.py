"""What the page's script needs to draw each plan and list its customers.

Plans share most of it, so each array is kept once, in a pool. Coordinates are whole steps from one point to the next.
"""

import json
from typing import Any

import numpy as np

from siting.model.values import Array
from siting.report.basemap import basemap
from siting.report.comparison import Comparison, Entry
from siting.report.figures import display_names
from siting.report.scene import PALETTE, Scene, colours, has_map, placed_part, scene_of

_MOST_ROWS, _MOST_IN_ALL = 300_000, 1_000_000  # of assignments in one plan, and in all; of more, an even sample
_STEPS = 100_000  # across the plan
_WIDTHS = 4  # of routes
_MOST_ROUTED = 8  # plans whose routes are drawn; the others get straight lines


def sampling_step(entries: list[Entry]) -> int:
    rows = [len(entry.figures.amount) + np.count_nonzero(entry.figures.missing) for entry in entries]
    return int(1 + max(max(rows) // _MOST_ROWS, sum(rows) // _MOST_IN_ALL))


def map_data(comparison: Comparison, entries: list[Entry]) -> str:
    """JSON, safe to put in a script element."""
    data, lead, step = _Data(comparison), comparison.lead, sampling_step(entries)
    routed = [lead, *entries][:_MOST_ROUTED]
    plans = [data.plan(entry, step, entry in routed) for entry in entries]
    whole = {"palette": PALETTE, "plans": plans, "first": entries.index(lead), "frame": data.frame, "base": data.base()}
    text = json.dumps(whole, separators=(",", ":"), allow_nan=False)
    return f'{text[:-1]},"pool":[{",".join(data.pool)}]}}'.replace("<", "\\u003c")


class _Data:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self.pool, self.frame = comparison, dict[str, int](), None
        self._scene = scene_of(comparison, comparison.lead) if has_map(comparison.lead.problem) else None
        if self._scene is not None:
            places = self._scene.places
            self._origin, size = places.min(axis=0), float(np.ptp(places, axis=0).max()) or 1.0
            self._step = size / _STEPS
            self.frame = {"origin": self._origin.tolist(), "step": self._step, "geographic": self._scene.geographic}

    def _kept(self, values: Any) -> int:
        listed = values.tolist() if isinstance(values, np.ndarray) else values
        return self.pool.setdefault(json.dumps(listed, separators=(",", ":"), allow_nan=False), len(self.pool))

    def _numbers(self, values: Array) -> int:
        """To four digits each."""
        values = np.nan_to_num(values, posinf=0.0)
        power = 10.0 ** np.clip(3 - np.floor(np.log10(np.where(values > 0, values, 1.0))), 0, 20)
        return self._kept(
            [int(each) if each.is_integer() else each for each in (np.round(values * power) / power).tolist()]
        )

    def _points(self, points: Array) -> int:
        """One that is not known is null."""
        points = points.reshape(-1, 2)
        known, steps = np.isfinite(points).all(axis=1), np.full(points.shape, None, object)
        whole = np.round((points[known] - self._origin) / self._step).clip(-1e15, 1e15).astype(np.int64)
        steps[known] = np.diff(whole, axis=0, prepend=0)
        return self._kept(steps.ravel())

    def _lines(self, lines: list[Array]) -> dict[str, int]:
        return {
            "sizes": self._kept(list(map(len, lines))),
            "points": self._points(np.vstack([np.zeros((0, 2)), *lines])),
        }

    def base(self) -> dict[str, Any] | None:
        if self._scene is None or not self._scene.geographic:
            return None
        base = basemap(self._scene.places)
        lines = {name: self._lines(getattr(base, name)) for name in ("land", "borders", "states")}
        return lines | {"cities": self._points(base.cities), "cityNames": self._kept(base.city_names)}

    def plan(self, entry: Entry, step: int, routed: bool) -> dict[str, Any]:
        figures, customers = entry.figures, entry.problem.customers
        (names, owner, product), flows, left_out = (
            customers.needs,
            figures.solution.assignments,
            np.flatnonzero(figures.missing),
        )
        customer = np.append(flows.customer, owner[left_out])
        rows = np.argsort(customer, kind="stable")[::step]

        def column(served: Array, unserved: Any) -> Array:
            return np.concatenate([served, np.broadcast_to(unserved, len(left_out))])[rows]

        products = column(flows["product"], np.array(names, object)[product[left_out]])
        plan = {
            "labels": figures.labels.tolist(),
            "colours": colours(self._comparison, entry).tolist(),
            "units": figures.units,
            "facility": self._kept(column(flows.facility, -1)),
            "customer": self._kept(display_names(customers, customer[rows])),
            "product": None if names == (None,) else self._kept(products),
            "amount": self._numbers(
                column(figures.amount, figures.missing[left_out] * customers.demand[owner[left_out]])
            ),
            **{name: self._numbers(column(made, 0.0)) for name, made in figures.figures.items()},
        }
        placed = placed_part(entry.problem)
        if self._scene is None or placed is None or placed.on_line or placed.geographic != self._scene.geographic:
            return plan
        scene = self._scene if entry is self._comparison.lead else scene_of(self._comparison, entry)
        return plan | {"map": self._map(entry, scene, customer[rows], routed)}

    def _map(self, entry: Entry, scene: Scene, customer: Array, routed: bool) -> dict[str, Any]:
        problem, sites = entry.problem, entry.problem._sites
        layers: dict[str, Any] = {
            **{name: self._points(getattr(scene, name)) for name in ("facilities", "sites", "suppliers", "roads")},
            "customers": self._points(scene.customers[customer]),
            "guessed": scene.guessed,
            "stays": None if scene.stays is None else scene.stays.astype(int).tolist(),
            "site": entry.figures.solution.facilities.site.tolist(),
            "siteNames": self._kept([] if sites is None else display_names(sites, np.arange(len(sites)), "site ")),
            "closing": self._points(scene.closing.points),
            "closingNames": scene.closing.names,
            "supplierNames": []
            if problem.suppliers is None
            else display_names(problem.suppliers, np.arange(len(problem.suppliers)), "supplier ").tolist(),
            "lanes": np.column_stack([scene.lanes, _widths(scene.lane_amounts)]).tolist(),
            "zones": self._lines(scene.zones),
            "rings": self._lines(list(scene.rings)),
        }
        if routed and scene.routes is not None and scene.catchments is not None:
            facility, band, limits = scene.catchments
            layers["routes"] = {
                "points": self._points(scene.routes.lines),
                "facility": self._kept(scene.routes.facility),
                "rank": self._kept(_widths(scene.routes.demand)),
            }
            layers["catchments"] = {
                "facility": self._kept(facility),
                "rank": self._kept(band),
                "limits": limits.tolist(),
            }
        return layers


def _widths(amount: Array) -> Array:
    return np.ceil(_WIDTHS * np.sqrt(amount / amount.max(initial=1e-300))).astype(np.int64)
