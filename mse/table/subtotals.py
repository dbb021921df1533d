"""Rows such as ``sex = Total`` in a table of counts, which would count everybody twice."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MSEError
from mse.readers import Rows
from mse.readers.cells import is_total

_MAYBE = frozenset(["all", "both", "both sexes", "all ages", "all years", "overall", "alle", "persons", "t", "_t"])


def find_subtotals(
    rows: Rows, names: Sequence[str], patterns: NDArray[Any], counts: NDArray[np.int64]
) -> tuple[NDArray[np.bool_], list[str]]:
    """Return the rows that add up the others under one of these columns, with notes."""
    found, notes = np.zeros(len(rows), dtype=bool), []
    for column in (rows.column(name) for name in names if not rows.varied(name)):
        for label in dict.fromkeys(column.labels):
            if not is_total(label) and label.casefold() not in _MAYBE:
                continue
            own = column.each([other == label for other in column.labels]) & ~found
            if not own.any() or (own | found).all():
                continue
            excess = pd.Series(np.where(own, counts, -counts)[~found]).groupby(patterns[~found]).sum()
            if (excess == 0).all():
                found |= own
                notes.append(f"The rows with {label!r} in {column.name!r} add up the others, and were left out.")
            elif is_total(label) or (excess >= 0).all():
                raise MSEError(
                    f"{column.place(own)}: {label!r} looks like a total of other rows, but does not equal their sum. "
                    "Delete the totals or their parts; if it is an ordinary category, rename it."
                )
    return found, notes
