"""Errors, merged cells, hidden rows and dates, in each kind of workbook."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest
import xlwt

from mse import MSEError
from mse.notes import Audience
from mse.reading.files import Input, Settings, read_rows
from tests.table.samples import COUNTS, V, read, said

CELLS = [["A", "B", "C", "n"], *([*map(int, pattern), count] for pattern, count in V.items())]
ODS = """<?xml version="1.0"?><office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"
 xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"><office:body><office:spreadsheet>
<table:table table:name="Data">{}</table:table></office:spreadsheet></office:body></office:document-content>"""


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows, merged=(), hidden=()):
    """Write a workbook. A merged area is its top, left, height and width, counted from 0."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for top, left, height, width in merged:
        book.active.merge_cells(None, top + 1, left + 1, top + height, left + width)
    for row in hidden:
        book.active.row_dimensions[row + 1].hidden = True
    book.save(file)
    return file.getvalue()


def xls(rows, merged=(), hidden=()):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for top, left, height, width in merged:
        sheet.merge(top, top + height - 1, left, left + width - 1)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(number).set_cell_error(column, cell)
            elif isinstance(cell, datetime.date):
                sheet.write(number, column, cell, xlwt.easyxf(num_format_str="D-MMM"))
            elif cell is not None:
                sheet.write(number, column, cell)
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(file)
    return file.getvalue()


def ods(rows, merged=(), hidden=()):
    spans = {(top, left): (height, width) for top, left, height, width in merged}
    lines = []
    for number, row in enumerate(rows):
        cells = "".join(ods_cell(cell, *spans.get((number, column), (1, 1))) for column, cell in enumerate(row))
        visibility = "filter" if number in hidden else "visible"
        lines.append(f'<table:table-row table:visibility="{visibility}">{cells}</table:table-row>')
    return ods_of("".join(lines))


def ods_cell(cell, height=1, width=1):
    if cell is None:
        return "<table:table-cell/>"
    value = 'office:value-type="string"'
    if cell == "#REF!":
        # As LibreOffice writes it.
        value += ' table:formula="of:=#REF!" office:string-value="" calcext:value-type="error"'
    elif isinstance(cell, datetime.date):
        value = f'office:value-type="date" office:date-value="{cell}"'
    elif isinstance(cell, int):
        value = f'office:value-type="float" office:value="{cell}"'
    span = f'table:number-rows-spanned="{height}" table:number-columns-spanned="{width}"'
    return f"<table:table-cell {value} {span}><text:p>{cell}</text:p></table:table-cell>"


def ods_of(rows):
    manifest = '<manifest:manifest xmlns:manifest="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0"/>'
    parts = {"META-INF/manifest.xml": manifest, "content.xml": ODS.format(rows)}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **parts)


def rewritten(book, change):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(**{name: change(part) if "worksheets/" in name else part for name, part in parts.items()})


def cells_of(book, **settings):
    ((_, rows),) = read_rows([Input(io.BytesIO(book))], Settings(**settings), lambda _: True)
    columns = [rows.column(name) for name in rows.names]
    return [list(row) for row in zip(*(column.each(column.texts, object) for column in columns), strict=True)]


@pytest.fixture(params=[xlsx, xls, ods])
def write(request):
    return request.param


@pytest.mark.parametrize("first", ["x", None])
def test_an_error_is_neither_absent_nor_present(write, first):
    rows = [["id", "A", "B"], [1, "x", first], [2, "x", "#REF!"], [3, "x", None]]
    with pytest.raises(MSEError, match=r"row 3, column 'B': .*'#REF!'"):
        read(write(rows), lists=["A", "B"])


def test_errors_in_the_last_row_are_kept(write):
    assert cells_of(write([["A", "B"], [1, 0], ["#REF!", "#REF!"]]), header_row=1) == [["1", "0"], ["#REF!", "#REF!"]]


def test_an_error_is_placed_in_a_sheet_that_gives_no_references():
    book = rewritten(xlsx([["A", "B"], [1, "#REF!"]]), lambda part: re.sub(rb' r="\w+"', b"", part))
    assert cells_of(book, header_row=1) == [["1", "#REF!"]]


def test_repeated_cells_of_ods_keep_their_places():
    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="float" office:value="0"><text:p>Err:502</text:p>'
    )
    one = '<table:table-cell table:number-columns-repeated="2" office:value-type="float" office:value="1"/>'
    header = f"<table:table-row>{''.join(map(ods_cell, 'ABC'))}</table:table-row>"
    twice = f'<table:table-row table:number-rows-repeated="2">{one}{error}</table:table-cell></table:table-row>'
    padding = '<table:table-cell table:number-columns-repeated="1024"/>'
    rest = f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table-row>'
    assert cells_of(ods_of(header + twice + rest), header_row=1) == [["1", "1", "#ERROR"]] * 2


def test_a_label_merged_over_rows(write):
    rows = [["year", *CELLS[0]], [2019, *CELLS[1]], *([None, *row] for row in CELLS[2:])]
    table = read(write(rows, merged=[(1, 0, 7, 1)]), covariates="year")
    assert (table.strata, table.counts.tolist()) == (((2019,),), COUNTS)


def test_a_merged_count_is_refused(write):
    with pytest.raises(MSEError, match="one count is merged"):
        read(write([*CELLS[:2], [*CELLS[2][:3], None], *CELLS[3:]], merged=[(1, 3, 2, 1)]))


def test_labels_are_copied_over_columns_but_titles_and_figures_are_not(write):
    rows = [["Title"], ["B", "yes", None, "no", None], ["x", 7, None, 8, 9]]
    book = write(rows, merged=[(0, 0, 1, 5), (1, 1, 1, 2), (1, 3, 1, 2), (2, 1, 1, 2)])
    expected = [["Title", "", "", "", ""], ["B", "yes", "yes", "no", "no"], ["x", "7", "", "8", "9"]]
    assert cells_of(book, header_row=0) == expected


def test_hidden_rows_are_read_and_noted(write):
    table = read(write([*CELLS, [None]], hidden=[2, 3, 5, 8]))
    assert table.counts.tolist() == COUNTS
    (note,) = table.notes
    assert "3 rows are hidden" in note
    assert "some rows are hidden" in note.render(Audience(hide_below=5))
    assert "hidden" not in said(read(write(CELLS)))


def test_an_interval_that_became_a_date_is_no_count(write):
    with pytest.raises(MSEError, match=r"row 2, column 'n': .*'2024-01-04'"):
        read(write([CELLS[0], [1, 1, 1, datetime.date(2024, 1, 4)], *CELLS[2:]]))


def test_a_sheet_too_large_for_memory_is_refused_before_it_is_read():
    stray = b'<row r="1000000"><c r="XFD1000000"><v>1</v></c></row></sheetData>'
    many = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    for book in (
        rewritten(xlsx(CELLS), lambda part: part.replace(b"</sheetData>", stray)),
        ods_of(f'<table:table-row table:number-rows-repeated="1000000">{many}</table:table-row>'),
    ):
        with pytest.raises(MSEError, match="limit of 12,000,000 cells"):
            read(book)


def test_a_row_of_units_is_not_the_header(write):
    assert cells_of(write([CELLS[0], ["-", "-", "-", "persons"], *CELLS[1:]]))[0] == ["-", "-", "-", "persons"]
