"""Simulated annealing over ruin and recreate: the cooling schedule, from an instance to the kernel and back.

After Schrimpf, Schneider, Stamm-Wilbrandt and Dueck, "Record breaking optimization results using the ruin and recreate
principle". A step opens or closes facilities or removes some neighbouring clients, inserts those greedily, and descends
by shifts and swaps. Capacities, minimum loads and side rows may be violated at a penalty, which adapts for each so that
it is violated a small share of the time. The best feasible plan is kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from siting.clock import Clock
from siting.data.cluster_pool import MOST_FLOWS
from siting.data.features import CLASSIC, CONTINUOUS, GENERAL, Feature, handles
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.model.values import Array
from siting.search.annealing import loop
from siting.search.annealing.layout import continuous_state, discrete_state
from siting.search.annealing.state import NOBODY, State
from siting.search.schedule import Schedule

Trail = list[Plan] | None  # if a list, a run adds plans that it passes through, feasible or not

_SLICE_WORK = 2_000_000  # after which the clock is read
_LEAST_STAGES = 60  # of temperature, however short the run
_COLD = 0.004  # the last temperature, at which next to nothing moves
_COOL, _QUENCH = 0.012, 0.85  # little is gained below this temperature, so it comes only so far into the run
_OVERLOAD_TIME = 0.05  # the share of the time that a facility may be overloaded
_FIRST_PENALTY = 2.0  # for a unit of overload, in mean costs of a unit of demand
_LEAST_PENALTIES = (
    1.0,
    3.0,
)  # likewise, at the start and at the end; low penalties let load pass through full facilities
_REPAIRS = 30  # short stages with steeply rising penalties, for a run that ends overloaded
_REPAIR_RISE = 1.6
_GLIMPSES = 60  # the most plans that a run leaves on its trail
_GO_ON = np.zeros(0, np.int64)  # the start that tells the kernel to go on from where it is
_HURRY = 2.2  # to be cold before the clock runs out: from half time on, it cools at least this fast


@handles(GENERAL - CONTINUOUS - {Feature.SUPPLIERS})
def anneal(
    instance: Instance, pairs: Pairs, start: Plan, bias: Array, schedule: Schedule, clock: Clock, trail: Trail = None
) -> Plan:
    """The best feasible plan; if none was seen, the last, which may be overloaded or leave clients out.

    Each option opens once at most. `bias` is how readily each is tried, from 0 to 1. The temperature is a share of the
    mean cost of a client.
    """
    state = discrete_state(instance, pairs, bias, schedule.seed)
    return _Annealing(state, instance, np.arange(len(instance.options))).run(
        start, start.option, schedule, clock, trail
    )


@handles(CLASSIC)
def anneal_continuous(instance: Instance, start: Plan, schedule: Schedule, clock: Clock, trail: Trail = None) -> Plan:
    """`anneal`, where facilities may stand anywhere."""
    state, kind, slots = continuous_state(instance, start, schedule.seed)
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
    totals, penalties = state.totals[0], state.facilities["penalty"]
    scale = _mean_cost(state)
    unit = scale / (instance.demand.mean() or 1.0)
    side_penalties = np.zeros(0) if state.side is None else state.side.rows["penalty"]
    penalties[:], side_penalties[:], totals["most_penalty"] = _FIRST_PENALTY * unit, _FIRST_PENALTY * unit, 1e9 * unit
    temperatures = np.log([schedule.temperature, min(schedule.temperature, _COOL), _COLD])
    seconds, first = clock.remaining(), totals["work"]
    stage = int(min(_SLICE_WORK, schedule.work / _LEAST_STAGES)) + 1
    while not clock.expired():
        hurry = _HURRY * (0.5 - clock.remaining() / seconds) if seconds < np.inf else 0.0
        progress = max((totals["work"] - first) / schedule.work, hurry)
        if progress >= 1:
            break
        totals["least_penalty"] = unit * _LEAST_PENALTIES[0] * (_LEAST_PENALTIES[1] / _LEAST_PENALTIES[0]) ** progress
        np.maximum(penalties, totals["least_penalty"], out=penalties)
        temperature = scale * float(np.exp(np.interp(progress, (0, _QUENCH, 1), temperatures)))
        loop.anneal(state, _GO_ON, totals["work"] + stage, temperature, _OVERLOAD_TIME)
        yield progress
    for _ in range(_REPAIRS):
        if totals["overloaded"] + totals["violated"] == 0 or clock.expired():
            break
        penalties *= _REPAIR_RISE
        side_penalties *= _REPAIR_RISE
        loop.anneal(state, _GO_ON, totals["work"] + stage // 4 + 1, scale * _COLD, 0.0)


def _mean_cost(state: State) -> float:
    """Of a client in the present plan; where that is 0, something else that sets a scale."""
    clients = state.clients
    left_out = ~clients["needed"] & (clients["facility"] == NOBODY)
    cost = state.totals[0]["cost"] + clients["unserved_cost"][left_out].sum()
    cost -= np.minimum(0.0, state.facilities["fixed"][state.facilities["size"] > 0]).sum()
    return float(max(0.0, cost) or clients["unserved_cost"].max() / 10 or 1.0) / len(clients)
