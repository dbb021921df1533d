"""Two totals and their overlap, in a row for each stratum."""

from collections.abc import Iterator

import numpy as np

from mse.errors import MSEError
from mse.reading.files import Rows
from mse.reading.files.cell_text import words
from mse.reading.layouts.assembly import Records, assemble
from mse.reading.layouts.categories import covariates_of
from mse.reading.layouts.counts import CountColumn, Counts
from mse.reading.layouts.filling import check_filled_down, filled_down
from mse.reading.layouts.layout import Layout, Proposal, with_row_labels
from mse.reading.layouts.list_columns import mark_columns
from mse.reading.layouts.marks import Patterns
from mse.reading.layouts.roles import Roles, require_columns
from mse.reading.layouts.subtotals import find_totals
from mse.table.core import Table

_HEADERS = (
    *(("n1", "n2", overlap) for overlap in ("m", "m2", "n12", "n11", "m12", "both", "overlap")),
    *(("first", "second", overlap) for overlap in ("both", "overlap")),
    *(("marked", second, "recaptured") for second in ("captured", "caught", "examined")),
    ("m", "c", "r"),
)
# In this textbook notation the letter case matters.
_PETERSEN = ["M", "n", "m"]
ACCEPTED = "n1, n2, m or M, n, m or M, C, R or first, second, both"


def totals_columns(rows: Rows, roles: Roles) -> list[str]:
    """Return the columns of the first total, the second and the overlap, if the rows have that layout."""
    free = {words(name): name for name in roles.free(rows)}
    choices = [[free[name] for name in names] for names in _HEADERS if set(names) <= set(free)]
    if set(_PETERSEN) <= set(roles.free(rows)):
        choices.append(_PETERSEN)
    if not choices or roles.count or set(choices[0]) <= set(mark_columns(rows, roles, strict=True)):
        return []
    return choices[0]


def propose(rows: Rows, roles: Roles) -> Iterator[Proposal]:
    """Propose the layout if its headers are there."""
    if not roles.list_column and not roles.pattern and totals_columns(rows, roles):
        yield {}


def read(rows: Rows, roles: Roles) -> Table:
    """Read each row as the three cells of its stratum."""
    columns = totals_columns(rows, roles)
    lists = roles.lists or ["A", "B"]
    if len(lists) != 2:
        raise MSEError(f"{rows.name} holds the totals of two lists, but {len(lists)} are named. Name two.")
    require_columns(rows, roles.covariates)
    others = [name for name in roles.free(rows) if name not in columns]
    rows = with_row_labels(filled_down(rows, roles), columns)
    counts = _cells(rows, roles, columns)
    patterns = Patterns(lists, np.tile([3, 2, 1], len(rows)))
    thrice = rows.take(np.repeat(np.arange(len(rows)), 3))
    totals, notes = find_totals(thrice, roles, [name for name in rows.names if name not in columns], patterns, counts)
    for name in roles.covariates:
        check_filled_down(rows.take(~totals[::3]).column(name))
    covariates = covariates_of([thrice.take(~totals)], roles)
    records = Records(rows.name, lists, patterns.numbers[~totals], counts[~totals], covariates)
    records.notes, records.roles = [*rows.notes, *notes], [*rows.inferred]
    template = (
        "Totals (inferred): {columns[0]} on list {lists[0]}, {columns[1]} on list {lists[1]}, {columns[2]} on both."
    )
    records.state(template, columns=columns, lists=lists)
    records.sum_over([rows.take(~totals[::3])], others)
    return assemble(records, roles)


def _cells(rows: Rows, roles: Roles, columns: list[str]) -> Counts:
    """Return the people on both lists, on the first alone and on the second alone, row by row."""
    read = [CountColumn(rows, name, roles.thousands, roles.codes) for name in columns]
    for column in read:
        column.check()
        inexact = np.flatnonzero(column.counts.upper > column.counts.lower)
        if len(inexact):
            # The three cells would then depend on one unknown number, and a table holds each interval on its own.
            raise MSEError(
                f"{rows.place(inexact)}: a total or an overlap is an interval, which this layout cannot hold. "
                "Give a row for each pattern, with its count or its interval."
            )
    first, second, both = (column.counts.lower for column in read)
    above = np.flatnonzero(both > np.minimum(first, second))
    if len(above):
        raise MSEError(
            f"{rows.place(above)}: the overlap {columns[2]!r} is above a list's total. "
            "Each total must include the people who are on both lists."
        )
    return Counts.exact(np.column_stack([both, first - both, second - both]).ravel())


LAYOUT = Layout("two-totals", propose, read)
