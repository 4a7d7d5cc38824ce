"""Geographic decomposition of a large plan: cut all of it into tiles, anneal each, join them, and cut elsewhere.

The slack of each side row is shared out among the tiles, so that feasible tiles join into a feasible plan.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from siting.auto.activities.regions import log_uniform, nearest_facilities, reanneal
from siting.data.features import GENERAL
from siting.data.instance import Instance
from siting.data.plan import Plan, joined
from siting.data.side_rows import SideRows
from siting.data.subproblem import Subproblem
from siting.model.values import Array
from siting.runtime.run import Run
from siting.runtime.scheduler import Activity, Task
from siting.search.improve import Prior, SearchResult
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_FIRST_WORK, _WORK_GROWTH, _MOST_WORK = 400.0, 3.0, 1e5  # for each client, from one round to the next
_ROUNDS_LEFT = 4  # a round takes this part of the time that is left
_TEMPERATURES = (0.01, 0.1)


class Tiles(Activity):
    """The plan may break rules at first; the run is offered it after each round. `options` are worth trying."""

    scope = GENERAL
    portable = True

    def __init__(self, run: Run, plan: Plan, options: Array, bias: Array | None) -> None:
        self._run, self._plan, self._options, self._bias = run, plan, options, bias
        self._parts: list[Subproblem] = []
        self._results: list[Plan] = []
        self._started = self._waiting = self._rounds = 0
        self._work, self._cost = _FIRST_WORK, np.inf

    def next_task(self) -> Task | None:
        run = self._run
        if self._started == len(self._parts):
            if self._waiting:
                return None
            self._begin_round()
        index, part = self._started, self._parts[self._started]
        self._started, self._waiting = index + 1, self._waiting + 1
        schedule = Schedule(self._work * len(part.clients), log_uniform(run, _TEMPERATURES), run.seed())
        prior = Prior(len(part.start.option), None if self._bias is None else self._bias[part.options])
        return Task(
            partial(reanneal, part.with_prices(run.prices), prior, schedule, run.clock, False),
            partial(self._finish, index),
            schedule.work,
        )

    def _begin_round(self) -> None:
        run, clients = self._run, len(self._run.instance.clients)
        if run.plan is not None and run.plan is not self._plan and self._rounds and run.cost < self._cost < np.inf:
            self._plan = run.plan  # another activity has done better
        self._parts = list(_tiles(run.instance, self._plan, self._options, run.random))
        self._results, self._started = [part.start for part in self._parts], 0
        slots = run.limits.threads + (0 if run.limits.remote is None else run.limits.remote.slots)
        most = min(_MOST_WORK, _FIRST_WORK * _WORK_GROWTH ** min(self._rounds, 9))
        self._work = max(
            _FIRST_WORK, min(most, run.work_left() * min(slots, len(self._parts)) / clients / _ROUNDS_LEFT)
        )
        self._rounds += 1

    def _finish(self, index: int, found: SearchResult | None) -> None:
        self._waiting -= 1
        if found is not None and found.plan is not None:
            self._results[index] = found.plan
        if self._waiting == 0 and self._started == len(self._parts):
            self.hand_in()

    def hand_in(self) -> None:
        """Join the tiles as they are now."""
        if self._parts:
            self._plan = joined(*(part.lift(plan) for part, plan in zip(self._parts, self._results, strict=True)))
            self._parts, self._started = [], 0
            self._cost = self._run.cost if self._run.offer(self._plan) else self._plan.cost(self._run.instance)


def _tiles(instance: Instance, plan: Plan, options: Array, random: np.random.Generator) -> Iterator[Subproblem]:
    if len(plan.option) == 0:
        yield Subproblem.cut(instance, plan, np.zeros(0, bool), options, np.arange(len(instance.clients)))
        return
    points, missing = instance.spatial(plan.point), plan.unserved(instance)
    size = int(np.clip(TUNING.tile_clients * len(points) / len(instance.clients), *TUNING.tile_facilities))
    members = _halves(points, np.arange(len(points)), size, random)
    tile, rank = np.zeros((2, len(points)), np.int64)
    for number, own in enumerate(members):
        tile[own], rank[own] = number, np.arange(len(own))

    def by_tile(rows: Array, owner: Array) -> list[Array]:
        order = np.argsort(owner, kind="stable")
        return np.split(rows[order], np.searchsorted(owner[order], np.arange(1, len(members))))

    left_out = np.flatnonzero(missing)
    flows, extra = (
        by_tile(np.arange(len(plan.client)), tile[plan.facility]),
        by_tile(left_out, tile[nearest_facilities(instance, plan, left_out)]),
    )
    choices = (
        [options] * len(members) if instance.continuous else by_tile(options, tile[_keepers(instance, plan, options)])
    )
    shares = [_shared_out(instance, plan, block, tile, choices, random) for block in instance.rows]
    for number, own in enumerate(members):
        rows = flows[number]
        local = Plan(plan.option[own], plan.point[own], plan.client[rows], rank[plan.facility[rows]], plan.share[rows])
        limits = [(lower[number], upper[number]) for lower, upper in shares]
        yield Subproblem.of(local, choices[number], limits, extra[number], missing[extra[number]])


def _shared_out(
    instance: Instance, plan: Plan, block: SideRows, tile: Array, choices: list[Array], random: np.random.Generator
) -> tuple[Array, Array]:
    """The limits, tiles by rows: what a tile uses, and a share of the slack of each row in which it has an option."""
    used, present = np.zeros((len(choices), len(block) + 1)), np.zeros((len(choices), len(block) + 1), bool)
    np.add.at(used, (tile, block.row[plan.option]), plan.contributions(instance, block))
    present[tile, block.row[plan.option]] = True
    for number, options in enumerate(choices):
        present[number, block.row[options]] = True
    used, present, order = used[:, :-1], present[:, :-1], random.permutation(len(choices))
    turn, sharing = np.empty_like(used), np.maximum(1, present.sum(axis=0))
    turn[order] = np.cumsum(present[order], axis=0) - 1

    def dealt(slack: Array) -> Array:
        if block.flow is None and np.isin(block.opening, (0, 1)).all():  # whole facilities
            return np.where(present, np.floor((slack + turn) / sharing), 0.0)
        return np.where(present, slack / sharing, 0.0)

    lower, upper = used - dealt(used.sum(axis=0) - block.lower), used + dealt(block.upper - used.sum(axis=0))
    return lower, np.maximum(upper, np.minimum(0.0, block.upper))


def _halves(points: Array, rows: Array, size: int, random: np.random.Generator) -> list[Array]:
    """Cut roughly across the longer side, at a random place and angle, so that no border stays where it was."""
    if len(rows) <= 1.4 * size:
        return [rows]
    offset = points[rows] - points[rows].mean(axis=0)
    order = np.argsort(offset @ (offset.T @ offset @ random.normal(size=3)), kind="stable")
    cut = round(len(rows) * random.uniform(0.35, 0.65))
    return _halves(points, rows[order[:cut]], size, random) + _halves(points, rows[order[cut:]], size, random)


def _keepers(instance: Instance, plan: Plan, options: Array) -> Array:
    """For each option, the facility in whose tile it goes: the one on its site, or else the nearest."""
    from scipy.spatial import KDTree

    occupant = np.full(instance.options["site"].max() + 1, -1)
    occupant[instance.options["site"][plan.option]] = np.arange(len(plan.option))
    keeper = occupant[instance.options["site"][options]]
    return np.where(
        keeper >= 0,
        keeper,
        KDTree(instance.spatial(plan.point)).query(instance.spatial(instance.options["point"][options]))[1],
    )
