"""Sheets of xlsx, xls and ods workbooks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mse.errors import MSEError, require, unknown
from mse.notes import Kind, Note, Private
from mse.reading.files.cell_text import text
from mse.reading.files.file_settings import Settings
from mse.reading.files.header import find_header
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Rows
from mse.reading.files.xlsx import error_cells
from mse.wording import listing, option


@dataclass(frozen=True)
class _Sheet:
    """A sheet's cells, and the row and column of each that was filled from a merged cell above it."""

    origin: Note
    grid: list[list[Any]]
    filled_down: list[tuple[int, int]]

    def rows(self, settings: Settings) -> Rows:
        header = find_header(self.origin, self.grid, settings)
        frame = pd.DataFrame(self.grid[header.skip :], columns=header.names, dtype=object)
        frame.index += header.skip + 1
        empty = [name for name in header.unnamed if not any(map(text, frame[name]))]
        merged = {header.names[at]: row for row, at in sorted(self.filled_down, reverse=True) if row > header.skip}
        return Rows(self.origin, frame.drop(columns=empty), inferred=header.inferred, merged=merged)


def read_workbook(given: Input, settings: Settings, holds_data: Callable[[Rows], bool]) -> dict[str, Rows]:
    """Read the sheets that were asked for, or else the only one that holds data."""
    calamine = require("python_calamine", "excel", f"Reading the workbook {given.name}")
    try:
        with given.open() as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        wanted = [_sheet_name(given, sheet, book.sheet_names) for sheet in settings.sheets]
        sheets = {name: _sheet(given, book.get_sheet_by_name(name)) for name in wanted or book.sheet_names}
    except calamine.CalamineError as error:
        raise MSEError(
            f"Cannot read {given.name} as a workbook ({error}). If it has a password, is damaged or is an archive, "
            "open it and save the table as xlsx or CSV."
        ) from error
    filled = {name: sheet for name, sheet in sheets.items() if sheet.grid}
    if wanted or len(filled) < 2:
        chosen = wanted or list(filled or sheets)[:1]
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
    others = listing(repr(other) for other in filled if other != name)
    choice = Note(
        Kind.ROLES, "Sheet (inferred): {name}, not {others}.", name=Private(repr(name)), others=Private(others)
    )
    return {name: replace(rows, inferred=(choice, *rows.inferred))}


def _sheet_name(given: Input, sheet: str | int, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
    if alike:
        return alike[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise MSEError(f"{given.name}: {unknown('sheet', sheet, names)} Give a name, or a number counted from 1.")


def _sheet(given: Input, sheet: Any) -> _Sheet:
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (row, column), error in error_cells(given, sheet.name).items():
        if row < len(grid) and column < len(grid[row]):
            grid[row][column] = error
    # A label merged down over several rows belongs to each of them.
    filled_down = []
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(grid) and left < len(grid[top]) and grid[top][left] != "":
            for row in range(top + 1, min(bottom + 1, len(grid))):
                grid[row][left] = grid[top][left]
                filled_down.append((row, left))
    origin = Note(Kind.READING, "{file}, sheet {sheet}", file=given.origin, sheet=Private(repr(sheet.name)))
    return _Sheet(origin, grid, filled_down)
