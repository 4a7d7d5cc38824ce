"""Wherever finitely many points are said to hold an optimum, no point of a dense sample may do better."""

import numpy as np
import pytest

import siting
from siting.clock import Clock
from siting.geometry.candidates import exact_points
from siting.geometry.road_points import critical_points, junctions
from siting.model.globe import unembed
from siting.translate import to_instance
from tests.crosscheck.maps import Map, Streets

FLAT = [Map((0.0, 0.0), 50.0), Map((5e5, 5.8e6), 8.0)]
GLOBE = [Map((8.0, 49.0), 0.5, True), Map((180.0, -20.0), 400.0, True), Map((0.0, 90.0), 6000.0, True)]
STRAIGHT = [(each, metric) for each in FLAT for metric in ("euclidean", "manhattan", "chebyshev")]
STRAIGHT += [(each, "euclidean") for each in GLOBE]
NODES = np.array([[-1, -0.9], [0.1, -1], [0.9, -0.7], [1, 0.8], [-0.1, 0.2], [-0.8, 1]])
EDGES = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 1], [4, 5], [5, 0]])
DENSE_SPOTS = np.array([(segment, along) for segment in range(len(EDGES)) for along in np.linspace(0, 1, 600)])


def problem_on(map_, seed, streets=None, **rules):
    points = map_.place(np.random.default_rng(seed).uniform(-1, 1, (11, 2)))
    space = siting.Network(streets.segments.reshape(-1, 4), geographic=map_.globe) if streets else siting.Plane()
    return siting.Problem(siting.Customers(points, geographic=map_.globe), space, count=1, **rules)


def assert_no_cluster_does_better(problem, at_candidates, at_samples):
    """Both are distances, customers by points. Every set of customers is tried."""
    count, reach = len(at_samples), problem.max_distance or np.inf
    clusters = (np.arange(1, 2**count)[:, None] >> np.arange(count) & 1) * 1.0

    def least(distance, limit):
        return np.where(clusters @ (distance > limit) == 0, problem.rate * clusters @ distance, np.inf).min(axis=1)

    sampled = least(at_samples, reach)
    assert np.isfinite(sampled).sum() > count
    assert (least(at_candidates, reach * (1 + 1e-8)) <= sampled * (1 + 1e-8)).all()


def straight_distances(problem, map_, points):
    return map_.between(problem.customers.points[:, None], points, problem.metric)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("map_", "metric"), STRAIGHT)
def test_the_crossings_of_rims_reach_all_that_any_point_does(map_, metric, seed):
    problem = problem_on(map_, seed, metric=metric, rate=0, max_distance=0.6 * map_.radius)
    points = unembed(exact_points(to_instance(problem), 10**6, np.inf), map_.globe)
    dense = map_.place(np.argwhere(np.ones((70, 70))) / 34.5 - 1)
    assert_no_cluster_does_better(problem, *(straight_distances(problem, map_, each) for each in (points, dense)))


@pytest.mark.parametrize(("rate", "reach"), [(0, 0.7), (1, 0.7), (1, np.inf)])
@pytest.mark.parametrize(("map_", "metric"), STRAIGHT)
def test_the_ends_bends_and_rims_on_a_network_hold_the_best_point(map_, metric, rate, reach):
    streets = Streets(map_, map_.place(NODES), EDGES)
    problem = problem_on(map_, 2, streets, metric=metric, rate=rate, max_distance=reach * map_.radius)
    points = exact_points(to_instance(problem), 10**6, np.inf)
    if metric == "euclidean" and rate > 0:
        assert points is None
        return
    both = unembed(points, map_.globe), streets.point(DENSE_SPOTS)
    assert_no_cluster_does_better(problem, *(straight_distances(problem, map_, each) for each in both))


@pytest.mark.parametrize("reach", [0.9, 1.6, np.inf])
@pytest.mark.parametrize("map_", FLAT + GLOBE)
def test_junctions_and_limit_points_hold_the_best_point_by_road(map_, reach):
    streets = Streets(map_, map_.place(NODES), EDGES)
    problem = problem_on(map_, 3, streets, metric="road", max_distance=reach * map_.radius)
    spots = junctions(problem.roads).points
    if reach < np.inf:
        spots = np.concatenate(
            [spots, critical_points(problem.roads, np.arange(11), problem.max_distance, 10**6, Clock(np.inf))]
        )
    both = (streets.by_road(problem.customers.points, each)[1] for each in (spots[:, :2], DENSE_SPOTS))
    assert_no_cluster_does_better(problem, *both)


@pytest.mark.parametrize(
    ("rules", "best"),
    [
        ({"objective": "fewest", "max_distance": 40}, 2),
        ({"objective": "fewest", "max_distance": 40, "max_count": 2}, 2),
        ({"objective": "coverage", "max_distance": 40, "count": 2}, 4),
        ({"objective": "worst-distance", "count": 2}, 35.7371),
    ],
    ids=str,
)
def test_on_the_globe_one_facility_serves_each_of_two_pairs_of_towns(rules, best):
    towns = siting.Customers([[10, 50], [11, 50], [15, 50], [16, 50]], geographic=True)
    solution = siting.solve(siting.Problem(towns, siting.Plane(), **rules))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(best, rel=1e-5))


@pytest.mark.parametrize(("length", "origin"), [(20, (5e5, 5.8e6)), (3e7, (0, 0))])
@pytest.mark.parametrize("turn", np.arange(0.3, 6, 0.7))
def test_a_short_limit_by_road_survives_coarse_coordinates(turn, length, origin):
    way = np.array([np.cos(turn), np.sin(turn)])
    customers = siting.Customers(origin + np.outer([length - 9.1, length - 5.5], way))
    road = siting.Network([[*origin, *(origin + length * way)]])
    assert (
        siting.solve(siting.Problem(customers, road, metric="road", objective="fewest", max_distance=2)).objective == 1
    )


def test_circles_that_meet_in_one_point_far_from_the_origin_are_found_to():
    customers = np.array([[3, 4], [-5, 0], [0, -5], [4, -3], [-4, 3]]) + np.array([5e5, 5.8e6])
    assert siting.solve(siting.Problem(customers, siting.Plane(), objective="fewest", max_distance=5)).objective == 1
