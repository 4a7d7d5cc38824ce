"""Runs the annealing kernel on an instance."""

from dataclasses import dataclass

import numpy as np

from siting.core.clock import Clock
from siting.core.instance import SLACK, Instance
from siting.core.pairs import Pairs
from siting.core.plan import Plan
from siting.model.values import Array
from siting.search import loop
from siting.search.state import CLIENT, FACILITY, LINK, NOBODY, TOTALS, State

_SLICE_WORK = 2_000_000  # about 30 ms, after which the clock is read
_LEAST_STAGES = 60  # of temperature, however short the run
_COLD = 0.004  # the last temperature, at which next to nothing moves
_OVERLOAD_TIME = 0.05  # the share of the time that a facility may be overloaded
_FINE_THRESHOLD = 0.1  # of the mean demand; without it, tiny overloads linger
_FIRST_FINE = 2.0  # for a unit of overload, in mean costs of a unit of demand
_LEAST_FINES = (0.5, 3.0)  # likewise, at the start and at the end; low fines let load pass through full facilities
_REPAIRS = 30  # short stages with steeply rising fines, for a run that ends overloaded
_REPAIR_RISE = 1.6


@dataclass(frozen=True)
class Schedule:
    """How long a run lasts, and its first temperature as a share of the mean cost of a client."""

    work: float
    heat: float
    seed: int


def anneal(instance: Instance, pairs: Pairs, start: Array, appeal: Array, schedule: Schedule, clock: Clock) -> Plan:
    """The best feasible plan; if none was seen, the last, which may be overloaded or leave clients out.

    `start` gives each client an option, or NOBODY. `appeal` is how readily each option is tried, from 0 to 1.
    """
    state = _build(instance, pairs, appeal, schedule.seed)
    loop.begin(state, start)
    _cool(state, schedule, clock, instance.demand.mean() or 1.0)
    option = state.clients["best_facility" if state.totals[0]["best_cost"] < np.inf else "facility"].astype(np.int64)
    client = np.flatnonzero(option != NOBODY)
    return Plan.from_flows(instance, client, option[client], np.ones(len(client)), option[client]).completed(instance)


def _cool(state: State, schedule: Schedule, clock: Clock, mean_demand: float) -> None:
    totals, fines = state.totals[0], state.facilities["fine"]
    scale = (totals["cost"] or totals["stranding_cost"] / 10) / len(state.clients)
    unit = scale / mean_demand
    fines[:], totals["most_fine"] = _FIRST_FINE * unit, 1e9 * unit
    seconds, first = clock.remaining(), totals["work"]
    stage = int(min(_SLICE_WORK, schedule.work / _LEAST_STAGES)) + 1
    while not clock.expired():
        hurry = 1.1 - 2.2 * clock.remaining() / seconds if seconds < np.inf else 0.0  # cool down before time is up
        progress = max((totals["work"] - first) / schedule.work, hurry)
        if progress >= 1:
            break
        totals["least_fine"] = unit * _LEAST_FINES[0] * (_LEAST_FINES[1] / _LEAST_FINES[0]) ** progress
        np.maximum(fines, totals["least_fine"], out=fines)
        temperature = scale * schedule.heat * (_COLD / schedule.heat) ** progress
        loop.anneal(state, totals["work"] + stage, temperature, _OVERLOAD_TIME)
    for _ in range(_REPAIRS):
        if totals["overloaded"] == 0 or clock.expired():
            break
        fines *= _REPAIR_RISE
        loop.anneal(state, totals["work"] + stage // 4 + 1, scale * _COLD, 0.0)


def _build(instance: Instance, pairs: Pairs, appeal: Array, seed: int) -> State:
    options = instance.options
    clients = np.zeros(len(instance.clients), CLIENT)
    clients["x"], clients["y"], clients["z"] = instance.clients["point"].T
    clients["row"], clients["facility"] = instance.clients["customer"], NOBODY
    for name in ("demand", "weight", "product"):
        clients[name] = instance.clients[name]

    sites, group = np.unique(options["site"], return_inverse=True)
    facilities = np.zeros(len(options), FACILITY)
    facilities["x"], facilities["y"], facilities["z"] = options["point"].T
    sunk = np.full(len(sites), np.inf)  # a required site costs at least this, used or not
    np.minimum.at(sunk, group, options["fixed"] * options["required"])
    facilities["fixed"], facilities["counted"] = options["fixed"] - sunk[group], ~options["required"]
    facilities["capacity"], facilities["appeal"] = instance.capacity, appeal
    facilities["column"], facilities["product"] = options["site"], options["product"]
    facilities["group"], facilities["type"] = group, len(sites) + options["type"]
    facilities["place"] = np.arange(len(options))

    required = len(np.unique(group[options["required"]]))
    totals = np.zeros(1, TOTALS)
    totals["best_cost"], totals["stranded"], totals["step"] = np.inf, len(clients), 1
    totals["random"] = np.random.default_rng(seed).integers(2**63)
    totals["metric"], totals["reach"] = instance.metric, min(instance.reach * (1 + SLACK), np.finfo(float).max)
    totals["min_count"], totals["max_count"] = instance.min_count - required, instance.max_count - required
    totals["capacitated"] = instance.capacitated
    totals["threshold"] = _FINE_THRESHOLD * instance.demand.mean()
    totals["stranding_cost"] = 10 * (options["fixed"].max() + pairs.cost.max(initial=0)) or 1.0
    facilities["fine"] = totals["stranding_cost"] / (totals["threshold"] or 1.0)  # the first plan avoids overload

    near = np.zeros(len(pairs), LINK)
    near["to"], near["cost"] = pairs.option, pairs.cost
    order = np.lexsort((instance.distance(pairs.client, pairs.option), pairs.option))
    around = np.zeros(len(pairs), LINK)
    around["to"], around["cost"] = pairs.client[order], pairs.cost[order]
    matrix = np.zeros((0, 0)) if instance.matrix is None else instance.matrix.view()
    matrix.flags.writeable = False
    return State(
        totals,
        clients,
        facilities,
        matrix,
        pairs.start,
        near,
        np.searchsorted(pairs.option[order], np.arange(len(options) + 1)),
        around,
        np.arange(len(options)),
        np.argsort(facilities["fixed"], kind="stable"),
        np.concatenate([np.ones(len(sites), np.int64), instance.type_limit]),
        *np.zeros((3, len(clients)), np.int64),
    )
