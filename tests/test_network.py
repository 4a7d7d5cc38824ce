import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

import siting
from siting.auto.stages import roads
from tests.enumeration import optimum, random_problem
from tests.reference import assert_solves_to, brute_force, random_rules

CORNER = [[0, 0, 10, 0], [10, 0, 10, 10]]


def on(segments, points, demand=None, **rules):
    return siting.Problem(siting.Customers(points, demand=demand), siting.Network(segments), **rules)


@pytest.mark.parametrize("seed", range(80))
def test_auto_agrees_with_enumeration(seed):
    problem = random_problem(seed, "network")
    assert_solves_to(problem, optimum(problem), tolerance=2e-4, iterations=200_000)


@pytest.mark.parametrize("seed", range(100, 140))
def test_the_posters_model_agrees_with_enumeration(seed):
    problem = random_problem(seed, "network", most=4)
    assert_solves_to(problem, optimum(problem), proven=False, tolerance=2e-4, method="mip", time_limit=30)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "road"])
def test_two_facilities_may_share_a_point(metric):
    solution = siting.solve(on(CORNER, [[4, 1], [4, 1]], [5, 5], fixed_cost=1, capacity=5, metric=metric))
    assert (solution.status, solution.objective, solution.facilities.segment.tolist()) == (
        "optimal",
        pytest.approx(12),
        [0, 0],
    )


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "road"])
def test_zero_length_and_repeated_segments_are_harmless(metric):
    points = [[1, 1], [8, -2], [12, 7], [9, 9]]
    clean, messy = (
        siting.solve(on(segments, points, count=2, metric=metric))
        for segments in (CORNER, [[10, 0, 10, 0], *CORNER, *CORNER, [10, 0, 0, 0]])
    )
    assert messy.objective == pytest.approx(clean.objective)


def test_the_solution_gives_the_segment_and_the_position_along_it():
    facility = siting.solve(on(CORNER, [[13, 2.5]], count=1)).facilities[0]
    assert (facility.segment, facility.along, facility.x, facility.y) == (
        1,
        *map(pytest.approx, (0.25, 10, 2.5), [1e-6] * 3),
    )


def test_check_finds_a_facility_off_its_segment():
    problem = on(CORNER, [[13, 2.5]], count=1)
    assert (
        "not on its segment"
        in siting.check(problem.replace(space=siting.Network(np.add(CORNER, 1))), siting.solve(problem)).violations[0]
    )


def lattice_roads(seed):
    """Streets of unit blocks with some missing, and customers at corners: then an optimum stands on corners too."""
    random = np.random.default_rng(seed)
    corners = list(itertools.product(range(3), repeat=2))
    blocks = [
        (a, b)
        for a, b in itertools.combinations(corners, 2)
        if np.abs(np.subtract(a, b)).sum() == 1 and random.random() < 0.8
    ]
    used = sorted({corner for block in blocks for corner in block})
    lengths = np.zeros((len(used), len(used)))
    for a, b in blocks:
        lengths[used.index(a), used.index(b)] = 1
    homes = random.integers(len(used), size=random.integers(1, 5))
    rules = random_rules(random, 3, (1, 4)) | {"fixed_cost": random.integers(0, 8), "split": False}
    problem = on(
        np.reshape(blocks, (-1, 4)), np.array(used)[homes], random.integers(1, 5, len(homes)), metric="road", **rules
    )
    return problem, problem.replace(
        space=siting.Sites(costs=floyd_warshall(lengths, directed=False)[homes]), metric="euclidean"
    )


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("seed", range(30))
def test_road_distance_agrees_with_all_pairs_shortest_paths(seed, method):
    problem, on_corners = lattice_roads(seed)
    assert_solves_to(problem, brute_force(on_corners), method=method)


@pytest.mark.parametrize("seed", range(12))
def test_the_path_for_large_road_problems_keeps_its_bound_valid(seed, monkeypatch):
    problem, on_corners = lattice_roads(seed)
    problem, best = (
        problem.replace(max_distance=None, count=None, max_count=None),
        brute_force(on_corners.replace(max_distance=None, count=None, max_count=None)),
    )
    monkeypatch.setattr(roads, "solve_at_junctions", lambda *_: False)
    assert_solves_to(problem, best, proven=False, iterations=20_000)


def test_the_leg_to_the_road_counts():
    solution = siting.solve(on(CORNER, [[2, -3], [14, 5]], [1, 2], count=1, metric="road"))
    assert solution.assignments.distance.tolist() == pytest.approx([3 + 8 + 5, 4])


def test_a_distance_limit_can_put_the_facility_between_junctions():
    solution = siting.solve(on(CORNER, [[0, 0], [10, 4]], [9, 1], count=1, max_distance=8, metric="road"))
    assert (solution.status, solution.objective, solution.facilities.x[0]) == (
        "optimal",
        pytest.approx(62),
        pytest.approx(6),
    )


@pytest.mark.parametrize("second", [[10 + 1e-7, -1e-7, 10, 10], [10, -5, 10, 10]], ids=["rounding", "T-junction"])
def test_roads_that_meet_are_joined(second):
    assert siting.solve(on([CORNER[0], second], [[0, 0], [10, 10]], count=1, metric="road")).objective == pytest.approx(
        20
    )


def test_a_customer_on_a_piece_that_is_cut_off_is_named():
    customers = siting.Customers([[0, 0], [9, 0], [5, 8]], ids=["a", "b", "island"])
    problem = siting.Problem(customers, siting.Network([CORNER[0], [5, -5, 5, 9]]), count=1, metric="road")
    with pytest.raises(siting.InfeasibleError, match=r"customer island.*cut off"):
        siting.solve(problem)
    assert siting.solve(problem.replace(count=2)).objective == pytest.approx(9)


def test_on_a_large_map_customers_pass_over_a_scrap_and_are_named():
    long_road = np.column_stack([np.arange(1000), np.zeros(1000), np.arange(1, 1001), np.zeros(1000)])
    solution = siting.solve(on([*long_road, [5, 3, 6, 3]], [[5, 0], [5, 4]], count=1, metric="road"))
    assert solution.objective == pytest.approx(4)
    assert "1 customer (1)" in solution.notes[0]


@pytest.mark.parametrize("segments", [[], np.zeros((0, 4)), [[1, 2, 3]], [[0, 0, np.nan, 1]]], ids=str)
def test_a_bad_network_is_refused(segments):
    with pytest.raises(siting.InputError, match="segment"):
        siting.Network(segments)


@pytest.mark.parametrize("metric", ["euclidean", "road"])
def test_soho_solves_in_true_kilometres(data, metric):
    problem = siting.read(data / "soho/SohoPeople.shp", network=data / "soho/Soho_Network.shp", count=1, metric=metric)
    solution = siting.solve(problem, iterations=50_000)
    assert solution.gap < 1e-3
    assert 0.25 < solution.assignments.distance.max() < 0.6  # the map is some 600 m across; in Web Mercator, 1 km
    assert (solution.facilities.x[0], solution.facilities.y[0]) == pytest.approx((-0.1367, 51.5133), abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize(
    ("rules", "best"),
    [({"max_distance": 4, "fixed_cost": 100}, 108), ({"count": 1, "objective": "worst-distance"}, 4)],
    ids=str,
)
def test_the_best_point_may_be_a_mere_bend_of_the_road(rules, best, method):
    assert_solves_to(
        on([[x, 0, x + 1, 0] for x in range(8)], [[0, 0], [8, 0]], metric="road", **rules), best, method=method
    )


def test_a_gap_that_is_bridged_counts_with_its_length():
    network = siting.Network([[0, 0, 10, 0], [15, 0, 25, 0]], tolerance=5)
    assert_solves_to(siting.Problem([[0, 0], [25, 0]], network, count=1, metric="road"), 25)
