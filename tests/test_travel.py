"""Candidate sites by road, travel times and one-way streets. The cross-check has random networks."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import siting
from siting.geometry import paths, road_lists
from siting.model import routes
from siting.translate import to_instance
from tests.crosscheck.planting import SPACES, planted
from tests.large_paths import as_if_large

RING = [[0, 0, 10, 0], [10, 0, 10, 10], [10, 10, 0, 10], [0, 10, 0, 0]]
BY_ROAD = [seed for seed in range(12 * len(SPACES)) if SPACES[seed % len(SPACES)][0] == "sites by road"]
QUIET = pytest.mark.filterwarnings("ignore::siting.InputWarning")


def ring(customers, sites=None, speed=60, oneway=True, segments=RING, **rules):
    network, rules = siting.Network(segments, speed=speed, oneway=oneway), {"travel": "car", "count": 1} | rules
    if sites is None:
        return siting.Problem(customers, network, **rules)
    return siting.Problem(customers, siting.Sites(sites), network=network, **rules)


@pytest.mark.parametrize(("direction", "site", "minutes"), [("out", 0, 3), ("in", 1, 1)])
def test_the_direction_decides_which_site_is_near(direction, site, minutes):
    solution = siting.solve(ring([[5, 0]], [[2, 0], [6, 0]], direction=direction))
    assert (solution.facilities.site[0], solution.objective) == (site, pytest.approx(minutes))


def test_plain_road_distance_ignores_speeds_and_directions():
    solution = siting.solve(ring([[5, 0]], [[2, 0], [6, 0]], speed=7, travel=None))
    assert (solution.objective, hasattr(solution.assignments, "time")) == (pytest.approx(1), False)


def test_both_legs_go_at_their_roads_speeds():
    trip = siting.solve(ring([[12, 5]], [[5, -1]], speed=[60, 30, 60, 60])).assignments[0]
    assert (trip.distance, trip.time) == pytest.approx((1 + 5 + 5 + 2, 1 + 5 + 10 + 4))


@pytest.mark.parametrize(
    ("rules", "objective"),
    [({}, 30), ({"measure": "distance"}, 30), ({"max_distance": 30}, 30), ({"rate": 2, "max_time": 30}, 60)],
)
def test_the_distance_is_that_of_the_fastest_route(rules, objective):
    problem = ring([[10, 0]], [[0, 0]], speed=[60, 60, 60, 60], oneway=[-1, 0, 0, 0], **rules)
    assert siting.solve(problem).objective == pytest.approx(objective)


def test_a_slow_short_cut_does_not_meet_a_distance_limit():
    with pytest.raises(siting.InfeasibleError, match="within the distance limit of 12"):
        siting.solve(ring([[10, 0.001]], [[0, 0.001]], speed=[10, 60, 60, 60], oneway=False, max_distance=12))


@pytest.mark.parametrize("order", [1, -1])
def test_of_equally_fast_routes_the_shorter_is_taken(order):
    problem = ring([[10, 0]], [[0, 0]], speed=[20, 60, 60, 60][::order], oneway=False, segments=RING[::order])
    assert siting.solve(problem).assignments[["distance", "time"]].tolist() == [pytest.approx((10, 30))]


@pytest.mark.parametrize("stub", [[10, 0, 14, 0], [14, 0, 10, 0]], ids=["no way back", "no way there"])
@pytest.mark.parametrize("direction", ["out", "in"])
def test_a_one_way_stub_strands_nobody(stub, direction):
    problem = ring([[13, 0]], [[10, 0]], segments=[*RING, stub], direction=direction)
    solution = siting.solve(problem)
    assert solution.objective == pytest.approx(3)
    assert "cannot be both reached and left" in solution.notes[0]


def test_a_free_facility_stands_upstream_of_its_customers():
    solution = siting.solve(ring(siting.Customers([[2, 0], [6, 0]], demand=[1, 5])))
    assert (solution.status, solution.objective, solution.facilities.x[0]) == ("optimal", pytest.approx(20), 2)


def test_check_tests_both_limits_and_finds_its_own_routes():
    problem = ring([[5, 0]], [[6, 0]])
    solution = siting.solve(problem)
    assert siting.check(problem.replace(max_time=39, max_distance=39), solution)
    assert "in a time of 39" in siting.check(problem.replace(max_time=38), solution).violations[0]
    assert "at a distance of 39" in siting.check(problem.replace(max_distance=38), solution).violations[0]
    assert "costs 1" in siting.check(problem.replace(direction="in"), solution).violations[0]


def test_far_places_are_named_before_solving():
    with pytest.warns(siting.InputWarning, match=r"1 customer is far from any usable road: C \(190\)"):
        problem = ring(siting.Customers([[1, 1], [200, 5]], ids=["A", "C"]), [[0, 0]])
    assert len(problem.replace(count=None).warnings) == 1
    with pytest.warns(siting.InputWarning, match="1 site is far"):
        ring([[1, 1]], [[0, 0], [5, 300]])


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"travel": "boat"}, "choose from car, bike, walk"),
        ({"travel": None, "direction": "in"}, "direction has no meaning"),
        ({"travel": None, "max_time": 3}, "max_time needs times"),
        ({"travel": None, "measure": "time"}, "needs times"),
        ({"metric": "manhattan"}, "no meaning for trips along a network"),
        ({"circuity": 1.2}, "circuity has no meaning"),
        ({"speed": 0}, "speed of segment 0 is 0"),
        ({"speed": [1, 2]}, "one for each of 4 segments"),
        ({"oneway": 2}, "oneway must be"),
    ],
)
def test_what_has_no_meaning_is_refused(rules, words):
    with pytest.raises(siting.InputError, match=words):
        ring([[5, 0]], [[6, 0]], **rules)


def test_travel_needs_a_network_and_a_network_needs_sites():
    with pytest.raises(siting.InputError, match="needs a network"):
        siting.Problem([[0, 0]], siting.Plane(), count=1, travel="car")
    with pytest.raises(siting.InputError, match="make it the space"):
        siting.Problem([[0, 0]], siting.Plane(), count=1, network=RING)


@pytest.mark.parametrize("free", [False, True])
def test_todays_sites_are_costed_by_time(free):
    problem = ring([[5, 0]], None if free else [[4, 0]], speed=30)
    assert siting.baseline(problem, siting.Sites([[6, 0]])).objective == pytest.approx(78)


def test_a_problem_and_its_roads_survive_pickling_and_are_shared_by_its_copies():
    problem = ring([[5, 0]], [[2, 0], [6, 0]])
    assert problem.replace(count=2).roads is problem.roads
    assert siting.solve(pickle.loads(pickle.dumps(problem))).objective == pytest.approx(3)


@QUIET
@pytest.mark.parametrize("seed", BY_ROAD)
def test_every_search_agrees_with_scipy(seed, monkeypatch):
    case = planted(seed)[0]
    problem, sites = case.problem(), np.arange(len(case.spots))
    instance, expected = to_instance(problem, 2), case.distances(sites, 1e-10) / problem._measure.scale
    roads, everyone = instance.roads, np.arange(len(case.demand))
    monkeypatch.setattr(paths, "_SLICE", 200)
    monkeypatch.setattr(paths, "_MOST_LISTED", 1)
    assert paths.road_matrix(roads, everyone, roads.sites) == pytest.approx(expected, rel=1e-7)
    assert paths.road_matrix(roads, everyone[:3], roads.sites) == pytest.approx(expected[:3], rel=1e-7)
    limit = np.median(expected[np.isfinite(expected)]) * 1.0001
    found = paths.road_matrix(roads, everyone[:9], roads.sites, limit=limit)
    assert found == pytest.approx(np.where(expected <= limit, expected, np.inf)[:9], rel=1e-7)
    table = np.where(instance.clients["product"][:, None] == instance.options["product"], 0, np.inf)
    table = np.sort(table + expected[np.ix_(instance.clients["customer"], instance.options["site"])], axis=1)
    for _ in ("searched", "from the trips that are known"):
        client, _, length, beyond = road_lists.nearest_lists(instance, 3, np.inf)
        assert length == pytest.approx(table[:, :3][np.isfinite(table[:, :3])], rel=1e-7)
        assert (beyond <= table[np.arange(len(table)), np.bincount(client, minlength=len(table))] * (1 + 1e-7)).all()
        road_lists.remember(instance, np.full(len(table), limit / 2), siting.clock.Clock(np.inf))


@QUIET
def test_check_gives_the_same_trips_on_cuttings_of_the_graph(monkeypatch):
    random = np.random.default_rng(0)
    corner = np.stack(np.mgrid[:12, :12], axis=-1) + random.uniform(-0.2, 0.2, (12, 12, 2))
    blocks = np.vstack([np.dstack([each[:-1], each[1:]]).reshape(-1, 4) for each in (corner, corner.swapaxes(0, 1))])
    monkeypatch.setattr(routes, "_LARGE", 0)
    monkeypatch.setattr(routes, "_BATCH", 3)
    places = random.uniform(0, 11, (2, 90, 2))
    problem = ring(*places, random.uniform(9, 90, len(blocks)), random.random(len(blocks)) < 0.3, blocks, count=12)
    with as_if_large(2):
        solution = siting.solve(problem, iterations=20_000)
    best = siting.solve(problem)
    assert solution.bound <= best.objective * (1 + 1e-9) <= solution.objective * (1 + 1e-8) < 1.1 * best.objective


@pytest.fixture
def files(tmp_path):
    (tmp_path / "c.csv").write_text("id,x,y,demand\n=A,5,0,2\n007,10,4,1\nÉ,0,3,1\n", "utf-8")
    (tmp_path / "s.csv").write_text("id,x,y\nS,2,0\nT,6,0\n")
    rows = [f"{','.join(map(str, ends))},{30 * (1 + row % 2)},yes,Side {row}" for row, ends in enumerate(RING)]
    (tmp_path / "r.csv").write_text("\n".join(["x1,y1,x2,y2,speed,oneway,name", *rows]))
    return tmp_path / "c.csv", "--sites", tmp_path / "s.csv"


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("rules", [[], ["--max-distance", 34], ["--max-time", 55, "--measure", "distance"]], ids=str)
def test_the_matrix_reads_back_to_the_same_plan(files, run, tmp_path, suffix, rules):
    roads, od = ["--network", tmp_path / "r.csv", "--travel", "car"], tmp_path / f"od.{suffix}"
    assert "Wrote 6 of 6 pairs" in run("matrix", *files, *roads, "--out", od).stderr
    assert list(getattr(pd, f"read_{suffix}")(od)) == ["customer", "site", "distance", "time"]
    routed, read = (
        json.loads(run("solve", *files, *how, *rules, "--json").stdout)
        for how in (roads, ["--costs", od, "--measure", "time"])
    )
    assert routed["objective"] == pytest.approx(read["objective"])
    assert [row["time"] for row in routed["assignments"]] == pytest.approx([row["time"] for row in read["assignments"]])


def test_a_matrix_leaves_out_what_is_beyond_a_limit_and_may_be_straight(files, run, tmp_path):
    problem = siting.read(files[0], sites=files[2], network=tmp_path / "r.csv", travel="car", max_time=12)
    assert siting.matrix(problem).values.tolist() == [
        ["=A", "S", 3, pytest.approx(6)],
        ["007", "T", 8, pytest.approx(12)],
    ]
    assert siting.matrix(siting.read(files[0], sites=files[2])).distance[:2].tolist() == [3, 1]
    assert "needs --sites" in run("matrix", files[0], "--out", tmp_path / "od.csv").stderr
    assert "an input of this command" in run("matrix", *files, "--out", files[0]).stderr


def test_every_output_has_the_times_and_free_facilities_are_named_by_their_street(files, run, tmp_path):
    outputs = [
        word for name in ("p.csv", "p.geojson", "p.html", "p.png", "p.json") for word in ("--out", tmp_path / name)
    ]
    problem = [files[0], "--network", tmp_path / "r.csv", "--travel", "car", "--count", 1]
    result = run("solve", *problem, *outputs)
    assert ("\nSide 3 " in result.stdout, "Travel time mean 13.25 min" in result.stdout) == (True, True)
    table = pd.read_csv(tmp_path / "p.csv")
    assert (table["time"].tolist(), set(table["street"])) == (pytest.approx([13, 27, 0]), {"Side 3"})
    assert '"time": 27' in (tmp_path / "p.geojson").read_text()
    assert run("check", problem[0], tmp_path / "p.json", *problem[1:]).exit_code == 0
    assert "worst time" in run("sweep", *problem[:-1], "1..2").stdout


def test_a_second_measure_of_a_matrix():
    sites = siting.Sites(costs=[[1, 5], [2, 3]], times=[[9, 1], [1, np.nan]])
    problem = siting.Problem(siting.Customers(demand=[1, 1]), sites)
    assert [
        siting.solve(problem.replace(**rules)).objective for rules in ({}, {"max_time": 8}, {"measure": "time"})
    ] == [3, 7, 2]
