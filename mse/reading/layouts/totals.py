"""Rows of two totals and their overlap."""

import numpy as np

from mse.errors import MSEError
from mse.reading.files import Rows
from mse.reading.files.cell_text import words
from mse.reading.layouts.assembly import Records
from mse.reading.layouts.categories import check_filled_down, covariates_of
from mse.reading.layouts.counts import CountColumn, Counts
from mse.reading.layouts.inference import free_columns, mark_columns
from mse.reading.layouts.roles import Roles
from mse.reading.layouts.subtotals import leave_out_subtotals
from mse.wording import listing

_NAMES = (("n1", "n2", "m"), ("n1", "n2", "m2"), ("first", "second", "both"))


def totals_columns(rows: Rows, roles: Roles) -> list[str]:
    """Return the columns of the first total, the second and the overlap, if the rows have that layout."""
    free = {words(name): name for name in free_columns(rows, roles)}
    for names in _NAMES:
        columns = [free[name] for name in names if name in free]
        if len(columns) == 3 and not roles.count and not set(columns) <= set(mark_columns(rows, roles)):
            return columns
    return []


def read_totals(rows: Rows, roles: Roles, columns: list[str]) -> Records:
    """Read a row of totals for each stratum."""
    read = [CountColumn(rows, name, roles.thousands, roles.codes) for name in columns]
    for name, column in zip(columns, read, strict=True):
        column.check()
        if (column.counts.upper > column.counts.lower).any():
            raise MSEError(f"{rows.name}, column {name!r}: totals cannot be intervals. Give each pattern its count.")
    first, second, both = (column.counts.lower for column in read)
    if len(above := np.flatnonzero(both > np.minimum(first, second))):
        raise MSEError(
            f"{rows.place(above)}: the overlap {columns[2]!r} is above a list's total. "
            "Each total must include the people who are on both lists."
        )
    lists = roles.lists or ["A", "B"]
    if len(lists) != 2:
        raise MSEError(f"{rows.name} holds the totals of two lists, but {len(lists)} are named. Name two.")
    others = [name for name in free_columns(rows, roles) if name not in columns]
    for name in roles.covariates:
        check_filled_down(rows.column(name))
    thrice = rows.take(np.tile(np.arange(len(rows)), 3))
    records = Records(rows.name, lists, np.repeat([3, 2, 1], len(rows)), notes=[*rows.notes], roles=[*rows.inferred])
    records.counts = Counts.exact(np.concatenate([both, first - both, second - both]))
    records.covariates = covariates_of([thrice], roles)
    leave_out_subtotals(records, records.counts.lower, thrice, [*roles.covariates, *others])
    records.roles.append(
        f"Totals (inferred): {columns[0]} on list {lists[0]}, {columns[1]} on list {lists[1]}, {columns[2]} on both."
    )
    if others:
        records.roles.append(f"Summed over: {listing(others, 30)}.")
    return records
