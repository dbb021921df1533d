"""The markup of the sheets of an xls workbook, but for their merged cells, which calamine gives."""

import io
from typing import Any

from mse.errors import require
from mse.reading.files.inputs import Input
from mse.reading.files.workbooks.markup import Area, Markup


def xls_markup(given: Input) -> dict[str, Markup]:
    """Return each sheet's markup under its name."""
    xlrd = require("xlrd", "excel", f"Reading the workbook {given.name}")
    with given.open() as file:
        content = file.read()
    lenient = {"logfile": io.StringIO(), "ragged_rows": True, "ignore_workbook_corruption": True}
    try:
        # Only with the formatting does xlrd tell which rows are hidden.
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, **lenient)
    except Exception as error:
        # On a damaged file, xlrd raises errors of many kinds.
        raise ValueError(str(error) or "it is damaged") from error
    return {sheet.name: _markup(sheet, xlrd) for sheet in book.sheets()}


def _markup(sheet: Any, xlrd: Any) -> Markup:
    markup = Markup(hidden=[range(row, row + 1) for row, form in sheet.rowinfo_map.items() if form.hidden])
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                markup.add_error(Area.at(row, column), xlrd.error_text_from_code.get(sheet.cell_value(row, column), ""))
            elif kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                markup.extend(row + 1, column + 1)
    return markup
