"""Open a workbook, and choose among its sheets."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any
from xml.parsers.expat import ExpatError
from zipfile import ZipFile

from mse.errors import MSEError, require, unknown
from mse.notes import Kind, Note, Private
from mse.reading.files.file_settings import Settings
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Rows
from mse.reading.files.unpacking import CHUNK_BYTES, DAMAGE, ZIP, check_archive
from mse.reading.files.workbooks.markup import MOST_CELLS, Markup, TooManyCells
from mse.reading.files.workbooks.ods import ods_markup
from mse.reading.files.workbooks.sheets import Sheet
from mse.reading.files.workbooks.xls import xls_markup
from mse.reading.files.workbooks.xlsx import xlsx_markup
from mse.wording import listing, option


def read_workbook(given: Input, settings: Settings, holds_data: Callable[[Rows], bool]) -> dict[str, Rows]:
    """Read the sheets that were asked for, or else the only one that holds data."""
    sheets = _open(given, settings)
    filled = {name: sheet for name, sheet in sheets.items() if sheet.grid}
    if settings.sheets or len(filled) < 2:
        chosen = list(sheets) if settings.sheets else list(filled or sheets)[:1]
        return {name: sheets[name].rows(settings) for name in chosen}
    candidates: dict[str, Rows | None] = {}
    for name, sheet in filled.items():
        try:
            rows = sheet.rows(settings)
            if holds_data(rows):
                candidates[name] = rows
        except MSEError:
            # A sheet with a faulty header may still be the one that was meant, unless it is a single column of prose.
            if sum(sum(cell != "" for cell in row) > 2 for row in sheet.grid) > 2:
                candidates[name] = None
    if len(candidates) != 1:
        raise MSEError(
            f"{given.name}: {'several sheets look' if candidates else 'no sheet looks'} like the data. "
            f"Choose with {option('sheet')} among: {listing(map(repr, filled), 20)}."
        )
    (name,) = candidates
    rows = candidates[name] or sheets[name].rows(settings)
    others = Private(listing(repr(other) for other in filled if other != name))
    choice = Note(Kind.ROLES, "Sheet (inferred): {name}, not {others}.", name=Private(repr(name)), others=others)
    return {name: replace(rows, inferred=(choice, *rows.inferred))}


def _open(given: Input, settings: Settings) -> dict[str, Sheet]:
    """Return the sheets that were asked for, or else all."""
    calamine = require("python_calamine", "excel", f"Reading the workbook {given.name}")
    try:
        return _load(given, settings, calamine)
    except MSEError:
        raise
    except TooManyCells:
        raise MSEError(
            f"{given.name} spans more than the limit of {MOST_CELLS:,} cells, counted from A1 to each sheet's last "
            f"value. Delete any stray cell far from the table, name one sheet with {option('sheet')}, or save the "
            "table as CSV."
        ) from None
    except BaseException as error:
        # A panic in calamine's Rust code is no Exception, and its class cannot be imported.
        damage = (calamine.CalamineError, ExpatError, LookupError, *DAMAGE)
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        raise MSEError(
            f"Cannot read {given.name} as a workbook ({error}). If it has a password or is damaged, "
            "open it and save the table as xlsx or CSV."
        ) from error


def _load(given: Input, settings: Settings, calamine: Any) -> dict[str, Sheet]:
    """Measure each sheet before calamine reads it: those of xls and ods as it opens, and those of xlsx on demand."""
    with given.open() as file, ExitStack() as stack:
        archive = stack.enter_context(ZipFile(file)) if given.start().startswith(ZIP) else None
        markups: dict[str, Markup] = {}
        if archive is None:
            markups = xls_markup(given)
        else:
            _check_members(given, archive)
            if "content.xml" in archive.namelist():
                markups = ods_markup(archive)
        _check_size(markups)
        file.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(file)
        names = [_sheet_name(given, sheet, book.sheet_names) for sheet in settings.sheets] or book.sheet_names
        if not names:
            raise ValueError("it has no sheets")
        if archive is not None and "xl/workbook.xml" in map(str.lower, archive.namelist()):
            markups = {name: xlsx_markup(archive, name) for name in names}
            _check_size(markups)
    return {name: Sheet.of(given, book.get_sheet_by_name(name), markups.get(name)) for name in names}


def _check_members(given: Input, archive: ZipFile) -> None:
    """Unpack every part once. calamine would not notice that a part is larger than it states, but zipfile does."""
    check_archive(given, archive)
    for member in archive.infolist():
        with archive.open(member) as part:
            while part.read(CHUNK_BYTES):
                pass


def _check_size(markups: dict[str, Markup]) -> None:
    if sum(markup.height * markup.width for markup in markups.values()) > MOST_CELLS:
        raise TooManyCells


def _sheet_name(given: Input, sheet: str | int, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
    if alike:
        return alike[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise MSEError(f"{given.name}: {unknown('sheet', sheet, names)} Give a name, or a number counted from 1.")
