"""The search where a plan is just a set of sites: p-median, uncapacitated facility location, maximal covering.

Interchange is quick while a facility has some tens of clients and of rival sites. With more, it first anneals groups of
clients over a sample of the sites, and then descends for the real clients over the sites around each facility.
"""

import numpy as np

from siting.clock import Clock
from siting.data.aggregation import Aggregation, sampled
from siting.data.features import SIMPLE, handles
from siting.data.instance import Instance
from siting.data.nearest import nearest_options, nearest_plan, options_around, service_costs
from siting.data.plan import Plan
from siting.geometry.catchment import RangeSearch
from siting.model.values import Array
from siting.search.interchange import interchange
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_IN_SIGHT, _MARGIN = 3, 1.1  # a client's list reaches so far beyond its third-nearest facility
_BEYOND = 1.3  # times the radius of its list: what a client is taken to travel if none on the list is open
_COVERED_EACH = 120  # clients that are kept for each facility under a distance limit, which groups would blur
_PAIRS_PER_WORK = 0.1  # listing them then takes a tenth of the run
_LEAST_RIVALS, _MOST_PAIRS = 6, 4_000_000  # sites for each facility; and pairs, unless that makes fewer
_AROUND, _AROUND_AMONG = 12, 80  # sites that a facility tries in one descent, out of so many nearest
_DESCENTS = 8
_DESCENT_WORK = 40  # for each client
_SAMPLE = 2000  # clients, on which the number of facilities is first guessed


@handles(SIMPLE)
def solve_simple_plant(instance: Instance, start: Array, favoured: Array, schedule: Schedule, clock: Clock) -> Plan:
    """From the options in `start`, if there are any. The `favoured` are tried even if the sites must be sampled."""
    random, ranges = np.random.default_rng(schedule.seed), RangeSearch(instance)
    opened = _within_count(instance, start if len(start) else _seeded(instance, random), random)
    coarse = _coarsened(instance, len(opened), random)
    pairs = min(_MOST_PAIRS, _PAIRS_PER_WORK * schedule.work)
    rivals = int(max(_LEAST_RIVALS, pairs / (_IN_SIGHT * len(coarse.clients))) * max(_IN_SIGHT, len(opened)))
    sites = np.union1d(favoured, random.permutation(len(instance.options))[: max(rivals // 2, rivals - len(favoured))])
    opened = _among(coarse, ranges if coarse is instance else RangeSearch(coarse), sites, opened, schedule, clock)
    if coarse is instance and len(sites) == len(instance.options) and len(start) > 0:
        return nearest_plan(instance, opened).completed(instance)
    plan, descent = nearest_plan(instance, opened), Schedule(_DESCENT_WORK * len(instance.clients) + 1e4, 0.0, 0)
    for _ in range(1 + min(_DESCENTS, int(schedule.work / descent.work))):
        if clock.expired():
            break
        unassigned = np.flatnonzero((plan.unserved(instance) > 0) & ~instance.optional)
        near = np.concatenate(
            [
                _around(instance, opened, random),
                _beside(instance, random.permutation(unassigned)[: _AROUND * (len(opened) + _AROUND)]),
            ]
        )
        moved = _among(instance, ranges, near, opened, descent, clock)
        if np.array_equal(moved, opened):
            break
        opened, plan = moved, nearest_plan(instance, moved)
    return plan.completed(instance)


def _among(
    instance: Instance, ranges: RangeSearch, sites: Array, opened: Array, schedule: Schedule, clock: Clock
) -> Array:
    if len(sites := np.union1d(sites, opened)) == 0:
        return opened
    radius = _MARGIN * nearest_options(instance, opened, _IN_SIGHT)[1][:, -1]
    radius = np.maximum(radius, np.min(radius, where=radius > 0, initial=np.inf))
    fallback = service_costs(instance, _BEYOND * radius[:, None])[:, 0]
    fallback[instance.clients["weight"] == 0] = np.inf
    lists = ranges.catchments(sites, np.minimum(radius, ranges.radius_for(instance.clients["unserved_cost"])))
    fallback = np.minimum(fallback, instance.clients["unserved_cost"])
    unassigned_cost = 1.5 * (instance.options["fixed"].max() + lists.cost.max(initial=0.0)) or 1.0
    if instance.max_count < len(instance.options):  # one more facility may not be had, so the others must give way
        unassigned_cost *= 10 * len(instance.clients) / max(1, len(opened))
    narrow = instance.replace(options=instance.options[sites])
    fallback = np.where(
        np.isinf(fallback),
        unassigned_cost,
        np.minimum(fallback, 1e4 * unassigned_cost + _least_unserved_cost(instance)),
    )
    return sites[interchange(narrow, lists, fallback, np.searchsorted(sites, opened), schedule, clock)]


def _least_unserved_cost(instance: Instance) -> float:
    """Where transport is free, penalties are all that there is to weigh; elsewhere huge ones only spoil the sums."""
    return np.inf if instance.free_service else 0.0


def _coarsened(instance: Instance, facilities: int, random: np.random.Generator) -> Instance:
    each, spare = TUNING.interchange_clients
    wanted = (each if instance.reach == np.inf else _COVERED_EACH) * facilities + spare
    if len(instance.clients) <= 2 * wanted:
        return instance
    return (
        Aggregation.of(instance, wanted).instance
        if instance.matrix is None
        else sampled(instance, 2 * wanted, random)[0]
    )


def _seeded(instance: Instance, random: np.random.Generator) -> Array:
    """The sites beside some clients; as many as seem to pay, where the count is free."""
    sample = sampled(instance, max(_SAMPLE, 2 * instance.min_count), random)[0]
    fixed, most = instance.options["fixed"], min(instance.max_count, len(instance.options))
    counts = [most] if instance.min_count >= most else np.geomspace(max(1, instance.min_count), most, 7).astype(int)
    pool = instance if most > len(sample.clients) / 2 else sample
    clients, best, least = random.permutation(len(pool.clients)), np.zeros(0, np.int64), np.inf
    for count in np.unique(counts):
        opened = _beside(pool, clients[:count])
        cost = np.minimum(
            service_costs(sample, nearest_options(sample, opened)[1])[:, 0], sample.clients["unserved_cost"]
        )
        total = fixed[opened].sum() + 0.75 * np.minimum(cost, 1e300 / len(cost)).sum()  # search will save a quarter
        if total > 1.5 * least:
            break
        best, least = (opened, total) if total <= least else (best, least)
    return best


def _within_count(instance: Instance, opened: Array, random: np.random.Generator) -> Array:
    required = np.flatnonzero(instance.required)
    others = random.permutation(np.setdiff1d(opened, required))
    count = min(max(len(required) + len(others), instance.min_count), instance.max_count)
    if count > len(required) + len(others):
        others = np.append(others, random.permutation(np.setdiff1d(np.flatnonzero(~instance.required), others)))
    return np.sort(np.append(required, others)[: max(count, len(required))])


def _beside(instance: Instance, clients: Array) -> Array:
    return np.unique(nearest_options(instance, np.arange(len(instance.options)), 1, clients)[0])


def _around(instance: Instance, opened: Array, random: np.random.Generator) -> Array:
    """Some sites near each facility, most of them very near."""
    among = min(_AROUND_AMONG, max(_AROUND, len(instance.options) // max(1, len(opened))))
    near = options_around(instance, opened, among)
    ranks = np.append(np.arange(_AROUND // 2), random.permutation(np.arange(_AROUND // 2, among))[: _AROUND // 2])
    return near[:, ranks].ravel()
