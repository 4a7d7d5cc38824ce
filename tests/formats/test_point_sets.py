"""The formats cpmp, birch, ufl and mclp."""

import pytest

import siting

FILES = {
    "cpmp": "4 2\n0 0 5 3\n3 4 5 3\n3 0 5 2\n9 4 5 2\n",
    "birch": "4 2\n0 0\n3 4\n3 0\n9 4\n",
    "ufl": "FILE: tiny\n2 3 0\n1 10 1 2 9\n2 4 6 6 1\n",
    "mclp": "NAME : Tiny\nTYPE : MCLP\nDIMENSION : 3\nNODE_COORD_SECTION\n"
    "60.0 -070.00\n60.0 -070.01\n60.01 -070.0\nDEMAND_SECTION\n5\n7\n11\nEOF",
}
QUESTIONS = {"birch": {"count": 2}, "mclp": {"count": 1, "max_distance": 0.6}}
OPTIMA = {"cpmp": 9, "birch": 7, "ufl": 17, "mclp": 12}
SAVINGS = {
    "as it is": lambda text: text.encode(),
    "from Windows": lambda text: text.replace(" ", "\t").replace("\n", "\t\r\n").encode("utf-8-sig"),
    "in UTF-16": lambda text: f"\n{text}\n\n".replace(" : ", ":").encode("utf-16"),
}


def read(tmp_path, text, format=None, **options):
    (tmp_path / "file.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return siting.read(tmp_path / "file.txt", format, **options)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("format", FILES)
def test_each_is_read_and_detected(format, named, saving, tmp_path):
    problem = read(tmp_path, SAVINGS[saving](FILES[format]), format if named else None, **QUESTIONS.get(format, {}))
    assert siting.solve(problem).objective == pytest.approx(OPTIMA[format])


@pytest.mark.parametrize("format", FILES)
def test_a_file_that_is_cut_short_is_refused(format, tmp_path):
    with pytest.raises(siting.InputError, match="cut short"):
        read(tmp_path, FILES[format].removesuffix("EOF")[:-3], **QUESTIONS.get(format, {}))


@pytest.mark.parametrize(
    ("format", "options", "cure"),
    [("birch", {}, "--count"), ("mclp", {"count": 1}, "--max-distance"), ("mclp", {"max_distance": 1}, "--count")],
)
def test_what_the_file_leaves_open_is_asked_for(format, options, cure, tmp_path):
    with pytest.raises(siting.InputError, match=cure):
        read(tmp_path, FILES[format], **options)


def test_a_wrong_dimension_is_found_where_the_demands_should_begin(tmp_path):
    with pytest.raises(siting.InputError, match="line 7, column 1: DEMAND_SECTION is missing after the 2 points"):
        read(tmp_path, FILES["mclp"].replace(": 3", ": 2"), **QUESTIONS["mclp"])


def test_with_ids_it_is_tsplib_whatever_its_type(tmp_path):
    problem = read(tmp_path, "TYPE : MCLP\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n", count=1)
    assert isinstance(problem.space, siting.Plane)


def test_points_beyond_birchs_header_are_left_out_with_a_note(tmp_path, run):
    (tmp_path / "file.txt").write_text("4\n2\n" + FILES["birch"][4:] + "50 50\n")
    result = run("solve", tmp_path / "file.txt", "--count", 2)
    assert "transport 7)" in result.stdout
    assert "the last 1 are left out" in result.stdout


@pytest.mark.parametrize(
    ("name", "options", "best"),
    [
        ("cpmp/SJC4a.dat", {}, 61925.51),
        ("ufl/gs250b-1", {}, 276761),
        ("mclp/NewYork.txt", {"count": 50, "max_distance": 0.4 * 6371.0088 / 6378.1}, 1153640),
        ("pmedian/ds3x3.txt", {"count": 100}, 19976.2),
    ],
)
def test_published_optima_are_near_and_no_bound_crosses_them(data, name, options, best):
    solution = siting.solve(siting.read(data / name, **options), iterations=40_000, threads=2)
    low, high = sorted([solution.bound, solution.objective])
    assert 0.98 * best <= low <= best + 0.05
    assert best - 0.05 <= high <= 1.02 * best
