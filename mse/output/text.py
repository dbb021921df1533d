"""Figures, tables and notes for a person to read."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd
from tabulate import tabulate

from mse.methods.exhibits import Column, Exhibit
from mse.wording import printable

_WIDTH = 100


def grid(headers: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> str:
    """Lay out rows under headers; ``align`` has an ``l`` or an ``r`` for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    sides = [{"l": "left", "r": "right"}[side] for side in align] if cells else None
    return tabulate(cells, [printable(header) for header in headers], colalign=sides, disable_numparse=True)


def column_grid(columns: Sequence[Column], records: Iterable[Mapping[Any, Any]]) -> str:
    """Lay out records under some columns, with words to the left and figures to the right."""
    rows = [[column.cell(record) for column in columns] for record in records]
    align = "".join("l" if column.write is str else "r" for column in columns)
    return grid([column.heading for column in columns], rows, align)


def exhibit_text(exhibit: Exhibit) -> str:
    """Write an exhibit's table between its title and its explanation. Without columns it gives no text."""
    if not exhibit.columns:
        return ""
    table = column_grid(exhibit.columns, exhibit.frame.to_dict("records"))
    return "\n".join(filter(None, [paragraph(exhibit.title), table, paragraph(exhibit.explanation)]))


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


def notebook_html(frame: pd.DataFrame, notes: Iterable[str]) -> str:
    """Show a table and its notes in a notebook."""
    return frame.to_html(index=False, float_format="{:,.1f}".format) + notes_html(notes)


def notes_html(notes: Iterable[str]) -> str:
    """List notes in a notebook."""
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return f"<ul>{items}</ul>" if items else ""
