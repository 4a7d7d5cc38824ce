"""Parts of a problem: cutting one out, putting its plan back, and taking the better of two plans piece by piece."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from siting.core.instance import Instance
from siting.core.plan import Plan
from siting.model.values import Array


class Allowance(NamedTuple):
    """How many facilities a part must and may open, and how many of each type."""

    min_count: int
    max_count: int
    type_limit: Array


@dataclass(frozen=True, eq=False)
class Part:
    """Some facilities of a plan and the demand that they serve, as a problem of its own.

    Any feasible plan for the part, with the rest left as it is, is feasible for the whole. A part holds only row
    numbers of the whole, so it is cheap to send to a worker that has the whole.
    """

    clients: Array
    portion: Array  # of each client's demand, that which belongs to the part
    options: Array
    allowance: Allowance
    start: Plan

    @classmethod
    def cut(
        cls, instance: Instance, plan: Plan, inside: Array, options: Array, left_out: Array | None = None
    ) -> "Part":
        """`inside` marks the facilities. The part may use their options, and the given ones that are vacant.

        It also takes on the unserved demand of the clients in `left_out`.
        """
        staying = instance.options[plan.option[~inside]]
        if instance.exclusive:
            options = options[~np.isin(instance.options["site"][options], staying["site"])]
        allowance = Allowance(
            max(0, instance.min_count - len(staying)),
            instance.max_count - len(staying),
            instance.type_limit - np.bincount(staying["type"], minlength=len(instance.type_limit)),
        )
        extra = np.zeros(0, np.int64) if left_out is None else left_out
        return cls.of(plan.keeping(inside), options, allowance, extra, plan.unserved(instance)[extra])

    @classmethod
    def of(cls, local: Plan, options: Array, allowance: Allowance, extra: Array, extra_share: Array) -> "Part":
        """The part that holds the facilities and flows of `local`, and shares of some more clients."""
        clients, client = np.unique(np.concatenate([local.client, extra]), return_inverse=True)
        portion = np.bincount(client, np.concatenate([local.share, extra_share]))
        client, options = client[: len(local.client)], np.union1d(options, local.option)
        option = np.searchsorted(options, local.option)
        start = Plan(option, local.point, client, local.facility, local.share / portion[client])
        return cls(clients, portion, options, allowance, start)

    def within(self, whole: Instance) -> Instance:
        rows = whole.clients[self.clients]
        for name in ("demand", "weight", "penalty"):
            rows[name] *= self.portion
        return whole.replace(clients=rows, options=whole.options[self.options], **self.allowance._asdict())

    def lift(self, plan: Plan) -> Plan:
        """A plan of the part, in the row numbers of the whole."""
        share = plan.share * self.portion[plan.client]
        return Plan(self.options[plan.option], plan.point, self.clients[plan.client], plan.facility, share)

    def paste(self, whole: Plan, inside: Array, plan: Plan) -> Plan:
        """The whole plan that the part was cut from, with this one in the part's place."""
        return joined(whole.keeping(~inside), self.lift(plan))


def crossed(instance: Instance, first: Plan, second: Plan) -> Plan:
    """Where the two plans fall into pieces that serve the same clients, the cheaper piece of each.

    `first` must be feasible; pieces of `second` that break a rule are passed over.
    """
    from scipy.sparse import coo_array, csgraph

    clients, count = len(instance.clients), len(first.option)
    option = np.concatenate([first.option, second.option])
    facility = [first.facility, count + second.facility]
    touched = [first.client, second.client]
    if instance.exclusive:
        facility.append(np.arange(len(option)))
        touched.append(clients + np.unique(instance.options["site"][option], return_inverse=True)[1])
    ends = np.concatenate(facility), len(option) + np.concatenate(touched)
    size = 2 * len(option) + clients
    pieces, piece = csgraph.connected_components(coo_array((np.ones(len(ends[0])), ends), (size, size)), directed=False)
    own, other, served = piece[:count], piece[count : len(option)], piece[len(option) : len(option) + clients]
    saving = np.bincount(served, first.penalties(instance) - second.penalties(instance), pieces)
    saving += np.bincount(own, first.facility_costs(instance), pieces)
    saving -= np.bincount(other, second.facility_costs(instance), pieces)
    growth = np.bincount(other, minlength=pieces) - np.bincount(own, minlength=pieces)
    choices = [second]
    for taken in (saving > 0, _balanced(saving, growth)):
        if taken.any():
            choices.append(joined(first.keeping(~taken[own]), second.keeping(taken[other])))
    return min(choices, key=lambda plan: plan.cost(instance))


def _balanced(saving: Array, growth: Array) -> Array:
    """Marks pieces that save and keep the count: alone, or in pairs of which one grows as the other shrinks."""
    taken = (saving > 0) & (growth == 0)
    more, fewer = (
        rows[np.argsort(-saving[rows])] for rows in (np.flatnonzero(growth == 1), np.flatnonzero(growth == -1))
    )
    both = min(len(more), len(fewer))
    pairs = np.count_nonzero(saving[more[:both]] + saving[fewer[:both]] > 0)
    taken[more[:pairs]] = taken[fewer[:pairs]] = True
    return taken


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
