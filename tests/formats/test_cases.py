"""The right values for inputs that once failed. They lie beside the public instances, and are skipped without them."""

import json
import shlex

import pytest

CASES = {
    "headings c3.csv --count 1": 10,
    "headings unit_customers.csv --sites unit_sites.csv --count 1 --column 'site.unit_cost=Cost ($/unit)'": 1600,
    "min_load customers.csv --sites stores.csv --column site.min_load=min_capacity": 810.997,
    "existing drops.csv --existing depots.csv --count 3": 1613.304,
    "service villages.csv --sites sites.csv --objective fewest --service 90@30": 6,
    "degrees c.csv --objective fewest --max-distance 50 --column lon=X --column lat=Y": 3,
    "feet feet.shp --objective fewest --max-distance 1500 --units ft": 2,
    "geojson case.geojson --sites sites.csv": 1_328_548.529,
    "geojson cp1252.geojson --sites sites.csv": 1_328_548.529,
    "sites_in_rows ci.csv --costs t.csv --count 1": 5,
    "ragged ci.csv --costs d.csv --column costs.site=Plant --column costs.customer=Customer --column costs.value=Distance": 12,  # noqa: E501
    "ragged years.csv --count 1 --where year=2014": 4,
    "routers villages.csv --sites clinics.csv --count 2 --costs od_null.csv": 65_937_893.1,
    "routers villages.csv --sites clinics.csv --count 2 --costs osrm.json": 4_395_433.2,
    "unbuilt_roads c.csv --network proposed.osm.pbf --metric road --count 1": 5.56,
    "unbuilt_roads c.csv --network steps.osm.pbf --travel car --measure distance --count 1": 5.56,
    "unbuilt_roads c.csv --network private.osm.pbf --travel car --measure distance --count 1": 5.56,
    "bridge c2.csv --network bridge.osm.pbf --metric road --count 1": 5.004,
    "sites_by_road c.csv --sites s.csv --network r.csv --count 1": 22,
    "lanes customers.csv --costs lanes.csv --count 6 --cost-per customer --max-time 24 --column costs.value=cost --column costs.time=hours": 81_696,  # noqa: E501
}
SAID = {
    "error_cells ci.csv --costs errc.xlsx --count 1": "error: errc.xlsx, sheet 'Sheet', row 2, column 'S1' (cell B2)",
    "error_cells c.csv --sites err.xlsx": "holds the error '#REF!'",
    "headings unit_customers.csv --sites unit_sites.csv --count 1": "warning: unit_sites.csv: 'Cost ($/unit)'",
    "headings c.csv --sites s2.csv": "warning: s2.csv: 'Capacity (000s)'",
    "headings c.csv --sites sr.csv": "'Rent', 'Max pallets' go unused",
    "min_load customers.csv --sites stores.csv": "warning: stores.csv: 'min_capacity'",
    "degrees c.csv --objective fewest --max-distance 50": "'X' and 'Y' look like degrees",
    "feet feet.shp --objective fewest --max-distance 1500": "within 1,500 km",
    "far_from_roads far.csv --network none.osm.pbf --metric road --count 1": "far from any usable road: C (312 km)",
    "service villages.csv --sites sites.csv --count 5 --service 90@30": "at most 89.3% of the demand can be within 30",
    "names c.csv --sites s3.csv --count 1": "\nLeeds ",
    "names c.csv --sites dup.csv --count 1": "\nLeeds ",
}


@pytest.fixture
def solve(data, run, monkeypatch):
    def in_its_folder(command):
        folder, *arguments = shlex.split(command)
        if not (folder := data.parent / "cases" / folder).is_dir():
            pytest.skip("the cases are absent")
        monkeypatch.chdir(folder)
        return run("solve", *arguments)

    return in_its_folder


@pytest.mark.parametrize("command", CASES)
def test_the_right_value_with_no_warning(solve, command):
    result = solve(f"{command} --json")
    assert (json.loads(result.stdout)["objective"], "warning" in result.stderr) == (
        pytest.approx(CASES[command], abs=1e-3),
        False,
    )


@pytest.mark.parametrize("command", SAID)
def test_what_is_said(solve, command):
    assert SAID[command] in solve(command).output
