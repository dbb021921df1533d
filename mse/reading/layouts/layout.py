"""What a layout is, and what it is given to read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from mse.notes import Kind, Note
from mse.reading.files import Rows
from mse.reading.layouts.marks import NO, YES, mark
from mse.reading.layouts.roles import Roles
from mse.table.core import Table

Proposal = dict[str, Any]
_MOST_TITLES = 20
_MOST_GRID_CELLS = 20_000


@dataclass(frozen=True)
class Layout:
    """One way in which cells can hold a table.

    Attributes
    ----------
    name : str
        The value of the option ``layout``.
    propose : callable
        Given the cells and the user's roles, yields the further keywords of each reading that the cells suggest.
    read : callable
        Makes the table of one reading, and tests the roles that were inferred against the whole file. It raises
        `Misfit` if the reading is wrong, and `Problem` if it may be right but cannot be taken as it is.
    guess : callable
        Like ``propose``, for readings that only the shape of the cells suggests. They are tried if no other fits.
    takes : {"rows", "grid", "files"}
        Whether the cells come as `Rows` under column names, as a `Grid`, or as several files with their names.
    """

    name: str
    propose: Callable[[Any, Roles], Iterable[Proposal]]
    read: Callable[[Any, Roles], Table]
    guess: Callable[[Any, Roles], Iterable[Proposal]] = lambda cells, roles: ()
    takes: Literal["rows", "grid", "files"] = "rows"


@dataclass(frozen=True)
class Grid:
    """The cells of a small file as text, headings included, without its empty rows and columns."""

    origin: Rows
    cells: list[list[str]]
    numbers: list[Any]

    @classmethod
    def of(cls, rows: Rows) -> "Grid | None":
        """Put the headings of ``rows`` above their cells, unless these are too many."""
        if not 0 < rows.frame.size <= _MOST_GRID_CELLS:
            return None
        heading = list(zip(*(rows.heading.get(name, [name]) for name in rows.names), strict=True))
        columns = [rows.column(name) for name in rows.names]
        body = zip(*(column.each(column.labels, object) for column in columns), strict=True)
        lines = [*heading, *body]
        first = rows.frame.index[0] if rows.unit == "row" else 0
        numbers = [*range(first - len(heading), first), *rows.frame.index]
        used = [any(column) for column in zip(*lines, strict=True)]
        cells = [[cell for cell, kept in zip(line, used, strict=True) if kept] for line in lines if any(line)]
        return cls(rows, cells, [number for number, line in zip(numbers, lines, strict=True) if any(line)])

    def rows(self, columns: Mapping[str, Sequence[str]], positions: Sequence[int]) -> Rows:
        """Make rows of some columns, whose cells come from the grid's rows at ``positions``."""
        index = pd.Index([self.numbers[at] for at in positions], dtype=object, tupleize_cols=False)
        frame = pd.DataFrame(columns, index=index, dtype=object)
        return Rows(self.origin.name, frame, self.origin.unit, notes=self.origin.notes, decimal=self.origin.decimal)

    @cached_property
    def most_titles(self) -> int:
        """The number of first rows that could be titles, since none holds a mark as rows of data do."""
        marked = (at for at, cells in enumerate(self.cells[:_MOST_TITLES]) if {*map(mark, cells)} & (YES | NO))
        return next(marked, _MOST_TITLES)

    def names_columns(self, position: int, start: int) -> bool:
        """Tell whether a row could be an ordinary header from the column ``start`` on: no cell is blank or repeats."""
        cells = self.cells[position][start:]
        return position >= 0 and all(cells) and len(set(cells)) == len(cells)


def stacked(rows: Rows, columns: Sequence[str], label: str, count: str) -> Rows:
    """Turn some columns of counts into one, beside a column of their names. Each row becomes several."""
    repeated = np.repeat(np.arange(len(rows)), len(columns))
    frame = rows.frame.drop(columns=list(columns)).iloc[repeated].copy()
    frame[label] = np.tile(np.array(columns, dtype=object), len(rows))
    frame[count] = np.column_stack([rows.cells(name).to_numpy(dtype=object) for name in columns]).ravel()
    merged = {count if name in columns else name: row for name, row in rows.merged.items()}
    return replace(rows, frame=frame, merged=merged, stacked={count: list(columns)})


def with_row_labels(rows: Rows, figures: Sequence[str]) -> Rows:
    """Label rows that hold nothing but ``figures``, so that one which adds up the others can be found."""
    if len(rows) < 3 or set(rows.names) - set(figures):
        return rows
    return replace(rows, frame=rows.frame.assign(row=[f"row {number}" for number in rows.frame.index]))


def stating(rows: Rows, template: str, **facts: Any) -> Rows:
    """Add a sentence to what was inferred about some rows."""
    return replace(rows, inferred=(*rows.inferred, Note(Kind.ROLES, template, **facts)))


def without(rows: Rows, chosen: Any, reason: str, **facts: Any) -> Rows:
    """Leave out some rows, with a note that names them."""
    kept = np.ones(len(rows), dtype=bool)
    kept[chosen] = False
    return rows.take(kept, Note(Kind.READING, "{place}: " + reason, place=rows.place(~kept), **facts))
