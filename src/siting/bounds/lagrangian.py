"""The Lagrangian relaxation: put a price on serving each client, and the problem falls into one knapsack an option.

The count, the limits on sites and types, and "open capacity covers demand" stay in the relaxation. Every set of
prices gives a bound on the whole problem, since no price may pass the cheapest cost left off its client's list.
"""

import numpy as np

from siting.bounds import knapsack, selection, volume
from siting.bounds.state import CLOSED, COLUMN, FREE, GROUP, OPEN, ROW, SETTINGS, State
from siting.core.clock import Clock
from siting.core.instance import Instance
from siting.core.pairs import Pairs
from siting.model.values import Array

WARM_STEP = 0.02  # from prices that are nearly right

_FIRST_STEP = 0.1
_COVER_FACILITIES = 120  # with more facilities than this, rounding up to whole ones adds next to nothing
_COVER_OPTIONS = 1500  # and with more options, the cover's knapsack takes longer than all the others
_SLICE_WORK = 5_000_000  # after which the clock is read
_PROBING_WORK = 2_000_000  # up to here, each option is held open in turn and the choice is made again
_CLOSING_WORK = 20_000_000  # the same for holding each chosen one closed
_LEAD = 0.1  # the ascent aims this share above the bound
_NEAR_THE_AIM, _BOLDEST = 0.7, 16.0  # when it gets so far, it aims twice as high, up to so many times
_RUNAWAY = 1e120  # an infeasible problem's bound grows without end
_SETTLED_STEP = 2e-4  # steps this small no longer move the bound


class Relaxation:
    def __init__(
        self,
        instance: Instance,
        pairs: Pairs,
        prices: Array | None = None,
        copies: Array | None = None,
        step: float = _FIRST_STEP,
    ) -> None:
        """With fewer `copies` than an option may need, the result is a guide and not a bound."""
        self.instance, self.pairs = instance, pairs
        self._state = _build(instance, pairs, instance.copies(pairs.client, pairs.option) if copies is None else copies)
        self._settings = self._state.settings[0]
        self.reset(_first_prices(instance, pairs) if prices is None else prices, step=step)

    @property
    def bound(self) -> float:
        return float(self._settings["bound"])

    @property
    def prices(self) -> Array:
        return self._state.rows["best_price"].copy()

    @property
    def status(self) -> Array:
        return self._state.columns["status"].copy()

    @property
    def openings(self) -> Array:
        """How often each option has been chosen of late: an estimate of its value in the linear relaxation."""
        return self._state.columns["opening"].copy()

    @property
    def room_prices(self) -> Array:
        """What a unit of each option's capacity is worth. This and `earnings` hold after `conditional_bounds`."""
        return self._state.columns["room_price"].copy()

    @property
    def earnings(self) -> Array:
        columns = self._state.columns
        relaxed_types = len(self._state.rows) > len(self.instance.clients)
        return columns["fixed"] - columns["value"] - relaxed_types * self._state.rows["best_price"][columns["type_row"]]

    @property
    def work(self) -> int:
        return int(self._settings["work"])

    @property
    def settled(self) -> bool:
        return bool(self._settings["step"] < _SETTLED_STEP)

    def reset(
        self,
        prices: Array,
        status: Array | None = None,
        *,
        step: float = _FIRST_STEP,
        patience: int = 20,
        memory: float = 0.1,
    ) -> None:
        """Start again from these prices, with options held open or closed as before or as `status` says."""
        rows, columns = self._state.rows, self._state.columns
        if status is not None:
            columns["status"] = status
        rows["best_price"] = 0.0
        rows["best_price"][: len(prices)] = prices[: len(rows)]
        rows["best_price"] = np.clip(rows["best_price"], rows["floor"], rows["ceiling"])
        self._rescale()
        settings = self._settings
        settings["step"], settings["patience"], settings["memory"], settings["failures"] = step, patience, memory, 0
        settings["bound"] = volume.restart(self._state, False)
        rows["direction"], columns["opening"] = rows["slope"], columns["chosen"]

    def refine(self) -> None:
        """Take up a settled ascent again, with small steps and a long memory."""
        self.reset(self.prices, step=WARM_STEP / 4, patience=40, memory=0.03)

    def go_on_from(self, other: "Relaxation", origin: Array | None = None) -> None:
        """Take up the ascent of one with other lists. `origin` is each option's number there, or -1 if it is new."""
        self._settings["step"] = max(other._settings["step"], WARM_STEP)
        self._state.rows["direction"] = other._state.rows["direction"]
        openings = other._state.columns["opening"]
        self._state.columns["opening"] = openings if origin is None else np.where(origin >= 0, openings[origin], 0.0)

    def improve(self, steps: int, clock: Clock, cost: float, enough: float = np.inf, work: float = np.inf) -> int:
        """Raise the bound, stopping at `enough`; `cost` is the best plan's, or infinity. Returns the steps taken."""
        work, done, boldness = work + self.work, 0, 1.0
        while done < steps and self.work < work and not (self.settled or clock.expired()):
            lead = boldness * _LEAD * max(abs(self.bound), float(self._state.rows["scale"].sum()))
            aim = min(self.bound + lead, max(cost, self.bound + lead / 200))
            near = self.bound + _NEAR_THE_AIM * lead  # the aim was too modest, and is set again
            taken = volume.ascend(self._state, min(steps - done, 100), self.work + _SLICE_WORK, aim, min(enough, near))
            boldness = min(2 * boldness, _BOLDEST) if self.bound >= near else 1.0
            if taken == 0 or not abs(self.bound) < _RUNAWAY:
                self._settings["step"] = 0.0
            done += taken
            self._rescale()
        return done

    def _rescale(self) -> None:
        rows, clients = self._state.rows, len(self.instance.clients)
        size = np.abs(rows["best_price"][:clients])
        typical = size.mean() or 1.0
        rows["scale"][:clients] = size + typical / 100
        rows["scale"][clients:] = (
            typical * clients / max(1, self.instance.fewest) / np.maximum(rows["target"][clients:], 1)
        )

    def values(self) -> Array:
        """Each option's fixed cost less its profit, at the best prices."""
        volume.restart(self._state, True)
        return self._state.columns["value"].copy()

    def conditional_bounds(self, closing: bool = True) -> tuple[Array, Array]:
        """For each option, a bound on the plans that open it; and one on those that do not, weak unless `closing`."""
        state, columns = self._state, self._state.columns
        bound = volume.restart(state, True)
        if_open, if_closed = np.full((2, len(columns)), bound)
        if not np.isfinite(bound):
            return if_open, if_closed
        free, chosen = columns["status"] == FREE, columns["chosen"] > 0
        base = bound - self._select()
        if closing and np.count_nonzero(free & chosen) * len(columns) < _CLOSING_WORK:
            if_closed[free & chosen] = base + self._probe(np.flatnonzero(free & chosen), CLOSED)
        if self._settings["cover"] > 0 or np.count_nonzero(free) * len(columns) < _PROBING_WORK:
            if_open[free & ~chosen] = base + self._probe(np.flatnonzero(free & ~chosen), OPEN)
        else:
            if_open[free] = np.maximum(bound, base + columns["value"] + self._select_all_but_one())[free]
        if_open[columns["status"] == CLOSED] = np.inf
        if_closed[columns["status"] == OPEN] = np.inf
        return if_open, if_closed

    def pair_bounds(self, if_open: Array) -> Array:
        """For each pair, a bound on the plans that send the client there. Call `conditional_bounds` just before."""
        pairs, columns = self.pairs, self._state.columns
        if self.instance.split:  # a sliver of the client could go there at no extra cost
            return if_open[pairs.option]
        loss = pairs.cost - self._state.rows["best_price"][pairs.client]
        room_price = columns["room_price"]
        priced_loss = loss + room_price[pairs.option] * self.instance.demand[pairs.client]
        linear_profit = room_price * columns["capacity"] + np.bincount(
            pairs.option, np.maximum(0, -priced_loss), len(columns)
        )
        extra = np.maximum(loss, priced_loss - np.maximum(0, linear_profit - self.earnings)[pairs.option])
        return if_open[pairs.option] + np.maximum(0, extra)

    def _probe(self, options: Array, status: int) -> Array:
        totals = np.zeros(len(options))
        selection.probe(self._state, options, status, totals)
        return totals

    def _select(self) -> float:
        return float(self._probe(np.array([-1]), FREE)[0])

    def _select_all_but_one(self) -> Array:
        """For each option, the least that the other facilities add to a plan that has it."""
        settings, groups, group = self._settings, self._state.groups, self._state.columns["group"]
        if groups["least"].any():
            return np.full(len(group), -np.inf)
        settings["min_count"] -= 1
        settings["max_count"] -= 1
        rest = np.full(len(groups), self._select())
        for type_ in () if self.instance.exclusive else range(len(groups)):
            groups["most"][type_] -= 1
            rest[type_] = self._select()
            groups["most"][type_] += 1
        settings["min_count"] += 1
        settings["max_count"] += 1
        return rest[group]


def _build(instance: Instance, pairs: Pairs, copies: Array) -> State:
    options, clients = instance.options, len(instance.clients)
    columns = np.zeros(len(options), COLUMN)
    columns["fixed"], columns["capacity"] = options["fixed"], instance.capacity
    sizes = np.bincount(pairs.option, minlength=len(options))
    columns["first"] = np.cumsum(sizes) - sizes
    columns["type_row"], columns["copies"] = -1, 1
    rows = np.zeros(clients, ROW)
    rows["demand"], rows["target"], rows["ceiling"] = (
        instance.demand,
        1.0,
        np.minimum(pairs.cutoff, instance.clients["penalty"]),
    )
    listed = np.diff(pairs.start) > 0
    rows["floor"][listed] = np.minimum(pairs.cost[pairs.start[:-1][listed]], rows["ceiling"][listed])
    if instance.exclusive:
        sites, columns["group"] = np.unique(options["site"], return_inverse=True)
        groups = np.zeros(len(sites), GROUP)
        groups["most"] = 1
        groups["least"][columns["group"][options["required"]]] = 1
        if len(sites) == len(options):
            columns["status"][options["required"]] = OPEN
        if (instance.type_limit < min(instance.max_count, len(sites))).any():
            limits = np.zeros(len(instance.type_limit), ROW)
            limits["target"], limits["floor"] = instance.type_limit, -np.inf
            rows = np.concatenate([rows, limits])
            columns["type_row"] = clients + options["type"]
    else:
        columns["group"], columns["copies"] = options["type"], copies
        groups = np.zeros(len(instance.type_limit), GROUP)
        groups["most"] = instance.type_limit
    settings = np.zeros(1, SETTINGS)
    settings["clients"], settings["divisible"] = clients, instance.split
    settings["roomy"] = not instance.capacitated
    settings["min_count"], settings["max_count"] = instance.fewest, instance.max_count
    if instance.exclusive and len(groups) == len(options) and _cover_pays(instance):
        settings["cover"] = instance.binding_demand
    return State(
        settings,
        rows,
        columns,
        groups,
        pairs.start,
        pairs.option,
        pairs.cost,
        np.zeros(len(pairs) * instance.capacitated, knapsack.ITEM),
        np.zeros(len(options), knapsack.ITEM),
        np.zeros(len(options), np.int64),
        np.zeros(len(options)),
        knapsack.workspace(max(len(options), int(sizes.max(initial=0)))),
    )


def _cover_pays(instance: Instance) -> bool:
    """With equal capacities the least count says all that the cover would."""
    return (
        instance.min_count <= 1
        and instance.max_count >= len(instance.options)
        and instance.capacitated
        and instance.binding_demand > 0
        and bool(np.ptp(instance.options["product"]) == 0)
        and bool(np.ptp(instance.capacity) > 0)
        and instance.fewest <= _COVER_FACILITIES
        and len(instance.options) <= _COVER_OPTIONS
    )


def _first_prices(instance: Instance, pairs: Pairs) -> Array:
    """Each client's cheapest option with its share of a full facility's fixed cost; more if few options may open."""
    unit = instance.options["fixed"] / np.where(instance.capacity > 0, instance.capacity, np.inf)
    prices = np.full(len(instance.clients), np.inf)
    share = unit[pairs.option] * instance.demand[pairs.client]
    if instance.weightless and not instance.capacitated:  # a facility is full when it has all that it reaches
        share = (instance.options["fixed"] / np.maximum(1, np.bincount(pairs.option, minlength=len(unit))))[
            pairs.option
        ]
    np.minimum.at(prices, pairs.client, pairs.cost + share)
    listed = np.isfinite(prices)
    rank = np.minimum(len(instance.options) // (2 * max(1, instance.max_count)), np.diff(pairs.start) - 1)
    prices[listed] = np.maximum(prices[listed], pairs.cost[(pairs.start[:-1] + rank)[listed]])
    return np.where(listed, prices, 0.0)
