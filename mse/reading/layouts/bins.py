"""A column of numbers, such as ages, cut into bands."""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from mse.errors import MSEError
from mse.reading.files import Rows
from mse.reading.layouts.counts import number, reads_two_ways, thousands_separator
from mse.reading.layouts.problems import Problem
from mse.reading.layouts.vocabulary import BLANK_LABELS, UNKNOWN
from mse.table.core import MISSING
from mse.wording import listing, option


def read_edges(name: str, given: Sequence[Any]) -> list[Decimal]:
    """Return the edges of a column's bins, if they are numbers that rise."""
    found = [number(None, str(edge).strip(), None) for edge in given]
    edges = [edge for edge in found if edge is not None]
    if not edges or len(edges) < len(found):
        raise MSEError(
            f"The bins of {name!r} are {listing(given) or 'empty'}. Give the numbers at which a new bin starts, "
            "such as 18, 30, 50; the first and the last bin are open."
        )
    if any(later <= earlier for earlier, later in pairwise(edges)):
        raise MSEError(f"The bins of {name!r} do not rise: {listing(given)}. Give each edge once, from the lowest up.")
    return edges


def bin_names(edges: Sequence[Decimal]) -> list[str]:
    """Name the bins in order.

    >>> bin_names([Decimal(18), Decimal("30.0")])
    ['under 18', '18 to under 30', '30 or over']
    """
    texts = [f"{edge.normalize():f}" for edge in edges]
    return [f"under {texts[0]}", *(f"{low} to under {high}" for low, high in pairwise(texts)), f"{texts[-1]} or over"]


def binned_labels(rows: Rows, name: str, edges: Sequence[Decimal], thousands: str | None) -> list[str]:
    """Return the bin of each distinct value of a column. A blank stays blank."""
    column, names = rows.column(name), bin_names(edges)
    thousands = thousands or thousands_separator(rows, column)
    labels = []
    for at, (value, cell) in enumerate(zip(column.values, column.texts, strict=True)):
        if cell.casefold() in UNKNOWN | BLANK_LABELS or cell == MISSING:
            labels.append("")
            continue
        size = number(value, cell, thousands)
        if size is None:
            raise MSEError(
                f"{column.place(column.codes == at)}: {cell!r} is no number, so it falls in no bin. Write a number or "
                f"leave the cell blank; if the column holds categories, name it with {option('covariates')} instead."
            )
        # A point before three digits is a decimal point, unless the file writes decimal commas.
        two_ways = reads_two_ways(value, cell, thousands)
        if two_ways and ("," in cell or rows.decimal == ","):
            raise Problem(f"{column.place(column.codes == at)}: {two_ways}", *two_ways.remedies)
        labels.append(names[bisect_right(edges, size)])
    return labels
