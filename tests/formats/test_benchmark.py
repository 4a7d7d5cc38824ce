import pytest

import siting

COSTS = [[1, 4], [2, 5], [3, 6]]
MATRIX_FILES = {
    "orlib": "2 3\n10 100.\n20 200.\n7\n1 4\n8\n2 5\n9\n3 6\n",
    "holmberg": "2 3\n10 100\n20 200\n7. 8. 9.\n1. 2.\n3. 4. 5. 6.\n\0\0\0 12 13",
    "tbed1": "3\t2\n\n7 8 9\n\n10 20\n\n100 200\n\n1 2 3\n4 5 6\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, encoding="utf-8", **options):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return siting.read(tmp_path / "file", *arguments, **options)

    return read


@pytest.mark.parametrize("format", MATRIX_FILES)
def test_matrix_formats_are_told_apart_and_read(read, format):
    for problem in (read(MATRIX_FILES[format]), read(MATRIX_FILES[format].replace("\n", " "), format)):
        assert problem.space.costs.tolist() == COSTS
        assert problem.customers.demand.tolist() == [7, 8, 9]
        assert (problem.space.capacity.tolist(), problem.space.fixed_cost.tolist()) == ([10, 20], [100, 200])
        assert problem.cost_per == ("demand" if format == "tbed1" else "customer")


def test_a_layout_that_fits_several_formats_is_not_guessed(read):
    with pytest.raises(siting.InputError, match="--format"):
        read("2 3\n10 100\n20 200\n7 8 9\n1 2 3\n4 5 6\n")


def test_the_last_of_a_repeated_edge_counts(read):
    problem = read("3 3 1\n1 2 1\n2 3 2\n2 1 5\n")
    assert (problem.space.costs.tolist(), problem.count) == ([[0, 5, 7], [5, 0, 2], [7, 2, 0]], 1)


def test_pmedcap_costs_are_floored_and_unweighted(read):
    problem = read("1 99\n2 1 50\n1 0 0 7\n2 2 2 9\n")
    assert siting.solve(problem).objective == 2


def test_a_file_may_leave_the_capacity_to_the_caller(read):
    text = MATRIX_FILES["orlib"].replace("10 100", "capacity 100").replace("20 200", "capacity 200")
    assert read(text, capacity=30).capacity == 30
    with pytest.raises(siting.InputError, match=r"line 2, column 1.*--capacity"):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "\n\n", " "])
def test_saved_forms_read_alike(read, course_example, encoding, newline):
    problem = read(course_example.read_text().replace("\n", newline), encoding=encoding)
    assert problem.customers.demand.tolist() == [50, 50, 75, 75]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n5 9 0 0\n1 0 0\n", "line 3, column 3: the file ends here.*3 of 10 numbers"),
        ("1 1\n5 9 0 0\n1 0 0\n2 0 0\n", "line 4, column 1: the header promises 1 sites and 1 customers"),
        ("1 1\n5 9 0 nan\n1 0 0\n", "line 2, column 4: y of site 0 is 'nan'; it must be a finite number$"),
        ("1 1\n5 9 0 0\n\n-1 0 0\n", "line 4, column 1: the demand of customer 0 is '-1'"),
        ("1 1\n5 9 0 0\n1 0,5 0\n", "decimal point"),
        ("1000000000 1\n5 9 0 0\n1 0 0\n", "line 1, column 1: the header claims 1,000,000,000 sites"),
        ("1000000000 1\n5 9\n1\n0\n", "line 1, column 1: the header claims 1,000,000,000"),
        ("2 3\n10 100.\n20 200.\n7\n1 4\n8\n", "the file ends here"),
        ("3 4\n", "the file ends here"),
        ("2 1 1\n1 3 5\n", "line 2, column 2: there is no node 3"),
        ("900000 1 1\n1 2 5\n", "the limit is"),
        ("", "is empty"),
    ],
)
def test_damage_is_located(read, text, message):
    with pytest.raises(siting.InputError, match=message):
        read(text)


@pytest.mark.parametrize("folder", ["fl", "holmberg", "yang", "tbed1", "orlib", "pmedcap"])
def test_every_public_file_is_detected(data, folder):
    for path in (data / folder).iterdir():
        if path.name != "best.csv":
            detected = siting.read(path, capacity=1)
            named = siting.read(path, "holmberg" if folder == "yang" else folder, capacity=1)
            assert detected.customers.demand.tolist() == named.customers.demand.tolist()
