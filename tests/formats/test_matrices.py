import json

import numpy as np
import pytest

import siting

CUSTOMERS, SITES = "id,x,y,demand\nA,0,0,1\nB,5,0,1\n", "id,x,y\nS1,0,1\nS2,5,1\nS3,3,3\n"
MATRIX = [[1, 8, 2], [9, np.inf, 3]]
PAIRS = [(row, column, value) for row, values in enumerate(MATRIX) for column, value in enumerate(values)]
SQUARE = "id\nA\nB\n"


def long(header, line):
    def text(row, column, value):
        return line.format(
            c="AB"[row], s=f"S{column + 1}", i=2 - row, j=3 - column, v="NULL" if value == np.inf else value
        )

    return header + "\n" + "".join(text(*pair) + "\n" for pair in PAIRS)


LAYOUTS = {
    "sites in rows": "site,A,B\nS1,1,9\nS2,8,\nS3,2,3\n",
    "with their own columns": "id,capacity,B,A\nS1,5,9,1\nS2,5,,8\nS3,5,3,2\n",
    "no id column": "S2,S1,S3\n8,1,2\n,9,3\n",
    "nor for sites in rows": "A,B\n1,9\n8,inf\n2,3\n",
    "no header": "1,8,2\n9,inf,3\n",
    "nor turned": "1,9\n8,inf\n2,3\n",
    "QGIS": long("InputID,TargetID,Distance", "{s},{c},{v}"),
    "QNEAT": long("origin_id,destination_id,entry_cost,network_cost,exit_cost,total_cost", "{c},{s},0.5,7.5,0.5,{v}"),
    "ArcGIS": long(
        "ObjectID,Name,OriginID,DestinationID,DestinationRank,Total_TravelTime,Shape_Length",
        "1,{s} - {c},{j},{i},1,{v},0.5",
    ),
    "ArcGIS Pro": long(
        "DestinationRank,Total_Time,OriginOID,OriginName,DestinationOID,DestinationName", "1,{v},{i},{c},{j},{s}"
    ),
}


@pytest.mark.parametrize(
    ("layout", "sites"), [(name, sites) for name in LAYOUTS for sites in (SITES, None) if sites or name != "nor turned"]
)
def test_matrices_as_routers_write_them(saved, layout, sites):
    space = siting.read(
        saved(CUSTOMERS), sites=sites and saved(sites, "s.csv"), costs=saved(LAYOUTS[layout], "m.csv")
    ).space
    assert space.costs[:, np.argsort(space.ids)].tolist() == MATRIX


def test_a_first_row_that_could_be_ids_or_costs(saved):
    with pytest.warns(siting.InputWarning, match="first row was taken for the sites' ids"):
        siting.read(saved(CUSTOMERS), costs=saved(LAYOUTS["nor turned"], "m.csv"))


def test_sites_in_rows_from_the_command(saved, run):
    costs = saved("site,A,B\nS1,1,9\nS2,8,1\nS3,2,3\n", "m.csv")
    output = run("solve", saved("id,demand\nA,1\nB,1\n"), "--costs", costs, "--count", 1).stdout
    assert ("5 (fixed" in output, "\nS3 " in output) == (True, True)


def test_numbered_rows_are_joined_by_fid(saved):
    costs = saved("origin_id,destination_id,total_cost\n1,1,4\n1,2,NULL\n1,3,6\n2,1,7\n2,2,8\n2,3,9\n", "m.csv")
    problem = siting.read(saved("fid,population\n2,5\n1,6\n"), sites=saved("fid\n1\n2\n3\n", "s.csv"), costs=costs)
    assert problem.space.costs.tolist() == [[7, 8, 9], [4, np.inf, 6]]


@pytest.mark.parametrize(
    "text",
    [",A,B\nA,0,1\nB,5,0\n", "from,to,km\nA,A,0\nA,B,1\nB,A,5\nB,B,0\n", "0,1\n5,0\n"],
    ids=["wide", "long", "bare"],
)
def test_a_matrix_that_fits_both_ways(saved, text):
    files = {"path": saved(SQUARE), "sites": saved(SQUARE), "costs": saved(text, "m.csv")}
    with pytest.warns(siting.InputWarning, match="both ways.*--costs-rows"):
        assert siting.read(**files).space.costs[0, 1] == 1
    assert [siting.read(**files, costs_rows=rows).space.costs[0, 1] for rows in ("customers", "sites")] == [1, 5]
    assert siting.read(**files | {"costs": saved(text.replace("5", "1"), "m.csv")}).warnings == ()


@pytest.fixture
def osrm(saved):
    def answer(rows, sources, destinations, **more):
        ends = {"sources": sources, "destinations": destinations}
        data = {"code": "Ok", "durations": rows} | {name: [{"location": each} for each in ends[name]] for name in ends}
        return saved(json.dumps(data | more), "osrm.json")

    return answer


def test_osrms_table(saved, osrm):
    customers, sites, rows = [[0, 0], [5, 0]], [[0, 1], [5, 1], [3, 3]], [[1, 8, 2], [9, None, 3]]
    files = {"path": saved(CUSTOMERS), "sites": saved(SITES, "s.csv")}
    problem = siting.read(**files, costs=osrm(rows, customers, sites, distances=[[7] * 3] * 2))
    assert (problem.space.costs.tolist(), problem.units, problem.space.ids[0]) == (MATRIX, "s", "S1")
    assert (
        siting.read(
            **files, costs=files["path"].with_name("osrm.json"), columns={"costs.value": "distances"}
        ).space.costs.max()
        == 7
    )
    assert (
        siting.read(**files, costs=osrm(list(zip(*rows, strict=True)), sites, customers)).space.costs.tolist() == MATRIX
    )
    with pytest.warns(siting.InputWarning, match="another order"):
        siting.read(**files, costs=osrm(rows, customers[::-1], sites))
    for answer, cause in (
        ({"code": "NoTable"}, "NoTable"),
        ({"durations": [[1]]}, "do not fit"),
        ({"durations": [[1], []]}, "one length"),
    ):
        with pytest.raises(siting.InputError, match=cause):
            siting.read(**files, costs=osrm(rows, customers, sites, **answer))


def test_osrms_own_coordinates_tell_which_way_a_square_table_lies(saved, osrm):
    files = {"path": saved(CUSTOMERS), "sites": saved("id,x,y\nS,0,1\nT,5,1\n", "s.csv")}
    assert siting.read(**files, costs=osrm([[1, 2], [3, 4]], [[0, 1], [5, 1]], [[0, 0], [5, 0]])).space.costs[0, 1] == 3


@pytest.mark.parametrize("layout", ["sites in rows", "no id column", "no header", "QGIS"])
def test_the_costs_of_rows_that_are_left_out_are_passed_over(saved, layout):
    files = {"path": saved(CUSTOMERS), "sites": saved(SITES, "s.csv"), "costs": saved(LAYOUTS[layout], "m.csv")}
    assert siting.read(**files, where={"id": "B", "site.id": ["S1", "S3"]}).space.costs.tolist() == [[9, 3]]


def test_tables_of_costs_are_stacked(saved):
    parts = [saved("id,S1,S2\nA,1,8\nB,9,\n", "a.csv"), saved("customer,site,km\nA,S3,2\nB,S3,3\nA,S1,1\n", "b.csv")]
    for sites in (None, saved(SITES, "s.csv")):
        assert siting.read(saved(CUSTOMERS), sites=sites, costs=parts).space.costs.tolist() == MATRIX
    with pytest.raises(siting.InputError, match="another value"):
        siting.read(saved(CUSTOMERS), costs=[parts[0], saved("id,S1\nA,2\n", "b.csv")])


def test_ids_join_whatever_their_spaces_and_as_numbers_or_text(saved, book):
    customers = saved("id\n007\n060750479.10\nSt\N{NO-BREAK SPACE}Ives\n")
    costs = book([["id", 1, "N  2"], [7, 1, 2], [60750479.1, 3, 4], ["St Ives", 5, 6]])
    problem = siting.read(customers, sites=saved("id\n01\nN 2\n", "s.csv"), costs=costs)
    assert (problem.space.costs.tolist(), problem.customers.ids[0]) == ([[1, 2], [3, 4], [5, 6]], "007")


def test_a_blank_coordinate_does_not_stop_a_matrix(saved):
    assert (
        siting.solve(siting.read(saved("id,x,y\nA,,\nB,1,1\n"), costs=saved("id,S\nA,2\nB,3\n", "m.csv"))).objective
        == 5
    )


def test_not_available_in_text_is_a_blank_with_a_warning(saved):
    with pytest.warns(siting.InputWarning, match="#N/A"):
        assert siting.read(saved("id\nA\n"), costs=saved("id,S,T\nA,#N/A,1\n", "m.csv")).space.costs[0, 0] == np.inf
