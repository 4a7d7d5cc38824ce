"""A pinned customer must be served, and every other site is forbidden to it. Its own is then required."""

import numpy as np

from siting.data.instance import Instance
from siting.model.errors import InputError
from siting.model.problem import Problem

_MOST_CELLS = 100_000_000


def apply(problem: Problem, instance: Instance) -> Instance:
    if problem._pinned is None:
        return instance
    clients, pinned, site = (
        instance.clients.copy(),
        problem._pinned[instance.clients["customer"]],
        instance.options["site"],
    )
    clients["unserved_cost"][pinned >= 0] = np.inf
    sites, row = np.unique(pinned, return_inverse=True)
    if len(sites) * len(site) > _MOST_CELLS:
        raise InputError(
            f"customers are pinned to {len(sites):,} of the sites; times all sites, the limit is {_MOST_CELLS:,}"
        )
    table = np.where((sites[:, None] == site) | (sites[:, None] < 0), 0.0, np.inf)
    return (
        instance.replace(clients=clients)
        .with_required(instance.required | np.isin(site, sites))
        .with_pair_costs(table, row)
    )
