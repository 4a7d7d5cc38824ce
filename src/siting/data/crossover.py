"""Partition crossover: the better of two plans, piece by piece.

Join each client to its facilities in both plans. The connected components of that graph serve the same clients in
either plan, so each may be taken from whichever is cheaper (after Whitley, Hains and Howe, "Tunneling between optima:
partition crossover for the traveling salesman problem"). Side rows tie the components together, so every offspring is
costed before it is believed.
"""

import numpy as np

from siting.data.instance import Instance
from siting.data.plan import Plan, joined
from siting.model.values import Array


def partition_crossover(instance: Instance, first: Plan, second: Plan) -> Plan:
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
    saving = np.bincount(served, first.unserved_costs(instance) - second.unserved_costs(instance), pieces)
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
