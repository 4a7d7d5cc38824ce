"""Subproblems, as large neighbourhood search cuts them out of a plan and pastes them back."""

from dataclasses import dataclass, replace

import numpy as np

from siting.data.instance import Instance
from siting.data.plan import Plan, joined
from siting.data.records import scaled
from siting.model.values import Array

Limits = list[tuple[Array, Array]]  # the lower and upper limits of each block of side rows


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Some facilities of a plan and the demand that they serve, as a problem of its own.

    Its side rows have the limits that the rest of the plan leaves. So any feasible plan for it, with the rest as it is,
    is feasible for the whole. It holds only row numbers, so it is cheap to send to a worker that has the whole.
    """

    clients: Array
    portion: Array  # of each client's demand, that which belongs to the part
    options: Array
    limits: Limits
    start: Plan
    prices: Array | None = None  # at which it sees the suppliers, if not the whole's own

    @classmethod
    def cut(
        cls, instance: Instance, plan: Plan, inside: Array, options: Array, left_out: Array | None = None
    ) -> "Subproblem":
        """`inside` marks the facilities. The part may use their options, and the given ones that are vacant.

        It also takes on the unserved demand of the clients in `left_out`.
        """
        staying, sites = plan.keeping(~inside), instance.options["site"]
        if instance.exclusive:
            options = options[~np.isin(sites[options], sites[staying.option])]
        used = zip(instance.rows, staying.activities(instance), strict=True)
        limits = [(block.lower - activity, block.upper - activity) for block, activity in used]
        extra = np.zeros(0, np.int64) if left_out is None else left_out
        return cls.of(plan.keeping(inside), options, limits, extra, plan.unserved(instance)[extra])

    @classmethod
    def of(cls, local: Plan, options: Array, limits: Limits, extra: Array, extra_share: Array) -> "Subproblem":
        """The part that holds the facilities and flows of `local`, and shares of some more clients."""
        clients, client = np.unique(np.concatenate([local.client, extra]), return_inverse=True)
        portion = np.bincount(client, np.concatenate([local.share, extra_share]))
        client, options = client[: len(local.client)], np.union1d(options, local.option)
        option = np.searchsorted(options, local.option)
        start = Plan(option, local.point, client, local.facility, local.share / portion[client])
        return cls(clients, portion, options, limits, start)

    def within(self, whole: Instance) -> Instance:
        rows = tuple(block.between(*limits) for block, limits in zip(whole.side_rows, self.limits, strict=True))
        clients = scaled(whole.clients[self.clients], self.portion)
        supply = (
            whole.supply
            and whole.supply.with_prices(whole.supply.prices if self.prices is None else self.prices).at_its_prices()
        )
        part = whole.replace(clients=clients, options=whole.options[self.options], side_rows=rows, supply=supply)
        return part if part.continuous else part.priced()

    def with_prices(self, prices: Array | None) -> "Subproblem":
        return replace(self, prices=prices)

    def lift(self, plan: Plan) -> Plan:
        """A plan of the part, in the row numbers of the whole."""
        share = plan.share * self.portion[plan.client]
        return Plan(self.options[plan.option], plan.point, self.clients[plan.client], plan.facility, share)

    def paste(self, whole: Plan, inside: Array, plan: Plan) -> Plan:
        """The whole plan that the part was cut from, with this one in the part's place."""
        return joined(whole.keeping(~inside), self.lift(plan))
