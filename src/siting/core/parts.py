"""Parts of a problem: cutting one out, putting its plan back, and taking the better of two plans piece by piece."""

from dataclasses import dataclass

import numpy as np

from siting.core.instance import Instance
from siting.core.plan import Plan
from siting.model.values import Array


@dataclass(frozen=True, eq=False)
class Part:
    """Some facilities of a plan and the demand that they serve, as a problem of its own.

    Any feasible plan for the part, with the rest left as it is, is feasible for the whole.
    """

    instance: Instance
    start: Plan
    _whole: Plan
    _outside: Array  # the facilities that stay
    _clients: Array
    _portion: Array  # of each client's demand, that which the part serves
    options: Array

    @classmethod
    def cut(cls, instance: Instance, plan: Plan, inside: Array, options: Array) -> "Part":
        """`inside` marks the facilities. The part may use their options, and the given ones that are vacant."""
        flows = np.flatnonzero(inside[plan.facility])
        clients, client = np.unique(plan.client[flows], return_inverse=True)
        portion = np.bincount(client, plan.share[flows])
        rows = instance.clients[clients]
        rows["demand"] *= portion
        rows["weight"] *= portion
        staying = instance.options[plan.option[~inside]]
        if instance.exclusive:
            options = options[~np.isin(instance.options["site"][options], staying["site"])]
        options = np.union1d(options, plan.option[inside])
        part = instance.replace(
            clients=rows,
            options=instance.options[options],
            min_count=max(0, instance.min_count - len(staying)),
            max_count=instance.max_count - len(staying),
            type_limit=instance.type_limit - np.bincount(staying["type"], minlength=len(instance.type_limit)),
        )
        facility = (np.cumsum(inside) - 1)[plan.facility[flows]]
        option = np.searchsorted(options, plan.option[inside])
        start = Plan(option, plan.point[inside], client, facility, plan.share[flows] / portion[client])
        return cls(part, start, plan, ~inside, clients, portion, options)

    def paste(self, plan: Plan) -> Plan:
        """The whole plan, with this one in the part's place."""
        share = plan.share * self._portion[plan.client]
        local = Plan(self.options[plan.option], plan.point, self._clients[plan.client], plan.facility, share)
        return _joined(self._whole.keeping(self._outside), local)


def crossed(instance: Instance, first: Plan, second: Plan) -> Plan:
    """Where the two plans fall into pieces that serve the same clients, the cheaper piece of each.

    `first` must be feasible, and `second` must serve every client; pieces of it that break a rule are passed over.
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
    own, other = piece[:count], piece[count : len(option)]
    saving = np.bincount(own, first.facility_costs(instance), pieces)
    saving -= np.bincount(other, second.facility_costs(instance), pieces)
    growth = np.bincount(other, minlength=pieces) - np.bincount(own, minlength=pieces)
    choices = [second]
    for taken in (saving > 0, (saving > 0) & (growth == 0)):  # the second keeps the count as it is
        choices.append(_joined(first.keeping(~taken[own]), second.keeping(taken[other])))
    return min(choices, key=lambda plan: plan.cost(instance))


def _joined(first: Plan, second: Plan) -> Plan:
    client = np.concatenate([first.client, second.client])
    order = np.argsort(client, kind="stable")
    return Plan(
        np.concatenate([first.option, second.option]),
        np.concatenate([first.point, second.point]),
        client[order],
        np.concatenate([first.facility, len(first.option) + second.facility])[order],
        np.concatenate([first.share, second.share])[order],
    )
