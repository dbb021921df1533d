"""What the layouts are given: rows under column names and, if the input is small, all its cells as a grid."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from mse.errors import MSEError
from mse.reading.files import Input, Rows, Settings, frame_rows, read_rows
from mse.reading.files.cell_text import id_rank, text
from mse.reading.layouts.choosing import LAYOUTS, Contents
from mse.reading.layouts.layout import Grid
from mse.reading.layouts.list_columns import mark_columns
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.shapes import strings, two_totals
from mse.reading.layouts.trimming import trim
from mse.reading.layouts.vocabulary import is_count_name

# A larger file whose header is faulty is not read again as a grid.
_MOST_GRID_BYTES = 2_000_000


def file_contents(inputs: Sequence[Input], settings: Settings, roles: Roles) -> Contents:
    """Read some files. A header that cannot be read as column names may still head a grid."""
    grid = None
    try:
        files = read_rows(inputs, settings, partial(_holds_data, roles=roles))
        grid = Grid.of(files[0][1]) if len(files) == 1 and settings.header_row != 0 else None
        return Contents([(name, trim(rows)) for name, rows in files], grid)
    except MSEError as failure:
        grid = grid or _grid_without_names(inputs, settings, roles)
        if grid is None:
            raise
        return Contents([], grid, failure)


def frame_contents(frame: Any) -> Contents:
    """Take a frame. Its columns' labels head a grid, as they do in the CSV that pandas writes."""
    rows = frame_rows(frame)
    side = rows.names[: len(rows.names) - frame.shape[1]] if isinstance(frame, pd.DataFrame) else []
    heading = {}
    if side and (frame.columns.nlevels > 1 or frame.columns.name is not None):
        heading = {name: [*[""] * frame.columns.nlevels, name] for name in side}
        heading[side[-1]][:-1] = map(text, frame.columns.names)
        for name, labels in zip(rows.names[len(side) :], frame.columns, strict=True):
            heading[name] = [*map(text, labels if isinstance(labels, tuple) else [labels]), ""]
    return Contents([("", trim(rows))], Grid.of(replace(rows, heading=heading)))


def _grid_without_names(inputs: Sequence[Input], settings: Settings, roles: Roles) -> Grid | None:
    """Read one small file again, from the header row on if the user named it."""
    if len(inputs) > 1 or len(settings.sheets) > 1 or len(inputs[0].start(_MOST_GRID_BYTES)) == _MOST_GRID_BYTES:
        return None
    try:
        ((_, rows),) = read_rows(inputs, replace(settings, header_row=0), partial(_holds_grid, roles=roles))
    except MSEError:
        return None
    return Grid.of(rows.take(rows.frame.index >= (settings.header_row or 0)))


def _holds_grid(rows: Rows, roles: Roles) -> bool:
    grid = Grid.of(rows)
    return grid is not None and any(list(one.propose(grid, roles)) for one in LAYOUTS if one.takes == "grid")


def _holds_data(rows: Rows, roles: Roles) -> bool:
    """Tell whether a sheet could be the data. A generous answer errs towards asking the user."""
    if not len(rows) or _holds_grid(rows, roles):
        return bool(len(rows))
    folded = {name.casefold() for name in rows.names}
    if sum(name.casefold() in folded for name in roles.lists) > 1 or (roles.list_column or "").casefold() in folded:
        return True
    unnamed = Roles(present=roles.present, absent=roles.absent)
    marks = mark_columns(rows, unnamed, strict=True)
    if len(marks) > 1 or (marks and any(map(is_count_name, rows.names))):
        return True
    named = {name.casefold() for name in (roles.id, roles.pattern) if name}
    for name in rows.names:
        # A codebook has a row that starts with "id" too, but words below it.
        cells = rows.sample_column(name).texts if id_rank(name) > 1 or name.casefold() in named else []
        if 2 * sum(any(map(str.isdigit, cell)) for cell in cells) > len(cells):
            return True
    return bool(strings.string_columns(rows, unnamed) or two_totals.totals_columns(rows, unnamed))
