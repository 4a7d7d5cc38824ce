"""The solvers' view of a solution."""

from dataclasses import dataclass, replace

import numpy as np

from siting.data.instance import Instance
from siting.data.side_rows import COUNT_ROW, SideRows
from siting.data.supply import Shipments
from siting.model.values import Array


@dataclass(frozen=True, eq=False)
class Plan:
    """Open facilities (`option`, `point`) and flows (`client`, `facility`, `share`), ordered by client."""

    option: Array
    point: Array
    client: Array
    facility: Array
    share: Array
    suppliers: Array | None = None  # marks those from which the search for its shipments begins

    @classmethod
    def empty(cls) -> "Plan":
        none = np.zeros(0, dtype=np.int64)
        return cls(none, np.zeros((0, 3)), none, none, np.zeros(0))

    @classmethod
    def idle(cls, option: Array, point: Array) -> "Plan":
        return cls.empty().with_options(option).with_points(point)

    @classmethod
    def single_source(cls, option: Array, point: Array, facility: Array) -> "Plan":
        return cls(option, point, np.arange(len(facility)), facility, np.ones(len(facility)))

    @classmethod
    def from_flows(cls, instance: Instance, client: Array, option: Array, share: Array, opened: Array) -> "Plan":
        """A plan in which no option opens twice. `opened` may name options that serve nobody."""
        opened = np.union1d(opened, option).astype(np.int64)
        order = np.argsort(client, kind="stable")
        facility = np.searchsorted(opened, option[order])
        return cls(opened, instance.options["point"][opened], client[order], facility, share[order])

    def with_options(self, option: Array) -> "Plan":
        return replace(self, option=option)

    def with_points(self, point: Array) -> "Plan":
        return replace(self, point=point)

    def with_suppliers(self, suppliers: Array | None) -> "Plan":
        return replace(self, suppliers=suppliers)

    def keeping(self, kept: Array) -> "Plan":
        """Only the facilities that the mask marks, and their flows."""
        return self.taking(np.flatnonzero(kept))

    def taking(self, facilities: Array) -> "Plan":
        """Only these facilities, in this order."""
        rank = np.full(len(self.option), -1)
        rank[facilities] = np.arange(len(facilities))
        flows = rank[self.facility] >= 0
        return Plan(
            self.option[facilities],
            self.point[facilities],
            self.client[flows],
            rank[self.facility[flows]],
            self.share[flows],
            self.suppliers,
        )

    def loads(self, instance: Instance) -> Array:
        return np.bincount(self.facility, self.share * instance.demand[self.client], len(self.option))

    def distances(self, instance: Instance) -> Array:
        if instance.matrix is not None:
            return instance.distance(self.client, self.option[self.facility])
        if instance.roads is not None:
            from siting.geometry.paths import distances_from  # compiled

            return distances_from(instance.roads, self.point, self.facility, instance.clients["customer"][self.client])
        return instance.distance(self.client, self.option[self.facility], self.point[self.facility])

    def shipments(self, instance: Instance) -> Shipments:
        """The best that are found for its loads. They are kept, for as long as the same supply is asked about."""
        supply, kept = instance.supply, vars(self).get("_shipped")
        assert supply is not None
        if kept is None or kept[0] is not supply:
            amounts = (self.share * instance.demand[self.client])[:, None] * supply.mix[
                instance.clients["mix"][self.client]
            ]
            loads = np.column_stack([np.bincount(self.facility, each, len(self.option)) for each in amounts.T])
            costs = supply.unit_costs(instance.options["site"][self.option], self.point)
            kept = vars(self)["_shipped"] = supply, supply.ship(costs, loads, self.suppliers)
        return kept[1]

    def unserved(self, instance: Instance) -> Array:
        """The share of each client that no facility serves; negative if it gets too much."""
        missing = 1 - np.bincount(self.client, self.share, len(instance.clients))
        return np.where(np.abs(missing) <= _SUM_NOISE, 0.0, missing)

    def serves_all(self, instance: Instance) -> bool:
        """All who must be served, that is."""
        return not self.unserved(instance)[~instance.optional].any()

    def unserved_costs(self, instance: Instance) -> Array:
        missing = self.unserved(instance)
        return np.multiply(
            missing, instance.clients["unserved_cost"], out=np.where(missing < 0, np.inf, 0.0), where=missing > 0
        )

    def facility_costs(self, instance: Instance) -> Array:
        """Fixed and service cost of each facility; infinite where it breaks a rule of its own."""
        service = self.share * instance.cost_at(self.client, self.option[self.facility], self.distances(instance))
        costs = instance.options["fixed"][self.option] + np.bincount(self.facility, service, len(self.option))
        load, least, most = self.loads(instance), instance.min_load[self.option], instance.capacity[self.option]
        return np.where((least * (1 - _SUM_NOISE) <= load) & (load <= most * (1 + _SUM_NOISE)), costs, np.inf)

    def contributions(self, instance: Instance, block: SideRows) -> Array:
        """What each facility adds to its row in one of the instance's `rows`."""
        if block.flow is None:
            return block.opening[self.option]
        counted = self.share if block.within == np.inf else self.share * (self.distances(instance) <= block.within)
        flows = np.bincount(self.facility, counted * block.flow[self.client], len(self.option))
        return block.opening[self.option] + flows

    def activities(self, instance: Instance) -> list[Array]:
        """Of the side rows, block by block."""
        return [block.summed(self.option, self.contributions(instance, block)) for block in instance.rows]

    def cost(self, instance: Instance) -> float:
        """Infinite unless the plan meets every rule."""
        allowed = (
            all(map(SideRows.allows, instance.rows, self.activities(instance)))
            and (not instance.exclusive or len(np.unique(instance.options["site"][self.option])) == len(self.option))
            and (instance.split or bool((self.share >= 1 - _SUM_NOISE).all()))
            and (instance.grounds is None or instance.grounds.allow(instance.options[self.option], self.point))
        )
        cost = self.facility_costs(instance).sum() + self.unserved_costs(instance).sum() if allowed else np.inf
        if instance.supply is not None and cost < np.inf:
            cost += self.shipments(instance).cost
        total = float(cost + instance.offset)
        return total if total > _CANCELLING * instance.offset else 0.0

    def within_limits(self, instance: Instance) -> "Plan":
        """Without the facilities, the least loaded, that are beyond an upper limit on openings."""
        kept = np.argsort(-self.loads(instance), kind="stable")
        for block in reversed([block for block in instance.rows if block.flow is None]):  # the count comes last
            order = np.argsort(block.row[self.option[kept]], kind="stable")
            row, amount = block.row[self.option[kept[order]]], block.opening[self.option[kept[order]]]
            so_far = np.cumsum(amount)
            so_far -= (so_far - amount)[np.searchsorted(row, row)]
            kept = kept[np.sort(order[so_far <= np.append(block.upper + block.tolerance, np.inf)[row]])]
        return self.taking(kept)

    def completed(self, instance: Instance) -> "Plan":
        """With idle facilities only where they pay, or a lower limit asks: the cheapest that break no other rule."""
        plan = self.keeping(np.bincount(self.facility, minlength=len(self.option)) > 0)
        added = _idle_options(instance, plan)
        point = np.concatenate([plan.point, instance.options["point"][added]])
        plan = replace(plan, option=np.append(plan.option, added), point=point)
        if instance.idle_fills_count or (len(added) == 0 and not instance.pays_to_open):
            return plan
        return min(plan, self, key=lambda each: each.cost(instance))  # among several rows, greed can go wrong


def joined(*plans: Plan) -> Plan:
    client = np.concatenate([plan.client for plan in plans])
    order = np.argsort(client, kind="stable")
    offsets = np.cumsum([0, *(len(plan.option) for plan in plans)])
    return Plan(
        np.concatenate([plan.option for plan in plans]),
        np.concatenate([plan.point for plan in plans]),
        client[order],
        np.concatenate([offset + plan.facility for offset, plan in zip(offsets, plans, strict=False)])[order],
        np.concatenate([plan.share for plan in plans])[order],
    )


def _idle_options(instance: Instance, plan: Plan) -> Array:
    """Those that fill the rows which the plan leaves short. The count comes last, since the others add to it."""
    options, blocks, activities, added = instance.options, instance.rows, plan.activities(instance), list[int]()
    for place in (*range(COUNT_ROW + 1, len(blocks)), COUNT_ROW):
        block, activity = blocks[place], activities[place]
        short = np.append(activity < block.lower - block.tolerance, False)
        if not short.any():
            continue
        taken = (
            set(options["site"][np.append(plan.option, added).astype(np.int64)].tolist())
            if instance.exclusive
            else set()
        )
        useful, missing = np.flatnonzero(short[block.row] & (block.opening > 0) & (instance.min_load == 0)), short.sum()
        for option in useful[np.argsort(options["fixed"][useful], kind="stable")].tolist():
            row, site = block.row[option], int(options["site"][option])
            while short[row] and site not in taken and _book(blocks, activities, option):
                added.append(option)
                taken |= {site} if instance.exclusive else set()
                short[row] = activity[row] < block.lower[row] - block.tolerance[row]
                missing -= not short[row]
            if missing == 0:
                break
    if instance.pays_to_open:
        taken, paying = (
            set(options["site"][np.append(plan.option, added).astype(np.int64)].tolist()),
            options["fixed"] < 0,
        )
        for option in np.argsort(options["fixed"], kind="stable")[: paying.sum()].tolist():
            if (
                options["site"][option] not in taken
                and instance.min_load[option] == 0
                and _book(blocks, activities, option)
            ):
                added.append(option)
                taken.add(options["site"][option])
    return np.array(added, dtype=np.int64)


def _book(blocks: tuple[SideRows, ...], activities: list[Array], option: int) -> bool:
    """Add an opening to the activities, unless that would pass an upper limit."""
    entries = [(block, activity, block.row[option]) for block, activity in zip(blocks, activities, strict=True)]
    entries = [(block, activity, row) for block, activity, row in entries if row >= 0]
    if any(
        activity[row] + block.opening[option] > block.upper[row] + block.tolerance[row]
        for block, activity, row in entries
    ):
        return False
    for block, activity, row in entries:
        activity[row] += block.opening[option]
    return True


_CANCELLING = 1e-14  # of the offset, which negative fixed costs take off again
_SUM_NOISE = 2e-10  # a sum taken in another order, or by a MIP solver, may differ by this share
