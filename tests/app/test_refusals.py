"""Who may not talk to the app, and which files it does not take. What they point at is in the test's own folder."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas
import psutil
import pytest
import shapely

from siting.app import folder
from siting.model.errors import InputError

SHOPS = "id,x,y,demand\na,0,0,1\nb,500,0,2\n"
POINT = {"type": "Feature", "properties": {"id": "a"}, "geometry": {"type": "Point", "coordinates": [8, 47]}}


@pytest.fixture
def secret(tmp_path):
    (tmp_path / "secret.csv").write_text("id,x,y,demand\nclassified,1,1,1\n")
    return tmp_path / "secret.csv"


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return stream.getvalue()


def test_it_listens_on_the_loopback_address_alone(app):
    listening = [
        each.laddr.ip
        for child in psutil.Process().children()
        for each in child.net_connections()
        if each.laddr.port == app.port and each.status == "LISTEN"
    ]
    assert (listening, app.address.startswith("http://127.0.0.1:"), len(app.token) > 30) == (["127.0.0.1"], True, True)


@pytest.mark.parametrize(
    "path", ["/", "/api/state", "/static/app.js", "/download/study.zip", "/nothing", "/?token=", "/?token=%C3%A9"]
)
def test_no_token_and_no_cookie(app, path):
    assert app.ask("GET", path, token=False)[0] == 401
    assert app.ask("GET", path, headers={"Cookie": f"siting-{app.port}=wrong"}, token=False)[0] == 401


def test_the_token_gives_a_cookie_that_serves_only_the_apps_own_page(app):
    status, _, headers = app.ask("GET", "/")
    assert (status, "HttpOnly; SameSite=Strict" in headers["set-cookie"]) == (200, True)
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    cookie, own = {"Cookie": headers["set-cookie"].partition(";")[0]}, f"http://127.0.0.1:{app.port}"

    def asked(method, path, **more):
        return app.ask(
            method, path, headers=cookie | {name.replace("_", "-"): text for name, text in more.items()}, token=False
        )[0]

    assert (asked("GET", "/api/state"), asked("POST", "/api/stop", Origin=own)) == (200, 200)
    assert asked("POST", "/api/stop") == asked("GET", "/api/state", Sec_Fetch_Site="same-site") == 403
    for origin in ("null", "http://other.invalid", f"http://127.0.0.1:{app.port + 1}", f"{own}.invalid"):
        assert asked("POST", "/api/stop", Origin=origin) == app.ask("GET", "/", headers={"Origin": origin})[0] == 403


@pytest.mark.parametrize("host", ["other.invalid", "other.invalid:{}", "127.0.0.1", "127.0.0.1.invalid:{}", ""])
def test_another_host(app, host):
    assert 400 <= app.ask("GET", "/", headers={"Host": host.format(app.port)})[0] < 500


@pytest.mark.parametrize(
    "path", ["/static/../server.py", "/static/..%2fserver.py", "/static/app.html", "/download/..%2f..%2fx"]
)
def test_no_other_file_is_served(app, path):
    assert app.ask("GET", path)[0] == 404


def test_an_upload_beyond_the_stated_limit(app):
    status, body, _ = app.ask("PUT", "/api/files?name=big.csv", headers={"Content-Length": str(201 * 10**6)})
    assert (status, b"the limit is 200 MB" in body, b"Up to 200 MB" in app.ask("GET", "/")[1]) == (413, True, True)
    assert app.files() == []


def test_an_archive_that_unpacks_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "MEGABYTES", 1)
    (tmp_path / ".draft").write_bytes(zipped([("big.csv", b"0" * 2_000_000)]))
    with pytest.raises(InputError, match="too large"):
        folder.Folder(tmp_path).admit(tmp_path / ".draft", "bomb.zip")


@pytest.mark.parametrize(
    "name", ["../up.csv", "..\\up.csv", "a/b.csv", "C:b.csv", ".hidden.csv", "", "nul.csv", "a\0.csv", "x.vrt", "x.py"]
)
def test_a_name_that_leads_elsewhere_or_a_kind_that_is_not_read(app, name):
    assert "refusal" in app.upload(name, SHOPS)
    assert (app.files(), list(app.temporary.glob("*.csv"))) == ([], [])


def test_an_archive_with_a_path_or_a_link(app, secret):
    link = zipfile.ZipInfo("link.csv")
    link.external_attr = 0o120777 << 16
    for member, content in (("../up.csv", SHOPS), (str(secret), SHOPS), (link, str(secret))):
        assert "outside the study's folder" in app.upload("study.zip", zipped([(member, content)]))["refusal"]
    assert (app.files(), "classified" in secret.read_text()) == ([], True)


@pytest.mark.parametrize(
    "key", ["input", "sites", "costs", "network", "existing", "zones", "join", "baseline", "start", "out"]
)
def test_a_study_with_a_path_outside_its_folder(app, secret, key):
    app.upload("shops.csv", SHOPS)
    for path in (
        str(secret),
        f"../../{secret.parent.name}/secret.csv",
        "..\\secret.csv",
        secret.as_uri(),
        "shops.csv#/../../x",
    ):
        settings = {"input": "shops.csv", "count": 1, key: path}
        text = "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())
        assert "outside the study's folder" in app.upload("study.toml", text)["refusal"]
    assert "classified" not in json.dumps(app.settled())


def test_a_request_cannot_name_a_file_outside_the_folder(app, secret):
    app.upload("shops.csv", SHOPS)
    for key in ("input", "sites", "start", "out", "scheduler"):
        assert "refusal" in app.act("field", key=key, value=str(secret))


def test_a_studys_cluster_and_outputs_play_no_part(app):
    app.upload("shops.csv", SHOPS)
    state = app.upload("study.toml", 'input = "shops.csv"\ncount = 1\nout = "plan.csv"\nscheduler = "nowhere"\n')
    assert "play no part here: scheduler, out" in state["notice"]
    assert (app.settled()["planned"], app.files()) == (True, ["shops.csv"])


def virtual_layer(secret):
    layer = f'<OGRVRTLayer name="secret"><SrcDataSource>{secret}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


@pytest.mark.parametrize("name", ["x.geojson", "x.json", "x.gpkg", "x.shp", "x.fgb"])
def test_a_gis_file_that_is_a_pointer_in_disguise(app, secret, name):
    assert "refusal" in app.upload(name, virtual_layer(secret))
    assert "refusal" in app.upload("x.zip", zipped([(name, virtual_layer(secret)), ("x.vrt", virtual_layer(secret))]))
    assert app.files() == []


def test_markup_in_a_property_stays_text(app, secret):
    feature = POINT | {"properties": {"id": virtual_layer(secret)}}
    for content in (feature, {"type": "FeatureCollection", "features": [feature]}):
        state = app.upload("customers.geojson", json.dumps(content))
        assert state["previews"]["input"]["cells"][0][0].startswith("<OGRVRTDataSource>")


def test_geojson_that_links_its_coordinate_system_or_is_a_program(app, secret):
    link = {"type": "link", "properties": {"href": secret.as_uri(), "type": "proj4"}}
    contents = [
        {"type": "FeatureCollection", "crs": link, "features": [POINT]},
        {
            "type": "FeatureCollection",
            "CRS": {"type": "name", "properties": {"name": str(secret)}},
            "features": [POINT],
        },
        POINT | {"geometry": POINT["geometry"] | {"crs": link}},
        {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {secret}"},
    ]
    for content in contents:
        assert "may point at other files" in app.upload("x.geojson", json.dumps(content))["refusal"]


def test_a_geopackage_or_a_projection_that_names_files(app, secret, tmp_path):
    layer = geopandas.GeoDataFrame({"id": ["a"]}, geometry=[shapely.Point(8, 47)], crs=4326)
    layer.to_file(plain := tmp_path / "customers.gpkg")
    assert app.upload(plain.name, plain.read_bytes())["previews"]["input"]["rows"] == 1
    changes = (
        "CREATE VIEW other AS SELECT * FROM customers",
        "INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, "
        "'CREATE VIRTUAL TABLE v USING VirtualOGR(secret.csv)')",
        "INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, "
        "'CREATE VIRTUAL TABLE v USING VirtualOGR(secret.csv) -- USING rtree(id, minx)')",
        f"UPDATE gpkg_spatial_ref_sys SET definition = '+proj=longlat +nadgrids={secret}'",
    )
    for change in changes:
        (path := tmp_path / "x.gpkg").write_bytes(plain.read_bytes())
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute("PRAGMA writable_schema = ON")
            database.execute(change)
        assert "may point at other files" in app.upload("x.gpkg", path.read_bytes())["refusal"]
    assert (
        "may point at other files" in app.upload("x.prj", f'GEOGCS["x",EXTENSION["PROJ4_GRIDS","{secret}"]]')["refusal"]
    )


@pytest.mark.parametrize(
    "index",
    [
        '"rtree_customers_geom" USING rtree("id", "minx", "maxx", "miny", "maxy")',
        "rtree_customers_geom using RTREE (id,minx,maxx,miny,maxy)",
        "[rtree_customers_geom] USING rtree(\n [id], [minx], [maxx], [miny], [maxy]\n)",
        "'rtree_customers_geom' USING rtree(`id`, `minx`, `maxx`, `miny`, `maxy`)",
    ],
)
def test_a_spatial_index_is_no_reason_to_refuse_however_it_is_spelled(app, tmp_path, index):
    layer = geopandas.GeoDataFrame({"id": ["a"]}, geometry=[shapely.Point(8, 47)], crs=4326)
    layer.to_file(path := tmp_path / "customers.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        change = "UPDATE sqlite_master SET sql = ? WHERE name = 'rtree_customers_geom'"
        assert database.execute(change, [f"CREATE VIRTUAL TABLE {index}"]).rowcount == 1
    assert app.upload(path.name, path.read_bytes())["previews"]["input"]["rows"] == 1


@pytest.mark.parametrize(
    "body", ["", "[]", "{", '{"row": "0", "choice": ""}', '{"row": 1e400, "choice": ""}', '{"row": 5, "choice": ""}']
)
def test_a_malformed_request(app, body):
    assert app.ask("POST", "/api/site", body)[0] == 400
