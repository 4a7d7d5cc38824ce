"""Multilevel search: a plan by way of a coarser problem, for any space and any rules.

The searches are at their best with a dozen clients and a few sites for each facility. So the facilities are chosen for
groups of clients, among a sample of the places. The real clients are then assigned to them, more open for any that are
left over, and each moves to a better place for its own clients while that pays.
"""

from dataclasses import replace

import numpy as np

from siting.clock import Clock
from siting.data.aggregation import Aggregation, sampled
from siting.data.features import CLASSIC, GENERAL, handles, scope_of
from siting.data.forms import discretised_with, onto_roads, simplified, to_continuous
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.data.plan import Plan
from siting.geometry.candidates import beside
from siting.geometry.paths import WORK_PER_NODE
from siting.search.assignment import assigned
from siting.search.construction import by_capacity, by_k_means, extended, too_many_to_search
from siting.search.greedy_cover import greedy_cover
from siting.search.improve import Prior, attempt
from siting.search.location_allocation import alternated
from siting.search.schedule import Schedule
from siting.tuning import TUNING

_FEWEST_EACH = 3  # groups for each facility, where work is short
_WORK_PER_GROUP = 1500
_PLACES_EACH = 6  # for each facility
_LOOSE = 1.3  # capacity over demand
_BLUR = 0.95  # of the distance limit, for groups, whose members lie around them
_BLURRED = 8  # groups of very many clients blur the reach, so a greedy cover beats a search with this much more work
_FLOW_WORK = 6  # times that of the search, at most
_REPAIR_TEMPERATURE = 0.01  # for the rules on flows, which assignment ignores
_LOCATING_SHARE = 0.3  # of the time, at most
_MOST_CELLS = 3_000_000  # of a matrix of distances to a power


@handles(GENERAL)
def multilevel_plan(
    instance: Instance, start: Plan | None, schedule: Schedule, clock: Clock, power: float = 1.0
) -> Plan:
    """It may leave out some who must be served. The clock only hurries it. `power` is as for `assigned`."""
    work = _FLOW_WORK * schedule.work
    if start is None and (plan := by_capacity(instance, clock, work, power)) is not None:
        return plan
    if start is None and power == 1 and (plan := _by_covering(instance, schedule, clock)) is not None:
        return plan
    plan = _located(instance, start or Plan.empty(), schedule, clock.within(_LOCATING_SHARE * clock.remaining()), power)
    loose = instance.without_flow_rules()
    plan = extended(loose, plan, clock, work, power)
    if loose is instance:
        return alternated(instance, plan, clock, work, power)
    if scope_of(extended).covers(instance.priced()) and plan.cost(instance) < np.inf:
        return plan
    repair = replace(schedule, temperature=_REPAIR_TEMPERATURE)
    return attempt(instance, plan, Prior(len(plan.option)), repair, clock) or plan


def _by_covering(instance: Instance, schedule: Schedule, clock: Clock) -> Plan | None:
    facilities, work = _facilities_expected(instance), _FLOW_WORK * schedule.work
    searching = schedule.work / (_BLURRED if len(instance.clients) > TUNING.large_clients else 1)
    if not too_many_to_search(facilities, searching):
        return None
    if (plan := greedy_cover(instance, facilities, work, np.random.default_rng(schedule.seed))) is None:
        return None
    if not too_many_to_search(len((plan := plan.completed(instance)).option), searching):  # the guess was high
        return None
    if clock.expired() and plan.cost(instance) < np.inf:
        return plan
    return min(extended(instance, plan, clock, work), plan, key=lambda each: each.cost(instance))


def _located(whole: Instance, start: Plan, schedule: Schedule, clock: Clock, power: float) -> Plan:
    """Facilities with no flows."""
    random, instance = np.random.default_rng(schedule.seed), whole
    if power > 1:  # a lone customer far out counts as much as a town
        rows = instance.clients.copy()
        rows["weight"] = 1.0
        instance = instance.replace(clients=rows)
    facilities, roads = len(start.option) or _facilities_expected(instance), whole.roads if whole.routed else None
    places = _PLACES_EACH * facilities + TUNING.multilevel_least_places
    if straight := roads is not None and places * roads.nodes * WORK_PER_NODE > schedule.work:  # too long to search
        instance = instance.as_the_crow_flies(usual=True).replace(network=None)
        start = start.with_points(whole.spatial(start.point))
    coarse = _coarse(instance, facilities, schedule.work, random)
    if coarse.reach < np.inf and coarse.roads is None:
        places = len(coarse.clients)
    clients = random.permutation(len(coarse.clients))[:places]
    if len(start.option) == 0 and power == 1 and whole.continuous and not _loose(coarse, power):
        start = by_k_means(coarse, schedule.work, random) or start
    start = Plan.idle(start.option, start.point)
    if instance.continuous:
        discrete, lowered = discretised_with(coarse, beside(coarse, clients), start)
    else:
        near = nearest_pairs(coarse.replace(clients=coarse.clients[clients]), 2 * len(instance.type_limit)).option
        some = random.permutation(len(instance.options))[: 2 * facilities]
        kept = np.unique(np.concatenate([near, some, start.option, np.flatnonzero(instance.required)]))
        discrete, lowered = (
            coarse.replace(options=coarse.options[kept]),
            start.with_options(np.searchsorted(kept, start.option)),
        )
    assert lowered is not None
    if power > 1 and len(discrete.clients) * len(discrete.options) <= _MOST_CELLS:
        discrete = _to_the_power(discrete, power / 2)
    if len(lowered.option) == 0 and _loose(discrete, power):
        relaxed, origin = simplified(discrete)
        roomy = attempt(relaxed, None, Prior(facilities), replace(schedule, work=schedule.work / 2), clock) or lowered
        lowered = roomy.with_options(origin[roomy.option]).within_limits(discrete)
    if len(lowered.option) and not discrete.simple:
        lowered = assigned(discrete.without_flow_rules(), lowered, clock, schedule.work / 4)
    found = attempt(discrete, lowered, Prior(facilities), schedule, clock) or Plan.empty()
    plan = to_continuous(discrete, found) if instance.continuous else found.with_options(kept[found.option])
    plan = Plan.idle(plan.option, plan.point)
    return onto_roads(whole, plan) if straight else plan


def _loose(instance: Instance, power: float) -> bool:
    """Whether what is best without capacities makes a good start: the count decides, or only reach matters."""
    covering = instance.free_service and instance.optional.all()
    counted = instance.min_count == instance.max_count and not instance.free_service and CLASSIC.covers(instance)
    if instance.simple or not (covering or (counted and power == 1)):
        return False
    return instance.one_product and instance.max_count * instance.capacity.max() > _LOOSE * instance.demand.sum()


def _to_the_power(instance: Instance, power: float) -> Instance:
    clients, options = instance.clients.copy(), instance.options.copy()
    clients["customer"], clients["weight"], options["column"] = np.arange(len(clients)), 1.0, np.arange(len(options))
    table, unit = instance.distance_table(clients["customer"], options["column"]), instance.farthest or 1.0
    rows = tuple(replace(block, within=(block.within / unit) ** power) for block in instance.side_rows)
    return instance.without_surcharges().replace(
        clients=clients,
        options=options,
        matrix=(table / unit) ** power,
        reach=(instance.reach / unit) ** power,
        side_rows=rows,
    )


def _facilities_expected(instance: Instance) -> int:
    """By the count if it is a real limit; otherwise from the capacities, or a guess."""
    places = len(instance.clients if instance.continuous else instance.options)
    return max(1, instance.least_count, instance.max_count if instance.max_count < places else int(places**0.5))


def _coarse(instance: Instance, facilities: int, work: float, random: np.random.Generator) -> Instance:
    wanted = max(TUNING.multilevel_least_groups, int(random.uniform(*TUNING.multilevel_groups_each) * facilities))
    wanted = max(_FEWEST_EACH * facilities, TUNING.multilevel_least_groups, min(wanted, int(work / _WORK_PER_GROUP)))
    coarse = instance
    if len(instance.clients) > 10 * wanted or (instance.matrix is not None and len(instance.clients) > 3 * wanted):
        coarse = sampled(instance, wanted * (8 if instance.matrix is None else 2), random)[0]
    if instance.matrix is None and len(coarse.clients) > (1.5 if instance.reach == np.inf else 3) * wanted:
        coarse = Aggregation.of(coarse, wanted, growth=1.3).instance
    return coarse if coarse is instance else coarse.replace(reach=_BLUR * instance.reach)
