"""One sheet of a workbook as rows."""

import re
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mse.notes import Kind, Note, Private, Revealing, warning
from mse.reading.files.cell_text import text
from mse.reading.files.file_settings import Settings
from mse.reading.files.header import find_header
from mse.reading.files.inputs import Input
from mse.reading.files.rows import Rows
from mse.reading.files.workbooks.markup import Area, Markup
from mse.wording import plural

_FIGURE = re.compile(r"[\W_]*\d[\W\d]*")
_UNSEEN_MARKUP = (
    "{sheet}: in this format an error such as #REF! reads as a blank, which can mean absent. "
    "Save the workbook as xlsx to have errors found."
)


@dataclass(frozen=True)
class Sheet:
    """A sheet's cells, with its errors written in and its labels copied down the rows over which they are merged."""

    origin: Note
    grid: list[list[Any]]
    merged: list[Area]
    markup: Markup | None

    @classmethod
    def of(cls, given: Input, sheet: Any, markup: Markup | None) -> "Sheet":
        """Join what calamine read to the markup, if that is known."""
        grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        corners = sheet.merged_cell_ranges or ()
        merged = [Area(range(top, bottom + 1), range(left, right + 1)) for (top, left), (bottom, right) in corners]
        if markup is not None:
            merged = merged or markup.merged
            _write_errors(grid, markup)
        merged = _filled_areas(grid, merged)
        for rows, columns in merged:
            # What is merged both ways is a title, unless other values stand beside it.
            if len(columns) == 1 or _has_neighbours(grid[rows[0]], columns):
                for row in rows[1:]:
                    grid[row][columns[0]] = grid[rows[0]][columns[0]]
        origin = Note(Kind.READING, "{file}, sheet {sheet}", file=given.origin, sheet=Private(repr(sheet.name)))
        return cls(origin, grid, merged, markup)

    def rows(self, settings: Settings) -> Rows:
        """Return the rows below the header."""
        header = find_header(self.origin, self.grid, settings)
        body = self.grid[header.skip :]
        self._copy_across(body, header.skip)
        frame = pd.DataFrame(body, columns=header.names, dtype=object)
        frame.index += header.skip + 1
        empty = [name for name in header.unnamed if not any(map(text, frame[name]))]
        tall = [(rows.start + 1, columns.start) for rows, columns in self.merged if len(rows) > 1]
        merged = {header.names[at]: row for row, at in sorted(tall, reverse=True) if row > header.skip}
        frame = frame.drop(columns=empty)
        notes = self._notes(header.skip)
        return Rows(self.origin, frame, inferred=header.inferred, notes=notes, merged=merged, heading=header.heading)

    def _copy_across(self, body: list[list[Any]], skip: int) -> None:
        """Give a label or a mark to each column over which it is merged. A figure is never doubled so."""
        for rows, columns in self.merged:
            top = self.grid[rows[0]]
            label = top[columns[0]]
            if (
                len(columns) > 1
                and rows[0] >= skip
                and not _FIGURE.fullmatch(text(label))
                and _has_neighbours(top, columns)
            ):
                for row in rows:
                    cells = body[row - skip]
                    body[row - skip] = [*cells[: columns.start], *[label] * len(columns), *cells[columns.stop :]]

    def _notes(self, skip: int) -> tuple[Note, ...]:
        if self.markup is None:
            return (warning(Kind.READING, _UNSEEN_MARKUP, sheet=self.origin),)
        hidden = np.zeros(len(self.grid), dtype=bool)
        for rows in self.markup.hidden:
            hidden[rows.start : rows.stop] = True
        count = sum(any(map(text, self.grid[row])) for row in np.flatnonzero(hidden) if row >= skip)
        if not count:
            return ()
        template = (
            "{sheet}: {rows} hidden, perhaps by a filter. Hidden rows are read too; delete any that do not belong."
        )
        words = Revealing(plural(count, "row is", "rows are"), count, "some rows are")
        return (Note(Kind.READING, template, sheet=self.origin, rows=words),)


def _write_errors(grid: list[list[Any]], markup: Markup) -> None:
    """Put the errors in their cells, which calamine leaves blank, or leaves out at the edge of a sheet."""
    for area, error in markup.errors.items():
        width = max(len(grid[0]) if grid else 0, area.columns.stop)
        grid.extend([""] * width for _ in range(area.rows.stop - len(grid)))
        if width > len(grid[0]):
            for cells in grid:
                cells.extend([""] * (width - len(cells)))
        for row, column in product(*area):
            grid[row][column] = error


def _filled_areas(grid: list[list[Any]], merged: list[Area]) -> list[Area]:
    """Return the merged areas that hold a value, cut off at the edges of the grid."""
    height, width = len(grid), len(grid[0]) if grid else 0
    inside = [
        Area(range(rows.start, min(rows.stop, height)), range(columns.start, min(columns.stop, width)))
        for rows, columns in merged
    ]
    filled = [area for area in inside if area.rows and area.columns and grid[area.rows[0]][area.columns[0]] != ""]
    if sum(len(rows) * len(columns) for rows, columns in filled) > 2 * height * width:
        raise ValueError("its merged cells overlap")
    return filled


def _has_neighbours(cells: list[Any], columns: range) -> bool:
    return any(cell != "" for cell in (*cells[: columns.start], *cells[columns.stop :]))
