"""Figures, tables and notes for a person to read."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from tabulate import tabulate

from mse import rounding

_WIDTH = 100


def people(value: float) -> str:
    """Write a number of people.

    >>> people(1234.6), people(math.inf), people(math.nan)
    ('1,235', 'infinite', '-')
    """
    return f"{rounding.nearest(value):,}" if math.isfinite(value) else number(value)


def number(value: float, decimals: int = 1) -> str:
    """Write a number with a fixed count of decimals."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    return f"{value:z,.{decimals}f}"


def limits(lower: float, upper: float) -> str:
    """Write an interval, rounded outward to whole people.

    >>> limits(181.9, 1331.1), limits(100.0, math.inf), limits(math.nan, math.inf)
    ('181 to 1,332', '100 or more', '-')
    """
    if math.isnan(lower) or math.isnan(upper) or math.isinf(lower):
        return "-"
    low = f"{rounding.down(lower):,}"
    return f"{low} or more" if math.isinf(upper) else f"{low} to {rounding.up(upper):,}"


def percent(level: float) -> str:
    """Write a confidence level: 0.95 is 95%."""
    return f"{100 * level:.10g}%"


def p_value(p: float) -> str:
    """Write a p-value."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def printable(text: object) -> str:
    """Escape the control characters in a user's label, which could break a row or steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def grid(headers: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> str:
    """Lay out rows under headers; ``align`` has an ``l`` or an ``r`` for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    sides = [{"l": "left", "r": "right"}[side] for side in align] if cells else None
    return tabulate(cells, [printable(header) for header in headers], colalign=sides, disable_numparse=True)


def paragraph(text: str, first: str = "") -> str:
    """Wrap a paragraph, with a hanging indent under ``first``."""
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_long_words=False,
        break_on_hyphens=False,
    )


def bullets(notes: Iterable[str], title: str = "Notes") -> str:
    """List notes under a title; no notes give no text."""
    lines = [paragraph(note, "- ") for note in notes]
    return "\n".join([title, *lines]) if lines else ""


def sections(*parts: str) -> str:
    """Join the parts that are not empty, with a blank line between them."""
    return "\n\n".join(part for part in parts if part)
