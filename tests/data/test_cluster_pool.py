from collections import Counter

import numpy as np

from siting.data.cluster_pool import ClusterCounts, ClusterPool
from siting.data.plan import Plan
from siting.data.subproblem import Subproblem
from siting.translate import to_instance
from tests.reference import medium_problem

INSTANCE = to_instance(medium_problem(customers=7, sites=4, tightness=1.6))


def random_plans(seed, count=200):
    random, sites = np.random.default_rng(seed), np.arange(4)
    return [Plan.single_source(sites, INSTANCE.options["point"], random.integers(4, size=7)) for _ in range(count)]


def clusters_of(plan):
    return [(option, frozenset(plan.client[plan.facility == row])) for row, option in enumerate(plan.option)]


def counted(seen):
    return dict(zip(clusters_of(seen.clusters), seen.times, strict=True))


def by_hand(plans):
    return Counter(
        (option, clients)
        for plan in plans
        for option, clients in clusters_of(plan)
        if clients and INSTANCE.demand[list(clients)].sum() <= INSTANCE.capacity[option]
    )


def test_the_pool_counts_every_cluster_that_fits_and_no_other():
    batches, kept = [random_plans(seed) for seed in range(3)], ClusterPool()
    for plans in batches:
        kept.add(ClusterCounts.among(INSTANCE, plans))
    kept.add(ClusterCounts.among(INSTANCE, []))
    assert counted(kept.seen()) == by_hand(plan for plans in batches for plan in plans)


def test_a_full_pool_keeps_the_clusters_seen_most_often(monkeypatch):
    monkeypatch.setattr("siting.data.cluster_pool.MOST_FLOWS", 40)
    plans, kept = random_plans(0), ClusterPool()
    kept.add(ClusterCounts.among(INSTANCE, plans))
    left, everything = counted(kept.seen()), by_hand(plans)
    assert 0 < len(left) < len(everything)
    assert min(left.values()) >= max(times for cluster, times in everything.items() if cluster not in left)


def test_a_part_gets_exactly_the_clusters_that_lie_within_it():
    plans = random_plans(1)
    part = Subproblem.cut(INSTANCE, plans[0], np.array([False, True, True, True]), np.arange(4))
    inner = ClusterCounts.among(INSTANCE, plans).within(part)
    assert counted(ClusterCounts(part.lift(inner.clusters), inner.times)) == {
        (option, clients): times
        for (option, clients), times in by_hand(plans).items()
        if option > 0 and clients <= set(part.clients)
    }
