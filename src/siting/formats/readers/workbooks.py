"""A sheet of a workbook as a table."""

from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from siting.formats.readers.headers import Sought, find_table
from siting.formats.readers.headings import plain
from siting.formats.readers.roles import choose_part
from siting.formats.readers.sheet_markup import markup
from siting.formats.readers.table import Table
from siting.model.errors import InputError

_PROSE = ("readme", "liesmich", "lisezmoi", "instruction", "disclaimer", "changelog", "howto")
_PROSE_ALONE = {"notes", "note", "about", "info", "cover", "help", "contents", "legend", "key", "glossary", "metadata"}


def read(path: Path, sought: Sought, sheet: str | None) -> Table:
    try:
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        name = choose_part(
            path,
            "sheet",
            book.sheet_names if sheet is not None else _eligible(path, book),
            sheet,
            sought.title if sought.title in ("existing", "inbound") else sought.owner,
        )
        chosen = book.get_sheet_by_name(name)
        rows, merged = chosen.to_python(skip_empty_area=False), chosen.merged_cell_ranges
    except CalamineError as error:
        raise InputError(f"{path} is not a workbook that can be read: {error}") from None
    errors, more_merged = markup(path, name)
    cells = pd.DataFrame(rows or [[""]], dtype=object)
    if errors:
        height, width = (max(size, 1 + max(place[axis] for place in errors)) for axis, size in enumerate(cells.shape))
        values = cells.reindex(index=range(height), columns=range(width), fill_value="").to_numpy(
            dtype=object, copy=True
        )
        values[tuple(zip(*errors, strict=True))] = list(errors.values())
        cells = pd.DataFrame(values, dtype=object)
    return find_table(f"{path}, sheet {name!r}", cells, sought, merged or more_merged)


def _eligible(path: Path, book: CalamineWorkbook) -> list[str]:
    """The sheets that may be chosen unasked: not hidden, not empty, and not the words that go with the data."""
    filled = [each for each in book.sheets_metadata if book.get_sheet_by_name(each.name).height > 0]
    visible = [each.name for each in filled if each.visible == SheetVisibleEnum.Visible]
    names = [
        name for name in visible if plain(name) not in _PROSE_ALONE and not any(word in plain(name) for word in _PROSE)
    ]
    if filled and not names and (len(filled) > 1 or not visible):
        raise InputError(
            f"the sheets of {path} are hidden, or seem to be notes: {', '.join(repr(each.name) for each in filled)}. "
            f"To read one all the same, name it, as in '{path}#{filled[-1].name}'"
        )
    return names or visible
