import json

import geopandas
import numpy as np
import pytest
import shapely

import siting


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def feature(shape, kind="Feature", **properties):
    return {"type": kind, "properties": properties, "geometry": shapely.geometry.mapping(shape)}


@pytest.mark.parametrize(
    ("text", "point", "geographic"),
    [
        ("POINT (8.54 47.38)", [8.54, 47.38], True),
        ("point z(8.54 47.38 400)", [8.54, 47.38], True),
        ("SRID=3857;POINT(0 0)", [0, 0], True),
        ("POLYGON ((0 0, 400 0, 400 200, 0 200, 0 0))", [200, 100], False),
    ],
)
def test_well_known_text(saved, text, point, geographic):
    customers = siting.read(saved(f'id,shape\nA,"{text}"\n'), count=1).customers
    assert (customers.points[0].tolist(), customers.geographic) == (pytest.approx(point), geographic)


def test_well_known_text_that_could_be_either_and_that_is_wrong(saved):
    path = saved("geom\nPOINT (0.5 0.25)\nPOINT (7 9)\n")
    with pytest.warns(siting.InputWarning, match="lonlat=geom"):
        siting.read(path, count=1)
    assert [siting.read(path, count=1, columns={role: "geom"}).customers.geographic for role in ("wkt", "lonlat")] == [
        False,
        True,
    ]
    with pytest.raises(siting.InputError, match=r"row 3.*not well-known text"):
        siting.read(saved("geom\nPOINT (1 2)\nPOINT (7)\n"), count=1)


def test_a_network_in_well_known_text(saved):
    assert len(siting.Network(saved('wkt\n"LINESTRING (0 0, 1 0, 1 1)"\n'))) == 2


def test_cities_by_name(saved):
    rows = "Leeds,,UK,,\nMünchen,,Germany,,\nPortland,Maine,,,\nPortland,OR,USA,,\nSaint Louis,MO,,,\nLondon,ON,,,\n"
    customers = siting.read(
        saved(f'city,state,country,lat,lon\n{rows}"Perth, AU",,,,\nNowhere,,,1,2\n'), count=1
    ).customers
    known = [
        [-1.5, 53.8],
        [11.6, 48.1],
        [-70.3, 43.7],
        [-122.7, 45.5],
        [-90.2, 38.6],
        [-81.2, 43],
        [115.9, -32],
        [2, 1],
    ]
    assert customers.points == pytest.approx(np.array(known), abs=0.1)


def test_a_city_that_is_in_doubt_is_listed_and_never_guessed_in_silence(saved):
    with pytest.raises(
        siting.InputError,
        match=r"(?s)row 2.*could be Springfield, M.*row 3.*no such place.*row 4.*'Narnia' is not known",
    ):
        siting.read(saved("city,country\nSpringfield,US\nXyzzy,FR\nLeeds,Narnia\n"), count=1)
    with pytest.warns(siting.InputWarning, match="largest was taken: Paris, FR"):
        siting.Problem(saved("city\nParis\n"), siting.Plane(), count=1)


def test_cities_that_cannot_be_placed_matter_only_where_places_are_needed(saved):
    customers = siting.Customers(saved("city\nXyzzy\n"))
    assert siting.solve(siting.Problem(customers, siting.Sites(costs=[[3]]))).objective == 3
    with pytest.raises(siting.InputError, match="no such place"):
        siting.Problem(customers, siting.Plane(), count=1)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.MultiPolygon([shapely.box(177, -18, 180, -16), shapely.box(-180, -18, -179, -16)]),
        shapely.Polygon([(177, -18), (-179, -18), (-179, -16), (177, -16)]),
    ],
    ids=["cut", "uncut"],
)
def test_an_area_across_the_antimeridian(saved, shape):
    assert siting.Customers(saved(collection(feature(shape)), "c.geojson")).points[0] == pytest.approx([179, -17])


def test_a_road_that_is_cut_at_the_antimeridian_is_one_road(saved):
    road = saved(
        collection(feature(shapely.MultiLineString([[(179, 0), (180, 0)], [(-180, 0), (-179, 0)]]))), "n.geojson"
    )
    problem = siting.read(saved("lon,lat\n179,0\n-179,0\n"), network=road, metric="road", count=1)
    assert siting.solve(problem).objective == pytest.approx(222.39, abs=0.01)


@pytest.mark.parametrize("name", ["p.geojson", "p.gpkg"])
def test_lines_are_written_cut_at_the_antimeridian(tmp_path, name):
    problem = siting.Problem(siting.Customers([[182, 4]], geographic=True), siting.Sites([[179, 1]], geographic=True))
    siting.write(problem, siting.solve(problem), tmp_path / name)
    line = geopandas.read_file(tmp_path / name, layer="assignments" if "gpkg" in name else "plan").geometry.iloc[-1]
    assert line.equals_exact(shapely.MultiLineString([[(-178, 4), (-180, 2)], [(180, 2), (179, 1)]]), 1e-9)


def test_flat_coordinates_are_not_written_as_degrees(tmp_path):
    problem = siting.Problem([[10, 20]], siting.Sites([[30, 40]]))
    siting.write(problem, solution := siting.solve(problem), tmp_path / "p.gpkg")
    with pytest.warns(siting.InputWarning, match="meant for degrees"):
        siting.write(problem, solution, tmp_path / "p.geojson")
    for name, layer in (("p.gpkg", "customers"), ("p.geojson", "plan")):
        assert geopandas.read_file(tmp_path / name, layer=layer).crs.is_engineering
    assert not siting.Customers(tmp_path / "p.gpkg", sheet="customers").geographic


@pytest.mark.parametrize("crs", ["ESRI:104905", "EPSG:4978"], ids=["Mars", "geocentric"])
def test_a_crs_that_cannot_be_transformed(crs):
    with pytest.raises(siting.InputError, match="cannot be turned into longitude"):
        siting.Customers(geopandas.GeoDataFrame(geometry=[shapely.Point(1, 2)], crs=crs))


@pytest.mark.parametrize(
    ("kind", "encoding"), [("FEATURE", "utf-8"), ("Feature", "cp1252"), ("feature", "utf-16"), ("Feature", "utf-8-sig")]
)
def test_geojson_loses_no_feature_and_no_letter(saved, kind, encoding):
    text = collection(feature(shapely.Point(1, 2), kind, name="Zürich"), feature(shapely.Point(3, 4), name="Bern"))
    assert siting.Customers(saved(text, "c.geojson", encoding)).ids.tolist() == ["Zürich", "Bern"]


def test_geojson_that_cannot_be_read_whole_is_refused(saved):
    with pytest.raises(siting.InputError, match="--encoding"):
        siting.Customers(saved(collection(feature(shapely.Point(1, 2), name="Москва")), "c.geojson", "cp1251"))
    with pytest.raises(siting.InputError, match="entry 1 of its features"):
        siting.Customers(saved(collection(feature(shapely.Point(1, 2), "Featur")), "c.geojson"))
