"""Runs the annealing kernel on an instance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import Pairs
from siting.core.plan import Plan
from siting.core.pool import MOST_FLOWS
from siting.model.values import Array
from siting.search import loop
from siting.search.schedule import Schedule
from siting.search.setup import on_sites, with_moving_facilities
from siting.search.state import NOBODY, State

Trail = list[Plan] | None  # if a list, a run adds plans that it passes through, feasible or not

_SLICE_WORK = 2_000_000  # after which the clock is read
_LEAST_STAGES = 60  # of temperature, however short the run
_COLD = 0.004  # the last temperature, at which next to nothing moves
_COOL, _QUENCH = 0.012, 0.85  # little is gained below this temperature, so it comes only so far into the run
_OVERLOAD_TIME = 0.05  # the share of the time that a facility may be overloaded
_FIRST_FINE = 2.0  # for a unit of overload, in mean costs of a unit of demand
_LEAST_FINES = (1.0, 3.0)  # likewise, at the start and at the end; low fines let load pass through full facilities
_REPAIRS = 30  # short stages with steeply rising fines, for a run that ends overloaded
_REPAIR_RISE = 1.6
_GLIMPSES = 60  # the most plans that a run leaves on its trail
_GO_ON = np.zeros(0, np.int64)  # the start that tells the kernel to go on from where it is
_HURRY = 2.2  # to be cold before the clock runs out: from half time on, it cools at least this fast


def anneal(
    instance: Instance, pairs: Pairs, start: Plan, appeal: Array, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan:
    """The best feasible plan; if none was seen, the last, which may be overloaded or leave clients out.

    Each option opens once at most. `appeal` is how readily each is tried, from 0 to 1. The heat is a share of the
    mean cost of a client.
    """
    state = on_sites(instance, pairs, appeal, schedule.seed)
    return _Annealing(state, instance, np.arange(len(instance.options))).run(
        start, start.option, schedule, clock, trail
    )


def anneal_moving(instance: Instance, start: Plan, schedule: Schedule, clock: Clock, trail: Trail = None) -> Plan:
    """`anneal`, where facilities may stand anywhere."""
    state, kind, slots = with_moving_facilities(instance, start, schedule.seed)
    return _Annealing(state, instance, kind).run(start, slots, schedule, clock, trail)


@dataclass(frozen=True)
class _Annealing:
    state: State
    instance: Instance
    option: Array  # of each of the state's facilities

    def run(self, start: Plan, slots: Array, schedule: Schedule, clock: Clock, trail: Trail) -> Plan:
        """`slots` is the state's facility for each of the start's."""
        given = np.full(len(self.instance.clients), NOBODY)
        given[start.client] = slots[start.facility]
        loop.anneal(self.state, given, 0, 0.0, 0.0)
        glimpses = min(_GLIMPSES, MOST_FLOWS // len(given))
        for progress in _cool(self.state, self.instance, schedule, clock):
            if trail is not None and len(trail) < progress * glimpses:
                trail.append(self._plan(best=False))
        return self._plan(best=self.state.totals[0]["best_cost"] < np.inf).completed(self.instance)

    def _plan(self, best: bool) -> Plan:
        """The best so far or the present one, with all of the state's facilities, idle or not."""
        which = "best_" if best else ""
        facility = self.state.clients[f"{which}facility"].astype(np.int64)
        client = np.flatnonzero(facility != NOBODY)
        points = np.column_stack([self.state.facilities[which + axis] for axis in "xyz"])
        return Plan(self.option, points, client, facility[client], np.ones(len(client)))


def _cool(state: State, instance: Instance, schedule: Schedule, clock: Clock) -> Iterator[float]:
    """After each stage, how far along the run is, from 0 to 1."""
    totals, fines = state.totals[0], state.facilities["fine"]
    scale = _mean_cost(state)
    unit = scale / (instance.demand.mean() or 1.0)
    fines[:], totals["most_fine"] = _FIRST_FINE * unit, 1e9 * unit
    heats = np.log([schedule.heat, min(schedule.heat, _COOL), _COLD])
    seconds, first = clock.remaining(), totals["work"]
    stage = int(min(_SLICE_WORK, schedule.work / _LEAST_STAGES)) + 1
    while not clock.expired():
        hurry = _HURRY * (0.5 - clock.remaining() / seconds) if seconds < np.inf else 0.0
        progress = max((totals["work"] - first) / schedule.work, hurry)
        if progress >= 1:
            break
        totals["least_fine"] = unit * _LEAST_FINES[0] * (_LEAST_FINES[1] / _LEAST_FINES[0]) ** progress
        np.maximum(fines, totals["least_fine"], out=fines)
        temperature = scale * float(np.exp(np.interp(progress, (0, _QUENCH, 1), heats)))
        loop.anneal(state, _GO_ON, totals["work"] + stage, temperature, _OVERLOAD_TIME)
        yield progress
    for _ in range(_REPAIRS):
        if totals["overloaded"] == 0 or clock.expired():
            break
        fines *= _REPAIR_RISE
        loop.anneal(state, _GO_ON, totals["work"] + stage // 4 + 1, scale * _COLD, 0.0)


def _mean_cost(state: State) -> float:
    """Of a client in the present plan; where that is 0, something else that sets a scale."""
    clients = state.clients
    left_out = ~clients["needed"] & (clients["facility"] == NOBODY)
    cost = state.totals[0]["cost"] + clients["penalty"][left_out].sum()
    return float(cost or clients["penalty"].max() / 10 or 1.0) / len(clients)
