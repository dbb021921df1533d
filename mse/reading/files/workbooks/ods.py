"""The markup of the sheets of an ods workbook."""

import re
from zipfile import ZipFile

from mse.reading.files.workbooks.markup import TEXT, Area, Markup, elements

_SHOWN_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|Err:[0-9]+")
_VALUE = re.compile(r"office:(?:\w+-)?value(?:-type)?|table:formula")


def ods_markup(archive: ZipFile) -> dict[str, Markup]:
    """Return each sheet's markup under its name. One element can stand for many equal rows or cells."""
    sheets: dict[str, Markup] = {}
    markup, rows, columns = Markup(), range(0), range(0)
    may_be_error = covered = False
    for name, attributes in elements(archive.open("content.xml")):
        if name == "table":
            markup = sheets.setdefault(attributes.get("table:name", ""), Markup())
            rows = range(0)
        elif name == "table-row":
            rows = range(rows.stop, rows.stop + _number(attributes, "rows-repeated"))
            columns = range(0)
            if attributes.get("table:visibility", "visible") != "visible":
                markup.hidden.append(rows)
        elif name in ("table-cell", "covered-table-cell"):
            columns = range(columns.stop, columns.stop + _number(attributes, "columns-repeated"))
            covered = covered or name == "covered-table-cell"
            may_be_error = _add_cell(markup, Area(rows, columns), attributes)
        elif name == TEXT and may_be_error and _SHOWN_ERROR.fullmatch(attributes[TEXT]):
            markup.add_error(Area(rows, columns), attributes[TEXT])
    # pandas, which writes through odfpy, covers no cell and gives spans that reach over other labels.
    if not covered and _written_by_odfpy(archive):
        for markup in sheets.values():
            markup.merged.clear()
    return sheets


def _written_by_odfpy(archive: ZipFile) -> bool:
    return "meta.xml" in archive.namelist() and b">ODFPY/" in archive.open("meta.xml").read(4096)


def _add_cell(markup: Markup, area: Area, attributes: dict[str, str]) -> bool:
    """Record a cell, and tell whether its text may be an error. OpenOffice gives an error the value 0."""
    if "office:value-type" in attributes or any(map(_VALUE.fullmatch, attributes)):
        markup.extend(area.rows.stop, area.columns.stop)
    height, width = _number(attributes, "rows-spanned"), _number(attributes, "columns-spanned")
    if height * width > 1:
        markup.merged.append(Area.at(area.rows.start, area.columns.start, height, width))
    is_error = "error" in (attributes.get("calcext:value-type"), attributes.get("office:value-type"))
    if is_error:
        markup.add_error(area)
    return is_error or "table:formula" in attributes


def _number(attributes: dict[str, str], name: str) -> int:
    number = int(attributes.get(f"table:number-{name}", 1))
    if not 0 <= number < 2**31:
        raise ValueError(f"its {name} is {number}")
    return max(number, 1)
