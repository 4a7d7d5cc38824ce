"""Algorithm A of Wang, Li and Huang, "Facility location problem with different type of clients", with a repair.

As printed it can leave a needed product with no site. Such a product takes a site that is nearest to nobody, for which
step 2 has no preference; failing that, the site whose loss costs least.
"""

import numpy as np

from siting.data.features import Feature, Scope, handles
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.model.errors import InputError
from siting.model.values import Array
from siting.runtime.run import Run

_MOST_CELLS = 50_000_000  # clients times sites
_MOST_TESTED = 2e9  # operations, to test a cost matrix for the triangle inequality
_TOLERANCE = 1 + 1e-9


@handles(Scope({Feature.SITES, Feature.PRODUCTS}))
def solve_algorithm_a(run: Run) -> None:
    instance = run.instance
    sites, first, site = np.unique(instance.options["site"], return_index=True, return_inverse=True)
    clients, product = np.arange(len(instance.clients)), instance.clients["product"]
    if len(clients) * len(sites) > _MOST_CELLS:
        raise InputError(
            f"the method algorithm-a takes up to {_MOST_CELLS:,} pairs of a customer's product and a site. Use auto"
        )
    option = np.full((len(sites), product.max() + 1), -1)
    option[site, instance.options["product"]] = np.arange(len(site))
    distance = instance.distance(clients[:, None], first[None])
    usable = np.isfinite(distance) & (option >= 0).T[product]
    cost = np.where(usable, instance.clients["weight"][:, None] * np.where(usable, distance, 0.0), np.inf)

    nearest = np.where(usable, distance, np.inf).argmin(axis=1)  # step 1: the overlap optimum
    overlap = cost[clients, nearest]
    summed = np.where(option >= 0, 0.0, -1.0)
    np.add.at(summed, (nearest, product), overlap + 1e-300)  # so that a client at no distance still counts
    makes = summed.argmax(axis=1)  # step 2
    repaired = _repair(makes, option >= 0, cost, product, summed.max(axis=1) == 0)
    chosen = np.where(usable & (makes == product[:, None]), distance, np.inf).argmin(axis=1)  # step 3
    used = option[chosen, product]
    run.offer(Plan.from_flows(instance, clients, used, np.ones(len(clients)), used))
    run.raise_bound(float(overlap.sum()))
    run.note(f"The overlap bound, with every customer at its nearest site for all products, is {overlap.sum():,.10g}.")
    failure = _failed_assumption(instance, distance, first, bool(usable.all()), repaired)
    ratio = 2 - 1 / option.shape[1]
    if failure is None and run.cost <= ratio * overlap.sum() * _TOLERANCE:
        run.note(f"The guarantee applies: the cost is at most 2 - 1/k = {ratio:.4g} times the optimum.")
    else:
        run.note(f"No guarantee is claimed: {failure or 'the cost is not within the ratio of the bound'}.")


def _repair(makes: Array, able: Array, cost: Array, product: Array, idle: Array) -> bool:
    """Give every product a site, by changing `makes`. Returns whether that took a site which step 2 had a use for."""
    chosen = makes.copy()
    for wanted in np.setdiff1d(product, makes):
        serving = np.where(makes == product[:, None], cost, np.inf)
        nearest, (best, second) = serving.argmin(axis=1), np.partition(serving, 1, axis=1)[:, :2].T
        served = np.isfinite(best)
        change = np.bincount(nearest[served], second[served] - best[served], len(makes)) + cost[product == wanted].sum(
            axis=0
        )
        spare = np.flatnonzero(able[:, wanted] & (np.bincount(makes)[makes] > 1))
        if len(spare) == 0:
            _rematch(makes, able)
            break
        makes[spare[np.lexsort((change[spare], ~idle[spare]))[0]]] = wanted
    return bool(((makes != chosen) & ~idle).any())


def _rematch(makes: Array, able: Array) -> None:
    """Where only some sites can make a product, one move may not do: give each a site, changing as few as possible."""
    from scipy.optimize import linear_sum_assignment

    site, product = linear_sum_assignment(np.where(able, makes[:, None] != np.arange(able.shape[1]), len(makes) + 1))
    makes[site] = product


def _failed_assumption(
    instance: Instance, distance: Array, first: Array, all_usable: bool, repaired: bool
) -> str | None:
    if instance.options["fixed"].any():
        return "the proof assumes no set-up costs"
    if not all_usable:
        return "the proof assumes that every site can make every product and reach every customer"
    if instance.matrix is None:
        points = instance.options["point"][first]
        apart = np.array(
            [instance.replace(clients=_at(instance, point)).distance(np.zeros(1, np.int64), first) for point in points]
        )
    elif distance.size * len(first) > _MOST_TESTED:
        return "the cost matrix is too large to test for being facility-centred"
    else:  # the least distances between sites that the triangle inequality allows
        apart = np.array([np.abs(distance - column[:, None]).max(axis=0) for column in distance.T])
    closest = distance.min(axis=0)
    if (apart > np.minimum(closest, closest[:, None]) * _TOLERANCE).any():
        return "the costs are not facility-centred (two sites are farther apart than one of them is from a customer)"
    return "the proof assumes that step 2 gives every product a site, and the repair was needed" if repaired else None


def _at(instance: Instance, point: Array) -> Array:
    client = instance.clients[:1].copy()
    client["point"] = point
    return client
