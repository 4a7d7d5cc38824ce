import pytest


@pytest.fixture
def saved(tmp_path):
    def save(text, name="customers.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture
def book(tmp_path):
    """Writes a workbook from the rows of each sheet. `change` may then alter it."""

    def save(sheets, change=lambda book: None, name="book.xlsx"):
        import openpyxl

        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in (sheets if isinstance(sheets, dict) else {"Data": sheets}).items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        change(workbook)
        workbook.save(tmp_path / name)
        return tmp_path / name

    return save
