"""The solvers' view of a solution."""

from dataclasses import dataclass

import numpy as np

from siting.core.instance import Instance
from siting.model.values import Array


@dataclass(frozen=True, eq=False)
class Plan:
    """Open facilities (`option`, `point`) and flows (`client`, `facility`, `share`), ordered by client."""

    option: Array
    point: Array
    client: Array
    facility: Array
    share: Array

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
        return Plan(option, self.point, self.client, self.facility, self.share)

    def with_points(self, point: Array) -> "Plan":
        return Plan(self.option, point, self.client, self.facility, self.share)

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

    def unserved(self, instance: Instance) -> Array:
        """The share of each client that no facility serves; negative if it gets too much."""
        missing = 1 - np.bincount(self.client, self.share, len(instance.clients))
        return np.where(np.abs(missing) <= _SUM_NOISE, 0.0, missing)

    def penalties(self, instance: Instance) -> Array:
        missing = self.unserved(instance)
        return np.multiply(
            missing, instance.clients["penalty"], out=np.where(missing < 0, np.inf, 0.0), where=missing > 0
        )

    def facility_costs(self, instance: Instance) -> Array:
        """Fixed and transport cost of each facility; infinite where it breaks a rule of its own."""
        transport = self.share * instance.cost_at(self.client, self.option[self.facility], self.distances(instance))
        costs = instance.options["fixed"][self.option] + np.bincount(self.facility, transport, len(self.option))
        return np.where(self.loads(instance) <= instance.capacity[self.option] * (1 + _SUM_NOISE), costs, np.inf)

    def cost(self, instance: Instance) -> float:
        """Infinite unless the plan meets every rule."""
        options = instance.options[self.option]
        sites = options["site"]
        allowed = (
            instance.min_count <= len(self.option) <= instance.max_count
            and (np.bincount(options["type"], minlength=len(instance.type_limit)) <= instance.type_limit).all()
            and (not instance.exclusive or len(np.unique(sites)) == len(sites))
            and np.isin(instance.options["site"][instance.options["required"]], sites).all()
            and (instance.split or bool((self.share >= 1 - _SUM_NOISE).all()))
        )
        return float(self.facility_costs(instance).sum() + self.penalties(instance).sum()) if allowed else np.inf

    def within_limits(self, instance: Instance) -> "Plan":
        """Without the facilities, the least loaded, that are beyond the count or their type's limit."""
        order = np.argsort(-self.loads(instance), kind="stable")
        type_ = instance.options["type"][self.option[order]]
        rank = np.cumsum(type_[:, None] == np.arange(len(instance.type_limit)), axis=0)[np.arange(len(type_)), type_]
        return self.taking(order[rank <= instance.type_limit[type_]][: instance.max_count])

    def completed(self, instance: Instance) -> "Plan":
        """With idle facilities only where the rules ask for them: required sites, then the cheapest for the count."""
        plan = self.keeping(np.bincount(self.facility, minlength=len(self.option)) > 0)
        options = instance.options
        taken = set(options["site"][plan.option].tolist()) if instance.exclusive else set()
        missing = options["required"] & ~np.isin(options["site"], list(taken))
        if len(plan.option) >= instance.min_count and not missing.any():
            return plan
        left = instance.type_limit - np.bincount(options["type"][plan.option], minlength=len(instance.type_limit))
        added: list[int] = []
        for option in np.lexsort((options["fixed"], ~missing)).tolist():
            site, type_ = int(options["site"][option]), options["type"][option]
            if len(plan.option) + len(added) >= instance.min_count and not missing[option]:
                break
            while site not in taken and left[type_] > 0:
                added.append(option)
                left[type_] -= 1
                if instance.exclusive:
                    taken.add(site)
                if len(plan.option) + len(added) >= instance.min_count:
                    break
        option = np.concatenate([plan.option, np.array(added, dtype=np.int64)])
        point = np.concatenate([plan.point, options["point"][added]])
        return Plan(option, point, plan.client, plan.facility, plan.share)


_SUM_NOISE = 2e-10  # a sum taken in another order, or by a MIP solver, may differ by this share
