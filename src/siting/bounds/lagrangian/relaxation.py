"""The Lagrangian relaxation of the assignment constraints, and the reduced-cost bounds that come from it.

With a multiplier on "serve each client once" and on each side row, the problem falls into one knapsack for each option,
and a choice among the options' values. The count, one facility to a site, required sites and "open capacity covers
demand" stay in that choice (Cornuéjols, Sridharan and Thizy, "A comparison of heuristics and relaxations for the
capacitated plant location problem").

Any multipliers give a bound, since every plan is a solution of the relaxation that costs no more there. It holds for
the pairs off the neighbour lists too: a client's multiplier never passes its list's cutoff, so they would earn nothing.
Where a knapsack or the choice is not solved exactly, the value taken is too low.
"""

import numpy as np

from siting.bounds.lagrangian import selection, volume
from siting.bounds.lagrangian.layout import lay_out
from siting.bounds.lagrangian.state import CLOSED, FREE, OPEN
from siting.clock import Clock
from siting.data.features import CONTINUOUS, GENERAL, Feature, handles
from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.model.values import Array

WARM_STEP = 0.02  # from multipliers that are nearly right

_FIRST_STEP = 0.1
_SLICE_WORK = 5_000_000  # after which the clock is read
_PROBING_WORK = 2_000_000  # up to here, each option is held open in turn and the choice is made again
_CLOSING_WORK = 20_000_000  # the same for holding each chosen one closed
_LEAD = 0.1  # the ascent aims this share above the bound
_NEAR_THE_AIM, _BOLDEST = 0.7, 16.0  # when it gets so far, it aims twice as high, up to so many times
_SUPPLIER_STEP = 0.3  # of a price, beside that of a client with the same demand
_RUNAWAY = 1e120  # an infeasible problem's bound grows without end
_CONVERGED_STEP = 2e-4  # steps this small no longer move the bound


class Relaxation:
    @handles(GENERAL - CONTINUOUS | {Feature.POINTS})
    def __init__(
        self,
        instance: Instance,
        pairs: Pairs,
        multipliers: Array | None = None,
        copies: Array | None = None,
        step: float = _FIRST_STEP,
    ) -> None:
        """With fewer `copies` than an option may need, the result is a guide and not a bound."""
        self.instance, self.pairs = instance, pairs
        self._state = lay_out(
            instance, pairs, instance.copies(pairs.client, pairs.option) if copies is None else copies
        )
        self._settings = self._state.settings[0]
        self.reset(_first_multipliers(instance, pairs) if multipliers is None else multipliers, step=step)

    @property
    def bound(self) -> float:
        return float(self._settings["bound"])

    @property
    def multipliers(self) -> Array:
        """Of the clients, the side rows and the suppliers."""
        supply = self._state.supply
        return self._state.rows["best_multiplier"][
            : None if supply is None else supply.first_row + len(supply.suppliers)
        ].copy()

    @property
    def prices(self) -> Array:
        """Of the suppliers' capacities; infinite for those that are held closed."""
        if (supply := self._state.supply) is None:
            return np.zeros(0)
        prices = np.maximum(0.0, supply.suppliers["price"] + self.multipliers[supply.first_row :])
        return np.where(supply.suppliers["status"] == CLOSED, np.inf, prices)

    @property
    def most_paid(self) -> Array:
        """For each client, the cost above which no pair earns from it: its multiplier, and what side rows could add."""
        volume.restart(self._state, False)
        rules = self._state.flow_rules
        return self.multipliers[: len(self.instance.clients)] if rules is None else rules.clients["most_paid"].copy()

    @property
    def supplier_openings(self) -> Array:
        return np.zeros(0) if self._state.supply is None else self._state.supply.suppliers["opening"].copy()

    def hold_suppliers(self, status: Array) -> None:
        """From the next `reset` on."""
        assert self._state.supply is not None
        self._state.supply.suppliers["status"] = status

    @property
    def status(self) -> Array:
        return self._state.columns["status"].copy()

    @property
    def openings(self) -> Array:
        """How often each option has been chosen of late: an estimate of its value in the linear relaxation."""
        return self._state.columns["opening"].copy()

    @property
    def capacity_prices(self) -> Array:
        """What a unit of each option's capacity is worth. This and `earnings` hold after `conditional_bounds`."""
        return self._state.columns["capacity_price"].copy()

    @property
    def earnings(self) -> Array:
        return self._state.columns["charge"] - self._state.columns["value"]

    @property
    def capped(self) -> Array:
        """Marks the clients whose multipliers a longer list would let rise."""
        rows = self._state.rows[: len(self.instance.clients)]
        return (rows["best_multiplier"] >= rows["ceiling"]) & (rows["ceiling"] < self.instance.clients["unserved_cost"])

    @property
    def short_of_load(self) -> bool:
        """Whether a chosen option had to look beyond the lists for its minimum load."""
        return self._state.flow_rules is not None and bool(self._state.flow_rules.totals[0]["short"])

    @property
    def work(self) -> int:
        return int(self._settings["work"])

    @property
    def converged(self) -> bool:
        return bool(self._settings["step"] < _CONVERGED_STEP)

    def reset(
        self,
        multipliers: Array,
        status: Array | None = None,
        *,
        step: float = _FIRST_STEP,
        patience: int = 20,
        memory: float = 0.1,
    ) -> None:
        """Start again from these multipliers, with options held open or closed as before or as `status` says."""
        rows, columns = self._state.rows, self._state.columns
        if status is not None:
            columns["status"] = status
        rows["best_multiplier"] = 0.0
        rows["best_multiplier"][: len(multipliers)] = multipliers[: len(rows)]
        rows["ceiling"][: len(self.pairs.cutoff)] = np.minimum(
            self.pairs.cutoff, self.instance.clients["unserved_cost"]
        )
        rows["best_multiplier"] = np.clip(rows["best_multiplier"], rows["floor"], rows["ceiling"])
        self._rescale()
        settings = self._settings
        settings["step"], settings["patience"], settings["memory"], settings["failures"] = step, patience, memory, 0
        settings["bound"] = volume.restart(self._state, False)
        rows["direction"], columns["opening"] = rows["subgradient"], columns["chosen"]

    def refine(self) -> None:
        """Take up a converged ascent again, with small steps and a long memory."""
        self.reset(self.multipliers, step=WARM_STEP / 4, patience=40, memory=0.03)

    def go_on_from(self, other: "Relaxation", origin: Array | None = None) -> None:
        """Take up the ascent of one with other lists. `origin` is each option's number there, or -1 if it is new."""
        self._settings["step"] = max(other._settings["step"], WARM_STEP)
        self._state.rows["direction"] = other._state.rows["direction"]
        openings = other._state.columns["opening"]
        self._state.columns["opening"] = openings if origin is None else np.where(origin >= 0, openings[origin], 0.0)

    def improve(self, steps: int, clock: Clock, cost: float, enough: float = np.inf, work: float = np.inf) -> int:
        """Raise the bound, stopping at `enough`; `cost` is the best plan's, or infinity. Returns the steps taken."""
        work, done, boldness = work + self.work, 0, 1.0
        while done < steps and self.work < work and not (self.converged or clock.expired()):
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
        size = np.abs(rows["best_multiplier"][:clients])
        typical = size.mean() or 1.0
        rows["scale"][:clients] = size + typical / 100
        side, facilities = rows[clients:], max(1.0, self.instance.least_count, self._state.columns["opening"].sum())
        total = side["per_facility"] * facilities + side["flows"]  # a row's step is the cost over its activity squared
        total[total == 0] = 1.0
        side["scale"] = typical * clients / total / np.maximum(np.abs(side["target"]), total / facilities)
        if (supply := self._state.supply) is not None:
            room, rows["scale"][supply.first_row :] = supply.suppliers["capacity"], 0.0
            unit = _SUPPLIER_STEP * typical * clients / (self.instance.demand.sum() or 1.0)
            rows["scale"][supply.first_row :][: len(room)] = np.divide(unit, room, out=0 * room, where=room > 0)

    def values(self) -> Array:
        """Each option's fixed cost less its profit, at the best multipliers."""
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
        loss = pairs.cost - self._state.rows["best_multiplier"][pairs.client]
        if (rules := self._state.flow_rules) is not None:
            paid = self._state.rows["best_multiplier"][self._state.side_row[:, : len(rules.blocks)]]
            loss -= (paid[pairs.option] * rules.flow[pairs.client] * rules.counted).sum(axis=1)
        capacity_price = columns["capacity_price"]
        priced_loss = loss + capacity_price[pairs.option] * self.instance.demand[pairs.client]
        linear_profit = capacity_price * columns["capacity"] + np.bincount(
            pairs.option, np.maximum(0, -priced_loss), len(columns)
        )
        extra = np.maximum(loss, priced_loss - np.maximum(0, linear_profit - self.earnings)[pairs.option])
        if self.instance.min_load.any():  # where that binds, the client takes the place of demand that loses too
            binds = (columns["weight"] < columns["min_load"])[pairs.option]
            extra = np.where(
                binds, loss - columns["load_price"][pairs.option] * self.instance.demand[pairs.client], extra
            )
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


def _first_multipliers(instance: Instance, pairs: Pairs) -> Array:
    """Each client's cheapest option with its share of a full facility's fixed cost; more if few options may open."""
    unit = np.maximum(0.0, instance.options["fixed"]) / np.where(instance.capacity > 0, instance.capacity, np.inf)
    multipliers = np.full(len(instance.clients), np.inf)
    share = unit[pairs.option] * instance.demand[pairs.client]
    if instance.free_service and not instance.capacitated:  # a facility is full when it has all that it reaches
        share = (instance.options["fixed"] / np.maximum(1, np.bincount(pairs.option, minlength=len(unit))))[
            pairs.option
        ]
    np.minimum.at(multipliers, pairs.client, pairs.cost + share)
    listed = np.isfinite(multipliers)
    rank = np.minimum(len(instance.options) // (2 * max(1, instance.max_count)), np.diff(pairs.start) - 1)
    multipliers[listed] = np.maximum(multipliers[listed], pairs.cost[(pairs.start[:-1] + rank)[listed]])
    return np.where(listed, multipliers, 0.0)
