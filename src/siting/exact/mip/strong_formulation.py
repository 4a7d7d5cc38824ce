"""The textbook MIP in its strong formulation: a variable to open each option, and one for each pair.

It takes the three kinds of rule data as they are: pair costs in the objective, two rows for a load, and the side rows.
Its bound holds for the plans that use only the pairs given. Its plans are costed again, and one that fits only thanks
to the solver's tolerance is repaired or cut off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from siting.clock import Clock
from siting.data.features import CONTINUOUS, GENERAL, handles
from siting.data.forms import Copies
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.data.side_rows import COUNT_ROW, SLACK, SideRows
from siting.exact.mip.background import Result
from siting.exact.mip.highs import Model
from siting.exact.mip.supply_rows import SupplyRows
from siting.model.values import Array

_NO_FLOW = 1e-12  # smaller shares are rounding
_WHOLE = 1e-10  # a client that lacks less than this share is served in full
_RETRIES = 20  # after a plan that fits only thanks to the solver's tolerance


@dataclass(frozen=True)
class Outcome:
    """A feasible plan, if one was found, and a bound on the plans that use only the given pairs."""

    plan: Plan | None = None
    bound: float = -np.inf
    solved: bool = False


@handles(GENERAL - CONTINUOUS)
def solve_pairs(
    instance: Instance,
    pairs: Pairs,
    clock: Clock,
    *,
    start: Plan | None = None,
    forced: Array | None = None,
    nodes: int | None = None,
    watch: Callable[[Outcome], object] | None = None,
    **options: Any,
) -> Outcome:
    """Solve the instance on these pairs alone. `forced` marks options that must open."""
    if (np.diff(pairs.start) == 0)[~instance.optional].any():
        return Outcome(None, np.inf, True)
    if not instance.exclusive:
        return _solve_copies(instance, pairs, clock, start, forced, nodes, watch, options)
    formulation = _Formulation(instance, pairs, forced)
    outcome = Outcome()
    for _ in range(_RETRIES):
        result = formulation.model.solve(
            clock,
            size=formulation.size,
            start=None if start is None else formulation.values(start),
            nodes=nodes,
            watch=None if watch is None else lambda result: watch(formulation.outcome(result, None)),
            **options,
        )
        outcome = formulation.outcome(result, clock)
        if outcome.plan is not None or result.values is None or not result.solved:
            break
        options |= {"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
        if not formulation.forbid_overloads(result.values):
            break
    return outcome


def _solve_copies(
    instance: Instance,
    pairs: Pairs,
    clock: Clock,
    start: Plan | None,
    forced: Array | None,
    nodes: int | None,
    watch: Callable[[Outcome], object] | None,
    options: dict[str, Any],
) -> Outcome:
    times = instance.copies(pairs.client, pairs.option)
    if start is not None:
        times = np.maximum(times, np.bincount(start.option, minlength=len(times)))
    copies = Copies.of(instance, times)

    def lift(outcome: Outcome) -> Outcome:
        return Outcome(outcome.plan and copies.lift(outcome.plan), outcome.bound, outcome.solved)

    outcome = solve_pairs(
        copies.instance,
        copies.pairs(pairs),
        clock,
        start=start and copies.lower(start),
        forced=None if forced is None else np.isin(np.arange(times.sum()), copies.first[forced]),
        nodes=nodes,
        watch=watch and (lambda outcome: watch(lift(outcome))),
        **options,
    )
    return lift(outcome)


def model_size(instance: Instance, pairs: Pairs) -> int:
    """The pairs, each as often as its option may open."""
    return len(pairs) if instance.exclusive else int(instance.copies(pairs.client, pairs.option)[pairs.option].sum())


def covers(instance: Instance) -> bool:
    """Where transport is free and clients do not compete, the model needs no flows: it is a covering problem."""
    return instance.free_service and instance.separable


@handles(GENERAL - CONTINUOUS)
def transport(
    instance: Instance, pairs: Pairs, opened: Array, clock: Clock, suppliers: Array | None = None
) -> Plan | None:
    """The best split flows from the options that are open, by linear programming, under any rules."""
    pairs = pairs.keeping(np.isin(pairs.option, opened))
    if (np.diff(pairs.start) == 0)[~instance.optional].any():
        return None
    model, is_open = Model(), np.isin(np.arange(len(instance.options)), opened)
    opening, flow = (
        model.columns(0.0 * is_open, is_open, is_open, integer=False),
        model.columns(_costs(instance, pairs), integer=False),
    )
    _serve_once(model, instance, pairs, flow)
    _limit_loads(model, instance, pairs, opening, flow)
    for block in instance.rows:
        if block.flow is not None:
            _add_side_rows(model, instance, block, pairs, opening, flow)
    if instance.supply is not None:
        SupplyRows(model, instance, pairs, flow, instance.supply.fixed >= 0 if suppliers is None else suppliers)
    result = model.solve(clock, size=_size(instance, pairs), proof=False, primal_feasibility_tolerance=1e-9)
    return (
        None if result.values is None else _plan(instance, pairs, result.values[flow], opened).with_suppliers(suppliers)
    )


def _costs(instance: Instance, pairs: Pairs) -> Array:
    """Without the inbound costs, by which the lists are ordered."""
    return pairs.cost if instance.supply is None else instance.cost(pairs.client, pairs.option)


def side_blocks(instance: Instance) -> list[SideRows]:
    """The instance's `rows`, with the count raised to what it takes to hold the demand."""
    blocks = list(instance.rows)
    blocks[COUNT_ROW] = blocks[COUNT_ROW].between(instance.least_count, instance.max_count)
    return blocks


def add_rows(model: Model, block: SideRows, *terms: tuple[Array, Array, Array]) -> None:
    """A term is (option, column, coefficient), and goes into that option's row."""
    terms = tuple((block.row[option], column, value) for option, column, value in terms)
    unit = float(_unit(np.array(max(np.abs(value).max(initial=0.0) for _, _, value in terms) or 1.0), least=1))
    entries = ((row[row >= 0], column[row >= 0], value[row >= 0] / unit) for row, column, value in terms)
    model.rows(len(block), block.lower / unit, block.upper / unit, *entries)


def one_at_each_site(model: Model, instance: Instance, option: Array, opened: Array) -> None:
    """Each column in `opened` opens that `option`."""
    sites, site = np.unique(instance.options["site"][option], return_inverse=True)
    if instance.exclusive and len(sites) < len(site):
        model.rows(len(sites), -np.inf, 1, (site, opened, 1))


def _add_side_rows(model: Model, instance: Instance, block: SideRows, pairs: Pairs, opened: Array, flow: Array) -> None:
    terms = [(np.arange(len(opened)), opened, block.opening)]
    if block.flow is not None:
        counted = instance.distance(pairs.client, pairs.option) <= block.within
        terms.append((pairs.option[counted], flow[counted], block.flow[pairs.client[counted]]))
    add_rows(model, block, *terms)


def _limit_loads(model: Model, instance: Instance, pairs: Pairs, opened: Array, flow: Array) -> None:
    each, demand = np.arange(len(opened)), instance.demand[pairs.client]
    if instance.capacitated:
        capacity, unit = _capacities(instance)
        model.rows(
            len(each), -np.inf, 0, (pairs.option, flow, demand / unit[pairs.option]), (each, opened, -capacity / unit)
        )
    if (least := instance.options["min_load"]).any():
        unit = _unit(np.where(least > 0, least, 1.0))
        counted = np.minimum(demand, np.inf if instance.split else least[pairs.option]) * (least > 0)[pairs.option]
        model.rows(
            len(each), 0, np.inf, (pairs.option, flow, counted / unit[pairs.option]), (each, opened, -least / unit)
        )


def _serve_once(model: Model, instance: Instance, pairs: Pairs, flow: Array, most: float = 1) -> Array:
    """Returns the columns for the shares that are left out."""
    optional = np.flatnonzero(instance.optional)
    left_out = model.columns(instance.clients["unserved_cost"][optional], integer=False)
    model.rows(len(instance.clients), 1, most, (pairs.client, flow, 1), (optional, left_out, 1))
    return left_out


class _Formulation:
    def __init__(self, instance: Instance, pairs: Pairs, forced: Array | None) -> None:
        self._instance, self._pairs = instance, pairs
        self._latest: tuple[Array | None, Plan | None] = None, None
        self._overloads_seen = False
        self.size = _size(instance, pairs)
        options = instance.options
        self.model = model = Model()
        self._open = opened = model.columns(options["fixed"], 0 if forced is None else forced, integer=True)
        if covers(instance):
            self._flow = flow = opened[pairs.option]
        else:
            self._flow = flow = model.columns(
                _costs(instance, pairs), integer=not (instance.separable or instance.split)
            )
            each = np.arange(len(pairs))
            model.rows(len(pairs), -np.inf, 0, (each, flow, 1), (each, opened[pairs.option], -1))
        self._left_out = _serve_once(model, instance, pairs, flow, np.inf if covers(instance) else 1)
        _limit_loads(model, instance, pairs, opened, flow)
        if instance.capacitated:
            capacity, unit = _capacities(instance)
            if (capacity / unit.max() > 1e-6).all():  # implied, but it lets the solver round up to whole facilities
                model.rows(1, instance.mandatory_demand / unit.max(), np.inf, (0, opened, capacity / unit.max()))
        for block in side_blocks(instance):
            _add_side_rows(model, instance, block, pairs, opened, flow)
        one_at_each_site(model, instance, np.arange(len(options)), opened)
        self._supply = None if instance.supply is None else SupplyRows(model, instance, pairs, flow)
        self._constant = model.columns([instance.offset] * bool(instance.offset > 0), 1, 1, integer=False)

    def values(self, plan: Plan) -> Array | None:
        """The plan in the model's terms, if the model has all of its pairs."""
        count = len(self._instance.options)
        if len(self._pairs) == 0:
            return None
        keys = self._pairs.client.astype(np.int64) * count + self._pairs.option
        order = np.argsort(keys)
        wanted = plan.client * count + plan.option[plan.facility]
        found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        if (keys[found] != wanted).any():
            return None
        values = np.zeros(self.model.width)
        values[self._open[plan.option]], values[self._flow[found]] = 1, plan.share
        values[self._left_out] = plan.unserved(self._instance)[self._instance.optional]
        values[self._constant] = 1
        if self._supply is not None:
            self._supply.fill_in(values, plan)
        return values

    def outcome(self, result: Result, clock: Clock | None) -> Outcome:
        """With a clock, split flows that the solver's tolerance has spoilt are solved again."""
        instance, pairs = self._instance, self._pairs
        if result.values is None:
            return Outcome(None, result.bound, result.solved)
        opened = np.flatnonzero(result.values[self._open] > 0.5)
        used = None if self._supply is None else result.values[self._supply.paid] > 0.5
        if result.values is not self._latest[0]:
            found = _plan(instance, pairs, result.values[self._flow], opened).with_suppliers(used)
            self._latest = result.values, _feasible(instance, found)
        plan = self._latest[1]
        if plan is None and instance.split and clock is not None:
            plan = transport(instance, pairs, opened, clock, used)
            plan = plan and _feasible(instance, plan)
        return Outcome(plan, result.bound, result.solved and plan is not None)

    def forbid_overloads(self, values: Array) -> bool:
        """Cut off the sets of clients that overload their facility. False if solving again cannot help."""
        instance, pairs = self._instance, self._pairs
        first_time, self._overloads_seen = not self._overloads_seen, True
        if instance.split:
            return first_time
        used = np.flatnonzero(values[self._flow] > 0.5)
        loads = np.bincount(pairs.option[used], instance.demand[pairs.client[used]], len(instance.options))
        overloaded = np.flatnonzero(loads > instance.capacity)
        for option in overloaded:
            together = used[pairs.option[used] == option]
            self.model.rows(1, -np.inf, len(together) - 1, (0, self._flow[together], 1))
        return first_time or len(overloaded) > 0


def _capacities(instance: Instance) -> tuple[Array, Array]:
    """Capacities as given, and for each a unit in which it is neither tiny nor huge."""
    capacity = np.minimum(instance.options["capacity"], instance.demand.sum() * (1 + SLACK))
    size = np.where(capacity > 0, capacity, instance.demand.max() or 1.0)
    return capacity, _unit(size)


def _unit(size: Array, least: float = 64) -> Array:
    """A power of two. Sizes in a range that suits the solver's tolerances stay as they are, and so whole."""
    return np.where((size >= least) & (size <= 2**20), 1.0, 2.0 ** np.round(np.log2(size / 1024)))


def _size(instance: Instance, pairs: Pairs) -> float:
    """A simple bound on the optimum, or where that is 0, the least cost that is not."""
    unserved_cost, listed = instance.clients["unserved_cost"], np.diff(pairs.start) > 0
    costs = np.concatenate([pairs.cost, instance.options["fixed"], unserved_cost[instance.optional]])
    cheapest = unserved_cost.copy()
    cheapest[listed] = np.minimum(unserved_cost[listed], pairs.cost[pairs.start[:-1][listed]])
    least = cheapest.sum() + max(0.0, instance.options["fixed"].min()) * (instance.least_count > 0)
    return float(least or np.abs(costs[costs != 0]).min(initial=np.inf if costs.any() else 0.0))


def _plan(instance: Instance, pairs: Pairs, flow: Array, opened: Array) -> Plan:
    usable = np.isin(pairs.option, opened)
    if instance.split:
        used = np.flatnonzero(usable & (flow > _NO_FLOW))
        served = np.bincount(pairs.client[used], flow[used], len(instance.clients))
        share = flow[used] / np.where(instance.optional & (served < 1 - _WHOLE), 1.0, served)[pairs.client[used]]
    else:
        worthwhile = pairs.cost <= instance.clients["unserved_cost"][pairs.client]
        used = np.flatnonzero(usable & (worthwhile if instance.separable else flow > 0.5))
        used = used[np.unique(pairs.client[used], return_index=True)[1]]  # a client's cheapest comes first
        share = np.ones(len(used))
    return Plan.from_flows(instance, pairs.client[used].astype(np.int64), pairs.option[used], share, opened)


def _feasible(instance: Instance, plan: Plan) -> Plan | None:
    """The plan, without needless idle facilities, if it meets every rule."""
    cost, trimmed = plan.cost(instance), plan.completed(instance)
    if cost == np.inf:
        return None
    return trimmed if trimmed.cost(instance) <= cost * (1 + 1e-12) else plan
