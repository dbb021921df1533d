"""Rows such as ``sex = Total`` in a table of counts, which would count everybody twice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.reading.files import Column, Rows
from mse.reading.files.cell_text import is_total, may_be_total
from mse.reading.files.rows import JUDGED_ROWS
from mse.reading.layouts.assembly import Records

# Codes for a total in the tables of Eurostat and the United Nations.
_CODES = frozenset(["persons", "t", "_t"])


def leave_out_subtotals(records: Records, counts: NDArray[np.int64], rows: Rows, names: Sequence[str]) -> None:
    """Leave out the records that add up the others under one of these columns, and say so."""
    found = np.zeros(len(rows), dtype=bool)
    # Among millions of rows, a column whose values hardly repeat holds persons, and would be slow to spell out.
    personal = [name for name in names if len(rows) > JUDGED_ROWS and rows.distinct(name) > 0.9 * JUDGED_ROWS]
    columns = [rows.column(name) for name in names if name not in personal]

    def excess(own: NDArray[np.bool_]) -> pd.Series:
        return pd.Series(np.where(own, counts, -counts)[~found]).groupby(records.patterns[~found]).sum()

    for column in columns:
        for label in dict.fromkeys(column.labels):
            if not may_be_total(label) and label.casefold() not in _CODES:
                continue
            own = _labelled(column, label) & ~found
            if not own.any() or (own | found).all():
                continue
            if (excess(own) == 0).all():
                found |= own
                records.notes.append(
                    f"The rows with {label!r} in {column.name!r} add up the others, and were left out."
                )
            elif is_total(label) or ((excess(own) >= 0).all() and not all(map(may_be_total, column.labels))):
                raise MSEError(
                    f"{column.place(own)}: {label!r} looks like a total of other rows, but does not equal their sum. "
                    "Delete the totals or their parts; if it is an ordinary category, rename it."
                )
    for column in columns:
        # A country among its regions has no telling name, but it has the largest count.
        sizes = np.bincount(column.codes, np.where(found, 0, counts))
        label = column.labels[sizes.argmax()]
        if np.count_nonzero(sizes) > 2 and (excess(_labelled(column, label)) == 0).all():
            records.cautions.append(
                f"The rows with {label!r} in {column.name!r} equal the sum of the others in every pattern. If they "
                "are totals, everybody was counted twice: delete them, or call them Total."
            )
    records.patterns, records.counts = records.patterns[~found], records.counts and records.counts[~found]
    records.covariates = [replace(one, codes=one.codes[~found]) for one in records.covariates]


def _labelled(column: Column, label: str) -> NDArray[np.bool_]:
    return column.each([other == label for other in column.labels])
