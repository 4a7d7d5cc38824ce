"""The activities for facilities that stand anywhere under rules that only candidate sites know.

`CellBound` is the Lagrangian relaxation of a cell model, whose cells are halved where the relaxation would open a
facility. A cell is dropped once the bound on the plans that use it is above the cutoff. `PointSearch` anneals over
candidate points, among them those that the relaxation favours.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from siting.auto.activities.ascent import TASK_WORK
from siting.auto.activities.duals import PricingRounds
from siting.auto.activities.regions import log_uniform
from siting.bounds.continuous import cell_model
from siting.bounds.continuous.cell_model import CellModel
from siting.bounds.lagrangian.relaxation import WARM_STEP, Relaxation
from siting.bounds.lagrangian.state import OPEN
from siting.data.features import ANYWHERE
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, Task
from siting.search.candidate_points import grounded
from siting.search.improve import Prior, improve, overhead
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_MOST_CELLS, _MOST_PAIRS = 6_000_000, 1_500_000  # of the matrix; and on the lists
_MOST_COLUMNS, _LEAST_COLUMNS = 12_000, 400
_FIRST_EACH, _SPLIT_EACH = 8, 3  # cells for each facility at first; and that are halved in a round
_STEPS = 150  # of the ascent, in a round
_SHARES, _PROGRESS, _PATIENCE = (1.5, 0.15), 0.01, 12
_SEARCH_WORK, _MOST_WORK, _GROWTH = 3e3, 6e4, 1.4  # for each client
_TEMPERATURES = (0.02, 0.3)
_MODEL_WORK = 1e6  # of making a cell model, however small


class _Round(NamedTuple):
    bound: float
    points: Array
    prices: Array | None
    work: float


class CellBound(PricingRounds):
    scope = ANYWHERE

    def __init__(self, run: Run) -> None:
        super().__init__(run, _SHARES, _PROGRESS, _PATIENCE)
        self.points, self._work = np.zeros((0, 3)), TASK_WORK / 3
        self._cells: tuple[Array, Array] | None = None
        self._model: CellModel | None = None
        self._relaxation: Relaxation | None = None
        self._floor = np.inf  # the least cutoff at which cells were dropped
        self._columns = min(_MOST_COLUMNS, _MOST_CELLS // len(run.instance.clients))
        self.useful = run.bounded and self._columns >= _LEAST_COLUMNS

    def next_task(self) -> Task | None:
        run = self._run
        facilities = max(1, run.instance.least_count, len((run.plan or run.hint or Plan.empty()).option))
        cost, cutoff = run.cost, run.cutoff
        return Task(lambda: self._round(facilities, cost, cutoff), self._finish, self._work)

    def _finish(self, found: _Round | None) -> None:
        if found is not None:
            self.points, self._work, self._run.prices = found.points, found.work, found.prices
            self._end_round(found.bound, may_recover=True)

    def _round(self, facilities: int, cost: float, cutoff: float) -> _Round | None:
        run, last = self._run, self._relaxation
        if self._model is None:
            self._model = self._next_model(facilities)
        if (model := self._model) is None:
            self.useful = False
            return None
        if len(model.instance.options) == 0:
            self.useful = False
            return _Round(self._floor, self.points, None, self._work) if not run.instance.optional.all() else None
        relaxation = last if last is not None and last.instance is model.instance else _relaxed(model, last)
        self._relaxation, before = relaxation, relaxation.work
        if relaxation.converged:
            relaxation.refine()
        relaxation.improve(_STEPS, run.clock, cost, cutoff, 2 * TASK_WORK)
        if_open, free = relaxation.conditional_bounds(closing=False)[0], model.cell >= 0
        best, use = (
            np.full(len(model.points), np.inf),
            np.bincount(model.cell[free], relaxation.openings[free], len(model.points)),
        )
        np.minimum.at(best, model.cell[free], if_open[free])
        ranked = np.lexsort((best, use < 0.03))
        found = min(relaxation.bound, self._floor), model.points[ranked[: 3 * facilities + 5]]
        if self._cells is not None and np.isfinite(relaxation.bound):
            self._refine(ranked[: _SPLIT_EACH * facilities + len(ranked) // 8 + 2], best <= cutoff, cutoff)
        prices = None if run.instance.supply is None else relaxation.prices
        return _Round(*found, prices, relaxation.work - before + 20 * len(relaxation.pairs) + _MODEL_WORK)

    def _next_model(self, facilities: int) -> CellModel | None:
        instance = self._run.instance
        if instance.roads is not None:
            try:
                most = TUNING.road_matrix_cells // len(instance.clients) // len(instance.options)
                return cell_model.by_road(instance, most, self._run.clock)
            except TimeoutError:
                return None
        if self._cells is None:
            self._cells = self._first_cells(min(_FIRST_EACH * facilities + 20, self._columns // 12))
        return cell_model.in_the_plane(instance, *self._cells)

    def _first_cells(self, count: int) -> tuple[Array, Array]:
        """Those are halved that have the most clients around them, times their size."""
        instance = self._run.instance
        (cells, site), tree = (
            cell_model.usable(instance, cell_model.covering_cells(instance)),
            KDTree(instance.clients["point"]),
        )
        for _ in range(40):
            if not 0 < len(cells) < count:
                break
            centres, radius = cell_model.extents(instance, cells)
            crowd = radius * (0.1 + tree.query_ball_point(centres, 1.2 * radius, return_length=True))
            cells, site = cell_model.split(instance, cells, site, np.argsort(-crowd)[: 1 + len(cells) // 5])
        return cells, site

    def _refine(self, chosen: Array, kept: Array, cutoff: float) -> None:
        assert self._cells is not None
        (cells, site), instance = self._cells, self._run.instance
        self._floor = self._floor if kept.all() else min(self._floor, cutoff)
        room = (self._columns // cells.shape[1] - np.count_nonzero(kept)) // (cells.shape[1] - 1)
        chosen = chosen[
            kept[chosen] & (cell_model.extents(instance, cells[chosen])[1] > 1e-9 * np.abs(cells).max(initial=0.0))
        ][: max(0, room)]
        if len(chosen) or not kept.all():
            self._cells, self._model = (
                cell_model.split(instance, cells[kept], site[kept], (np.cumsum(kept) - 1)[chosen]),
                None,
            )


def _relaxed(model: CellModel, last: Relaxation | None) -> Relaxation:
    """Two facilities at one point could be merged, unless a minimum load and another rule both stand in the way."""
    instance, stays = model.instance, model.cell < 0
    pairs = nearest_pairs(instance, max(1, _MOST_PAIRS // len(instance.clients)))
    copies = instance.copies(pairs.client, pairs.option)
    if instance.min_load.any() and (instance.capacitated or instance.min_count > 1):
        total = instance.demand.sum() or 1.0
        most = np.minimum(instance.max_count, total / np.maximum(instance.min_load, 1e-9 * total) + 1)
        copies = np.maximum(copies, most.astype(np.int64))
    copies[stays] = 1
    relaxation = Relaxation(instance, pairs, None if last is None else last.multipliers, copies, 5 * WARM_STEP)
    if stays.any() and np.count_nonzero(stays) == np.count_nonzero(instance.side_rows[-1].lower):
        relaxation.reset(relaxation.multipliers, np.where(stays, OPEN, relaxation.status), step=5 * WARM_STEP)
    return relaxation


class PointSearch(Activity):
    scope = ANYWHERE

    def __init__(self, run: Run, bounding: CellBound) -> None:
        self._run, self._bounding, self._work = run, bounding, _SEARCH_WORK

    @property
    def share(self) -> float:
        return min(1.0, 20 / max(1, len(self._run.plan.option))) if self._run.plan else 3.0

    def next_task(self) -> Task | None:
        run, instance, points = self._run, self._run.searched, self._bounding.points
        start = run.plan or run.hint
        facilities = max(1, instance.least_count, 0 if start is None else len(start.option))
        if instance.roads is None and len(points):
            points = grounded(instance, points, run.random)
        work = len(instance.clients) * max(
            _SEARCH_WORK / 3, min(self._work, run.work_left() / 4 / len(instance.clients))
        )
        start = None if self._work > _SEARCH_WORK and run.random.random() < 0.4 else start
        schedule, self._work = (
            Schedule(work, log_uniform(run, _TEMPERATURES), run.seed()),
            min(_MOST_WORK, _GROWTH * self._work),
        )
        prior = Prior(facilities, points=points)
        return Task(lambda: improve(instance, start, prior, schedule, run.clock), run.merge, work + overhead(instance))
