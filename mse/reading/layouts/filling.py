"""Labels that are written only in the first row of their group, as a pivot table writes them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mse.errors import MSEError
from mse.notes import Kind, Note
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import is_number
from mse.reading.layouts.marks import NO, YES, mark, named_marks
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.vocabulary import is_trait_name, is_year, may_be_count_name
from mse.wording import listing

_MOST_ROWS = 500_000


def filled_down(rows: Rows, roles: Roles) -> Rows:
    """Fill in the blanks that repeat the label above, if that makes a table of counts in which no row repeats."""
    labels = _label_columns(rows) if len(rows) <= _MOST_ROWS and "" not in named_marks(roles.absent) else []
    if len(labels) < 2 or not any("" in rows.sample_column(name).texts for name in labels[:-1]):
        return rows
    cells = np.column_stack([rows.column(name).each(rows.column(name).texts, object) for name in labels])
    written = cells != ""
    # A blank to the right of a row's last label is that of a subtotal.
    inner = np.logical_or.accumulate(written[:, ::-1], axis=1)[:, ::-1]
    frame = rows.frame.copy()
    filled: list[str] = []
    new_group = np.arange(len(rows)) == 0
    for at, name in enumerate(labels[:-1]):
        blank = inner[:, at] & ~written[:, at]
        above = np.maximum.accumulate(np.where(written[:, at], np.arange(len(rows)), 0))
        if blank.any():
            once = pd.DataFrame({"group": new_group.cumsum(), "label": cells[:, at]})[written[:, at]]
            # Some blanks in a sparse column are ordinary: a mark for absent, or a value that is missing.
            sparse = blank.sum() >= inner[:, at + 1].sum() / 3 or bool(filled)
            if (blank & new_group).any() or once.duplicated().any() or once["label"].nunique() < 2 or not sparse:
                break
            source = np.where(blank, above, np.arange(len(rows)))
            cells[:, at], frame[name] = cells[source, at], rows.cells(name).to_numpy(dtype=object)[source]
            filled.append(name)
        new_group[1:] |= cells[1:, at] != cells[:-1, at]
    if not filled or pd.DataFrame(cells[written[:, -1]]).duplicated().any():
        return rows
    # In outline form a group's label has a row of its own, with or without a subtotal.
    counts = [rows.column(name) for name in rows.names[len(labels) :]]
    figures = np.any([column.each(list(map(bool, column.texts))) for column in counts], axis=0)
    heading = ~figures & ~written[:, -1] & (written.sum(axis=1) == 1)
    role = Note(Kind.ROLES, "A blank repeats the label above it (inferred): {names}.", names=listing(filled))
    return replace(rows, frame=frame[~heading], inferred=(*rows.inferred, role), source=None)


def _label_columns(rows: Rows) -> list[str]:
    """Return the columns before the figures with which the rows end, or nothing if they end otherwise."""
    labels = rows.names
    while labels and _holds_figures(rows.sample_column(labels[-1])):
        labels.pop()
    return labels if len(labels) < len(rows.names) and not any(map(rows.varied, rows.names)) else []


def _holds_figures(column: Column) -> bool:
    cells = list(filter(None, column.texts))
    if may_be_count_name(column.name):
        return True
    if is_trait_name(column.name) and not is_year(column.name) and all(map(is_year, cells)):
        return False
    numbers = [cell for cell in cells if is_number(cell.strip("<%"))]
    return 2 * len(numbers) > len(cells) and not set(map(mark, numbers)) <= YES | NO


def check_filled_down(column: Column) -> None:
    """Refuse a covariate that still seems to have each label only in the first row of its group."""
    blank = column.each([not label for label in column.labels])
    written = column.codes[~blank]
    if not blank[0] and 1 < len(written) <= len(blank) / 2 and (written[1:] != written[:-1]).all():
        raise MSEError(
            f"{column.place(blank)}: the cells are blank, and seem to continue the label above them. "
            "Write the label in every row, with a word such as unknown where it is not known."
        )
