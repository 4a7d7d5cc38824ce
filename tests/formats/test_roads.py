"""OpenStreetMap's files and tags, and the speeds and directions of other tables."""

import bz2

import geopandas
import numpy as np
import osmium
import pandas as pd
import pytest
import shapely

import siting
from siting.formats.readers.osm_profiles import limit, speeds

NODES = {1: (10, 1), 2: (10.01, 1), 3: (10, 1.02), 4: (10.01, 1.02), 5: (10.005, 1)}
DETOUR = ([1, 3, 4, 2], "highway=residential")
SHORT, LONG = pytest.approx(1.112, abs=1e-3), pytest.approx(5.560, abs=1e-3)


def tags_of(text):
    return dict(tag.split("=") for tag in text.split(",") if tag)


def osm(*ways, nodes=NODES, marked="", sign=1, ways_first=False):
    def tags(text):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags_of(text).items())

    points = [
        f'<node id="{sign * node}" lon="{lon}" lat="{lat}">{tags(marked * (node == 5))}</node>'
        for node, (lon, lat) in nodes.items()
    ]
    lines = [
        f'<way id="{sign * number}">' + "".join(f'<nd ref="{sign * node}"/>' for node in own) + f"{tags(text)}</way>"
        for number, (own, text) in enumerate(ways, 1)
    ]
    return (
        f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(lines + points if ways_first else points + lines)}</osm>'
    )


def trip(network, **rules):
    here, there = (pd.DataFrame([NODES[node]], columns=["lon", "lat"]) for node in (1, 2))
    return siting.matrix(siting.read(there, sites=here, network=network, **rules)).iloc[0]


@pytest.mark.parametrize(
    ("tags", "car", "bike", "walk"),
    [
        ("highway=residential", (25, 25), (15, 15), (5, 5)),
        ("highway=residential,oneway=yes", (25, 0), (15, 0), (5, 5)),
        ("highway=residential,oneway=-1,oneway:bicycle=no", (0, 25), (15, 15), (5, 5)),
        ("highway=residential,oneway=yes,cycleway=opposite_lane", (25, 0), (15, 15), (5, 5)),
        ("highway=primary,junction=roundabout", (65, 0), (15, 0), (5, 5)),
        ("highway=motorway", (90, 0), (0, 0), (0, 0)),
        ("highway=motorway,oneway=no,maxspeed=100,maxspeed:backward=50", (80, 40), (0, 0), (0, 0)),
        ("highway=trunk,motorroad=yes,bicycle=yes", (85, 85), (12, 12), (0, 0)),
        ("highway=primary,oneway=reversible", (0, 0), (4, 4), (5, 5)),
        ("highway=steps", (0, 0), (2, 2), (5, 5)),
        ("highway=footway", (0, 0), (4, 4), (5, 5)),
        ("highway=footway,bicycle=no,access=yes", (0, 0), (0, 0), (5, 5)),
        ("highway=footway,bicycle=designated,oneway:foot=yes", (0, 0), (12, 12), (5, 0)),
        ("highway=cycleway", (0, 0), (15, 15), (0, 0)),
        ("highway=track,motor_vehicle=yes,surface=mud", (10, 10), (3, 3), (2.5, 2.5)),
        ("highway=service,access=private", (0, 0), (0, 0), (0, 0)),
        ("highway=service,access=no,foot=yes,motorcar=destination", (15, 15), (4, 4), (5, 5)),
        ("highway=residential,vehicle=no,bicycle=yes", (0, 0), (15, 15), (5, 5)),
        ("highway=residential,motor_vehicle:backward=no", (25, 0), (15, 15), (5, 5)),
        ("highway=residential,access=agricultural;forestry", (0, 0), (0, 0), (0, 0)),
        ("highway=residential,maxspeed=signals", (25, 25), (15, 15), (5, 5)),
        ("highway=proposed,foot=yes,motorcar=yes", (0, 0), (0, 0), (0, 0)),
        ("highway=construction,construction=primary", (0, 0), (0, 0), (0, 0)),
    ],
)
def test_the_tags_of_a_way(tags, car, bike, walk):
    assert [speeds(tags_of(tags), mode) for mode in ("car", "bike", "walk")] == [car, bike, walk]


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("30 mph", 48.28), ("30mph", 48.28), ("5 knots", 9.26), ("50;30", 30)],
        *[("DE:urban", 50), ("DE:rural", 100), ("FR:zone30", 30), ("DE:zone:30", 30), ("GB:nsl_single", 96.56)],
        *[("GB:zone20", 32.19), ("none", 130), ("walk", 6), ("0", None), ("fast", None), ("", None), ("nan", None)],
    ],
)
def test_speed_limits(text, kmh):
    assert limit(text) == (kmh and pytest.approx(kmh, abs=0.01))


@pytest.mark.parametrize(
    ("tags", "rules", "km"),
    [
        ("highway=proposed", {}, LONG),
        ("highway=steps", {}, SHORT),
        ("highway=steps", {"travel": "car"}, LONG),
        ("highway=steps", {"travel": "walk"}, SHORT),
        ("highway=service,access=private", {"travel": "car"}, LONG),
        ("highway=primary,oneway=yes", {"travel": "car"}, SHORT),
        ("highway=primary,oneway=yes", {"travel": "car", "direction": "in"}, LONG),
        ("highway=primary", {"where": {"network.highway": "residential"}}, LONG),
    ],
)
def test_which_ways_are_used(saved, tags, rules, km):
    assert trip(saved(osm(DETOUR, ([1, 2], tags)), "map.osm"), **rules).distance == km


@pytest.mark.parametrize(
    ("marked", "car", "walk"),
    [("barrier=bollard", LONG, SHORT), ("barrier=gate", SHORT, SHORT), ("barrier=gate,access=private", LONG, LONG)],
)
def test_barriers(saved, marked, car, walk):
    path = saved(osm(DETOUR, ([1, 5, 2], "highway=residential"), marked=marked), "map.osm")
    assert (trip(path, travel="car").distance, trip(path, travel="walk").distance) == (car, walk)


def test_signals_cost_two_seconds(saved):
    plain, lit = (
        trip(saved(osm(([1, 5, 2], "highway=residential"), marked=marked), "map.osm"), travel="car").time
        for marked in ("", "highway=traffic_signals")
    )
    assert (plain, lit - plain) == pytest.approx((1.1118 / 25 * 60, 2 / 60), rel=1e-3)


def test_ways_meet_only_at_shared_nodes_and_are_broken_where_one_is_missing(saved):
    twins = NODES | {6: NODES[5]}
    assert trip(saved(osm(DETOUR, ([1, 5], DETOUR[1]), ([6, 2], DETOUR[1]), nodes=twins), "a.osm")).distance == LONG
    assert trip(saved(osm(DETOUR, ([1, 99, 2], DETOUR[1])), "b.osm")).distance == LONG


@pytest.mark.parametrize("form", ["pbf", "bz2", "marked", "negative ids", "ways first", "stacked", "with a table"])
def test_the_forms_of_a_map(saved, tmp_path, form):
    text = osm(DETOUR, sign=-1 if form == "negative ids" else 1, ways_first=form == "ways first")
    network = saved("\N{ZERO WIDTH NO-BREAK SPACE}" * (form == "marked") + text, "MAP.OSM")
    if form == "pbf":
        with osmium.SimpleWriter(str(tmp_path / "map.osm.pbf")) as writer:
            for each in osmium.FileProcessor(osmium.io.File(str(network), "osm")):
                writer.add(each)
        network = tmp_path / "map.osm.pbf"
    elif form == "bz2":
        (network := tmp_path / "map.osm.bz2").write_bytes(bz2.compress(text.encode()))
    elif form in ("stacked", "with a table"):
        link = pd.DataFrame([[*NODES[4], *NODES[2], 25]], columns=["lon1", "lat1", "lon2", "lat2", "speed"])
        rest = saved(osm(([4, 2], DETOUR[1])), "b.osm") if form == "stacked" else link
        network = [saved(osm(([1, 3, 4], DETOUR[1])), "a.osm"), rest]
    assert trip(network, travel="car").time == pytest.approx(5.56 / 25 * 60, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "rules", "words"),
    [
        ("<osm", {}, "not an OpenStreetMap file"),
        ("id,x,y\n", {}, "not an OpenStreetMap file"),
        (osm(([1, 2], "waterway=river")), {}, "has no highways"),
        (osm(DETOUR, nodes={}), {}, "Export it with its nodes"),
        (osm(([1, 2], "highway=proposed")), {}, "no road that is built"),
        (osm(([1, 2], "highway=steps")), {"travel": "car"}, "no road that is open to --travel car"),
    ],
)
def test_a_map_that_cannot_be_used(saved, text, rules, words):
    with pytest.raises(siting.InputError, match=words):
        trip(saved(text, "map.osm"), **rules)


@pytest.mark.parametrize("metric", ["euclidean", "road"])
def test_no_facility_stands_on_an_unbuilt_way_and_the_others_keep_their_numbers(saved, metric):
    network = siting.Network(saved(osm(([1, 2], "highway=proposed"), DETOUR), "map.osm"))
    problem = siting.Problem(siting.Customers([[10.004, 1]], geographic=True), network, count=1, metric=metric)
    solution = siting.solve(problem)
    assert (solution.facilities.segment[0], solution.objective) == (1, pytest.approx(0.4447, abs=1e-3))


def layer(**columns):
    lines = [shapely.LineString([NODES[node] for node in nodes]) for nodes in (DETOUR[0], [2, 5, 1])]
    return geopandas.GeoDataFrame(columns, geometry=lines, crs=4326)


@pytest.mark.parametrize(
    ("columns", "km", "kmh"),
    [
        ({"speed": [60, 30]}, 1.112, 30),
        ({"Speed (km/h)": ["60 km/h", "60"], "ONEWAY": ["no", "Yes"]}, 5.56, 60),
        ({"speed_mph": [30, 30], "one_way": [0, -1]}, 1.112, 48.28),
        ({"maxspeed": [50, 50], "oneway": ["B", "T"]}, 1.112, 50),
        ({"speed": [50, 50], "oneway": [False, True]}, 5.56, 50),
    ],
)
def test_speeds_and_directions_of_a_layer(columns, km, kmh):
    found = trip(layer(**columns), travel="car")
    assert (found.distance, found.time) == pytest.approx((km, km / kmh * 60), rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "words"), [({"speed": [60, 0]}, "the speed is 0"), ({"speed": 9, "oneway": ["no", "up"]}, "'up'")]
)
def test_bad_speeds_and_directions_matter_only_to_travel(columns, words):
    assert trip(layer(**columns)).distance == SHORT
    with pytest.raises(siting.InputError, match=words):
        trip(layer(**columns), travel="car")


def test_speeds_that_are_missing_or_meant_for_another_mode():
    with pytest.warns(siting.InputWarning, match="2 segments with no speed are driven at 40"):
        trip(layer(speed=[60, np.nan]), travel="car")
    with pytest.warns(siting.InputWarning, match="taken as they are for --travel walk"):
        trip(layer(speed=[60, 60]), travel="walk")
    assert trip(layer(speed=[60, 60]), travel="walk", columns={"network.speed": ""}).time == pytest.approx(
        13.34, abs=0.01
    )


@pytest.mark.filterwarnings("ignore::siting.InputWarning")
@pytest.mark.parametrize(("mode", "median", "most"), [("car", 0.08, 0.2), ("walk", 0.04, 0.1)])
def test_porto_alegre_agrees_with_osrm(data, mode, median, most):
    people, theirs = (pd.read_csv(data / f"porto_alegre/{name}.csv") for name in ("poa_hexgrid", f"osrm_{mode}"))
    sites = people[people["id"].isin(theirs["site"])]
    problem = siting.read(people, sites=sites, network=data / "porto_alegre/poa_osm.pbf", travel=mode)
    both = theirs.merge(siting.matrix(problem), on=["site", "customer"])
    assert len(both) == 600
    assert ((both["time"] / both["minutes"] - 1).abs().quantile([0.5, 0.9]) < [median, most]).all()


def test_a_map_is_read_alike_with_the_filter_for_large_files(tmp_path, monkeypatch):
    path = tmp_path / "map.osm"
    nodes = "".join(f'<node id="{each}" version="1" lat="0.0{each}" lon="0.01"/>' for each in (1, 2, 3))
    way = '<way id="1" version="1"><nd ref="1"/><nd ref="3"/><tag k="highway" v="primary"/></way>'
    path.write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    for size in (0, 10**9):
        monkeypatch.setattr("siting.formats.readers.osm._FILTERED_FROM", size)
        assert siting.Network(path).segments.ravel() == pytest.approx([0.01, 0.01, 0.01, 0.03])
