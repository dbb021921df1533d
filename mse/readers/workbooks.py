"""Sheets of xlsx, xls and ods workbooks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from mse.errors import MSEError, listing, require, unknown
from mse.readers.cells import text
from mse.readers.header import DEPTH, find_header
from mse.readers.inputs import Input
from mse.readers.rows import Rows
from mse.readers.settings import Settings, option


def read_workbook(given: Input, settings: Settings, holds_data: Callable[[Rows], bool]) -> dict[str, Rows]:
    """Read the sheets that were asked for, or else the only one that holds data."""
    calamine = require("python_calamine", "excel", f"Reading the workbook {given.name}")
    try:
        with given.open() as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        wanted = [_sheet_name(given, sheet, book.sheet_names) for sheet in settings.sheets]
        grids = {name: _grid(book.get_sheet_by_name(name)) for name in wanted or book.sheet_names}
    except calamine.CalamineError as error:
        raise MSEError(
            f"Cannot read {given.name} as a workbook ({error}). If it has a password, is damaged or is an archive, "
            "open it and save the table as xlsx or CSV."
        ) from error
    filled = {name: grid for name, grid in grids.items() if grid}
    if wanted or len(filled) < 2:
        chosen = wanted or list(filled or grids)[:1]
        return {name: _rows(f"{given.name}, sheet {name!r}", grids[name], settings) for name in chosen}
    candidates: dict[str, Rows | None] = {}
    for name, grid in filled.items():
        try:
            if holds_data(rows := _rows(f"{given.name}, sheet {name!r}", grid, settings)):
                candidates[name] = rows
        except MSEError:
            # A sheet with a faulty header may still be the one that was meant, unless it is a single column of prose.
            if sum(sum(cell != "" for cell in row) > 2 for row in grid) > 2:
                candidates[name] = None
    if len(candidates) != 1:
        raise MSEError(
            f"{given.name}: {'several sheets look' if candidates else 'no sheet looks'} like the data. "
            f"Choose with {option('sheet')} among: {listing(map(repr, filled), 20)}."
        )
    (name,) = candidates
    rows = candidates[name] or _rows(f"{given.name}, sheet {name!r}", grids[name], settings)
    others = listing(repr(other) for other in filled if other != name)
    return {name: replace(rows, inferred=(f"Sheet (inferred): {name!r}, not {others}.", *rows.inferred))}


def _sheet_name(given: Input, sheet: str | int, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
    if alike:
        return alike[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise MSEError(f"{given.name}: {unknown('sheet', sheet, names)} Give a name, or a number counted from 1.")


def _grid(sheet: Any) -> list[list[Any]]:
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    # A label merged down over several rows belongs to each of them.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(grid) and left < len(grid[top]):
            for row in grid[top + 1 : bottom + 1]:
                row[left] = grid[top][left]
    return grid


def _rows(origin: str, grid: list[list[Any]], settings: Settings) -> Rows:
    top = [[text(cell) for cell in row] for row in grid[: DEPTH + (settings.header_row or 0)]]
    header = find_header(origin, top, max(map(len, grid), default=0), settings)
    frame = pd.DataFrame(grid[header.skip :], columns=header.names, dtype=object)
    frame.index += header.skip + 1
    empty = [name for name in header.unnamed if not any(map(text, frame[name]))]
    return Rows(origin, frame.drop(columns=empty), inferred=header.inferred)
