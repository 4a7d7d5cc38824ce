import struct
import zipfile

import pytest
import xlwt

import siting
from siting.formats.readers.sheet_markup import xlsb_markup

CUSTOMERS = [["id", "x", "y", "demand"], ["A", 0, 0, 6], ["B", 4, 0, 1]]
SITES = [["id", "x", "y", "capacity"], ["S", 0, 0, 9], ["T", 4, 0, 9]]
ODS = """<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"
xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"><office:body><office:spreadsheet>
<table:table table:name="S">{}</table:table></office:spreadsheet></office:body></office:document-content>"""


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
def test_an_error_cell_is_refused_by_its_address(book, error):
    with pytest.raises(siting.InputError, match=f"row 3, column 'capacity' .cell D3.*{error}"):
        siting.Sites(book([*SITES[:2], ["T", 4, 0, error]]))
    with pytest.raises(siting.InputError, match=f"cell C2.*{error}"):
        siting.read(book(CUSTOMERS), costs=book([["id", "S", "T"], ["A", 1, error], ["B", 1, error]], name="m.xlsx"))
    with pytest.raises(siting.InputError, match=f"cell A2.*{error}"):
        siting.Customers(book([CUSTOMERS[0], [error, 0, 0, 1]]))


def test_an_error_in_a_column_that_is_not_used_does_no_harm(book):
    assert len(siting.Customers(book([[*row, "#REF!" if row[1] != "x" else "margin"] for row in CUSTOMERS]))) == 2


def test_a_formula_without_its_result_is_not_a_blank(book):
    with pytest.raises(siting.InputError, match=r"cell D3.*formula with no result"):
        siting.Sites(book([*SITES[:2], ["T", 4, 0, "=D2*2"]]))


def test_an_error_in_the_old_format(tmp_path):
    sheet = (old := xlwt.Workbook()).add_sheet("S")
    for row, cells in enumerate([SITES[0], SITES[1][:3]]):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    sheet.row(1).set_cell_error(3, "#REF!")
    old.save(tmp_path / "s.xls")
    with pytest.raises(siting.InputError, match=r"cell D2.*#REF!"):
        siting.Sites(tmp_path / "s.xls")


def test_errors_and_merges_in_open_document(tmp_path):
    def saved(last):
        def cell(value, more=""):
            kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
            return f"<table:table-cell office:value-type={kind} {more}><text:p>{value}</text:p></table:table-cell>"

        rows = [
            "".join(map(cell, SITES[0])),
            "".join(map(cell, SITES[1][:3])) + cell(9, 'table:number-rows-spanned="2"'),
        ]
        rows += [
            "".join(map(cell, SITES[2][:3])) + "<table:covered-table-cell/>",
            "".join(map(cell, ["U", 1, 1])) + cell(*last),
        ]
        with zipfile.ZipFile(tmp_path / "s.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml", ODS.format("".join(f"<table:table-row>{row}</table:table-row>" for row in rows))
            )
        return tmp_path / "s.ods"

    assert siting.Sites(saved([5])).capacity.tolist() == [9, 9, 5]
    with pytest.raises(siting.InputError, match=r"cell D4.*#REF!"):
        siting.Sites(saved(["#REF!", 'office:string-value="" calcext:value-type="error"']))


def test_errors_and_merges_among_the_records_of_the_binary_format():
    row, error = bytes([0, 4]) + struct.pack("<I", 6), bytes([3, 9]) + struct.pack("<IIB", 2, 0, 23)
    merge, other = bytes([0xB0, 1, 16]) + struct.pack("<4I", 1, 3, 0, 0), bytes([5, 0x82, 1]) + bytes(130)
    assert xlsb_markup(other + row + error + merge) == ({(6, 2): "#REF!"}, [((1, 0), (3, 0))])


def test_a_merged_cell_holds_its_value_in_every_row_but_a_title_is_no_header(book):
    def merge(workbook):
        for cells in ("A1:D1", "D3:D4"):
            workbook.active.merge_cells(cells)

    assert siting.Sites(book([["Capacity"], *SITES], merge)).capacity.tolist() == [9, 9]


def test_a_header_two_rows_deep(book):
    def merge(workbook):
        for cells in ("A1:A2", "B1:C1", "D1:E1"):
            workbook.active.merge_cells(cells)

    path = book([["id", "Place", None, "Demand"], [None, "x", "y", 2026, 2027], ["A", 1, 2, 3, 4]], merge)
    assert siting.Customers(path, demand="Demand 2027").demand.tolist() == [4]


def test_hidden_sheets_and_notes_are_never_chosen(book):
    def hide(workbook):
        workbook["Customers"].sheet_state = "hidden"

    path = book({"READ ME first": [["x", "y"], [1, 2]], "Customers": CUSTOMERS[:2], "2027": CUSTOMERS}, hide)
    assert (len(siting.Customers(path)), len(siting.Customers(path, sheet="Customers"))) == (2, 1)
    with pytest.raises(siting.InputError, match="hidden, or seem to be notes"):
        siting.Customers(book({"Read me": [["Hello"]], "Customers": CUSTOMERS}, hide))


def test_customers_and_sites_side_by_side(book):
    path = book([[*left, None, *right] for left, right in zip(CUSTOMERS, [*SITES[:2], []], strict=True)])
    problem = siting.read(path, sites=path)
    assert (problem.customers.ids.tolist(), problem.space.ids.tolist()) == (["A", "B"], ["S"])


def test_of_two_tables_that_are_alike_one_must_be_chosen(book):
    path = book([[*row, None, *row[:3], other] for row, other in zip(CUSTOMERS, ["demand", 2, 3], strict=True)])
    with pytest.raises(siting.InputError, match="side by side, in the columns A:D and F:I"):
        siting.Customers(path)
    assert siting.Customers(f"{path}#Data!F:I").demand.tolist() == [2, 3]


def test_a_blank_column_within_one_table_does_not_part_it(book):
    assert siting.Sites(book([[*row[:3], None, row[3]] for row in [*SITES[:2], ["T", 4, 0, None]]])).capacity[0] == 9


def test_the_shorter_of_two_tables_ends_where_it_ends(saved):
    costs = saved("Plant,Customer,Distance,,From,To,Miles\nP,A,5,,A,A,0\nP,B,7,,A,B,3\n,,,,B,A,3\n,,,,B,B,0\n", "d.csv")
    named = {"costs.site": "Plant", "costs.customer": "Customer", "costs.value": "Distance"}
    assert siting.solve(siting.read(saved("id\nA\nB\n"), costs=costs, columns=named)).objective == 12


def test_all_bad_rows_are_listed_up_to_ten(saved, run):
    rows = "a,0,0,-1\nb,,0,1\na,0,0,1\n" + "".join(f"c{row},0,0,lots\n" for row in range(12))
    lines = run("solve", saved("id,x,y,demand\n" + rows), "--count", 1).stderr.splitlines()
    assert [line.split(", ")[1] for line in lines[:10]] == [f"row {row}" for row in range(2, 12)]
    assert lines[10:] == ["... and 5 more"]
