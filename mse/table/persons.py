"""Rows of persons as a DataFrame, for methods that use each person's own covariates."""

import re

import numpy as np
import pandas as pd

from mse.readers import Column, Rows
from mse.table.identity import check_unique, infer_id
from mse.table.inference import free_columns
from mse.table.marks import read_patterns
from mse.table.roles import Roles, require_columns


def person_frame(rows: Rows, roles: Roles) -> pd.DataFrame:
    """Return the rows with named lists as 0 and 1, numbers as numbers, and blanks as missing.

    The index holds the rows' numbers in the file, and ``attrs["notes"]`` says which rows were left out.
    """
    require_columns(rows, roles.lists)
    notes = list(rows.notes)
    id = infer_id(rows, free_columns(rows, roles)) if roles.id is None else roles.id
    if id:
        notes += check_unique(rows, id, [])
    columns = {name: _typed(rows.column(name), rows.decimal, name == id) for name in rows.names}
    if roles.lists:
        patterns = read_patterns([rows.column(name) for name in roles.lists], roles).astype(np.int64)
        columns |= {name: patterns >> bit & 1 for bit, name in enumerate(reversed(roles.lists))}
    frame = pd.DataFrame(columns, index=rows.frame.index.rename(None))
    frame.attrs["notes"] = tuple(notes)
    return frame


def _typed(column: Column, decimal: str | None, is_id: bool) -> np.ndarray:
    cells = column.labels
    if decimal == ",":
        # Where the comma is the decimal mark, 1.234 may be a thousand and more; it stays text.
        cells = ["?" if re.fullmatch(r"\d{1,3}\.\d{3}", cell) else cell.replace(",", ".") for cell in cells]
    if not is_id and all(
        re.fullmatch(r"(?:-?(?:0|[1-9][0-9]{0,14})(?:\.\d+)?(?:[eE][+-]?\d+)?)?", cell) for cell in cells
    ):
        numbers = pd.to_numeric(pd.Series([cell or None for cell in cells], dtype=object)).to_numpy()
        return numbers[column.codes]
    return column.each([label or None for label in column.labels], object)
